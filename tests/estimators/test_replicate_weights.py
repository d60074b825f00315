"""Replicate weights of every type give the variances of R's survey package, in all that follows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from awkward import said
from fits import area, numbers, quick_fit, thresholds
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import hadamard
from scipy.special import expit, logit
from surveys import WEIGHTED, pair_by_pair

import rocnreg
from rocnreg import InputError, RocnregWarning

UNITS = 24  # in strata of two
_PAIRS = np.kron(np.eye(UNITS // 2), [1, -1])
_HALVES = hadamard(16)[:, 1:13] @ _PAIRS
_CHAINED = (hadamard(32)[:, 1 : UNITS + 1] - hadamard(32)[:, 2 : UNITS + 2]) * 2**-1.5
_DRAWN = np.where(np.sin(np.arange(480.0) ** 2).reshape(40, 12) > 0, 1, -1) @ _PAIRS

# What multiplies each unit's weights in each replicate, and how that is declared.
DESIGNS = {
    "bootstrap": (1 + _DRAWN, {"type": "bootstrap"}),
    "mean bootstrap": (1 + _DRAWN / 5, {"type": "bootstrap", "scale": 25 / 39}),
    "JK1": ((1 - np.eye(UNITS)) * UNITS / (UNITS - 1), {"type": "JK1"}),
    "JK2": (1 + _PAIRS, {"type": "JK2"}),
    "JK2, mse": (1 + _PAIRS, {"type": "JK2", "mse": True}),
    "JKn": (1 + np.vstack([_PAIRS, -_PAIRS]), {"type": "JKn", "rscales": 0.5}),
    "BRR": (1 + _HALVES, {"type": "BRR"}),
    "Fay": (1 + 0.7 * _HALVES, {"type": "Fay", "rho": 0.3}),
    "successive-difference": (1 + _CHAINED, {"type": "successive-difference"}),
    "ACS": (1 + _CHAINED, {"type": "ACS", "mse": True}),
    "other": (1 + _PAIRS, {"type": "other", "scale": 2, "rscales": [0, *[0.4, 0.6] * 5, 0.5]}),
}
# From survey 4.1-1, on svrepdesign: degf; the standard errors, by withReplicates, of y's AUC and of
# that less score's; and by svyglm, of the healthy slope of y on age.
IN_R = {
    "bootstrap": (12, 0.03215010292, 0.00568986431, 0.01187522527),
    "mean bootstrap": (12, 0.03245677551, 0.005565514502, 0.01118696208),
    "JK1": (23, 0.02907416371, 0.006163690798, 0.01055781754),
    "JK2": (11, 0.03330698311, 0.005861771804, 0.01046094842),
    "JK2, mse": (11, 0.03338025933, 0.006041544111, 0.01096780972),
    "JKn": (12, 0.03369129012, 0.006150430954, 0.01100801541),
    "BRR": (12, 0.03572852975, 0.006720588712, 0.01095159285),
    "Fay": (12, 0.03506999445, 0.006512264425, 0.0109112572),
    "successive-difference": (23, 0.03174412633, 0.006508933898, 0.0116081085),
    "ACS": (23, 0.03174539867, 0.006509230281, 0.01160893726),
    "other": (11, 0.02927628661, 0.004735896414, 0.0101444124),
}


def replicated(data, design, prefix="r"):
    """The data with the replicates' columns, and the arguments that name them."""
    factors, settings = DESIGNS[design]
    data = data.dropna(subset=["y", "score", "age", "status"]).reset_index(drop=True)
    data = data.assign(w=1.0 + 2 * (data.age > 60) + data.index % 5 / 4, unit=data.index % UNITS)
    columns = pd.DataFrame(factors.T[data.unit]).mul(data.w, axis=0).add_prefix(prefix)
    return data.join(columns), {"weights": "w", "survey": {"replicates": list(columns)} | settings}


def jackknifed(data, options, statistic):
    """The standard error under JK1."""
    each = [statistic(data[name]) for name in options["survey"]["replicates"]]
    return np.sqrt((UNITS - 1) * np.var(each, axis=0))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_standard_errors_and_degrees_of_svrepdesign(sim, design):
    data, options = replicated(sim, design)
    degrees, *errors = IN_R[design]
    fits = [quick_fit("pooledROC_emp", data, y, B=2, **options) for y in ("y", "score")]
    line = rocnreg.compare(*fits, B=2).to_frame().iloc[0]
    linear = quick_fit("AROC_sp", data, est_cdf="normal", check=False, **options)
    assert fits[0].AUC.attrs["df"] == degrees
    found = fits[0].AUC.attrs["se"], line["se"], linear.fit.std_errors["age"]
    assert_allclose(found, errors, rtol=1e-7)
    assert line["p_value"] == pytest.approx(2 * stats.t.sf(abs(line["est"]) / errors[1], degrees))
    assert_allclose(linear.coeff[["ql", "qh"]], linear.fit.to_frame()[["ql", "qh"]])


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.usefixtures("percentiles")
def test_an_area_gets_students_interval_on_the_logit_scale(sim, name):
    data, options = replicated(sim, "JK1")
    errors = {"est_cdf": "normal"} if name.endswith("sp") else {}
    fit = said(quick_fit, name, data, **options, **errors)[0]
    assert "24 replicate weights (JK1), t on 23" in str(fit.summary())
    est, *limits = area(fit).T

    def refitted(weights):  # a replicate keeps the n of a regression's spread, so no row is dropped
        own = data.assign(w=weights + 1e-13)
        return area(quick_fit(name, own, B=0, weights="w", check=False, **errors))[:, 0]

    se = said(jackknifed, data, options, refitted)[0]
    margin = stats.t.ppf(0.975, 23) * se / (est * (1 - est))
    assert_allclose(limits, expit([logit(est) - margin, logit(est) + margin]), atol=1e-6)


@pytest.mark.usefixtures("percentiles")
def test_a_rate_gets_wilsons_interval_and_a_ratio_one_on_the_log_scale(sim):
    data, options = replicated(sim, "JK1")
    points = rocnreg.operating_points(quick_fit("pooledROC_emp", data, **options), 28)

    def rates(weights):
        fpf, tpf = (np.average(data.y > 28, weights=weights * (data.status == k)) for k in (0, 1))
        return np.array([tpf, tpf / fpf])

    (share, ratio), t = rates(data.w), stats.t.ppf(0.975, 23)
    errors, limits = jackknifed(data, options, rates), points.sensitivity.iloc[0, 1:]
    size = share * (1 - share) / errors[0] ** 2
    assert_allclose((limits - share) / np.sqrt(limits * (1 - limits) / size), [-t, t])
    assert_allclose(np.log(points.lr_positive.iloc[0, 1:] / ratio) * ratio / errors[1], [-t, t])


def _everything(data, options):
    """The width of each kind of interval, and the normal deviate of each kind of test."""

    def width(table):
        return np.mean(np.asarray(table["qh"] - table["ql"]))

    def deviate(test):
        return stats.norm.isf(test.to_frame()["p_value"].iloc[0] / 2)

    data = data.assign(z=data.y + 4 * np.sin(data.index), rank=data.status * (1 + data.index % 2))
    given = {"B": 400, "check": False, **options}
    pooled, other = (quick_fit("pooledROC_emp", data, y, **given) for y in "yz")
    specific = quick_fit("cROC_sp", data, est_cdf="normal", **given)
    direct = quick_fit("cROC_glm", data, formula_roc="~ sex", newdata={"sex": ["male"]}, **given)
    surface = rocnreg.surface_emp("y", "rank", [0, 1, 2], data, rng=1, **given)
    model = dict.fromkeys(["formula_h", "formula_d"], "y ~ I(age > 60)")
    by_age = quick_fit("cROC_sp", data, **model, **given)
    cuts = [thresholds(pooled, "FPF", FPF=rate, B=400, rng=1) for rate in (0.2, 0.3, 0.4)]
    return {
        "curve": width(pooled.ROC),
        "band": width(pooled.simultaneous_band()),
        "cut-off": np.mean([np.ptp(np.ravel(own.thresholds)) for own in cuts]),
        "predicted": width(
            specific.predict({"age": [45]}).AUC.set_axis(["est", "ql", "qh"], axis=1)
        ),
        "band of areas": width(specific.simultaneous_band(of="AUC")),
        "contrast": width(specific.contrast({"age": 40}, {"age": 60}).to_frame()),
        "volume": width(surface.VUS),
        "curves": deviate(rocnreg.compare(pooled, other, measure="curve", rng=1)),
        "term": deviate(rocnreg.covariate_test(direct, B=400, rng=1)),
        "covariates": deviate(rocnreg.covariate_test(by_age, B=400, rng=1)),
    }


def test_all_that_follows_agrees_with_resampling_the_same_units(sim):
    data = replicated(sim, "JK2")[0].eval("layer = unit // 2")
    wanted = said(
        _everything, data, {"weights": "w", "survey": {"strata": "layer", "psu": "unit"}}
    )[0]
    for design in ("JKn", "Fay"):
        found = said(_everything, *replicated(sim, design))[0]
        assert found == pytest.approx(wanted, rel=0.25)


def test_a_jackknife_of_rows_gives_a_cut_off_the_error_of_a_quantile():
    """The jackknife itself would give it from two gaps between neighbours, at any sample size."""
    columns = pd.DataFrame(1 - np.eye(240)).add_prefix("r")
    survey, widths = {"replicates": list(columns), "type": "JK1"}, []
    for seed in range(6):
        y = np.random.default_rng(seed).normal(size=240) + (status := np.arange(240) >= 200)
        fit = quick_fit("pooledROC_emp", columns.assign(y=y, status=status), B=0, survey=survey)
        widths.append(np.diff(np.ravel(thresholds(fit, "FPF", FPF=0.5, B=1).thresholds)[1:]))
    assert_allclose(widths, 2 * 1.96 * np.sqrt(np.pi / 2 / 200), rtol=0.5)


def test_parts_of_one_survey_share_replicates_and_other_surveys_do_not(sim):
    data, options = replicated(sim, "JK1")
    parts = [data[data.sex == sex] for sex in ("female", "male")]
    fits = [quick_fit("pooledROC_emp", part, **options) for part in parts]
    found = rocnreg.compare(*fits)
    assert "Parts of one survey" in str(found)

    def gap(weights):
        return np.subtract(*(pair_by_pair(part, weights[part.index]) for part in parts))

    assert found.to_frame()["se"].item() == pytest.approx(jackknifed(data, options, gap))
    again, named = replicated(sim, "JK1", "s")
    for other in (
        quick_fit("pooledROC_emp", again, **named),
        quick_fit("pooledROC_emp", data, weights="w", B=1000),
    ):
        se = rocnreg.compare(fits[0], other, paired=False, rng=1).to_frame()["se"].item()
        assert se == pytest.approx(
            np.hypot(fits[0].AUC.attrs["se"], other.AUC.attrs["se"]), rel=0.05
        )


def test_seeds_workers_and_pickles_change_nothing(sim):
    data, options = replicated(sim, "other")
    fit = quick_fit("pooledROC_emp", data, **options)
    rocnreg.set_seed(1)
    again = quick_fit("pooledROC_emp", data, rng=None, parallel="threads", ncpus=2, **options)
    assert_allclose(numbers(again), numbers(fit))
    assert_allclose(pickle.loads(pickle.dumps(again)).simultaneous_band(), fit.simultaneous_band())


@pytest.mark.usefixtures("percentiles")
def test_a_ratio_that_one_unit_keeps_finite_has_no_upper_limit(sim):
    data, options = replicated(sim, "JK1")
    cut = data.y[data.status == 0].nlargest(2).mean()
    points = said(rocnreg.operating_points, quick_fit("pooledROC_emp", data, **options), cut)[0]
    assert points.lr_positive.iloc[0, 1:].tolist() == [0, np.inf]


def test_out_of_bag_takes_only_resamples(sim):
    data, options = replicated(sim, "BRR")
    asked, ill, rates = {"FPF": 0.2, "B": 2, "out_of_bag": True}, data[data.status == 1], []
    for one in options["survey"]["replicates"]:
        cut = thresholds(quick_fit("pooledROC_emp", data, B=0, weights=one), "FPF", FPF=0.2)
        rates.append(np.average(ill.y > cut.thresholds.item(), weights=ill.w * (ill[one] == 0)))
    found = thresholds(quick_fit("pooledROC_emp", data, **options), "FPF", **asked)
    assert found.out_of_bag.TPF.item() == pytest.approx(np.mean(rates))
    data, options = replicated(sim, "JK1")
    with pytest.raises(InputError, match=r"out_of_bag needs resamples.*'JK1'"):
        thresholds(quick_fit("pooledROC_emp", data, **options), "FPF", **asked)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "replicates needs a type"),
        ({"type": "jk1"}, "Did you mean 'JK1'"),
        ({"type": "Fay"}, "needs rho"),
        ({"type": "Fay", "rho": 30}, "For 30%, write 0.3"),
        ({"type": "JKn"}, "needs rscales"),
        ({"type": "other"}, "needs scale or rscales"),
        ({"type": "BRR", "rho": 0.3}, "takes no rho, which is for 'Fay'"),
        ({"type": "BRR", "scale": 1}, "takes no scale"),
        ({"type": "ACS", "rscales": 1}, "takes no rscales"),
        ({"type": "JKn", "rscales": [1, 1]}, "2 values, for 3 replicates"),
        ({"type": "JKn", "rscales": [1, 1, -1]}, "must not be negative"),
        ({"type": "other", "scale": 0}, "scale must be"),
        ({"type": "JK1", "replicates": None}, "type describes replicate weights"),
        ({"mse": True, "replicates": None}, "mse describes replicate weights"),
    ],
)
def test_what_a_type_needs_or_would_ignore_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        rocnreg.surveycontrol(**{"replicates": ["a", "b", "c"]} | settings)


@pytest.mark.parametrize(
    ("design", "declared", "times"),
    [("Fay", "BRR", "0.7"), ("BRR", "JK1", "3.9"), ("JK1", "ACS", "0.42")],
)
def test_weights_that_belie_their_type_warn(sim, design, declared, times):
    data, options = replicated(sim, design)
    options["survey"] |= {"type": declared, "rho": None}
    with pytest.warns(RocnregWarning, match=f"type='{declared}'.* {times} times"):
        quick_fit("pooledROC_emp", data, **options)


def test_weights_that_cannot_serve_are_refused(sim):
    data, options = replicated(sim, "bootstrap")
    columns = options["survey"]["replicates"]
    for changed, message in [
        (data.assign(**data[columns].div(data.w, axis=0)), "if the replicates are multipliers"),
        (data.assign(**dict.fromkeys(columns, data.w)), "all the same"),
        (data.eval("r3 = r3 * status"), "with the replicate weights 'r3'"),
    ]:
        with pytest.raises(InputError, match=message):
            quick_fit("pooledROC_emp", changed, **options)
    other = options | {"survey": options["survey"] | {"mse": True}}
    fits = [
        quick_fit("pooledROC_emp", data, y, **own) for y, own in [("y", options), ("score", other)]
    ]
    with pytest.raises(InputError, match="same weights and survey"):
        rocnreg.compare(*fits)
