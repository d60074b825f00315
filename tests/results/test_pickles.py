"""A pickle opens in the version that wrote it, and any other refuses it clearly."""

import copy
import pickle

import pytest
from fits import EVERY, quick_fit, thresholds

import rocnreg
from rocnreg import InputError, _pickles

ADVICE = r"result.save\(path\).*refit the model"


@pytest.fixture(scope="module")
def results():
    sim = rocnreg.datasets.load_simulated()
    fits = {name: quick_fit(name, sim) for name in EVERY}
    cuts = thresholds(fits["cROC_sp"], "FPF", FPF=[1 - 0.9, 0.2])
    other = quick_fit("AROC_sp", sim, "y.alt")
    return [
        *fits.values(),
        cuts,
        thresholds(fits["pooledROC_emp"], "FPF", FPF=[1 - 0.9, 0.2]),
        rocnreg.operating_points(fits["pooledROC_emp"], 28),
        rocnreg.compare(fits["AROC_sp"], other, B=4, rng=1),
        rocnreg.compare(fits["AROC_sp"], other, B=4, rng=1, measure="curve"),
        rocnreg.compare(*[fits["pooledROC_emp"]] * 2, measure="curve", method="venkatraman", B=4),
        rocnreg.covariate_test(fits["cROC_glm"], B=20, rng=1),
        fits["cROC_glm"].contrast({"age": 30}, {"age": 70}),
        rocnreg.predictive_checks(fits["AROC_bnp"], plot=False, rng=1),
        cuts.thresholds,
        cuts.attained,
        fits["cROC_sp"].fit,
        other.summary(),
        rocnreg.mcmccontrol(),
        rocnreg.priorcontrol_bnp(m0=[0, 1]),
    ]


@pytest.mark.parametrize("protocol", [0, 2, pickle.HIGHEST_PROTOCOL])
def test_only_the_same_version_opens_a_pickle(protocol, results, monkeypatch):
    stored = [pickle.dumps(result, protocol) for result in results]
    assert [repr(pickle.loads(one)) for one in stored] == list(map(repr, results))
    written = rocnreg.__version__
    monkeypatch.setattr(rocnreg, "__version__", "9.9.9")
    for one in stored:
        with pytest.raises(InputError, match=f"version {written} .* version 9.9.9.*{ADVICE}"):
            pickle.loads(one)


def test_another_build_of_one_version_refuses(results, monkeypatch):
    stored = pickle.dumps(results[0])
    monkeypatch.setattr(_pickles, "build", lambda: "changed")
    with pytest.raises(InputError, match=f"another build.*{ADVICE}"):
        pickle.loads(stored)


def test_the_version_is_checked_before_any_class_is_looked_up():
    """These bytes are what every later version must still be able to refuse."""
    stored = b"crocnreg._pickles\n_blank\n(crocnreg._pickles\n_require\n(V0.0.1\nVabc\ntR"
    with pytest.raises(InputError, match=f"version 0.0.1 .*{ADVICE}"):
        pickle.loads(stored + b"crocnreg._moved\nFit\ntR.")
    ours = pickle.dumps(rocnreg.mcmccontrol(), 0)
    assert ours.index(b"_blank") < ours.index(b"_require") < ours.index(b"McmcControl")


def test_a_pickle_with_no_version_is_refused():
    stored = b"\x80\x02crocnreg\nPair\n)\x81}(Vh\nK\x01Vd\nK\x02ub."
    with pytest.raises(InputError, match=f"an earlier version.*{ADVICE}"):
        pickle.loads(stored)


def test_tables_need_no_rocnreg_to_open(results):
    tables = [result.to_frame() for result in results if hasattr(result, "to_frame")]
    assert len(tables) == len(EVERY) + 9
    assert b"rocnreg" not in pickle.dumps(tables)


def test_copies_are_whole(results):
    for result in results:
        assert repr(copy.copy(result)) == repr(copy.deepcopy(result)) == repr(result)
