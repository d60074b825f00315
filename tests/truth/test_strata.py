"""Stratified adjustment, by counting within each stratum."""

import numpy as np
import pytest
from counting import WEIGHTS, groups, placed, study

import rocnreg
from rocnreg import InputError, RocnregWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*[Tt]ie")


def stratified(data, formula="y ~ 1", **options):
    usual = {"strata": "site", "est_cdf_h": "empirical", "B": 0, "rng": 1}
    return rocnreg.AROC_sp(formula, "status", 0, data, **usual | options)


@pytest.mark.parametrize("ties", WEIGHTS)
@pytest.mark.parametrize(("step", "sign"), [(0, 1), (1, 1), (0.5, -1)])
def test_the_curve_is_the_distribution_of_placements(ties, step, sign):
    data, direction = study(1, step), "higher" if sign > 0 else "lower"
    pauc, turned = {"compute": True, "value": 0.3}, data.assign(y=sign * data.y)
    fit = stratified(turned, ties=ties, pauc=pauc, direction=direction)
    values = placed(data, ties, within="site")
    assert fit.AUC.est == pytest.approx(1 - values.mean())
    assert fit.pAUC.est == pytest.approx(np.maximum(0.3 - values, 0).mean() / 0.3)
    shares = (values <= fit.p[1:, None] + 1e-12).mean(axis=1)
    np.testing.assert_allclose(fit.ROC.est.iloc[1:], shares)
    np.testing.assert_allclose(fit.placement_values(turned[turned.status == 1]), values)


@pytest.mark.parametrize("errors", ["normal", "empirical"])
@pytest.mark.parametrize("formula", ["y ~ age", "y ~ ns(age, 2)"])
@pytest.mark.filterwarnings("ignore:.*outside")
def test_each_stratum_has_the_model_that_it_would_have_alone(errors, formula):
    data = study(2, sizes=(120, 160))
    fit, parts = stratified(data, formula, est_cdf_h=errors), dict(list(data.groupby("site")))
    alone = {k: stratified(own, formula, est_cdf_h=errors, strata=None) for k, own in parts.items()}
    total = sum(alone[site].AUC.est * own.status.sum() for site, own in parts.items())
    assert fit.AUC.est == pytest.approx(total / data.status.sum())
    for site, own in alone.items():
        np.testing.assert_allclose(fit.fit[f"site = {site}"].coefficients, own.fit.coefficients)


@pytest.mark.parametrize("step", [0, 0.5])
@pytest.mark.parametrize("errors", ["normal", "empirical"])
@pytest.mark.parametrize(
    ("criterion", "target"),
    [("FPF", {"FPF": 0.2}), ("TPF", {"TPF": 0.8}), ("YI", {"grid": "exact"}), ("closest", {})],
)
@pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
def test_thresholds_give_the_rates_that_they_report(step, errors, criterion, target):
    data = study(3, step)
    fit = stratified(data, est_cdf_h=errors)
    found = rocnreg.compute_threshold_AROC(fit, criterion, newdata={"site": [*"abc"]}, **target)
    table = found.to_frame().set_index("site")
    positive = data.assign(on=data.y > data.site.map(table.thresholds))
    np.testing.assert_allclose(table.attained_TPF, groups(positive, "on")[1].mean())
    assert table.attained_TPF.min() >= target.get("TPF", 0)
    if errors == "empirical":
        alarms = positive[data.status == 0].groupby("site").on.mean()
        np.testing.assert_allclose(table.attained_FPF, alarms)
        if criterion == "FPF":
            assert (alarms <= table.FPF + 1e-12).all()
        else:
            np.testing.assert_allclose(table.FPF, groups(positive, "on")[0].mean())


@pytest.mark.parametrize("step", [0, 0.5])
def test_with_ties_as_failures_a_target_tpf_inverts_the_curve(step):
    data = study(3, step)
    fit = stratified(data, ties="failure")
    found = rocnreg.compute_threshold_AROC(fit, "TPF", TPF=0.8, newdata={"site": [*"abc"]})
    values = placed(data, "failure", within="site")
    assert found.FPF.iloc[0] == pytest.approx(np.quantile(values, 0.8, method="inverted_cdf"))
    assert found.to_frame().attained_FPF.max() == pytest.approx(found.FPF.iloc[0])


@pytest.fixture(scope="module")
def by_hand():
    data = study(4).assign(y=lambda d: np.exp(d.y / 3), id=lambda d: d.index)
    generator, areas = np.random.default_rng(1), []
    cells = data.groupby(data.site.where(data.status == 0, "diseased")).indices.values()
    for _ in range(600):
        rows = np.concatenate([generator.choice(own, len(own)) for own in cells])
        areas.append(1 - placed(data.iloc[rows], within="site").mean())
    return data, areas


@pytest.mark.parametrize("options", [{}, {"cluster": "id"}, {"transform": "boxcox"}])
def test_the_interval_is_that_of_a_bootstrap_by_hand(options, by_hand):
    data, areas = by_hand
    fit = stratified(data, ties="half", B=600, **options)
    np.testing.assert_allclose(fit.AUC[1:], np.quantile(areas, [0.025, 0.975]), atol=0.015)


def test_an_empty_stratum_is_named():
    data = study(5)
    with pytest.raises(InputError, match="stratum 'site = c' has no healthy subject"):
        stratified(data[(data.site != "c") | (data.status == 1)])
    without = data[(data.site != "c") | (data.status == 0)]
    assert stratified(without).AUC.est == pytest.approx(1 - placed(without, within="site").mean())


def test_a_small_stratum_is_named():
    data = study(5)
    few = data.drop(data.index[(data.site == "c") & (data.status == 0)][4:])
    with pytest.warns(RocnregWarning, match=r"fewer than 10 healthy .*site = c \(4\)"):
        stratified(few)


@pytest.mark.parametrize(
    ("formula", "strata", "message"),
    [
        ("y ~ site", "site", "in both strata and formula_h"),
        ("y ~ 1", "Site", "Did you mean 'site'"),
        ("y ~ 1", "age", "continuous covariate belongs in formula_h"),
        ("y ~ 1", "status", "status"),
        ("y ~ 1", "y", "'y'"),
    ],
)
def test_strata_that_make_no_sense_are_refused(formula, strata, message):
    with pytest.raises(InputError, match=message):
        stratified(study(5), formula, strata=strata)
