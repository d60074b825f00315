"""ROC regression, strata and whole curves, against what R, pROC and Stata gave."""

import numpy as np
import pandas as pd
import pytest
from recorded_curves import assert_recorded, coefficients, of_glm

import rocnreg

TIES = {"0": "success", "0.5": "half", "1": "failure"}
BY_SEX, BOTH = {"strata": "sex"}, {"strata": ["sex", "site"]}
REGRESSIONS = {
    "glm_plain": ("y ~ 1", "~ 1", {}),
    "glm_linear": ("y ~ age + sex", "~ age + sex", {}),
    "glm_linear_normal": ("y ~ age + sex", "~ age + sex", {"est_cdf_h": "normal"}),
    "glm_slope": ("y ~ age", "~ age + sex", {"formula_slope": "~ sex", "fpf_points": 20}),
    "glm_logit_interval": (
        "y.alt ~ age",
        "~ age",
        {"link": "logit", "fpf_points": 15, "fpf_range": (0, 0.3)},
    ),
    "glm_strata": ("y ~ 1", "~ site", BOTH),
    "glm_gaps": ("y_gaps ~ age_gaps", "~ age_gaps", {}),
    **{f"glm_ties_{w}": ("score ~ 1", "~ sex", BY_SEX | {"ties": t}) for w, t in TIES.items()},
}
_RANKED = {"strata": "site", "est_cdf_h": "empirical"}
STRATIFIED = {
    "strata_y": ("y", _RANKED | BOTH | {"ties": "half"}),
    "strata_normal": ("y", {"strata": "site"}),
    **{f"strata_score_{w}": ("score", _RANKED | {"ties": ties}) for w, ties in TIES.items()},
}


def pooled(data, *markers):
    return [rocnreg.pooledROC_emp(marker, "status", 0, data, B=0) for marker in markers]


def venkatraman(*fits):
    found = rocnreg.compare(*fits, measure="curve", method="venkatraman", B=4000, rng=1)
    return {"E": found.statistic, "p": found.p_value}


@pytest.fixture
def untied(sim):
    """As pROC sees the markers: it breaks their ties by the order of the rows."""
    return sim.assign(**{name: sim[name].rank(method="first") for name in ("y", "y.alt")})


@pytest.mark.parametrize("case", REGRESSIONS)
def test_a_regressions_coefficients(case, sim):
    healthy, curve, options = REGRESSIONS[case]
    fit = rocnreg.cROC_glm(healthy, curve, "status", 0, sim, B=0, **options)
    assert_recorded(case, of_glm(fit))


def test_its_standard_errors(sim):
    fit = rocnreg.cROC_glm("y ~ age + sex", "~ age + sex", "status", 0, sim, rng=1)
    errors = coefficients(fit, "se")
    assert_recorded("glm_linear_se", {f"log_se:{name}": np.log(se) for name, se in errors.items()})


def test_its_areas_are_near_the_roc_gams(sim):
    ages = [35, 50, 65]
    fit = rocnreg.cROC_glm("y ~ age", "~ age", "status", 0, sim, {"age": ages}, fpf_points=50, B=0)
    assert_recorded("rocgam_auc", {f"age{a}": v for a, v in zip(ages, fit.AUC["AUC"], strict=True)})


@pytest.mark.parametrize("case", STRATIFIED)
@pytest.mark.filterwarnings("ignore:.*[Tt]ie")
def test_stratified_adjustment(case, sim):
    marker, options = STRATIFIED[case]
    pauc = {"compute": True, "value": 0.2}
    fit = rocnreg.AROC_sp(f"{marker} ~ 1", "status", 0, sim, B=0, pauc=pauc, **options)
    heights = {f"ROC_{k / 100}": fit.ROC["est"].iloc[k] for k in (10, 25)}
    assert_recorded(case, {"AUC": fit.AUC["est"], "pAUC": fit.pAUC["est"], **heights})


def test_the_statistics_of_a_covariates_effect(sim):
    formula = "y ~ age + sex"
    specific = rocnreg.cROC_sp(formula, formula, "status", 0, sim, B=0)
    adjusted = rocnreg.AROC_sp(formula, "status", 0, sim, B=0, est_cdf_h="empirical")
    found = {
        "T_effect": rocnreg.covariate_test(specific, B=9, rng=1).to_frame().statistic["all"],
        "T_pooled": rocnreg.compare(*pooled(sim, "y"), adjusted, measure="curve", B=9).statistic,
    }
    assert_recorded("effect_stats", found)


def test_venkatramans_paired_test(sim, untied):
    assert_recorded("venk_paired", venkatraman(*pooled(untied, "y", "y.alt")))
    east = venkatraman(*pooled(untied[sim.site == "east"], "y", "y.alt"))
    assert_recorded("venk_paired_east", east)
    assert_recorded("venk_paired_east_p", east)
    assert_recorded("venk_paired_ties_averaged", venkatraman(*pooled(sim, "y", "score")))


def test_venkatramans_unpaired_test(untied):
    def between(marker, first):
        return venkatraman(*pooled(untied[first], marker), *pooled(untied[~first], marker))

    sexes = between("y", untied.sex == "female")
    assert_recorded("venk_unpaired", sexes)
    assert_recorded("venk_unpaired_p", sexes)
    assert_recorded("venk_unpaired_age", between("y.alt", untied.age <= 45))


@pytest.mark.filterwarnings("ignore:The AUC lies below")
def test_one_rate_where_the_other_is_fixed(sim):
    def rates(*markers):
        found = {}
        for measure, fixed in ("sensitivity", "spec"), ("specificity", "sens"):
            both = rocnreg.compare(*pooled(sim, *markers), measure=measure, at=0.9, rng=1)
            row = both.to_frame().iloc[0]
            found |= {f"{measure[:4]}1": row.area_first, f"{measure[:4]}2": row.area_second}
            found[f"z_at_{fixed}"] = row.est / row.se
        return found

    continuous = rates("y", "y.alt")
    assert_recorded("fixed_point", continuous)
    assert_recorded("fixed_point_z", continuous)
    assert_recorded("fixed_point_ties", rates("score", "dose.mg"))


def test_a_simultaneous_band(sim):
    band = rocnreg.pooledROC_emp("y", "status", 0, sim, B=4000, rng=1).simultaneous_band()
    band, found = band.set_index(band.p.round(2)), {"mean_width": (band.qh - band.ql).mean()}
    for p in 0.2, 0.5:
        found |= {f"lower_{p}": band.ql[p], f"upper_{p}": band.qh[p]}
    assert_recorded("band", found)


@pytest.mark.parametrize(("case", "ties"), [("stata_1", "failure"), ("stata_3", "half")])
def test_statas_area_of_tied_ratings(case, ties):
    """The ratings of 109 CT images are those published by Hanley and McNeil (1982)."""
    counts = [33, 6, 6, 11, 2, 3, 2, 2, 11, 33]
    rows = {"disease": np.repeat([0, 1], 5), "rating": np.tile([1, 2, 3, 4, 5], 2)}
    data = pd.DataFrame({name: column.repeat(counts) for name, column in rows.items()})
    fit = rocnreg.AROC_sp("rating ~ 1", "disease", 0, data, est_cdf_h="empirical", ties=ties, B=0)
    assert_recorded(case, {"AUC": fit.AUC["est"]})
