"""The cache of compiled code, seen from new processes that use a copy of the package."""

import os
import re
import shutil
from pathlib import Path

import pytest
from workers.session import python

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


@pytest.fixture
def run(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(rocnreg.__file__).parent, tmp_path / "rocnreg", ignore=ignored)
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}

    def run(*arguments, input=None, **variables):
        variables = inherited | {"PYTHONPATH": str(tmp_path)} | variables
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


def test_progress_false_compiles_in_silence(run):
    done = run("-c", FIT.format("progress=False"), NUMBA_DEBUG_CACHE="1")
    assert "data saved" in done.stdout
    assert done.stderr == ""


def test_a_change_to_a_helper_in_another_file_is_compiled(run, tmp_path):
    before = float(run("-c", UNIFORM).stdout)
    helpers = tmp_path / "rocnreg" / "_random" / "r_uniform.py"
    helpers.write_text(helpers.read_text().replace("float(state.buffer[", "-float(state.buffer["))
    assert float(run("-c", UNIFORM).stdout) == -before


def test_an_install_with_nowhere_to_write(run, tmp_path, expected):
    # Not even root can make a folder where a file stands.
    for module in list(tmp_path.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    home = str(tmp_path / "rocnreg" / "__pycache__")
    done = run("-c", FIT.format("") + UNIFORM, HOME=home, XDG_CACHE_HOME=home)
    assert area(done.stdout) == expected
    assert float(done.stdout.split()[-1]) == pytest.approx(0.287577520124614)
    assert "NUMBA_CACHE_DIR" in done.stderr
    assert not list(tmp_path.rglob("*.nbi"))
