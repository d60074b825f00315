"""The cache of compiled code, seen from new processes that use a copy of the package."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from interpreters import ENVIRONMENT, python

import rocnreg

NOTICE = "rocnreg: compiling"
FIT = """
import rocnreg
data = rocnreg.datasets.load_simulated()
fit = rocnreg.pooledROC_emp("y", "status", 0, data, B=40, rng=1, {})
print("AUC", *fit.AUC)
"""
UNIFORM = """
from rocnreg._random import r_uniform, streams
print(streams.RStream(r_uniform.seeded(123, True)).uniforms(1)[0])
"""
LIGHT = """
import sys
from importlib.util import find_spec, module_from_spec
sys.modules["rocnreg"] = module_from_spec(find_spec("rocnreg"))  # without its slow imports
from rocnreg._numerics.compiling import kernel
"""
DOUBLING = """
import numpy as np
@kernel
def doubled(x):
    return x[0] + x[0]
print(*(doubled(np.array([3], kind)) for kind in sys.argv[1:]))
"""
HELPER = """
from rocnreg._numerics.compiling import helper
@helper
def factor():
    return {}
"""
USER_OF_HELPER = """
from rocnreg._numerics.near import factor
@kernel
def scaled(x):
    return factor() * x
print(scaled(1))
"""


@pytest.fixture
def run(tmp_path):
    ignored = shutil.ignore_patterns("*.nbc*", "*.pyc.*")  # whole byte code may come along
    shutil.copytree(Path(rocnreg.__file__).parent, tmp_path / "rocnreg", ignore=ignored)
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    path = os.pathsep.join([str(tmp_path), ENVIRONMENT["PYTHONPATH"]])

    def run(*arguments, input=None, **variables):
        variables = inherited | {"PYTHONPATH": path} | variables
        return python(*arguments, input=input, cwd=tmp_path, env=variables)

    return run


def area(output):
    return [float(word) for word in re.search(r"AUC( [\d.]+){3}", output)[0].split()[1:]]


@pytest.fixture
def expected(sim):
    return pytest.approx(list(rocnreg.pooledROC_emp("y", "status", 0, sim, B=40, rng=1).AUC))


def test_only_the_first_process_compiles_and_no_script_needs_a_guard(run, tmp_path, expected):
    script = FIT.format('parallel="snow", ncpus=2')
    (tmp_path / "script.py").write_text(script)
    first = run("script.py", NUMBA_DEBUG_CACHE="1")
    assert first.stderr.count(NOTICE) == 1
    saved = re.findall(r"data saved to '(.*?)'", first.stdout)
    assert len(saved) == len(set(saved)) > 0
    assert "data loaded" in first.stdout  # by a worker, as the parent had compiled it
    assert first.stdout.count("AUC") == 1
    assert area(first.stdout) == expected
    for arguments in (["-c", script], ["-"]):
        later = run(*arguments, input=script, NUMBA_DEBUG_CACHE="1")
        assert later.stderr == ""
        assert "data saved" not in later.stdout
        assert area(later.stdout) == expected


@pytest.fixture(scope="module")
def first_call(tmp_path_factory):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("cache")), "NUMBA_DEBUG_CACHE": "1"}
    script = FIT.format("progress=False") + "import gc; print(gc.isenabled())"
    return python("-c", script, env=ENVIRONMENT | cache)


def test_progress_false_compiles_in_silence(first_call):
    assert "data saved" in first_call.stdout
    assert first_call.stderr == ""


def test_compiling_leaves_the_garbage_collector_as_it_was(first_call):
    assert first_call.stdout.endswith("True\n")


def test_a_change_to_a_helper_in_another_file_is_compiled(run, tmp_path):
    folder = tmp_path / "rocnreg" / "_numerics"
    (folder / "near.py").write_text("from rocnreg._numerics import far\nfactor = far.factor")
    (tmp_path / "script.py").write_text(LIGHT + USER_OF_HELPER)
    for factor in "2", "-2":
        (folder / "far.py").write_text(HELPER.format(factor))
        output = run("script.py", NUMBA_DEBUG_CACHE="1").stdout
        assert "data saved" in output
        assert output.split()[-1] == factor


def test_an_install_with_nowhere_to_write(run, tmp_path, expected):
    # Not even root can make a folder where a file stands.
    for module in list(tmp_path.rglob("__init__.py")):
        shutil.rmtree(module.with_name("__pycache__"), ignore_errors=True)
        module.with_name("__pycache__").touch()
    home = str(tmp_path / "rocnreg" / "__pycache__")
    done = run("-c", FIT.format("") + UNIFORM, HOME=home, XDG_CACHE_HOME=home)
    assert area(done.stdout) == expected
    assert float(done.stdout.split()[-1]) == pytest.approx(0.287577520124614)
    assert "NUMBA_CACHE_DIR" in done.stderr
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.fixture
def doubling(tmp_path):
    """Runs a kernel on some types in a new process: its answers, and what it compiled."""
    (tmp_path / "doubling.py").write_text(LIGHT + DOUBLING)
    variables = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}

    def doubling(*kinds, **options):
        done = python(tmp_path / "doubling.py", *kinds, env=variables, **options)
        assert done.stderr == ""
        return done.stdout.splitlines()[-1].split(), done.stdout.count("data saved")

    return doubling


def test_a_damaged_file_costs_one_compilation(doubling, tmp_path):
    kinds = "i1", "i2", "i4", "i8", "u1", "u2"
    assert doubling(*kinds) == (["6"] * 6, 6)
    files = sorted(tmp_path.rglob("*.nbc"))
    empty, cut, flipped, noise, swapped, sound = files
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    noise.write_bytes(b"\x80\x05nothing like a pickle")
    swapped.write_bytes(sound.read_bytes())
    assert doubling(*kinds) == (["6"] * 6, 5)
    assert doubling(*kinds) == (["6"] * 6, 0)


def test_a_full_disk_keeps_nothing_and_says_nothing(doubling, tmp_path):
    resource = pytest.importorskip("resource")
    full = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (100, 100))
    assert doubling("i8", preexec_fn=full) == (["6"], 0)
    assert not [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]


def test_processes_that_write_at_once_keep_each_type_its_own_code(doubling):
    orders = [("i8", "f8", "i2"), ("f8", "i2", "i8"), ("i2", "i8", "f8")]
    with ThreadPoolExecutor(3) as threads:
        found = [answers for answers, _ in threads.map(lambda own: doubling(*own), orders)]
    assert found == [["6.0" if kind == "f8" else "6" for kind in own] for own in orders]
    assert doubling("f8", "i2", "i8") == (["6.0", "6", "6"], 0)
