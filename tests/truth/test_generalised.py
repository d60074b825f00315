"""direction="both": against nsROC's values, and against trying every pair of cut-offs."""

import numpy as np
import pandas as pd
import pytest
from awkward import two_groups
from estimator_table import BAYESIAN, call, having
from fits import numbers, thresholds
from numpy.testing import assert_allclose
from saved import facts, lines_of, reopened
from scipy import stats

import rocnreg
from rocnreg import InputError

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")


def fitted(data, name="pooledROC_emp", marker="y", draws=0, **options):
    return call(name, data, marker, draws, direction="both", **options)


def cohort(seed, sizes=(60, 50), mean=0.3, sd=2.5, digits=12):
    generator, status = np.random.default_rng(seed), np.repeat([0, 1], sizes)
    y, other = np.where(status, mean + sd * (z := generator.normal(size=(2, len(status)))), z)
    columns = {"y": y.round(digits), "other": other, "age": generator.uniform(25, 75, len(y))}
    return pd.DataFrame(columns).assign(status=status, w=1 + np.arange(len(y)) % 3)


def every_pair(healthy, diseased):
    """Return the FPF and the TPF of each."""
    cuts = np.r_[-np.inf, np.unique(np.r_[healthy, diseased]), np.inf]
    low, high = (cuts[k][:, None] for k in np.triu_indices(len(cuts)))
    return [((y < low) | (y > high)).mean(axis=1) for y in (healthy, diseased)]


def groups(data, column="y"):
    return [data[column][data.status == status].to_numpy() for status in (0, 1)]


# From gROC(X, D, side = "both") of nsROC 1.1.
@pytest.mark.parametrize(
    ("column", "area"),
    [("y", 0.76735431783848), ("age", 0.628346417692365), ("score", 0.695435746303772)],
)
def test_the_apparent_area_is_nsrocs(column, area, sim):
    assert fitted(sim, marker=column, ties="failure").apparent_AUC == pytest.approx(area, 1e-12)
    with rocnreg.config_context(defaults="R"):
        assert fitted(sim, marker=column).apparent_AUC == pytest.approx(area, 1e-12)


def test_the_curve_of_tied_values_is_nsrocs():
    data = two_groups([1, 2, 2, 3, 3, 3, 4, 5], [1, 1, 2, 4, 5, 6])
    fit = fitted(data, ties="failure", p=np.arange(9) / 8)
    assert_allclose(6 * fit.ROC["est"], [1, 3, 4, 5, 5, 6, 6, 6, 6])
    assert fit.apparent_AUC == pytest.approx(0.75)
    # By default, half of the two healthy at 2 come with half of the one diseased.
    assert fitted(data, p=[0.5]).ROC["est"].item() == pytest.approx(5.5 / 6)


@pytest.mark.parametrize("seed", range(6))
def test_the_curve_and_its_cutoffs_are_the_best_of_every_pair(seed):
    data = cohort(seed, (23 + seed, 17), digits=[12, 1, 0][seed % 3])
    (healthy, diseased), part = groups(data), {"value": 0.3}
    fpf, tpf = every_pair(healthy, diseased)
    fit = fitted(data, ties="failure", pauc=part)
    assert_allclose(fit.ROC["est"][:-1], [tpf[fpf <= p + 1e-12].max() for p in fit.p[:-1]])
    steps = [tpf[fpf <= (k + 0.5) / len(healthy)].max() for k in range(len(healthy))]
    assert fit.apparent_AUC == pytest.approx(np.mean(steps))
    assert fit.AUC["est"] < fit.apparent_AUC
    assert fit.pAUC["est"] < np.mean(steps[: int(0.3 * len(healthy)) + 1])
    for criterion, options, name, best in (
        ("YI", {}, "YI", (tpf - fpf).max()),
        ("FPF", {"FPF": 0.2}, "TPF", tpf[fpf <= 0.2].max()),
        ("FPF", {"FPF": 1}, "TPF", 1),
        ("TPF", {"TPF": 0.6}, "FPF", fpf[tpf >= 0.6].min()),
        ("TPF", {"TPF": 1}, "TPF", 1),
        ("specificity", {"at_least": {"sensitivity": 0.5}}, "FPF", fpf[tpf >= 0.5].min()),
    ):
        found = thresholds(fitted(data), criterion, **options).to_frame().iloc[0]
        counted = [((y < found.lower) | (y > found.upper)).mean() for y in (healthy, diseased)]
        assert_allclose(found[["FPF", "TPF"]], counted, atol=1e-12)
        assert found[name] == pytest.approx(best)


@pytest.mark.parametrize("errors", ["normal", "empirical"])
def test_an_adjusted_curve_is_that_of_the_residuals(errors):
    data = cohort(1).assign(y=lambda d: d.y + d.age / 5)
    fit = fitted(data, "AROC_sp", est_cdf_h=errors)
    line = np.polyfit(groups(data, "age")[0], groups(data)[0], 1)
    healthy, diseased = groups(data.assign(y=data.y - np.polyval(line, data.age)))
    if errors == "empirical":
        assert_allclose(fit.ROC["est"], fitted(two_groups(healthy, diseased)).ROC["est"])
    else:
        above = stats.norm.sf(diseased / healthy.std(ddof=2))[:, None]
        shares = np.linspace(0, 1, 2001)
        best = ((above <= 0.2 * shares) | (1 - above <= 0.2 * (1 - shares))).mean(axis=0).max()
        assert fit.ROC["est"][20] == pytest.approx(best)
    found = thresholds(fit, "FPF", FPF=0.2, newdata=data[["age"]]).to_frame()
    is_positive = (data.y < found.lower - 1e-9) | (data.y > found.upper + 1e-9)
    assert_allclose([found.TPF[0], is_positive[data.status == 1].mean()], fit.ROC["est"][20])
    assert_allclose(found.FPF, 0.2)
    pair = found.loc[0, ["lower", "upper"]]
    again = rocnreg.operating_points(fit, pair, data[["age"]][:1]).to_frame()
    assert_allclose([1 - again.specificity[0], again.sensitivity[0]], [0.2, found.TPF[0]])


def test_the_search_does_not_flatter_a_useless_marker():
    fits = [fitted(cohort(seed, (100, 100), 0, 1)) for seed in range(20)]
    assert np.mean([fit.apparent_AUC for fit in fits]) > 0.57
    assert np.mean([fit.AUC["est"] for fit in fits]) == pytest.approx(0.5, abs=0.025)


@pytest.mark.parametrize("name", having("both"))
def test_every_estimator_finds_the_area_of_two_normals(name, tmp_path):
    """With equal means, the area is 2 arctan(sd) / pi, and the best pair is symmetric."""
    fit = fitted(cohort(2, (400, 400), 0), name, draws=400 if name in BAYESIAN else 40)
    assert fit.AUC["ql"] < 2 * np.arctan(2.5) / np.pi < fit.AUC["qh"] < fit.AUC["ql"] + 0.13
    found = thresholds(fit, "YI", **{} if name in BAYESIAN else {"B": 40, "rng": 1})
    table = found.to_frame()
    assert_allclose(table[["lower", "upper"]].mean(), [-1.48, 1.48], atol=0.45)
    assert ((table.lower_ql <= table.lower) & (table.lower <= table.lower_qh)).all()
    for result in fit, found:
        loaded = reopened(result, tmp_path)
        assert (facts(loaded), repr(loaded)) == (facts(result), repr(result))
        assert lines_of(loaded.plot()) == lines_of(result.plot())
    assert "generalised" in repr(reopened(fit, tmp_path, data=False))


def test_no_estimate_depends_on_the_replicates_or_on_the_weights_unit():
    data = cohort(3)
    fits = [fitted(data, draws=draws, rng=draws) for draws in (0, 30)]
    assert fits[0].AUC["est"] == fits[1].AUC["est"]
    weighted, repeated = fitted(data, weights="w"), fitted(data, frequencies="w")
    assert weighted.apparent_AUC == pytest.approx(repeated.apparent_AUC, abs=0.002)
    assert_allclose(numbers(fitted(data.assign(w=data.w * 8), weights="w")), numbers(weighted))


@pytest.mark.parametrize("inclusive", [False, True])
def test_a_given_pair_is_counted(inclusive):
    data = cohort(4, digits=0)
    is_positive = ~data.y.between(-1, 1, "neither" if inclusive else "both")
    found = rocnreg.operating_points(fitted(data), (-1, 1), inclusive=inclusive)
    as_test = call("pooledROC_emp", data.assign(y=1 * is_positive), draws=0)
    expected = rocnreg.operating_points(as_test, 0.5).to_frame().drop(columns="thresholds")
    assert_allclose(found.to_frame()[expected.columns], expected)
    assert f"y <{'=' * inclusive} -1 or y >" in repr(found)


def test_a_rounded_marker_is_drawn_without_spikes_and_levels_are_named():
    flat = fitted(two_groups(np.arange(300) % 30, np.arange(300) % 30))
    heights = thresholds(flat, "FPF", FPF=0.2).plot().lines[0].get_ydata()
    assert np.ptp(heights[1:-3]) < 1e-12
    data = cohort(4, digits=0)
    levels = pd.Categorical.from_codes(data.y.clip(-1, 1).astype(int) + 1, ["L", "N", "H"], True)
    assert "0 = L, 1 = N, 2 = H" in repr(thresholds(fitted(data.assign(y=levels)), "YI"))


def test_two_markers_are_compared_by_their_corrected_areas():
    fits = [fitted(cohort(5), marker=marker) for marker in ("y", "other")]
    found = rocnreg.compare(*fits, B=50, rng=1).to_frame().iloc[0]
    assert found.est == pytest.approx(fits[0].AUC["est"] - fits[1].AUC["est"])
    assert found.ql < 0 < found.qh


def test_what_needs_one_end_is_refused():
    data = cohort(6)
    fit, plain = fitted(data), call("pooledROC_emp", data)
    pair, given = thresholds(fit, "YI"), rocnreg.operating_points(fit, (-1, 1))
    for ask, message in (
        (lambda: fitted(data, ci_method="delong"), "needs no search"),
        (lambda: fitted(data, ties="half"), "'diagonal', 'failure'"),
        (lambda: rocnreg.operating_points(fit, 1), r"\(lower, upper\)"),
        (lambda: rocnreg.operating_points(fit, (1, -1)), r"\(lower, upper\)"),
        (lambda: thresholds(fit, "YI", grid=[1, 2]), "grid needs"),
        (lambda: thresholds(fit, "YI", B=20, out_of_bag=True), "out_of_bag needs"),
        (lambda: thresholds(fit, "FPF", FPF=[0.1, 0.2]).plot(), "one pair"),
        (lambda: rocnreg.compare(fit, plain), "another such"),
        (lambda: rocnreg.compare(fit, fit, method="delong"), "delong.* needs"),
        (lambda: rocnreg.compare(fit, fit, measure="curve"), "curve.* needs"),
        (lambda: rocnreg.compare(fit, fit, thresholds=[1, 1]), "thresholds needs"),
        (lambda: rocnreg.subgroups(plain, data, "w", given), "thresholds needs"),
        (lambda: rocnreg.validate(fit, data), "validate needs"),
        (lambda: rocnreg.validate(given, data), "validate needs"),
        (lambda: rocnreg.validate(pair, data), "cannot be applied"),
        (lambda: rocnreg.grey_zone(fit), "grey_zone needs"),
        (lambda: rocnreg.precision_recall(fit), "precision_recall needs"),
    ):
        with pytest.raises(InputError, match=message):
            ask()
