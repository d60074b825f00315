"""By default every fit shares a tie out evenly: one polygon for its curve, areas and plot."""

import counting
import numpy as np
import pytest
from awkward import said, two_groups
from fits import area, quick_fit
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import log_ndtr, ndtri

import rocnreg

FINE = (np.arange(20_000) + 0.5) / 20_000
FLAT = {"formula_h": "y ~ 1", "B": 0}
BOTH = FLAT | {"formula_d": "y ~ 1", "newdata": None}
FITS = [
    ("pooledROC_emp", {"B": 0}),
    ("AROC_sp", FLAT),
    ("AROC_sp", FLAT | {"est_cdf": "ordinal"}),
    ("cROC_sp", BOTH),
    ("cROC_sp", BOTH | {"est_cdf": "ordinal"}),
]


def scores(seed):
    generator = np.random.default_rng(seed)
    top = generator.integers(2, 6)
    return two_groups(generator.integers(0, top, 37), generator.integers(seed % 2, top + 1, 29))


def assert_follows(fit, fpf, tpf, focus, limits):
    """Its curve, its areas and its drawn line are those of the polygon through these corners."""
    points = limits[0] + (limits[1] - limits[0]) * FINE
    heights = np.interp(points, fpf, tpf) if focus == "FPF" else 1 - np.interp(points, tpf, fpf)
    assert area(fit, "pAUC")[0, 0] == pytest.approx(heights.mean(), abs=1e-4)
    assert area(fit)[0, 0] == pytest.approx(np.trapezoid(tpf, fpf), abs=1e-7)
    assert_allclose(np.ravel(fit.ROC.est), np.interp(fit.p + 1e-12, fpf, tpf), atol=1e-7)
    x, y = fit.plot("roc", ax=Figure().subplots()).lines[-1].get_xydata().T
    assert_allclose(np.interp(FINE, x, y), np.interp(FINE, fpf, tpf), atol=1e-7)


@pytest.mark.parametrize(("name", "options"), FITS)
@pytest.mark.parametrize("seed", range(4))
def test_a_score_has_one_polygon(name, options, seed):
    data, focus, limits = scores(seed), ("FPF", "TPF")[seed % 2], (0.1 * seed, 0.65)
    fit = said(quick_fit, name, data, pauc={"focus": focus, "value": limits}, **options)[0]
    assert_follows(fit, *counting.corners(data), focus, limits)
    assert fit.choices["ties"] == "diagonal"


@pytest.mark.parametrize("focus", ["FPF", "TPF"])
def test_the_ties_of_strata_overlap(focus):
    data = counting.study(1, step=1.0).assign(w=lambda d: 1 + d.status * (d.id % 3))
    low, high = (counting.placed(data, ties, within="site") for ties in ("success", "failure"))
    fpf = np.unique(np.r_[0, 1, low, high, (low - 1e-11).clip(0)])
    shares = ((fpf[:, None] - low + 1e-13) / (high - low + 1e-13)).clip(0, 1)
    tpf = np.average(shares, axis=1, weights=counting.groups(data, "w")[1])
    options = {"strata": "site", "est_cdf": "empirical", "weights": "w"} | FLAT
    fit = quick_fit("AROC_sp", data, pauc={"focus": focus, "value": (0.2, 0.7)}, **options)
    assert_follows(fit, np.r_[0, fpf], np.r_[0, tpf], focus, (0.2, 0.7))


def test_each_draw_of_the_bayesian_bootstrap_is_a_weighted_polygon():
    data = scores(2)
    fit = quick_fit("pooledROC_BB", data, B=3, pauc={"value": 0.3})
    cuts, curves = np.r_[np.inf, np.unique(data.y)[::-1]], []
    for draw in range(3):
        each = zip((fit.weights.h, fit.weights.d), counting.groups(data), strict=True)
        fpf, tpf = (w[:, draw] @ np.greater_equal.outer(y, cuts) for w, y in each)
        curves.append([np.interp(p, fpf, tpf) for p in (FINE, 0.3 * FINE)])
    assert_allclose([fit.AUC.est, fit.pAUC.est], np.mean(curves, axis=(0, 2)), atol=1e-4)


def test_a_roc_regression_is_fitted_to_the_polygon():
    data, p = counting.study(2, step=0.5), np.arange(1, 11) / 11
    heights = counting.polygon(data, p)

    def loss(b):
        z = b[0] + b[1] * ndtri(p)
        return -(heights * log_ndtr(z) + (1 - heights) * log_ndtr(-z)).sum()

    fit = rocnreg.cROC_glm("y ~ 1", "~ 1", "status", 0, data, B=0)
    assert_allclose(fit.coeff.est, optimize.minimize(loss, [1, 1], jac="3-point").x, atol=1e-4)


@pytest.mark.usefixtures("percentiles")
def test_a_resample_of_one_value_keeps_its_ties():
    data = two_groups(np.r_[np.full(29, 0.1), 0.7], np.full(30, 0.1))
    fit = said(quick_fit, "AROC_sp", data, **FLAT | {"B": 200})[0]
    assert fit.AUC.qh == pytest.approx(0.5)


@pytest.mark.parametrize("name", ["pooledROC_kernel", "cROC_kernel", "cROC_bnp"])
@pytest.mark.parametrize("points", [5, 201])
def test_p_moves_no_area(name, points, sim):
    usual, other = (
        quick_fit(name, sim, p=p, pauc={"value": 0.2}) for p in (None, np.linspace(0, 1, points))
    )
    for measure in ("AUC", "pAUC"):
        assert_allclose(area(other, measure), area(usual, measure), atol=1e-12)
    assert "areas" in other.choices
