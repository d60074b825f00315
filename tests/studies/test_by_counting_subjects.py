"""Each function's numbers on awkward data, against counts and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from awkward import said
from estimator_table import sample
from fits import ADJUSTED, CONDITIONAL, GLM, quick_fit, simulated_fit, thresholds
from numpy.testing import assert_allclose
from scipy.special import expit
from scipy.stats import binom, chi2

import rocnreg

seeds = pytest.mark.parametrize("seed", range(8))
pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")


def study(seed):
    """Odd seeds have ties. The seed also decides the direction and whether there are weights."""
    data, sign = sample(seed, (90, 40, 30)), (-1) ** (seed // 2)
    data = data.assign(y=sign * data.y, w=1.0 + (seed > 3) * (data.index % 3))
    options = {"direction": "lower" if sign < 0 else "higher"}
    return data, sign, options | ({"weights": "w"} if seed > 3 else {})


def share_of_pairs(scores, data):
    scores, is_case = np.asarray(scores), data.status.to_numpy() == 1
    wins = np.sign(np.subtract.outer(scores[is_case], scores[~is_case])) / 2 + 0.5
    return np.average(wins, weights=np.outer(data.w[is_case], data.w[~is_case]))


def rates(is_positive, data):
    """The FPF and the TPF."""
    return [
        np.average(is_positive[data.status == k], weights=data.w[data.status == k]) for k in (0, 1)
    ]


@seeds
def test_subgroups(seed):
    data, sign, options = study(seed)
    data["old"], cut = data.age > 50, data.y.iloc[0]
    fit = quick_fit("pooledROC_emp", data, **options)
    found = rocnreg.subgroups(fit, data, ["sex", "old"], cut, inclusive=True)
    for line, (key, part) in zip(
        found.to_frame().itertuples(), data.groupby(["sex", "old"]), strict=True
    ):
        assert (line.sex, line.old, line.n_d) == (*key, part.status.sum())
        assert_allclose([line.AUC, found.fits[key].AUC["est"]], share_of_pairs(sign * part.y, part))
        counted = rates(sign * part.y >= sign * cut, part)
        assert_allclose([1 - line.specificity, line.sensitivity], counted)
    assert found.heterogeneity.df.tolist() == [3, 3, 3]
    assert found.fits[np.str_("male"), np.True_] is found.fits["male", True]


def test_subgroups_account_for_every_subject(sim):
    data = sim.assign(n=2, w=1.0 * (sim.index >= 3), y=sim.y.mask(sim.index == 3))
    data.loc[4:5, "status"], data.loc[6:9, "sex"], data.loc[10, "status"] = np.nan, np.nan, 2
    fit = quick_fit("pooledROC_emp", data, weights="w", frequencies="n", tag_d=1)
    used = 2 * data.status[11:].value_counts()
    assert str(rocnreg.subgroups(fit, data, "sex")).splitlines()[-1] == (
        f"Rows used: {used[0]} healthy and {used[1]} diseased; dropped: 8 with no sex, 6 with a "
        "missing value, 6 outside the subset or of weight 0, 2 outside tag_h and tag_d"
    )


def test_heterogeneity_is_cochrans_q(sim):
    found = rocnreg.subgroups(quick_fit("pooledROC_emp", sim, ci_method="delong"), sim, "site")
    est, se = np.array([[fit.AUC["est"], fit.AUC.attrs["se"]] for fit in found.fits.values()]).T
    q = np.sum(((est - np.average(est, weights=se**-2)) / se) ** 2)
    assert_allclose(found.heterogeneity.loc["AUC"], [q, 2, chi2.sf(q, 2)])


def test_subgroups_that_share_their_subjects_are_paired(sim):
    long = pd.concat([sim.assign(visit=1), sim.assign(visit=2, y=sim.score)]).reset_index()
    fit = quick_fit("pooledROC_emp", long, cluster="index", B=1000)
    found = rocnreg.subgroups(fit, long, "visit").heterogeneity
    assert found.p_value.item() == pytest.approx(0.1226, abs=0.04)  # DeLong's; unpaired it is 0.8


def test_a_surveys_subgroup_is_a_domain(sim):
    data = sim.assign(w=1 + sim.index % 3, unit=sim.index // 14, male=sim.sex == "male")
    survey = {"psu": "unit"}
    fit, domain = (
        quick_fit("pooledROC_emp", data, weights="w", survey=survey | more, B=200)
        for more in ({}, {"subset": "male"})
    )
    assert_allclose(rocnreg.subgroups(fit, data, "sex").fits["male"].AUC, domain.AUC)


@seeds
def test_rates_at_cutoffs(seed):
    data, sign, options = study(seed)
    data["other"] *= sign
    fits = [quick_fit("pooledROC_emp", data, name, **options) for name in ("y", "other")]
    cuts = data.loc[0, ["y", "other"]].tolist()
    found = rocnreg.compare(*fits, thresholds=cuts, B=50, rng=1).to_frame()
    first, second = (rates(sign * data[n] > sign * data[n][0], data) for n in ("y", "other"))
    assert_allclose(found.est, [first[1] - second[1], second[0] - first[0]], atol=1e-12)
    assert ((found.ql <= found.est) & (found.est <= found.qh)).all()


@pytest.mark.parametrize("rows", [40, 420])
@pytest.mark.parametrize("more", [{"method": "delong"}, {"thresholds": [28, 3.5]}])
def test_a_one_sided_limit_is_the_margin_that_is_just_rejected(sim, rows, more):
    fits = [quick_fit("pooledROC_emp", sim[:rows], name, B=0) for name in ("y", "y.alt")]
    for side, limit in ("greater", "ql"), ("less", "qh"):
        margin = rocnreg.compare(*fits, alternative=side, **more).to_frame()[limit][0]
        found = rocnreg.compare(*fits, alternative=side, margin=margin, **more).to_frame()
        assert found.p_value[0] == pytest.approx(0.05, abs=1e-6)


def test_the_overall_test_ignores_the_order_and_a_copy(sim):
    fits = [quick_fit("pooledROC_emp", sim, name, B=0) for name in ("y", "y.alt", "score")]
    found = [rocnreg.compare(*one, method="delong").overall for one in itertools.permutations(fits)]
    found.append(rocnreg.compare(*fits, fits[0], method="delong").overall)
    assert_allclose(found, [found[0]] * len(found))
    assert rocnreg.compare(*fits[:2], method="delong").overall is None


@seeds
def test_a_frozen_cutoff(seed):
    (data, sign, options), cohort = (
        study(seed),
        study(seed)[0].sample(frac=1, replace=True, random_state=1),
    )
    rule = thresholds(quick_fit("pooledROC_emp", data, **options), "YI", B=0)
    found, cut = rocnreg.validate(rule, cohort), np.ravel(rule.thresholds)[0]
    fpf, tpf = rates(sign * cohort.y > sign * cut, cohort)
    assert_allclose([found.FPF.est.item(), found.sensitivity.est.item()], [fpf, tpf])
    assert found.FPF.promised.item() == pytest.approx(rates(sign * data.y > sign * cut, data)[0])
    assert found.AUC["est"] == pytest.approx(share_of_pairs(sign * cohort.y, cohort))


@pytest.mark.parametrize("name", ADJUSTED + CONDITIONAL + GLM)
@pytest.mark.parametrize("aim", [{"criterion": "FPF", "FPF": 0.2}, {"criterion": "YI"}])
def test_a_frozen_rule_has_the_threshold_functions_cutoffs_at_each_subject(name, aim):
    fit, cohort = simulated_fit(name), rocnreg.datasets.load_simulated()[::7]
    cuts = thresholds(fit, **aim, newdata=cohort[["age"]]).to_frame()["thresholds"].to_numpy()
    found = rocnreg.validate(thresholds(fit, **aim), cohort)
    assert [found.fp.item(), found.tp.item()] == (cohort.y > cuts).groupby(
        cohort.status
    ).sum().tolist()


def test_an_adjustment_keeps_its_own_transform_knots_and_levels(sim):
    formula = "y ~ site + ns(age, 3) + scale(dose.mg)"
    fit = rocnreg.AROC_sp(formula, "status", 0, sim[:250], transform="log", B=0)
    cohort = sim[250:].query("site != 'east' and age > 45").astype({"site": str}).assign(w=1)
    found, placed = rocnreg.validate(fit, cohort, FPF=0.2), fit.placement_values(cohort)
    assert found.AUC["est"] == pytest.approx(share_of_pairs(-placed, cohort))
    assert_allclose(found.placement.est, placed.groupby(cohort.status).mean())
    n, fp = (cohort.status == 0).sum(), found.fp.item()
    tails = binom.cdf(fp, n, 0.2), binom.sf(fp - 1, n, 0.2)
    assert found.FPF.p_value.item() == pytest.approx(min(2 * min(tails), 1))


def test_a_drifting_assay_breaks_the_promise_and_gains_no_area(sim):
    fit = simulated_fit("AROC_sp")
    same, drifted = (rocnreg.validate(fit, sim.assign(y=sim.y + k), FPF=0.1) for k in (0, 2))
    assert drifted.FPF.p_value.item() < 1e-6 < 0.05 < same.FPF.p_value.item()
    assert drifted.AUC["est"] == pytest.approx(same.AUC["est"], abs=1e-3)


@seeds
def test_the_grey_zone(seed):
    data, sign, options = study(seed)
    found = rocnreg.grey_zone(quick_fit("pooledROC_emp", data, **options), 0.9, 0.95)
    low, high = sign * found.thresholds["est"]
    zone = (sign * data.y > low).astype(int) + (sign * data.y > high)
    healthy, diseased = np.array([rates(zone == k, data) for k in range(3)]).T
    assert low < high
    assert diseased[0] <= 0.1 + 1e-12
    assert healthy[2] <= 0.05 + 1e-12
    assert_allclose([found.healthy.est, found.diseased.est], [healthy, diseased], atol=1e-12)
    assert_allclose(found.lr.est, diseased / healthy)


def test_a_good_marker_has_no_grey_zone(sim):
    found = rocnreg.grey_zone(quick_fit("pooledROC_emp", sim.assign(y=sim.y + 12 * sim.status)))
    assert found.to_frame().loc[1, ["n_h", "n_d"]].tolist() == [0, 0]
    assert found.diseased.est["positive"] >= 0.95
    assert found.healthy.est["negative"] >= 0.95
    assert "No grey zone" in str(found)


@seeds
@pytest.mark.parametrize("prevalence", [None, 0.2])
def test_average_precision_is_the_mean_ppv_at_the_diseased(seed, prevalence):
    data, sign, options = study(seed)
    fit, cases = quick_fit("pooledROC_emp", data, **options), data[data.status == 1]
    found = rocnreg.precision_recall(fit, prevalence)
    fpf, tpf = np.array([rates(sign * data.y >= sign * y, data) for y in cases.y]).T
    share = prevalence or np.average(data.status, weights=data.w)
    ppv = share * tpf / (share * tpf + (1 - share) * fpf)
    est, ql, qh = found.average_precision
    assert ql < est == pytest.approx(np.average(ppv, weights=cases.w))
    assert est < qh
    assert np.diff(found.recall, prepend=0) @ found.precision == pytest.approx(est)


class Spy:
    """Scores by its first column, and notes the rows of each fit, which the second numbers."""

    seen = []  # noqa: RUF012

    def fit(self, x, y, sample_weight=None):
        Spy.seen.append(x[:, 1].astype(int))

    def predict_proba(self, x):
        return np.c_[expit(-x[:, 0]), expit(x[:, 0])]


@seeds
def test_a_panels_area_is_the_mean_over_folds_that_keep_subjects_whole(seed):
    data, _, options = study(seed)
    data = data.assign(row=data.index, id=data.index // 2)
    options, Spy.seen = {"cluster": "id", "weights": options.get("weights")}, []
    found = rocnreg.combine("y + row", "status", 0, data, model=Spy(), repeats=1, **options)
    folds = [data.drop(rows) for rows in Spy.seen[1:]]
    assert sorted(pd.concat(folds).row) == list(data.row)
    assert sum(fold.id.nunique() for fold in folds) == data.id.nunique()
    assert found.AUC["est"] == pytest.approx(np.mean([share_of_pairs(f.y, f) for f in folds]))


class Memory:
    """Knows the group of every row that it has seen, and nothing else."""

    def fit(self, x, y):
        self.known = dict(zip(x[:, 0], y, strict=True))

    def predict_proba(self, x):
        return np.array([[1 - (p := self.known.get(one, 0.5)), p] for one in x[:, 0]])


def test_no_row_is_scored_by_a_model_that_saw_it(sim):
    found = rocnreg.combine("y", "status", 0, sim, model=Memory(), rng=1)
    assert (found.apparent, found.AUC["est"]) == pytest.approx((1, 0.5))
    assert_allclose(found.cv_scores, 0.5)


class Newton:
    def fit(self, x, y):
        x, self.beta = np.c_[np.ones(len(x)), x], np.zeros(x.shape[1] + 1)
        for _ in range(30):
            p = expit(x @ self.beta)
            self.beta += np.linalg.solve(x.T * (p * (1 - p)) @ x, x.T @ (y - p))

    def predict_proba(self, x):
        p = expit(self.beta[0] + x @ self.beta[1:])
        return np.c_[1 - p, p]


@seeds
def test_the_folds_quick_refits_are_logistic_regressions(seed):
    given = "y + other + age", "status", 0, study(seed)[0]
    ours, plain = (rocnreg.combine(*given, model=m, repeats=1, rng=1) for m in (None, Newton()))
    assert_allclose(expit(ours.cv_scores), plain.cv_scores, atol=1e-4)
    assert_allclose(ours.AUC, plain.AUC, atol=1e-3)


def test_a_useless_panels_interval_reaches_chance():
    generator = np.random.default_rng(0)
    for _ in range(12):
        data = {"status": np.arange(80) % 2, "a": generator.normal(size=80)}
        found = rocnreg.combine(
            "b", "status", 0, data | {"b": generator.normal(size=80)}, "a", rng=1
        )
        assert min(found.AUC["qh"], found.base_AUC["qh"]) > 0.5
        assert found.gain["ql"] < found.gain["est"] < found.gain["qh"] > 0


def test_a_score_leaves_out_the_covariates_and_is_for_new_rows(sim):
    found = rocnreg.combine("y + log(dose.mg)", "status", 0, sim[:300], adjust="age + sex", rng=1)
    beta, new = found.coefficients.est, sim[300:].drop(columns=["age", "sex"])
    true = beta["(Intercept)"] + beta["y"] * new.y + beta["log(dose.mg)"] * np.log(new["dose.mg"])
    score, told = said(found.score, new)
    assert_allclose(score, true)
    assert (told, list(score.index)) == ("", list(new.index))
    assert "use cv_scores" in said(found.score, sim[:300])[1]


def test_an_adjusted_panel_gets_no_credit_for_a_covariate(sim):
    generator = np.random.default_rng(1)
    data = sim.assign(age=sim.age + 15 * sim.status)
    data["z"] = data.age + generator.normal(0, 5, len(data))
    pooled, adjusted = (
        rocnreg.combine("z", "status", 0, data, adjust=a, rng=1) for a in (None, "age")
    )
    assert pooled.AUC["ql"] > 0.75
    assert adjusted.AUC["ql"] < 0.5 < adjusted.AUC["qh"]


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB"])
def test_equal_imputations_add_nothing(name, sim):
    fit = quick_fit(name, sim, B=1000)
    found = rocnreg.pool([fit] * 3)
    assert_allclose(found.AUC, fit.AUC, atol=0.006)
    assert found.AUC.attrs["fmi"] < 0.01
    band = found.ROC.reset_index(drop=True)
    assert (band.ql <= fit.ROC.ql.to_numpy() + 1e-12).all()
    assert (band.ql >= fit.ROC.ql.to_numpy() - 0.06).all()


def test_posteriors_are_mixed(sim):
    imputed = [sim.assign(y=sim.y + k * sim.status) for k in (0, 3)]
    fits = [quick_fit("pooledROC_BB", data, B=2000) for data in imputed]
    outer = [quick_fit("pooledROC_BB", data, B=2000, ci_level=0.9).AUC for data in imputed]
    assert_allclose(rocnreg.pool(fits).AUC[1:], [outer[0]["ql"], outer[1]["qh"]], atol=0.002)


def test_a_rate_of_one_keeps_an_interval(sim):
    fits = (quick_fit("pooledROC_emp", sim.assign(y=sim.y + k), B=0) for k in (0, 0.1))
    found = rocnreg.pool([rocnreg.operating_points(fit, 15) for fit in fits]).sensitivity
    assert_allclose(found, [1, 149 / (149 + chi2.isf(0.05, 1)), 1])
