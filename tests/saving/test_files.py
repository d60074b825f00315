"""A file is plain, is written whole or not at all, and is refused if it has changed since."""

import errno
import json
import os
import pickle
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from fits import quick_fit, simulated_fit, thresholds
from pandas.testing import assert_frame_equal, assert_index_equal
from saved import arrays, facts, members, reopened
from stored_files import FORMAT_1

import rocnreg
from rocnreg import InputError
from rocnreg._io import archive
from rocnreg._io.kinds import KINDS


@pytest.fixture
def file(tmp_path):
    simulated_fit("AROC_sp").save(tmp_path / "fit.zip")
    return tmp_path / "fit.zip"


def rewrite(file, contents):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in contents.items():
            zipped.writestr(name, content)


def test_a_file_is_strict_json_and_plain_arrays_and_names_no_class():
    classes = {k.type.__name__ for k in KINDS if k.type.__module__.startswith("rocnreg")}
    compounds = "|".join(name for name in classes if len(re.findall("[A-Z]", name)) > 1)
    for path in FORMAT_1.glob("*.zip"):
        inside = members(path)
        assert all(re.fullmatch(r"rocnreg\.json|result\.json|\d+\.npy", name) for name in inside)
        json.loads(inside["result.json"], parse_constant=pytest.fail)
        assert all(array.dtype.kind in "biuf" for array in arrays(path))
        assert not re.search(rf"rocnreg\.|{compounds}", inside["result.json"].decode())
    assert classes.isdisjoint(kind.name for kind in KINDS)


@pytest.mark.parametrize("name", ["pooledROC_BB", "cROC_kernel", "AROC_bnp"])
def test_loading_draws_no_random_number(name, tmp_path, monkeypatch):
    fit = simulated_fit(name)
    fit.save(tmp_path / "fit.zip")
    monkeypatch.setattr(np.random, "Generator", None)
    loaded = rocnreg.load(tmp_path / "fit.zip")
    assert str(loaded.summary()) == str(fit.summary())
    assert_frame_equal(loaded.to_frame(), fit.to_frame(), check_exact=True)


def test_saving_and_loading_leave_rs_stream_alone(sim, tmp_path):
    rocnreg.set_seed(1)
    expected = quick_fit("pooledROC_emp", sim, rng=None).AUC.tolist()
    rocnreg.set_seed(1)
    for data in (True, False):
        reopened(simulated_fit("AROC_bnp"), tmp_path, data=data)
    assert quick_fit("pooledROC_emp", sim, rng=None).AUC.tolist() == expected


def test_a_large_samples_replicates_are_replayed(tmp_path):
    generator = np.random.default_rng(1)
    data = {"age": generator.uniform(20, 80, 70_000), "status": np.arange(70_000) % 2}
    fit = quick_fit("cROC_sp", data | {"y": generator.normal(data["status"])}, B=3, check=False)
    assert facts(reopened(fit, tmp_path).predict(fit.newdata).AUC) == facts(fit.AUC)


def test_a_users_rule_is_kept_by_its_name_and_its_results(tmp_path):
    def both_rates(se, sp, prevalence):
        return se * sp

    found = thresholds(simulated_fit("pooledROC_emp"), both_rates)
    loaded = reopened(found, tmp_path)
    assert (loaded.criterion, loaded.thresholds) == ("both_rates", found.thresholds)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(["young", "=old"], name="who"),
        pd.date_range("2024", periods=2, freq="MS", tz="America/Lima"),
        pd.period_range("2024", periods=2, freq="Q"),
        pd.to_timedelta([1, 5], "D"),
        pd.IntervalIndex.from_breaks([0.0, 1, 2]),
        pd.CategoricalIndex(["b", "a"], ["b", "a"], ordered=True),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["site", None]),
        pd.Index([2**63 + 1, 7], dtype="uint64"),
        pd.Index([None, ("a", 1)], dtype=object, tupleize_cols=False),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_the_labels_of_newdata_come_back(labels, tmp_path):
    fit = simulated_fit("cROC_sp").predict(pd.DataFrame({"age": [30, 60]}, labels))
    loaded = reopened(fit, tmp_path)
    assert_index_equal(loaded.AUC.index, labels)
    assert repr(loaded) == repr(fit)


def test_a_loaded_fit_saves_as_the_same_file(file):
    before = file.read_bytes()
    rocnreg.load(file).save(file)
    assert file.read_bytes() == before


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", [(zipfile.ZipFile, "writestr"), (os, "fsync"), (os, "replace")])
def test_a_failure_leaves_the_old_file_and_nothing_else(step, failure, file, monkeypatch):
    def fail(*given):
        raise failure

    before, other = file.read_bytes(), simulated_fit("pooledROC_emp")
    monkeypatch.setattr(*step, fail)
    with pytest.raises(type(failure)):
        other.save(file)
    assert [path.read_bytes() for path in file.parent.iterdir()] == [before]


@pytest.mark.skipif(os.name != "posix", reason="modes and links are POSIX's")
def test_a_private_file_stays_private_and_a_link_stays_one(file):
    file.chmod(0o600)
    (link := file.with_name("link")).symlink_to(file)
    simulated_fit("pooledROC_emp").save(link)
    assert link.is_symlink()
    assert file.stat().st_mode & 0o777 == 0o600
    assert isinstance(rocnreg.load(file), rocnreg.PooledFit)


def test_wrong_arguments_are_refused(tmp_path):
    fit = simulated_fit("AROC_sp")
    with pytest.raises(FileNotFoundError, match="no folder"):
        fit.save(tmp_path / "absent" / "fit.zip")
    with pytest.raises(InputError, match="is a folder"):
        fit.save(tmp_path)
    with pytest.raises(TypeError, match="data must be"):
        fit.save(tmp_path / "fit.zip", data="no")
    with pytest.raises(TypeError, match="path must be the name of a file"):
        rocnreg.load(fit)
    with pytest.raises(FileNotFoundError):
        rocnreg.load(tmp_path / "fit.zip")
    assert not list(tmp_path.iterdir())


def test_a_file_cut_anywhere_is_refused(file):
    content = file.read_bytes()
    for length in np.linspace(3, len(content) - 1, 40).astype(int):
        file.write_bytes(content[:length])
        with pytest.raises(InputError, match="truncated or damaged"):
            rocnreg.load(file)


def test_no_changed_byte_gives_another_result(file):
    content, generator, refused = file.read_bytes(), np.random.default_rng(1), 0
    places = [*range(160), *range(len(content) - 160, len(content))]
    for place in [*places, *generator.integers(len(content), size=100)]:
        changed = bytearray(content)
        changed[place] ^= 1 << generator.integers(8)
        file.write_bytes(changed)
        try:
            assert repr(rocnreg.load(file)) == repr(simulated_fit("AROC_sp"))  # a zip's spare byte
        except InputError:
            refused += 1
    assert refused > 250


@pytest.mark.parametrize(
    "change",
    [
        lambda inside: {"result.json": inside["result.json"].replace(b"0.95", b"0.99")},
        lambda inside: {"0.npy": inside["1.npy"], "1.npy": inside["0.npy"]},
        lambda inside: {"more.npy": b""},
        lambda inside: {"rocnreg.json": b"[]"},
    ],
    ids=["a number", "swapped", "added", "manifest"],
)
def test_an_edited_file_is_refused(change, file):
    rewrite(file, members(file) | change(members(file)))
    with pytest.raises(InputError, match="was altered"):
        rocnreg.load(file)


def test_a_later_format_says_to_upgrade(file):
    rewrite(file, {"rocnreg.json": json.dumps({"format": 2, "version": "3.0"}), "other": ""})
    with pytest.raises(InputError, match=r"format 2, from a later release .*3\.0.*upgrade"):
        rocnreg.load(file)


def test_a_file_cannot_name_code_or_hold_objects(file):
    np.save(objects := file.with_name("objects.npy"), np.array([pickle], object)[:0])
    for result in {"is": "os.system"}, {"is": "array", "file": "0.npy", "shape": [0]}:
        document = json.dumps({"result": result}).encode()
        archive.write(file, {"result.json": document, "0.npy": objects.read_bytes()})
        with pytest.raises(InputError, match="holds no result"):
            rocnreg.load(file)


def test_a_file_too_large_for_memory_is_refused_unread(file, monkeypatch):
    rewrite(file, members(file) | {"0.npy": bytes(10**7)})
    monkeypatch.setattr(archive, "memory_limit", lambda: 2 * 10**7)
    with pytest.raises(InputError, match=r"would unpack to .* memory here"):
        rocnreg.load(file)


@pytest.mark.parametrize("content", [b"", b"y,status\n1,0\n", b"cohort,y\n", b"PK, AUC\n1,2\n"])
def test_a_foreign_file_is_refused(content, file):
    file.write_bytes(content)
    with pytest.raises(InputError, match="not a saved result"):
        rocnreg.load(file)
    rewrite(file, {"xl/workbook.xml": content})
    with pytest.raises(InputError, match="a zip file, but no saved result"):
        rocnreg.load(file)
