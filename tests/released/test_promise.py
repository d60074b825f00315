"""A program written against a release keeps working, and a seed keeps its results.

New arguments, fields and columns pass. A value may differ only where a wrong one was corrected,
and CHANGELOG.md then tells users of it.
"""

import json
import re

import pytest
from released.record import HERE, holds, observe

# For each release: the values that were corrected, and why. `corrected.json` has the right ones.
CORRECTED = {
    "0.1.0": {
        r"closest\.": 'The "closest" rule searched a grid, which misses the optimum.',
        r"cpoints\..*lr_": "A ratio's posterior mean is ruled by draws whose divisor is near 0.",
    },
    "0.2.0": {},
}
# These minimise a criterion so flat that a processor's rounding moves their fifth digit.
FLAT = {"ckernel.fit.h.bw_var.bw", "akernel.fit.bw_var.bw"}


@pytest.mark.parametrize("release", CORRECTED)
@pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
def test_what_was_released_still_holds(release):
    then, now = json.loads((HERE / f"{release}.json").read_text()), observe()
    corrected = json.loads((HERE / "corrected.json").read_text()).get(release, {})
    for path in corrected:
        assert any(re.match(pattern, path) for pattern in CORRECTED[release]), path
    for path in FLAT & then.keys():
        assert now[path] == pytest.approx(then.pop(path), rel=1e-4)
    broken = {
        path: (fact, now.get(path, "gone"))
        for path, fact in (then | corrected).items()
        if not holds(path, fact, now.get(path))
    }
    assert broken == {}


def test_every_record_is_tried():
    assert {file.stem for file in HERE.glob("*.json")} == {*CORRECTED, "corrected"}
