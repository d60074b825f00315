"""With NUMBA_DISABLE_JIT=1 every compiled loop runs as Python, and gives the compiled numbers.

That also shows that no loop reads or writes beyond an array, which Python would refuse.
"""

import json

import numpy as np
import pytest
from interpreters import ENVIRONMENT, python
from numerics.every_loop import results

SCRIPT = """
import json, sys, warnings
from numerics import every_loop
warnings.simplefilter("error", RuntimeWarning)
entered = every_loop.watch()
print(json.dumps([every_loop.results(), sorted(every_loop.all_loops() - entered)]))
"""


@pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
def test_every_loop_runs_and_agrees():
    done = python("-c", SCRIPT, env=ENVIRONMENT | {"NUMBA_DISABLE_JIT": "1"})
    found, never_run = json.loads(done.stdout)
    assert never_run == []
    for name, expected in results().items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-6, atol=1e-9, err_msg=name)
