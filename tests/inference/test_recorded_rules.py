"""The cut-offs of OptimalCutpoints, cutpointr and ThresholdROC; pROC's areas and corners."""

import numpy as np
import pytest
from recorded_curves import CUTOFFS, assert_recorded
from scipy.stats import norm

import rocnreg

SAMPLE = {"prevalence": "sample"}


def ppv(se, sp, p):
    return p * se / (p * se + (1 - p) * (1 - sp))


def npv(se, sp, p):
    return (1 - p) * sp / ((1 - p) * sp + p * (1 - se))


def positive(se, sp, p):
    return p * se + (1 - p) * (1 - sp)


def odds_ratio(se, sp, _):
    cells = np.array([149 * se, 271 * sp, 149 * (1 - se), 271 * (1 - sp)]).round()
    tp, tn, fn, fp = np.where(cells == 0, 0.5, cells)
    return tp * tn / (fn * fp)


def chi_squared(se, sp, p):
    return (se + sp - 1) ** 2 / (positive(se, sp, p) * (1 - positive(se, sp, p)))


def least(criterion, prevalence=None, **minima):
    return criterion, {"at_least": minima, "prevalence": prevalence}


RULES = {
    "Youden": ("YI", {}),
    "MaxEfficiency": ("accuracy", SAMPLE),
    "MaxProdSpSe": ("product", {}),
    "ROC01": ("closest", {}),
    "SpEqualSe": ("equal", {}),
    "MaxSpSe": ("maximin", {}),
    "Minimax": (lambda se, sp, p: -np.maximum(p * (1 - se), (1 - p) * (1 - sp)), SAMPLE),
    "PrevalenceMatching": (lambda se, sp, p: -abs(positive(se, sp, p) - p), SAMPLE),
    "MaxDOR": (odds_ratio, {}),
    "MaxKappa": ("kappa", SAMPLE),
    "MaxSe": ("sensitivity", {}),
    "MaxSp": ("specificity", {}),
    "PROC01": (lambda *r: -((1 - ppv(*r)) ** 2) - (1 - npv(*r)) ** 2, SAMPLE),
    "NPVEqualPPV": (lambda *r: -abs(ppv(*r) - npv(*r)), SAMPLE),
    "MaxSumNPVPPV": (lambda *r: ppv(*r) + npv(*r), SAMPLE),
    "MaxProdNPVPPV": (lambda *r: ppv(*r) * npv(*r), SAMPLE),
    "CB": ("YI", {"cost_ratio": 4, "prevalence": 0.1}),
    "MCT": ("YI", {"cost_ratio": 4, "prevalence": 0.1}),
    "MaxKappa.w": ("kappa", {"cost_ratio": 4, "prevalence": 0.2}),
    "MinValueSe": least("specificity", sensitivity=0.9),
    "MinValueSp": least("sensitivity", specificity=0.9),
    "MinValuePPV": least("npv", 0.1, ppv=0.4),
    "MinValueNPV": least("ppv", "sample", npv=0.9),
    "ValueSe": (lambda se, sp, p: -abs(se - 0.9), {}),
    "ValueSp": (lambda se, sp, p: -abs(sp - 0.9), {}),
    "ValuePPV": (lambda *r: -abs(ppv(*r) - 0.4), {"prevalence": 0.1}),
    "ValueNPV": (lambda *r: -abs(npv(*r) - 0.9), SAMPLE),
    "MinValueSpSe": least("specificity", sensitivity=0.6, specificity=0.7),
    "MinValueNPVPPV": least("npv", "sample", ppv=0.6, npv=0.75),
    "ValueDLR.Positive": (lambda se, sp, p: -abs(se / (1 - sp) - 3), {}),
    "ValueDLR.Negative": (lambda se, sp, p: -abs((1 - se) / sp - 0.3), {}),
    "F1_score": ("F1", SAMPLE),
    "p_chisquared": (chi_squared, SAMPLE),
    "acc_constrain": least("accuracy", "sample", sensitivity=0.8),
}
CASES = [case for case in CUTOFFS if case.split(".", 2)[-1] in RULES and case[0] == "A"]


def assert_among(case, found, markers):
    recorded = CUTOFFS[case]["expect"]
    ours = [markers[markers > found.thresholds].min(), found.TPF, 1 - found.FPF]
    theirs = np.c_[recorded["cut"], recorded["se"], recorded["sp"]]
    assert np.abs(theirs - ours).max(axis=1).min() < CUTOFFS[case]["atol"]


def test_every_recorded_rule_is_replayed():
    apart = {"A.y.MinValueSpSe.none", "A.y.Youden.lower", "A.y.thres2", "A.y.oob"}
    assert {case for case in CUTOFFS if case[0] == "A"} == {*CASES, *apart}


@pytest.mark.parametrize("case", CASES)
def test_the_optimum_is_among_the_recorded(case, sim):
    _, marker, rule = case.split(".", 2)
    fit, (criterion, options) = rocnreg.pooledROC_emp(marker, "status", 0, sim, B=0), RULES[rule]
    assert_among(case, rocnreg.compute_threshold_pooledROC(fit, criterion, **options), sim[marker])


def test_minima_that_no_cut_off_meets(sim):
    assert CUTOFFS["A.y.MinValueSpSe.none"]["expect"]["cut"] == []
    fit, minima = (
        rocnreg.pooledROC_emp("y", "status", 0, sim, B=0),
        {"sensitivity": 0.9, "specificity": 0.9},
    )
    with pytest.warns(rocnreg.RocnregWarning, match="No cut-off has sensitivity at least 0.9 and"):
        found = rocnreg.compute_threshold_pooledROC(fit, "specificity", at_least=minima)
    assert found.to_frame().isna().all(axis=None)


def test_lower_values_mean_disease(sim):
    fit = rocnreg.pooledROC_emp("y", "status", 0, sim.assign(y=-sim.y), B=0, direction="lower")
    found = rocnreg.compute_threshold_pooledROC(fit, "YI")
    cut = -sim.y[-sim.y < found.thresholds].min()
    assert_recorded("A.y.Youden.lower", {"cut": cut, "se": found.TPF, "sp": 1 - found.FPF})


def test_the_least_cost_of_thresholdroc(sim):
    """We have no fit with one variance for both groups, so that value is checked by formula."""
    costs = {"cost_ratio": 4, "prevalence": 0.1}
    fit = rocnreg.pooledROC_emp("y", "status", 0, sim, B=0)
    counted = rocnreg.compute_threshold_pooledROC(fit, "YI", **costs)
    fit = rocnreg.cROC_sp("y ~ 1", "y ~ 1", "status", 0, sim, B=0)
    normal = rocnreg.compute_threshold_cROC(fit, "YI", **costs).to_frame().iloc[0]
    h, d = fit.coeff.h["est"].item(), fit.coeff.d["est"].item()
    variance = (270 * fit.fit.h.sigma**2 + 148 * fit.fit.d.sigma**2) / 418
    recorded = CUTOFFS["A.y.thres2"]["expect"]
    assert (h + d) / 2 + variance * np.log(9 / 4) / (d - h) == pytest.approx(recorded["equal"])
    assert_among("A.y.thres2", counted, sim.y)
    # The cost is flat at its least, so a search fixes the cut-off to the root of its precision.
    assert normal["thresholds"] == pytest.approx(recorded["unequal"], abs=1e-7)
    rates = norm.sf(recorded["unequal"], [d, h], [fit.fit.d.sigma, fit.fit.h.sigma])
    assert rates == pytest.approx([recorded["unequal_se"], 1 - recorded["unequal_sp"]], abs=1e-8)


def test_out_of_bag_as_in_cutpointr(sim):
    fit = rocnreg.pooledROC_emp("y", "status", 0, sim, B=0)
    unseen = rocnreg.compute_threshold_pooledROC(
        fit, "YI", B=2000, out_of_bag=True, rng=1
    ).out_of_bag
    generator, groups = np.random.default_rng(1), [own for _, own in sim.groupby("status").y]
    cuts, in_bag = np.unique(sim.y), []
    for _ in range(300):
        h, d = (np.sort(generator.choice(own, len(own))) for own in groups)
        in_bag.append(
            (h.searchsorted(cuts, "right") / 271 - d.searchsorted(cuts, "right") / 149).max()
        )
    found = {"se_oob": unseen.TPF, "sp_oob": 1 - unseen.FPF, "youden_oob": unseen.YI}
    assert_recorded("A.y.oob", found | {"youden_in_bag": np.mean(in_bag)})


@pytest.mark.parametrize("marker", ["y", "score"])
def test_partial_areas_of_proc(marker, sim):
    def area(focus, value, scale):
        pauc = rocnreg.pauccontrol(True, focus, value, scale=scale)
        fit = rocnreg.pooledROC_emp(marker, "status", 0, sim, B=0, pauc=pauc, ties="diagonal")
        return fit.pAUC["est"]

    ranges = {"fpf_0_20": 0.2, "fpf_10_30": (0.1, 0.3), "tpf_80_95": (0.8, 0.95)}
    found = {
        name: [area(name[:3].upper(), value, scale) for scale in ("none", "mcclish")]
        for name, value in ranges.items()
    }
    assert_recorded(f"D.{marker}.partial", found)


def test_corners_of_proc(sim):
    found = rocnreg.operating_points(rocnreg.pooledROC_emp("score", "status", 0, sim, B=0))
    table, cuts = found.to_frame(), found.thresholds
    assert cuts[0] == -np.inf
    rates = {"se": table["sensitivity"].tolist(), "sp": table["specificity"].tolist()}
    assert_recorded(
        "D.score.corners", rates | {"midpoints": ((cuts[1:-1] + cuts[2:]) / 2).tolist()}
    )


@pytest.mark.parametrize(
    ("case", "marker", "rows"),
    [
        ("D.y.ci", "y", "age > 0"),
        ("D.score.ci", "score", "age > 0"),
        ("D.y.ci.small", "y", "age > 70 and sex == 'male'"),
    ],
)
def test_intervals_by_formula(case, marker, rows, sim):
    data, found = sim.query(rows), {}
    for method in ("newcombe", "logit"):
        fit = rocnreg.pooledROC_emp(marker, "status", 0, data, ci_method=method, check=False)
        found["auc"], *found[method] = fit.AUC
    assert_recorded(case, found | {"n": np.bincount(data.status).tolist()})


def test_newcombes_interval_when_the_groups_lie_apart():
    data = {"y": range(35), "status": [0] * 20 + [1] * 15}
    fit = rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="newcombe")
    assert_recorded("D.separated", {"lower": fit.AUC["ql"]})
