"""A name that R would have taken gets the right spelling."""

import inspect
import re

import pytest
from fits import quick_fit

import rocnreg

FUNCTIONS = [name for name in rocnreg.__all__ if inspect.isfunction(getattr(rocnreg, name))]


@pytest.mark.parametrize(
    ("name", "given", "hint"),
    [
        ("cROC_sp", {"est_cdf": "emp"}, "Did you mean 'empirical'"),
        ("pooledROC_emp", {"method": "noutcome"}, "Did you mean 'ncoutcome'"),
        ("pooledROC_emp", {"parallel": "multi"}, "Did you mean 'multicore'"),
        ("pooledROC_emp", {"pauc": {"comp": True}}, "Did you mean 'compute'"),
        ("pooledROC_emp", {"ci": 0.9}, "Did you mean 'ci_level' or 'ci_method'"),
        ("pooledROC_emp", {"y0": [1], "y1": [2]}, "y0. Put both samples.*\n.*y1. Put both"),
        ("pooledROC_emp", {"tag_diseased": 1}, "Did you mean 'tag_d'"),
        ("pooledROC_emp", {"time": 5}, "no time. For an outcome that takes time, pass Surv"),
        ("pooledROC_emp", {"defaults": "R"}, "set_config"),
        ("pooledROC_emp", {"psu": "id"}, 'Write survey={"psu"'),
        ("pooledROC_emp", {"survey": {"repweights": []}}, "Did you mean 'replicates'"),
        ("pooledROC_emp", {"nonsense": 1}, "no nonsense.\nIts arguments are 'marker'"),
        ("AROC_sp", {"tag_healthy": 0}, "Did you mean 'tag_h'"),
        ("AROC_sp", {"tag.h": 0}, "Did you mean 'tag_h'"),
        ("AROC_sp", {"formula.healthy": "y ~ 1"}, "Did you mean 'formula_h'"),
        ("AROC_sp", {"est_surv_h": "normal"}, "Did you mean 'est_cdf_h'"),
        ("AROC_sp", {"formula_d": "y ~ 1"}, "no model of the diseased"),
        ("AROC_sp", {"newdata": {}}, "pass it to compute_threshold_AROC"),
        ("AROC_bnp", {"paauc": {}}, 'Write pauc, with scale="none"'),
        ("AROC_bnp", {"scale": True}, "Write standardise"),
        ("AROC_bnp", {"nsim": 5000}, '"nsave": nsim - nburn'),
        ("AROC_bnp", {"mcmc": {"nsim": 5000}}, "nsave, which is nsim less nburn"),
        ("AROC_bnp", {"L": 5}, 'prior_h={"L"'),
        ("cROC_kernel", {"strata": "sex"}, "The AROC fits and cROC_glm do"),
        ("cROC_bnp", {"formula": "y ~ 1"}, "'formula_h' or 'formula_d'"),
    ],
)
def test_an_argument_or_its_value(sim, name, given, hint):
    with pytest.raises((TypeError, rocnreg.InputError), match=hint):
        quick_fit(name, sim, **given)


@pytest.mark.parametrize(("word", "meant"), [("Y", "'YI'"), ("Youden", "'YI'"), ("F", "'FPF' or")])
def test_a_criterion(sim, word, meant):
    with pytest.raises(rocnreg.InputError, match=f"Did you mean {meant}"):
        rocnreg.compute_threshold_pooledROC(quick_fit("pooledROC_emp", sim, B=0), word)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "plot"])
def test_any_argument_in_the_wrong_case_or_cut_short(name):
    function = getattr(rocnreg, name)
    known = set(inspect.signature(function).parameters) - {"fits"}
    for right in known:
        near = {right.swapcase(), right[:-1] if len(right) > 8 else right} - known
        for wrong in near - {"b"}:  # which a prior has
            with pytest.raises(TypeError, match=f"{name} takes no {wrong}. .*'{right}'"):
                function(**{wrong: None})


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("AROC_bsp", 'AROC_bnp with prior_h={"L": 1}'),
        ("paauccontrol", "Use pauccontrol"),
        ("compute_threshold_AROC_bnp", "Use compute_threshold_AROC"),
        ("compute_threshold_pooledROC_BB", "Use compute_threshold_pooledROC"),
        ("predictive_checks_AROC_bsp", "Use predictive_checks"),
        ("pooledROC", "dots are underscores here, as in pooledROC_BB"),
        ("croc_sp", "Did you mean 'cROC_sp'"),
    ],
)
def test_a_function(name, hint):
    with pytest.raises(AttributeError, match=hint):
        getattr(rocnreg, name)


def test_a_field_or_a_methods_argument(sim):
    fit = quick_fit("AROC_kernel", sim, B=0)
    for name, hint in {"auc": "'AUC'", "bw_mean": r"\.fit\.bw_mean", "zzz": "fields are"}.items():
        with pytest.raises(AttributeError, match=hint):
            getattr(fit, name)
        with pytest.raises(KeyError, match=hint):
            fit[name]
    with pytest.raises(TypeError, match="Did you mean 'fpf_range'"):
        fit.simultaneous_band(fpf=(0.1, 0.9))


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("tise", "ties"),
        ("tiess", "ties"),
        ("wieghts", "weights"),
        ("standardize", "standardise"),
        ("sensitivty", "sensitivity"),
        ("paralell", "parallel"),
        ("n_cpus", "ncpus"),
        ("tagd", "tag_d"),
        ("il_6", "IL-6"),
        ("femle", "female"),
        ("time", None),
        ("tier", None),
        ("wage", None),
        ("male", None),
        ("abnormal", None),
        ("unaffected", None),
        ("tag_x", None),
        ("IL-8", None),
        ("stage II", None),
        ("15", None),
        ("1", None),
        ("x", None),
    ],
)
def test_only_a_slip_gets_a_suggestion(given, meant):
    known = "ties weights standardise sensitivity parallel ncpus tag_d tag_h IL-6 female age y"
    known = [*known.split(), "normal", "affected", "stage III", "1.5", "-1"]
    with pytest.raises(rocnreg.InputError) as error:
        rocnreg.cROCData({name: [0, 1] for name in known}, given, "y")
    assert re.findall("Did you mean (.*)[?]", str(error.value)) == [repr(meant)] * bool(meant)
