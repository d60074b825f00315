import dataclasses
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from fits import CHAINS, quick_fit
from scipy import stats

import rocnreg
from rocnreg import InputError, predictive_checks
from rocnreg import _arrays as arrays

REFERENCE = {
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "median": np.median,
    "sd": lambda y, axis: np.std(y, axis, ddof=1),
    "var": lambda y, axis: np.var(y, axis, ddof=1),
    "skewness": stats.skew,
    "kurtosis": lambda y, axis: stats.kurtosis(y, axis, fisher=False),
}


@pytest.fixture(scope="module")
def fit():
    mcmc = {"nsave": 700, "nburn": 40}  # several blocks of replicates
    return quick_fit("pooledROC_dpm", rocnreg.datasets.load_simulated(), mcmc=mcmc)


def test_statistics_come_from_the_replicates_returned(fit):
    checks = predictive_checks(fit, list(REFERENCE), plot=False)
    assert not plt.get_fignums()
    for line in checks.to_frame().itertuples():
        y, yrep = getattr(checks.y, line.group), getattr(checks.yrep, line.group)
        observed, drawn = (REFERENCE[line.statistic](values, axis=0) for values in (y, yrep))
        expected = observed, drawn.mean(), *np.quantile(drawn, [0.025, 0.975])
        assert (line.observed, line.est, line.ql, line.qh) == pytest.approx(expected)
        p_value = getattr(checks.p_values, line.group)[line.statistic]
        assert line.p_value == p_value == (drawn >= observed).mean()


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize(("direction", "sign"), [("higher", 1), ("lower", -1)])
def test_replicates_are_on_the_users_scale(sim, name, direction, sign):
    data = sim.assign(y=sign * sim["y"])
    checks = predictive_checks(quick_fit(name, data, direction=direction), plot=False, rng=1)
    y = data["y"][data["status"] == 0]
    np.testing.assert_array_equal(checks.y.h, y)
    assert checks.yrep.h.shape == (271, 120)
    assert checks.yrep.h.mean() == pytest.approx(y.mean(), abs=0.3)
    assert checks.yrep.h.std() == pytest.approx(y.std(), rel=0.15)
    assert (checks.yrep.d is None) == (name == "AROC_bnp")


def test_a_normal_model_misses_skewness_and_a_mixture_does_not():
    rng = np.random.default_rng(1)
    status, age = np.repeat([0, 1], 300), rng.uniform(30, 70, 600)
    data = {"status": status, "age": age, "y": age / 20 + 2 * status + rng.gamma(3, size=600)}
    normal, mixture = (
        predictive_checks(
            quick_fit("AROC_bnp", data, prior_h={"L": L}, mcmc={"nsave": 400, "nburn": 400}),
            "skewness",
            plot=False,
            rng=1,
        )
        for L in (1, 10)
    )
    assert normal.p_values.h["skewness"] < 0.01
    assert 0.05 < mixture.p_values.h["skewness"] < 0.95
    means = normal.yrep.h.mean(axis=1)
    assert np.corrcoef(means, age[:300])[0, 1] > 0.95


def test_the_figure_shows_the_numbers(fit):
    checks = predictive_checks(fit, ["sd"], ndensity=64, rng=1)
    (number,) = plt.get_fignums()
    axes = np.reshape(plt.figure(number).axes, (2, 2))
    for (left, right), key in zip(axes, "hd", strict=True):
        y, yrep = getattr(checks.y, key), getattr(checks.yrep, key)
        assert left.lines[0].get_xdata() == pytest.approx([y.std(ddof=1)] * 2)
        assert f"{getattr(checks.p_values, key)['sd']:.3f}" in left.get_title()
        heights, edges, _ = left.patches[0].get_data()
        counts = np.histogram(yrep.std(axis=0, ddof=1), edges)[0]
        np.testing.assert_allclose(heights * np.diff(edges) * 700, counts, atol=1.01)
        curves = right.collections[0].get_segments()
        assert np.shape(curves) == (500, 64, 2)
        for curve, values in ((right.lines[0].get_xydata(), y), (curves[-1], yrep[:, -1])):
            width = 0.9 * min(values.std(ddof=1), stats.iqr(values) / 1.34) * len(values) ** -0.2
            exact = stats.norm.pdf(curve[:, :1], values, width).mean(axis=1)
            np.testing.assert_allclose(curve[:, 1], exact, atol=0.005 * exact.max())


def test_one_panel(fit):
    checks = predictive_checks(fit, plot=False)
    assert rocnreg.plot(checks, "density", group="d").get_title() == "Diseased"
    with pytest.raises(InputError, match="'min', 'max', 'kurtosis', 'skewness', 'density'"):
        checks.plot("sd")


def test_result_is_frozen_and_pickles_with_a_lambda(fit):
    def spoiling(y):
        y.sort()
        return y[0]

    checks = predictive_checks(fit, [lambda y: y[0], spoiling, "min"], plot=False)
    copy = pickle.loads(pickle.dumps(checks))
    assert copy.statistics == ("statistic 1", "spoiling", "min")
    np.testing.assert_array_equal(copy.yrep.d, checks.yrep.d)
    np.testing.assert_array_equal(checks.y.h, fit.marker.h)
    assert repr(copy) == repr(checks)
    assert "<th>spoiling</th>" in checks._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        checks.y = None


def test_seeds(sim):
    fit = quick_fit("pooledROC_dpm", sim, mcmc={"nsave": 20, "nburn": 40}, check=False)

    def drawn(**given):
        return predictive_checks(fit, "mean", plot=False, **given).to_frame()["est"].tolist()

    assert drawn(rng=1) == drawn(rng=1) != drawn(rng=2)
    rocnreg.set_seed(1)
    first, second = drawn(), drawn()
    rocnreg.set_seed(1)
    assert drawn() == first != second


def test_replicates_too_large_to_hold_are_refused_only_when_read(fit, monkeypatch):
    checks = predictive_checks(fit, plot=False)
    monkeypatch.setattr(arrays, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(arrays, "memory_limit", lambda: 10**6)
    with pytest.raises(InputError, match=r"replicated data.*nsave"):
        checks.yrep.h  # noqa: B018


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"statistics": "skew"}, InputError, "Did you mean 'skewness'"),
        ({"statistics": []}, InputError, "statistics is empty"),
        ({"statistics": ["sd", "sd"]}, InputError, "'sd'.*taken"),
        ({"statistics": [3]}, TypeError, "Each of statistics"),
        ({"statistics": np.sort}, TypeError, "statistic 'sort' must be a number"),
        ({"statistics": {"odd": lambda y: np.nan}}, InputError, "'odd' must be a finite"),
        ({"ndensity": 1}, InputError, "ndensity"),
        ({"plot": "no"}, TypeError, "plot must be True or False"),
    ],
)
def test_refusals(fit, given, error, message):
    with pytest.raises(error, match=message):
        predictive_checks(fit, **given)
    assert not plt.get_fignums()


def test_other_fits_are_refused_by_name(sim):
    with pytest.raises(TypeError, match="One by pooledROC_BB has no"):
        predictive_checks(quick_fit("pooledROC_BB", sim))
    with pytest.raises(TypeError, match="object must be"):
        predictive_checks(sim)
