"""The cache of compiled code, seen from new processes."""

import os
import re
import shutil
from pathlib import Path

import pytest
from interpreters import ENVIRONMENT, python

import rocnreg

NOTICE = "rocnreg: compiling"
FIT = """
import gc, rocnreg
data = rocnreg.datasets.load_simulated()
fit = rocnreg.pooledROC_emp("y", "status", 0, data, B=40, rng=1, parallel="snow", ncpus=2, {})
print("AUC", *fit.AUC, gc.isenabled())
"""
CALLEE = """
from rocnreg._compiled.jit import jitable
@jitable
def factor():
    return {}
"""
CALLER = """
from rocnreg._compiled.jit import function_pointer, jit
from rocnreg._compiled.near import factor
from rocnreg._compiled.tracing import call_double
def by_pointer(x):
    return factor() * x
@jit
def scaled(pointer, x):
    return factor() * x[0] + call_double(pointer, 10.0)
"""
SCRIPT = """
import sys
from importlib.util import find_spec, module_from_spec
sys.modules["rocnreg"] = module_from_spec(find_spec("rocnreg"))  # without its slow imports
import numpy as np
from rocnreg._compiled import caller, jit
jit.announce_compiling.set(True)
{}
pointer = jit.function_pointer(caller.by_pointer, 1.0)
print(*(caller.scaled(pointer, np.array([3], kind)) for kind in ("i8", "f8")))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


def test_the_parent_compiles_once_and_no_script_needs_a_guard(tmp_path, sim):
    expected = pytest.approx(list(rocnreg.pooledROC_emp("y", "status", 0, sim, B=40, rng=1).AUC))
    (tmp_path / "script.py").write_text(FIT.format(""))
    for notices, argument in (1, tmp_path / "script.py"), (0, "-"):
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / str(notices)), "NUMBA_DEBUG_CACHE": "1"}
        done = python(argument, input=FIT.format("progress=False"), env=ENVIRONMENT | cache)
        assert done.stderr.count(NOTICE) == 1 if notices else done.stderr == ""
        saved = re.findall(r"data saved to '(.*?)'", done.stdout)
        assert len(saved) == len(set(saved)) > 0
        ((*area, collecting),) = re.findall(r"AUC (\S+) (\S+) (\S+) (True|False)", done.stdout)
        assert list(map(float, area)) == expected
        assert collecting == "True"


@pytest.fixture
def package(tmp_path):
    """The folder `_compiled` of a copy of the package, with a loop that calls another file's."""
    ignored = shutil.ignore_patterns("*.nb[ci]*", "*.pyc.*")  # whole byte code may come along
    shutil.copytree(Path(rocnreg.__file__).parent, tmp_path / "rocnreg", ignore=ignored)
    folder = tmp_path / "rocnreg" / "_compiled"
    (folder / "caller.py").write_text(CALLER)
    (folder / "near.py").write_text("from rocnreg._compiled import far\nfactor = far.factor")
    (folder / "far.py").write_text(CALLEE.format(2))
    return folder


def run(package, after_import="", **variables):
    """Return the loop's answers, how many files were saved, and any notice."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    variables |= {"PYTHONPATH": ENVIRONMENT["PYTHONPATH"], "NUMBA_DEBUG_CACHE": "1"}
    script = SCRIPT.format(after_import)
    done = python("-c", script, cwd=package.parents[1], env=inherited | variables)
    return done.stdout.splitlines()[-1], done.stdout.count("data saved"), done.stderr


def test_code_is_reused_until_a_callee_in_another_file_changes(package):
    # An edit that comes after the import has no part in what that process runs, or saves.
    edit = f"open({str(package / 'far.py')!r}, 'w').write({CALLEE.format(-2)!r})"
    assert run(package, edit)[:2] == ("26.0 26.0", 3)
    # No two signatures share an index, through which processes could mix up their code.
    assert len(list(package.rglob("*.nbi"))) == len(list(package.rglob("*.nbc"))) == 3
    assert run(package)[:2] == ("-26.0 -26.0", 3)
    assert run(package) == ("-26.0 -26.0", 0, "")


def test_an_install_with_nowhere_to_write(package):
    # Not even root can make a folder where a file stands.
    shutil.rmtree(blocked := package / "__pycache__", ignore_errors=True)
    blocked.touch()
    answers, saved, notice = run(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert (answers, saved) == ("26.0 26.0", 0)
    assert "NUMBA_CACHE_DIR" in notice


def test_a_full_disk(package):
    assert run(package, FULL_DISK)[:2] == ("26.0 26.0", 0)
