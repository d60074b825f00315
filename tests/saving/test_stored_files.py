"""Files that earlier releases wrote open in this one. None of them may be changed or removed."""

import gzip
import json
import pickle

import pytest
from numpy.testing import assert_allclose
from saved import facts, nodes, reopened
from stored_files import FORMAT_1, RELEASE_0_2, shown, study

import rocnreg
from rocnreg._io.kinds import KINDS

# Small, odd samples earn warnings, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
IN_FORMAT_1, IN_PICKLES = (
    json.loads(gzip.decompress((folder / "shown.json.gz").read_bytes()))
    for folder in (FORMAT_1, RELEASE_0_2)
)
PICKLE = gzip.decompress((RELEASE_0_2 / "results.pkl.gz").read_bytes())


def moved(then, now):
    return [
        path
        for path, old in then.items()
        if now.get(path) != (pytest.approx(old, 1e-6, 1e-8) if isinstance(old, float) else old)
    ]


def answer_questions(result):
    """The replicates that a file's streams give must still be those behind its own limits."""
    assert repr(result)
    if hasattr(result, "plot"):
        result.plot()
    if isinstance(result, rocnreg.Combination):
        assert rocnreg.validate(result, study()).AUC["est"] == pytest.approx(
            result.apparent, abs=0.03
        )
    if isinstance(result, rocnreg.Fit):
        again = result.refit(study())
        assert type(again) is type(result)
        assert len(result.check().to_frame())
        if hasattr(result, "predict") and result.newdata is not None:
            table = result.predict(result.newdata).to_frame(summary=True)
            stored = result.to_frame(summary=True)
            assert_allclose(table[["est", "ql", "qh"]], stored[["est", "ql", "qh"]], atol=1e-7)


@pytest.mark.parametrize("file", IN_FORMAT_1)
def test_a_file_of_format_1_shows_what_it_showed(file):
    result, has_data = rocnreg.load(FORMAT_1 / file), "without-data" not in file
    assert moved(IN_FORMAT_1[file], shown(result, answers=not has_data)) == []
    if has_data:
        answer_questions(result)
    if isinstance(result, rocnreg.PooledFit | rocnreg.AdjustedFit) and result.direction != "both":
        assert len(rocnreg.validate(result, study(), FPF=0.5).FPF) == 1


def test_those_files_hold_every_kind_of_the_format():
    """After adding a kind, add a call that has it to stored_files.py, and run that."""
    held = {node.get("is") for file in IN_FORMAT_1 for node in nodes(FORMAT_1 / file)}
    assert {kind.name for kind in KINDS} - held == set()


@pytest.fixture(scope="module")
def migrated(tmp_path_factory):
    (file := tmp_path_factory.mktemp("old") / "results.pkl").write_bytes(PICKLE)
    with pytest.warns(rocnreg.RocnregWarning, match="took all replicate weights for a bootstrap"):
        return rocnreg.load(file)


@pytest.mark.parametrize("name", IN_PICKLES)
def test_a_pickle_of_0_2_shows_what_it_showed(name, migrated, tmp_path):
    result = migrated[name]
    assert moved(IN_PICKLES[name], facts(result)) == []
    answer_questions(result)
    assert moved(facts(result), facts(reopened(result, tmp_path))) == []


def test_a_migrated_fit_is_the_same_call(migrated):
    for name in ("emp", "survey", "bb", "csp", "glm", "boxcox", "dpm", "cbnp", "abnp", "sbnp"):
        fit = migrated[name]
        assert_allclose(*(one.to_frame()["est"] for one in (fit.refit(study()), fit)), atol=1e-6)


def test_the_columns_that_no_fit_used_are_dropped(migrated):
    assert b"Patient" in PICKLE
    assert b"Patient" not in pickle.dumps(migrated)
    assert list(migrated["csp"].data) == ["y", "status", "age", "sex"]


def test_pickle_itself_points_to_load():
    with pytest.raises(rocnreg.InputError, match=r"0\.2\.0\. Open it with rocnreg\.load"):
        pickle.loads(PICKLE)


@pytest.mark.parametrize(
    "call",
    [
        b"cos\nmkdir\n(V%s\ntR",
        b"cbuiltins\nopen\n(V%s\nVw\ntR",
        b"cnumpy\nsave\n(V%s\nI1\ntR",
        b"cbuiltins\ngetattr\n(cpandas\nDataFrame\n)RVto_csv\ntR(V%s\ntR",
        b"cfunctools\npartial\n(cpandas\nDataFrame.to_csv\ncpandas\nDataFrame\n)RV%s\ntR)R",
        b"crocnreg._io.archive\nwrite\n(V%s\n(dtR",
    ],
)
def test_nothing_that_a_pickle_names_is_run(call, tmp_path):
    version = b"crocnreg._pickles\n_require\n(V0.2.0\nVf1d90cc23d7f\ntR0"
    (file := tmp_path / "odd.pkl").write_bytes(version + call % bytes(tmp_path / "made") + b".")
    with pytest.raises(rocnreg.InputError, match=r"no result of rocnreg 0\.2\.0"):
        rocnreg.load(file)
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PICKLE[:-2000], "truncated or damaged pickle"),
        (PICKLE + PICKLE, "goes on after its first pickle"),
        (PICKLE.replace(b"f1d90cc23d7f", b"0123456789ab"), "not release 0.2.0"),
        (pickle.dumps(rocnreg.mcmccontrol()), "this very build. Open it with pickle.load"),
        (pickle.dumps({"AUC": 0.8}), "not a saved result"),
    ],
    ids=["truncated", "two", "another build", "this build", "foreign"],
)
def test_other_pickles_are_refused_by_their_cause(content, cause, tmp_path):
    (file := tmp_path / "odd.pkl").write_bytes(content)
    with pytest.raises(rocnreg.InputError, match=cause):
        rocnreg.load(file)
