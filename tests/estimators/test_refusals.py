"""Every estimator that a fault can reach refuses it, and names the cause."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fits import (
    ADJUSTED,
    ALL,
    CHAINS,
    CONDITIONAL,
    EVERY,
    FREQUENTIST,
    GLM,
    POOLED,
    quick_fit,
    thresholds,
)

import rocnreg
from rocnreg import InputError

COVARIATE = CONDITIONAL + GLM + ADJUSTED
FORMULA = [name for name in COVARIATE if "kernel" not in name]
SCALED = [name for name in ALL if name not in ("pooledROC_emp", "pooledROC_BB")]
BNP = ["cROC_bnp", "AROC_bnp"]


def first(column, value):
    return lambda d: d.assign(**{column: [value, *d[column][1:]]})


# The estimators, a change to the data, changes to the arguments, and the message.
FAULTS = [
    (EVERY, None, {"marker": "yy"}, "'yy'.*Did you mean 'y'"),
    (EVERY, None, {"group": "Status"}, "Did you mean 'status'"),
    (EVERY, None, {"tag_h": 2}, "tag_h.*0.*1"),
    (EVERY, first("label", "Control "), {"group": "label", "tag_h": "control"}, "case|spaces"),
    (EVERY, first("y", "<0.01"), {}, "'<0.01'"),
    (EVERY, first("y", "1,5"), {}, "decimal"),
    (EVERY, lambda d: d[d.status == 0], {}, "diseased|only"),
    (EVERY, lambda d: d.assign(y=d.y.where(d.status == 0)), {}, "diseased group is empty"),
    (EVERY, lambda d: pd.concat([d[d.status == 0], d[d.status == 1][:1]]), {}, "Too few"),
    (EVERY, None, {"ci_level": 95}, "ci_level.*0.95"),
    (EVERY, None, {"p": [0, 1.5]}, "p must lie between"),
    (EVERY, None, {"pauc": {"compute": True, "focus": "TPF", "value": 1}}, "below 1"),
    (EVERY, None, {"pauc": {"compute": True, "val": 0.1}}, "unknown key 'val'"),
    (EVERY, None, {"direction": "<"}, "direction"),
    (EVERY, None, {"parallel": "yes"}, "parallel"),
    (EVERY, None, {"rng": -1}, "rng"),
    (SCALED, first("y", np.inf), {}, "inf"),
    (SCALED, lambda d: d.assign(y=1.0), {}, "constant"),
    (SCALED, first("y", 1e120), {}, "range of 1e.120"),
    (SCALED, lambda d: d.assign(y=d.y * 1e-150), {}, "Change its units"),
    (FREQUENTIST + GLM, None, {"B": 2.5}, "B must be a whole number"),
    (FREQUENTIST + GLM, None, {"B": 10**12}, "GB.*Lower B"),
    (FREQUENTIST + GLM, None, {"cluster": "id"}, "'id'"),
    (FREQUENTIST + GLM, lambda d: d.assign(id=d.status), {"cluster": "id"}, "one subject"),
    (["pooledROC_BB"], None, {"B": 0}, "at least 1"),
    (CHAINS, None, {"mcmc": {"nsave": 10**11}}, "GB.*nsave"),
    (CHAINS, None, {"prior_h": {"L": 10**9}}, "GB.*L"),
    (COVARIATE, first("status", 2), {}, "tag_d"),
    (COVARIATE, first("age", "old"), {}, "'old'"),
    (COVARIATE, first("age", np.inf), {}, "inf"),
    (["cROC_kernel", "AROC_kernel", *BNP], lambda d: d.assign(age=50), {}, "constant"),
    (["cROC_kernel", "AROC_kernel"], None, {"covariate": "sex"}, "numeric"),
    (["cROC_kernel", "AROC_kernel", "pooledROC_kernel"], None, {"bandwidths": [1, 2, 3]}, "holds"),
    (["AROC_kernel", "pooledROC_kernel"], None, {"bandwidths": [1, 0]}, "above 0"),
    (["AROC_kernel", "pooledROC_kernel"], None, {"bandwidths": {"x": 1}}, "keys 'x'"),
    (FORMULA, None, {"formula_h": "y ~ system('ls')"}, "system"),
    (FORMULA, None, {"formula_h": "y ~ log(age - 50)"}, "log"),
    (FORMULA, None, {"formula_h": "y ~ f(age, by = sex, K = c(1, 2, 3))"}, "K"),
    (FORMULA, None, {"formula_h": "y ~ f(score, K = 30)"}, "knots|distinct"),
    (FORMULA, lambda d: d.assign(age=2 * d.y), {}, "exactly"),
    (CONDITIONAL + GLM, None, {"newdata": {"years": [50]}}, "'age'"),
    (CONDITIONAL + GLM, None, {"newdata": {"age": [50, np.nan]}}, "missing"),
    (
        ["cROC_sp", "cROC_bnp"],
        None,
        {"formula_h": "y ~ sex", "newdata": {"age": 1, "sex": "x"}},
        "never saw",
    ),
    (
        ["AROC_sp", "AROC_bnp"],
        lambda d: d.assign(k=np.where(d.y > 36, "c", d.sex)),
        {"formula_h": "y ~ k"},
        "'c'",
    ),
    (BNP, None, {"prior_h": {"m0": [0, 0, 0]}}, "m0.*shape"),
    (BNP, None, {"prior_h": {"S0": [[1, 2], [2, 1]]}}, "positive definite"),
    (BNP, None, {"prior_h": {"nu": 3}}, "at least 4"),
    (["pooledROC_emp"], None, {"ci_method": "delong", "cluster": "site"}, "independent rows"),
]


@pytest.mark.parametrize(
    ("name", "change", "options", "message"),
    [(name, *fault) for names, *fault in FAULTS for name in names],
)
def test_faults_are_refused_before_long_work(name, change, options, message, sim, capsys):
    data = change(sim) if change else sim
    before = pickle.dumps(data)
    with pytest.raises(InputError, match=message):
        quick_fit(name, data, progress=True, **options)
    assert "Sampling" not in capsys.readouterr().err  # no chain was started
    if pickle.dumps(data) != before:  # which is far quicker to tell
        pd.testing.assert_frame_equal(data, pickle.loads(before))


@pytest.mark.parametrize("name", ["cROC_kernel", "AROC_kernel"])
def test_data_is_required(name):
    with pytest.raises(TypeError, match="needs data"):
        getattr(rocnreg, name)("y", "age", "status", 0)


def test_an_alias_is_not_given_twice(sim):
    with pytest.raises(TypeError, match="only one"):
        quick_fit("AROC_bnp", sim, prior={"L": 1}, prior_h={"L": 2})
    with pytest.raises(TypeError, match="only one"):
        quick_fit("AROC_sp", sim, est_cdf="normal", est_cdf_h="empirical")


@pytest.mark.parametrize("name", [POOLED[0], CONDITIONAL[0], ADJUSTED[0]])
@pytest.mark.parametrize(
    ("criterion", "options", "message"),
    [
        ("FPF", {}, "needs a target"),
        ("FPF", {"FPF": 10}, "For 10%, write 0.1"),
        ("FPF", {"TPF": 0.9}, 'TPF goes with criterion="TPF"'),
        ("FPF", {"FPF": 0.1, "grid": "exact"}, "grid goes with"),
        ("closest", {"cost_ratio": 2}, "cost_ratio goes with"),
        ("YI", {"cost_ratio": 0}, "cost_ratio"),
        ("YI", {"prevalence": 1}, "prevalence"),
        ("YI", {"grid": "fine"}, "'exact'"),
        ("Youden", {}, "criterion"),
    ],
)
def test_threshold_arguments(name, criterion, options, message, sim):
    with pytest.raises(InputError, match=message):
        thresholds(quick_fit(name, sim, B=0), criterion, **options)


def test_questions_that_a_fit_cannot_answer(sim):
    pooled, adjusted = quick_fit("pooledROC_BB", sim), quick_fit("AROC_sp", sim)
    with pytest.raises(TypeError, match="use compute_threshold_AROC"):
        rocnreg.compute_threshold_cROC(adjusted, "YI")
    with pytest.raises(TypeError, match="must be the result of"):
        rocnreg.compute_threshold_pooledROC(sim, "YI")
    with pytest.raises(InputError, match="B is for frequentist"):
        thresholds(pooled, "YI", B=100)
    with pytest.raises(InputError, match="newdata is for cROC"):
        rocnreg.operating_points(pooled, 28, {"age": [50]})
