"""Comparisons of whole curves, of rates, and of a pooled with an adjusted fit."""

import numpy as np
import pytest
from fits import ADJUSTED, BAYESIAN, CHAINS, CONDITIONAL, EVERY, FREQUENTIST, GLM, quick_fit

from rocnreg import InputError, RocnregWarning, compare

CURVE, PERMUTED = {"measure": "curve"}, {"measure": "curve", "method": "venkatraman"}


def heights(fit):
    """As (row, point)."""
    return np.atleast_2d(fit.ROC.est)


@pytest.fixture
def untied(sim):
    jitter = np.random.default_rng(1).normal(0, 1e-3, (len(sim), 2))
    return sim.assign(y=sim.y + jitter[:, 0], other=sim["y.alt"] + jitter[:, 1])


@pytest.mark.parametrize("name", FREQUENTIST + GLM)
def test_the_differences_are_those_of_the_fits_curves(name, untied):
    fits = [quick_fit(name, untied, marker, B=0) for marker in ("y", "other")]
    found = compare(*fits, B=24, rng=1, **CURVE)
    gaps = (heights(fits[0]) - heights(fits[1]))[:, 1:100]
    table = found.differences()
    np.testing.assert_allclose(table.est, gaps.ravel(), atol=1e-9)
    np.testing.assert_allclose(np.ravel(found.statistic), 149**0.5 * np.abs(gaps).mean(axis=1))
    assert ("age" in found.to_frame()) == (name in CONDITIONAL + GLM)
    assert table.ql.notna().equals(table.p.between(0.049, 0.951))


@pytest.mark.parametrize("name", EVERY)
def test_a_sensitivity_is_the_fits_own_and_a_specificity_its_inverse(name, untied):
    halves = (untied[untied.sex == sex] for sex in ("female", "male"))
    fits = [quick_fit(name, half, p=np.linspace(0, 1, 401), ci_level=0.9) for half in halves]
    table = compare(*fits, measure="sensitivity", at=0.8025, B=24, rng=1).to_frame()
    within = 0.02 if name == "pooledROC_BB" or name in CHAINS else 1e-9
    np.testing.assert_allclose(table.area_first, heights(fits[0])[:, 79], atol=within)
    table = compare(*fits, measure="specificity", at=0.7, B=24, rng=1).to_frame()
    crossing = 1 - fits[0].p[(heights(fits[0]) >= 0.7).argmax(axis=1)]
    np.testing.assert_allclose(table.area_first, crossing, atol=within + 0.0026)
    assert ("prob_positive" in table) == (name in BAYESIAN)


@pytest.mark.parametrize("name", [name for name in ADJUSTED if name not in CHAINS])
def test_adjusting_matters_for_a_confounder(name, sim):
    pooled, adjusted = quick_fit("pooledROC_emp", sim), quick_fit(name, sim)
    row = compare(pooled, adjusted, B=50, rng=1).to_frame().iloc[0]
    assert row.est == pytest.approx(pooled.AUC.est - adjusted.AUC.est)
    assert row.p_value < 0.001
    assert compare(adjusted, pooled, B=49, rng=1, **CURVE).p_value == 0.02


def test_unlike_ties_do_not_pass_for_an_effect_of_adjusting(sim, in_r):
    with pytest.warns(RocnregWarning, match="Ties"):
        adjusted = quick_fit("AROC_sp", sim, formula_h="score ~ sex", est_cdf_h="empirical")
    with pytest.warns(RocnregWarning, match='counts ties otherwise.*ties="diagonal"'):
        compare(quick_fit("pooledROC_emp", sim, "score"), adjusted, B=20)


@pytest.mark.parametrize(
    ("names", "changes", "options", "message"),
    [
        (["pooledROC_BB"] * 2, {}, CURVE, "for frequentist fits"),
        (["pooledROC_kernel"] * 2, {}, PERMUTED, "pooledROC_emp fits only"),
        (["pooledROC_emp"] * 3, {}, PERMUTED, "two curves, not 3"),
        (["pooledROC_emp"] * 2, {"cluster": "score"}, PERMUTED, "independent rows"),
        (["pooledROC_emp"] * 2, {}, {"method": "venkatraman"}, 'goes with measure="curve"'),
        (["pooledROC_emp"] * 2, {}, CURVE | {"method": "delong"}, 'goes with measure="area"'),
        (["pooledROC_emp"] * 2, {}, {"measure": "sensitivity"}, "needs the specificity to fix"),
        (["pooledROC_emp"] * 2, {}, {"measure": "specificity", "at": 90}, "at"),
        (["pooledROC_emp"] * 2, {}, {"at": 0.9}, "at goes with"),
        (["pooledROC_emp", "AROC_sp", "AROC_sp"], {}, {}, "one of each"),
        (["pooledROC_emp", "AROC_sp"], {}, {"paired": False}, "of the same subjects"),
        (["AROC_sp", "cROC_sp"], {}, CURVE, "cannot be compared"),
    ],
)
def test_refusals(sim, names, changes, options, message):
    with pytest.raises(InputError, match=message):
        compare(*(quick_fit(name, sim, **changes) for name in names), **options)


def test_what_they_print(sim):
    fits = [quick_fit("pooledROC_emp", sim, marker) for marker in ("y", "y.alt")]
    assert "Venkatraman's E, referred to 50 permutations" in str(compare(*fits, B=50, **PERMUTED))
    text = str(compare(*fits, B=50, measure="sensitivity", at=0.9))
    assert "Difference in sensitivity at specificity 0.9" in text
    assert "sens_first" in text
