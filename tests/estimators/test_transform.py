"""A transformed fit is the fit of the transformed marker, told on the marker's own scale."""

import pickle

import numpy as np
import pandas as pd
import pytest
from awkward import said
from fits import ADJUSTED, AGES, ALL, CHAINS, FREQUENTIST, area, numbers, quick_fit, thresholds
from misfits import drawn, lognormal
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import rocnreg
from rocnreg._models.box_cox import BoxCoxLikelihood
from rocnreg._results.base import curves_of

NAMES = [name for name in ALL if name not in ("pooledROC_emp", "pooledROC_BB")]
RESAMPLED = [name for name in NAMES if name in FREQUENTIST]
RULES = [("YI", {}), ("closest", {}), ("FPF", {"FPF": [0.1, 0.3]}), ("TPF", {"TPF": 0.8})]
CRITERIA = {"compute_WAIC": True, "compute_lpml": True, "compute_DIC": True}


@pytest.fixture
def data():
    return drawn(lognormal, 70).assign(logged=lambda d: np.log(d.y), id=lambda d: d.index // 2)


def best_power(groups):
    """By the profile likelihood as Box and Cox wrote it."""

    def deviance(power):
        total = 0
        for design, y in groups:
            rss = np.linalg.lstsq(design, special.boxcox(y, power))[1].item()
            total += len(y) * np.log(rss) - 2 * (power - 1) * np.log(y).sum()
        return total

    return optimize.minimize_scalar(deviance, bounds=(-3, 3), options={"xatol": 1e-8}).x


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_log_is_the_fit_of_the_logarithm(name, direction, data):
    given = {"direction": direction, "tag_h": int(direction == "lower")}
    ours = quick_fit(name, data, transform="log", **given)
    theirs = quick_fit(name, data, "logged", **given)
    assert_allclose(numbers(ours), numbers(theirs))
    draws = {} if name in CHAINS else {"B": 20, "rng": 2}
    for criterion, options in RULES:
        first, second = (
            said(thresholds, fit, criterion, **options, **draws)[0].to_frame()
            for fit in (ours, theirs)
        )
        cuts = first.filter(like="thresholds")
        pd.testing.assert_frame_equal(first.assign(**np.log(cuts)), second, rtol=1e-7)
    if name in ADJUSTED:
        assert_allclose(
            *(fit.placement_values(data.query("30 < age < 70")) for fit in (ours, theirs))
        )
    else:
        first, second = (
            rocnreg.operating_points(ours, 5),
            rocnreg.operating_points(theirs, np.log(5)),
        )
        assert_allclose(first.sensitivity, second.sensitivity)


@pytest.mark.parametrize("name", NAMES)
def test_boxcox_is_the_fit_of_that_power_in_any_units(name, data):
    options = {} if name in CHAINS else {"B": 0}
    fit = quick_fit(name, data, transform="boxcox", **options)
    power = fit.transform.power
    by_hand = quick_fit(name, data.assign(y=special.boxcox(data.y, power)), **options)
    assert_allclose(area(fit), area(by_hand), atol=1e-6)
    cuts = [thresholds(one, "FPF", FPF=0.2).to_frame().thresholds for one in (fit, by_hand)]
    assert_allclose(special.boxcox(cuts[0], power), cuts[1], rtol=1e-5)
    huge = quick_fit(name, data.assign(y=1e12 * data.y), transform="boxcox", **options)
    assert_allclose(area(huge), area(fit), atol=1e-6)
    assert f"lambda = {power:.3f}" in str(fit.summary())
    assert_allclose(fit.transform.invert(fit.transform.apply(data.y)), data.y)


@pytest.mark.parametrize("power", [-1, 0, 0.5, 2])
@pytest.mark.parametrize("name", ["pooledROC_kernel", "cROC_sp", "AROC_sp"])
def test_the_power_maximises_the_likelihood(name, power):
    data = drawn(lambda x, status, e: special.inv_boxcox((x + status + e) / 12, power), 150)
    parts = [part for _, part in data.groupby("status")][: 1 + (name != "AROC_sp")]
    designs = [np.vander(part.age, 1 + name.endswith("sp")) for part in parts]
    expected = best_power([(x, part.y) for x, part in zip(designs, parts, strict=True)])
    found = quick_fit(name, data, transform="boxcox", B=0).transform.power
    assert found == pytest.approx(expected, abs=1e-4)


def test_each_resample_gets_its_own_best_power(data):
    generator, y = np.random.default_rng(1), data.y.to_numpy()
    design, counts = np.vander(data.age, 2), generator.poisson(1, (12, len(y)))
    found = BoxCoxLikelihood([design], [np.log(y)], [None]).with_weights([counts.astype(float)])
    expected = [best_power([(design.repeat(n, axis=0), y.repeat(n))]) for n in counts]
    assert_allclose(found, expected, atol=0.02 * np.std(expected))


@pytest.mark.parametrize("name", ["pooledROC_kernel", "cROC_sp", "AROC_sp"])
@pytest.mark.parametrize("cluster", [None, "id"])
@pytest.mark.usefixtures("percentiles")
def test_a_replicate_is_a_whole_refit_of_its_rows(name, cluster, data):
    given = {"transform": "boxcox"} | ({"method": "coutcome"} if name[0] == "p" else {})
    fit = said(quick_fit, name, data, B=1, cluster=cluster, **given)[0]
    (block,) = curves_of(fit).blocks
    counts = np.hstack(curves_of(fit).analysis.scheme.draw(block.stream.copy(), 1))[0]
    refit = quick_fit(name, data.loc[data.index.repeat(counts.astype(int))], B=0, **given)
    assert abs(refit.transform.power - fit.transform.power) > 1e-3
    assert_allclose(area(fit)[:, 1], area(refit)[:, 0], atol=1e-5)
    rules = [("FPF", {"FPF": 0.2}), ("closest", {})]
    if name not in ADJUSTED:
        rules.append(("closest", {"grid": np.geomspace(1, 30, 40)}))
        first, second = (said(rocnreg.operating_points, one, 5)[0] for one in (fit, refit))
        assert_allclose(first.specificity["ql"], second.specificity["est"], atol=1e-5)
    for criterion, options in rules:
        ours = said(thresholds, fit, criterion, B=1, rng=1, **options)[0].to_frame()
        theirs = thresholds(refit, criterion, **options).to_frame()
        assert_allclose(ours.thresholds_ql, theirs.thresholds, rtol=1e-4)


@pytest.mark.parametrize("name", RESAMPLED)
def test_boxcox_with_workers_pickles_and_compare(name, data):
    fit = quick_fit(name, data, transform="boxcox")
    assert_array_equal(
        area(fit), area(quick_fit(name, data, transform="boxcox", parallel="threads", ncpus=2))
    )
    fewer = quick_fit(name, data[10:], "logged")
    found = said(rocnreg.compare, pickle.loads(pickle.dumps(fit)), fewer, B=20, rng=1)[0].to_frame()
    assert found.paired.all()
    assert_allclose(found.area_first, area(quick_fit(name, data[10:], transform="boxcox"))[:, 0])


def test_a_cut_off_on_a_tied_value_is_that_very_value(data):
    data = data.assign(y=np.ceil(data.y * 10) / 10)
    given = {"formula_h": "y ~ 1", "formula_d": "y ~ 1", "est_cdf": "empirical", "ties": "half"}
    for transform in ("log", "boxcox"):
        fit = quick_fit("cROC_sp", data, transform=transform, B=0, **given)
        found = said(thresholds, fit, "FPF", FPF=np.arange(1, 10) / 10)[0].to_frame()
        assert found.thresholds.isin(data.y).all()
        counted = [(data.y[data.status == 1] > cut).mean() for cut in found.thresholds]
        assert_allclose(found.attained_TPF, counted)


def test_everyone_is_above_a_cut_off_that_is_not_positive(data):
    fit = quick_fit("pooledROC_kernel", data, transform="boxcox", B=0)
    found = said(rocnreg.operating_points, fit, [-1, 0, np.inf])[0]
    assert found.sensitivity["est"].tolist() == [1, 1, 0]


@pytest.mark.parametrize("transform", ["log", "boxcox"])
def test_densities_and_replicates_are_of_the_marker_itself(transform, data):
    grid = np.r_[-1, 0, np.geomspace(1e-3, 5, 2000)]
    density = {"compute": True, "grid_h": grid}
    fit = quick_fit("pooledROC_dpm", data, transform=transform, density=density)
    below = rocnreg.operating_points(fit, [1e-3, 5]).specificity["est"]
    heights = fit.dens.h.dens.mean(axis=0)
    assert heights[:2].tolist() == [0, 0]
    assert np.trapezoid(heights[2:], grid[2:]) == pytest.approx(np.ptp(below), abs=1e-4)
    assert 0 < fit.dens.d.grid.min() < data.y[data.status == 1].min()
    replicates = rocnreg.predictive_checks(fit, plot=False, rng=1).yrep.h
    assert (replicates <= 5).mean() == pytest.approx(below.iloc[1], abs=0.02)


def test_criteria_compare_transforms(data):
    y = data.y[data.status == 0]
    fit = quick_fit("AROC_sp", data, formula_h="y ~ 1", transform="log")
    likelihood = stats.lognorm.logpdf(y, *stats.lognorm.fit(y, floc=0)).sum()
    assert pytest.approx(4 - 2 * likelihood) == fit.fit.AIC
    density = {"compute": True, "grid_h": y.to_numpy()}
    fit = quick_fit("pooledROC_dpm", data, transform="log", density=density, **CRITERIA)
    logs = np.log(fit.dens.h.dens)
    waic = -2 * (np.log(np.exp(logs).mean(axis=0)) - logs.var(axis=0, ddof=1)).sum()
    assert pytest.approx(waic) == fit.WAIC.h.WAIC
    assert [fit.DIC.h.DIC, -2 * fit.lpml.h.lpml] == pytest.approx([waic, waic], abs=2)


@pytest.mark.parametrize("name", NAMES)
def test_values_that_are_not_positive_are_counted(name, data):
    data.loc[[3, 100, 120], "y"] = 0, -2, 0
    with pytest.raises(rocnreg.InputError, match=r"3 of the 140 .*\(2 zero, 1 negative"):
        quick_fit(name, data, transform="boxcox")


def test_other_refusals(data):
    with pytest.raises(rocnreg.InputError, match="Did you mean 'boxcox'"):
        quick_fit("AROC_sp", data, transform="box-cox")
    with pytest.raises(rocnreg.InputError, match="1 of the 3 values of 'y' is not"):
        quick_fit("AROC_sp", data, transform="log").placement_values(AGES | {"y": [1, 0, 2]})


def test_a_rare_level_under_boxcox_is_told_of(data):
    data["rare"] = data.index.isin([0, 1, 70])
    given = {"formula_h": "y ~ rare", "transform": "boxcox"}
    fit, told = said(quick_fit, "AROC_sp", data, **given)
    assert "'rare = TRUE' rests on the subjects 0, 1 alone" in told
    with pytest.raises(rocnreg.InputError, match="Merge rare levels"):
        said(rocnreg.compare, fit, quick_fit("AROC_sp", data, "logged"), B=20)
