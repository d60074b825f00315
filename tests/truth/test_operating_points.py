"""The table at a cut-off, and its intervals, against counts, published values and brute force."""

import numpy as np
import pandas as pd
import pytest
from awkward import said, two_groups
from fits import quick_fit
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit, logit
from surveys import DESIGN, surveyed

import rocnreg
from rocnreg import operating_points

MEASURES = ["sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative"]
Z = stats.norm.ppf(0.975)


def from_cells(tp, fp, fn, tn):
    return two_groups(np.repeat([1, 0], [fp, tn]), np.repeat([1, 0], [tp, fn]))


def points(data, cutoff=0, fitting=None, **options):
    fit = said(quick_fit, "pooledROC_emp", data, B=0, **fitting or {})[0]
    return said(operating_points, fit, cutoff, **options)[0]


def limits(found, name):
    return getattr(found, name)[["ql", "qh"]].to_numpy()[0]


def tables(count):
    return np.random.default_rng(0).integers([2, 0, 0, 2], [40, 9, 3, 90], (count, 4))


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB"])
@pytest.mark.parametrize(("direction", "inclusive"), [("higher", None), ("lower", True)])
def test_the_cells_are_counts_at_every_corner(sim, name, direction, inclusive):
    fit = said(quick_fit, name, sim, "score", direction=direction)[0]
    table = operating_points(fit, inclusive=inclusive).to_frame()
    for row in table.itertuples():
        positive = sim.score <= row.thresholds if inclusive else sim.score > row.thresholds
        counted = [((positive == p) & (sim.status == s)).sum() for p in (1, 0) for s in (1, 0)]
        assert [row.tp, row.fp, row.fn, row.tn] == counted
        assert row.sensitivity == pytest.approx(row.tp / (row.tp + row.fn))
    assert table.tp.dtype == np.int64


@pytest.mark.parametrize("method", ["wilson", "exact"])
def test_proportions_have_scipys_limits(method):
    for tp, fp, fn, tn in tables(12).tolist():
        found = points(from_cells(tp, fp, fn, tn), ci_method=method, ci_level=0.9)
        for name, hits, misses in zip(MEASURES, [tp, tn, tp, tn], [fn, fp, fp, fn], strict=False):
            wanted = stats.binomtest(hits, hits + misses).proportion_ci(0.9, method)
            assert_allclose(limits(found, name), wanted, atol=1e-9)


def test_koopmans_own_example():
    assert_allclose(
        limits(points(from_cells(36, 16, 4, 64)), "lr_positive"), [2.94, 7.15], atol=5e-3
    )


def test_a_likelihood_ratios_limits_are_where_pearsons_test_just_rejects():
    def chi_squared(ratio, hits, sizes):
        def deviance(p):
            return -stats.binom.logpmf(hits, sizes, [ratio * p, p]).sum()

        bounds = 1e-12, min(1, 1 / ratio) - 1e-12
        p = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-12}).x
        shares = np.array([ratio * p, p])
        return ((hits - sizes * shares) ** 2 / (sizes * shares * (1 - shares))).sum()

    for tp, fp, fn, tn in tables(8):
        found, sizes = points(from_cells(tp, fp, fn, tn)), np.array([tp + fn, fp + tn])
        for name, hits in ("lr_positive", [tp, fp]), ("lr_negative", [fn, tn]):
            low, high = limits(found, name)
            assert (low == 0, high == np.inf) == (hits[0] == 0, hits[1] == 0)
            for limit in {low, high} - {0, np.inf}:
                assert chi_squared(limit, np.array(hits), sizes) == pytest.approx(Z**2, rel=1e-3)


def test_predictive_values_at_a_prevalence_have_mercaldos_limits():
    found, (se, sp) = points(from_cells(45, 20, 5, 80), prevalence=0.03), (0.9, 0.8)
    variances = (1 - se) / se / 50 + sp / (1 - sp) / 100, se / (1 - se) / 50 + (1 - sp) / sp / 100
    for name, variance in zip(["ppv", "npv"], variances, strict=True):
        centre = logit(getattr(found, name)["est"].item())
        assert_allclose(limits(found, name), expit(centre + np.array([-Z, Z]) * variance**0.5))


@pytest.mark.parametrize("prevalence", [None, 0.1])
@pytest.mark.parametrize("cells", [(25, 10, 0, 40), (25, 0, 0, 40), (0, 3, 9, 40)])
def test_an_empty_cell_leaves_every_interval_a_width(cells, prevalence):
    table = points(from_cells(*cells), prevalence=prevalence).to_frame(summary=True)
    assert ((table.ql <= table.est) & (table.est <= table.qh) & (table.ql < table.qh)).all()
    assert table.se.notna().all()


@pytest.mark.parametrize("cells", [(20, 10, 5, 40), (25, 12, 0, 30), (40, 20, 22, 50)])
def test_copies_of_a_subject_add_nothing(cells):
    data = from_cells(*cells).rename_axis("id").reset_index()
    plain, copied = points(data), points(pd.concat([data] * 5), fitting={"cluster": "id"})
    for name in MEASURES:
        assert_allclose(limits(copied, name), limits(plain, name), rtol=0.01)


def test_a_surveys_standard_errors_are_those_of_rs_survey_package():
    """`svymean` and `svycontrast`, of survey 4.1."""
    table = points(surveyed(0), 5.5, DESIGN).to_frame(summary=True)
    assert_allclose(table.est[[0, 2]], [0.98043092201, 0.57779812637])
    assert_allclose(table.se[[0, 2]], [0.01143678328, 0.03931447896])
    assert table.se[4] == pytest.approx(0.04781, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_clustered_errors_are_the_sandwich_at_every_corner(seed):
    data = surveyed(seed, 0.5).assign(id=lambda d: d.layer * 7 + d.index % 7)
    found = points(data, None, {"cluster": "id"})
    errors = found.to_frame(summary=True).se.to_numpy().reshape(-1, len(MEASURES))
    for cutoff, own in zip(found.thresholds[1:-1], errors[1:-1], strict=True):
        positive, case = data.y > cutoff, data.status == 1
        for k, (hit, among) in enumerate([(positive, case), (~positive, ~case), (case, positive)]):
            influence = (among * (hit - hit[among].mean())).groupby(data.id).sum() / among.sum()
            assert own[k] == pytest.approx(np.linalg.norm(influence), abs=1e-8)


def test_replicate_weights_give_the_errors_of_their_refits():
    data = surveyed(1).assign(part=lambda d: d.index % 8)
    columns = {f"r{k}": 1000 * data.w * (data.part != k) for k in range(8)}
    data = data.assign(w=1000 * data.w, **columns)
    survey = {"replicates": list(columns), "type": "JK1"}
    found = points(data, 6, {"weights": "w", "survey": survey}).to_frame(summary=True)
    cases = data[data.status == 1]
    shares = [np.average(cases.y > 6, weights=cases[name]) for name in columns]
    assert found.se[0] == pytest.approx(np.std(shares) * 7**0.5)


@pytest.mark.parametrize("name", ["pooledROC_kernel", "pooledROC_dpm", "pooledROC_emp"])
def test_draws_allow_for_the_error_of_the_samples_prevalence(sim, name):
    fit = quick_fit(name, sim, **{"mcmc": {"nsave": 600}} if "dpm" in name else {"B": 600})
    method = {"ci_method": "bootstrap"}
    cohort, known = (operating_points(fit, 26, prevalence=p, **method) for p in ("sample", 0.3548))
    counted = np.ptp(limits(points(sim, 26), "ppv"))
    assert np.ptp(limits(cohort, "ppv")) == pytest.approx(counted, rel=0.1)
    assert np.ptp(limits(known, "ppv")) < 0.7 * counted


def test_the_kind_of_interval_is_the_one_asked_for(sim):
    def kind(fit, **options):
        return operating_points(fit, 28, **options).to_frame(summary=True).ci_method[0]

    counted, smooth = quick_fit("pooledROC_emp", sim, B=0), quick_fit("pooledROC_dpm", sim)
    assert [kind(counted), kind(counted, ci_method="exact")] == ["wilson", "exact"]
    assert kind(counted, ci_method="bootstrap") == kind(counted, B=200) == "percentile"
    assert kind(smooth) == "credible"
    assert operating_points(smooth, 28).tp is None
    with rocnreg.config_context(defaults="R"):
        assert kind(counted, B=200) == "percentile"
    with pytest.raises(rocnreg.InputError, match="is for the counts of the emp and BB fits"):
        kind(smooth, ci_method="wilson")
    with pytest.raises(rocnreg.InputError, match="needs no replicates"):
        kind(counted, ci_method="exact", B=100)


@pytest.mark.parametrize("errors", ["normal", "empirical"])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_adjusted_fit_counts_the_diseased_at_the_same_distance_from_their_mean(
    errors, sign, sim
):
    options = {"est_cdf_h": errors, "direction": "higher" if sign > 0 else "lower", "B": 0}
    fit = quick_fit("AROC_sp", sim.assign(y=sign * sim.y), **options)
    healthy = sim[sim.status == 0]
    line = np.polyfit(healthy.age, healthy.y, 1)
    residuals, cut = sim.y - np.polyval(line, sim.age), 28 - np.polyval(line, 40)
    found = rocnreg.operating_points(fit, sign * 28, {"age": [40]}).to_frame()
    own = residuals[healthy.index]
    share = (own <= cut).mean() if errors == "empirical" else stats.norm.cdf(cut / own.std(ddof=2))
    assert found.specificity.item() == pytest.approx(share)
    assert found.sensitivity.item() == pytest.approx((residuals[sim.status == 1] > cut).mean())


def test_a_roc_regression_reads_its_curve_at_the_cutoffs_specificity(sim):
    rows = {"age": [40]}
    found = rocnreg.operating_points(quick_fit("cROC_glm", sim, B=0), 28, rows).to_frame()
    curve = quick_fit("cROC_glm", sim, B=0, newdata=rows, p=1 - found.specificity).ROC.est
    assert found.sensitivity.item() == pytest.approx(curve.item())


@pytest.mark.parametrize("inclusive", [False, True])
def test_a_surfaces_pair_is_counted(inclusive):
    data, order = rocnreg.datasets.load_stages().round(0), ["none", "mild", "severe"]
    fit = rocnreg.surface_emp("tau", "stage", order, data)
    found = rocnreg.operating_points(fit, [30, 36], inclusive=inclusive)
    assigned = np.array(order)[
        np.searchsorted([30, 36], data.tau, "right" if inclusive else "left")
    ]
    for name, stage in zip(("TCF1", "TCF2", "TCF3"), order, strict=True):
        right = assigned[data.stage == stage] == stage
        expected = stats.binomtest(right.sum(), len(right)).proportion_ci(method="wilson")
        assert_allclose(found[name], [right.mean(), *expected])
