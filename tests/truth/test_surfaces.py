"""Volumes, their variances and surfaces, against every triple and against integrals."""

import itertools
import os

import numpy as np
import pandas as pd
import pytest
from awkward import said
from classes import (
    AGES,
    CHAINS,
    ORDER,
    SHAPES,
    SURFACES,
    awkward,
    columns,
    counted,
    quick_surface,
    scores,
    variance,
)
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import expit, logit, ndtr, ndtri
from scipy.stats import norm

import rocnreg

SEEDS = range(3 * int(os.environ.get("ROCNREG_TEST_SEEDS", "1")))
BOOT = {"ci_method": "bootstrap"}
each_sample = pytest.mark.parametrize(("shape", "seed"), list(itertools.product(SHAPES, SEEDS)))


def fitted(name, data, marker="tau", **changes):
    return said(quick_surface, name, data, marker, **changes)[0]


def volumes(fit):
    adjusted = [] if fit.adjusted_VUS is None else fit.adjusted_VUS
    return np.r_[np.ravel(fit.VUS), adjusted, fit.pairwise.to_numpy().ravel()]


@each_sample
def test_the_volume_and_its_variance_are_those_of_all_triples(shape, seed):
    data = awkward(shape, seed)
    fit, table = fitted("surface_emp", data, ci_method="logit"), scores(*columns(data))
    volume, se = table.mean(), variance(table) ** 0.5
    limits = expit(logit(volume) + norm.ppf([0.025, 0.975]) * se / (volume * (1 - volume)))
    assert_allclose([*fit.VUS, fit.VUS.attrs["se"]], [volume, *limits, se], atol=1e-12)


@each_sample
def test_pairwise_areas_are_those_of_two_groups(shape, seed):
    data = awkward(shape, seed)
    found, wins = fitted("surface_emp", data, ci_method="logit").pairwise, []
    for i, j in itertools.combinations(range(3), 2):
        rows = data[data.stage.isin([ORDER[i], ORDER[j]])]
        two = said(rocnreg.pooledROC_emp, "tau", "stage", ORDER[i], rows, ci_method="logit")[0]
        assert_allclose(found.loc[f"{ORDER[i]} vs {ORDER[j]}"], two.AUC, atol=1e-12)
        grid = np.ix_(*columns(data))
        wins.append((1 + np.sign(grid[j] - grid[i])) / 2)
    mean = sum(wins) / 3
    width = np.diff(logit(found.loc["mean"].to_numpy()[1:])) * mean.mean() * (1 - mean.mean())
    assert found.loc["mean", "est"] == pytest.approx(mean.mean())
    assert width / (2 * norm.ppf(0.975)) == pytest.approx(variance(mean) ** 0.5)


@each_sample
def test_a_paired_difference_has_the_variance_of_its_triples(shape, seed):
    data = awkward(shape, seed)
    data.loc[0, "other"] = np.nan  # so that the fits share only some rows
    fits = [fitted("surface_emp", data, marker) for marker in ("tau", "other")]
    gaps = scores(*columns(data[1:])) - scores(*columns(data[1:], "other"))
    row = rocnreg.compare(*fits, method="delong", paired=True).to_frame().iloc[0]
    se = variance(gaps) ** 0.5
    expected = gaps.mean(), se, 2 * norm.sf(abs(gaps.mean()) / se)
    assert_allclose([row.est, row.se, row.p_value], expected, atol=1e-12)
    apart = rocnreg.compare(*fits, method="delong", paired=False).to_frame().iloc[0]
    assert apart.se == pytest.approx(np.hypot(*(fit.VUS.attrs["se"] for fit in fits)))


@each_sample
def test_the_surface_follows_its_definition(shape, seed):
    data, p = awkward(shape, seed), np.array([0, 0.2, 1 / 3, 0.5, 0.9, 1])
    first, middle, last = columns(data)

    def quantiles(sample, levels):
        ranks = np.ceil(levels * len(sample) - 1e-9).astype(int)
        return np.r_[-np.inf, np.sort(sample)][ranks]

    below = counted(middle)
    expected = np.maximum(below(quantiles(last, 1 - p)) - below(quantiles(first, p))[:, None], 0)
    fit = fitted("surface_emp", data, p=p)
    assert_allclose(fit.surface, expected, atol=1e-12)
    table = fit.to_frame().pivot(index="p1", columns="p3", values="est")
    assert_allclose(table, expected, atol=1e-12)


@pytest.mark.parametrize("name", SURFACES)
def test_the_volume_lies_under_the_surface(name):
    data = rocnreg.datasets.load_stages()
    fit = quick_surface(name, data, p=(np.arange(200) + 0.5) / 200)
    volume = fit.VUS["est" if fit.newdata is None else "VUS"]
    assert_allclose(fit.surface.mean(axis=(-2, -1)), volume, atol=2e-3)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.usefixtures("percentiles")
def test_each_bayesian_bootstrap_draw_weighs_the_triples(shape):
    data = awkward(shape, 4)
    fit = fitted("surface_BB", data)
    draws = np.einsum("ijk,id,jd,kd->d", scores(*columns(data)), *fit.weights.values())
    assert_allclose(fit.VUS, [draws.mean(), *np.quantile(draws, [0.025, 0.975])], atol=1e-12)


def test_a_mixtures_volume_is_its_integral():
    data = awkward("skewed", 1, gap=1)
    fit = fitted("surface_dpm", data, mcmc={"nsave": 3, "nburn": 50})
    first, middle, last = fit.fit.values()
    total = 0
    for draw, (i, j, k) in itertools.product(range(3), itertools.product(range(10), repeat=3)):
        weight = first.probs[draw, i] * middle.probs[draw, j] * last.probs[draw, k]
        if weight > 1e-7:
            a, b, c = (
                own.sd[draw, n] for own, n in zip((first, middle, last), (i, j, k), strict=True)
            )
            y = middle.mu[draw, j] + b * ndtri((np.arange(4000) + 0.5) / 4000)
            inside = ndtr((y - first.mu[draw, i]) / a) * ndtr((last.mu[draw, k] - y) / c)
            total += weight * inside.mean() / 3
    assert fit.VUS["est"] == pytest.approx(total, abs=1e-4)


def lines(data):
    """Each class's coefficients, standard deviation and residuals."""
    for x, y in zip(columns(data, "age"), columns(data), strict=True):
        line = np.polynomial.Polynomial.fit(x, y, 1)
        yield line, np.sqrt(np.square(y - line(x)).sum() / (len(y) - 2)), y - line(x)


@pytest.mark.parametrize("seed", SEEDS)
def test_normal_errors_give_the_integrals(seed):
    data = awkward("smooth", seed)
    fit, models = fitted("surface_sp", data, B=0), list(lines(data))

    def at(age):
        return [norm(line(age), sd) for line, sd, _ in models]

    def volume(a, b, c):
        return quad(lambda y: a.cdf(y) * c.sf(y) * b.pdf(y), *b.ppf([1e-12, 1 - 1e-12]))[0]

    assert_allclose(fit.VUS["VUS"][:1], volume(*at(60)), atol=1e-9)
    (first, _, last), y = at(columns(data, "age")[1]), columns(data)[1]
    assert fit.adjusted_VUS["est"] == pytest.approx((first.cdf(y) * last.sf(y)).mean())


@each_sample
def test_empirical_errors_count_the_triples_of_shifted_samples(shape, seed):
    data = awkward(shape, seed)
    fit, models = fitted("surface_sp", data, B=0, est_cdf="empirical"), list(lines(data))

    def at(age):
        return [line(age) + residuals for line, _, residuals in models]

    assert_allclose(fit.VUS["VUS"], [scores(*at(age)).mean() for age in AGES["age"]], atol=1e-12)
    subjects = zip(columns(data, "age")[1], columns(data)[1], strict=True)
    own = [scores(at(age)[0], [y], at(age)[2]).mean() for age, y in subjects]
    assert fit.adjusted_VUS["est"] == pytest.approx(np.mean(own))


@each_sample
def test_a_regression_on_levels_alone_keeps_the_markers_ties(shape, seed):
    data, options = awkward(shape, seed), {"B": 0, "est_cdf": "empirical", "newdata": None}
    fit = fitted("surface_sp", data, formula="tau ~ 1", **options)
    assert fit.VUS["est"] == pytest.approx(scores(*columns(data)).mean())
    assert_allclose(fit.surface, fitted("surface_emp", data).surface, atol=1e-12)
    # Two copies, far apart: within each the volume is the same, and so is the adjusted one.
    twice = pd.concat([data.assign(site="a"), data.assign(site="b", tau=data.tau + 64)])
    fit = fitted("surface_sp", twice, formula="tau ~ site", **options)
    assert_allclose([*fit.VUS["VUS"], *fit.adjusted_VUS], scores(*columns(data)).mean())


@pytest.mark.parametrize(
    ("name", "options"),
    [("surface_emp", {}), ("surface_sp", {"est_cdf": "empirical"}), ("surface_sp", {})],
    ids=str,
)
def test_whole_weights_repeat_rows(name, options):
    data = awkward("ratings", 5, gap=0.5)
    if name == "surface_sp" and not options:  # a standard deviation depends on the rows' number
        data["w"] = 3
    repeated = data.loc[data.index.repeat(data.w)] if data.w.nunique() > 1 else data
    weighted = fitted(name, data, weights="w", B=0, **options)
    plain = fitted(name, repeated, B=0, **options | ({} if name != "surface_emp" else BOOT))
    assert_allclose(volumes(weighted), volumes(plain), atol=1e-12)
    assert_allclose(weighted.surface, plain.surface, atol=1e-12)
    pairs = [said(rocnreg.compute_threshold_surface, fit)[0] for fit in (weighted, plain)]
    assert_allclose(*(one.to_frame() for one in pairs), atol=1e-7)


@pytest.mark.parametrize("name", ["surface_emp", "surface_BB", "surface_sp"])
def test_copies_of_a_subject_do_not_narrow_an_interval(name):
    data = rocnreg.datasets.load_stages().reset_index(names="id")
    copies = pd.concat([data] * 4, ignore_index=True)
    one, four = quick_surface(name, data, B=300), quick_surface(name, copies, B=300, cluster="id")
    widths = [np.diff(np.atleast_2d(fit.VUS)[:, 1:]) for fit in (one, four)]
    assert_allclose(*widths, rtol=0.25)


@pytest.mark.parametrize("name", SURFACES)
def test_a_falling_marker_mirrors_a_rising_one(name):
    data = rocnreg.datasets.load_stages()
    rising = quick_surface(name, data)
    falling = quick_surface(name, data.assign(tau=-data.tau), direction="lower")
    assert_allclose(volumes(falling), volumes(rising), atol=1e-12)
    up, down = (rocnreg.compute_threshold_surface(fit).to_frame() for fit in (rising, falling))
    assert_allclose(down[["c1", "c2"]], -up[["c1", "c2"]])
    assert_allclose(down.filter(regex="TCF|YI"), up.filter(regex="TCF|YI"))
    if "c1_ql" in up:
        assert_allclose(down[["c1_ql", "c2_qh"]], -up[["c1_qh", "c2_ql"]])


@pytest.mark.parametrize("name", ["surface_sp", *CHAINS])
def test_a_logarithm_undoes_an_exponential(name):
    data = rocnreg.datasets.load_stages().eval("tau = tau / 10")
    plain = quick_surface(name, data)
    logged = quick_surface(name, data.assign(tau=np.exp(data.tau)), transform="log")
    assert_allclose(volumes(logged), volumes(plain), atol=1e-7)
    ours, theirs = (rocnreg.compute_threshold_surface(fit).to_frame() for fit in (logged, plain))
    assert_allclose(np.log(ours.filter(regex="^c")), theirs.filter(regex="^c"), atol=1e-5)


def test_box_cox_replicates_give_cut_offs_on_the_markers_scale():
    data = rocnreg.datasets.load_stages().eval("tau = exp(tau / 10)")
    fits = [quick_surface("surface_sp", data, transform=t, B=100) for t in ("boxcox", "log")]
    ours, theirs = (rocnreg.compute_threshold_surface(fit).to_frame() for fit in fits)
    assert_allclose(ours.filter(regex="^c"), theirs.filter(regex="^c"), rtol=0.1)
    assert_allclose(*map(volumes, fits), atol=0.04)


@pytest.mark.parametrize("name", ["surface_sp", "surface_bnp"])
def test_predict_has_the_fits_own_draws(name):
    data = rocnreg.datasets.load_stages()
    fit, other = quick_surface(name, data), quick_surface(name, data, newdata={"age": [70]})
    assert_allclose(volumes(other.predict(AGES)), volumes(fit), atol=1e-12)
    assert_allclose(other.predict(AGES).surface, fit.surface, atol=1e-12)
    gap = fit.contrast({"age": 60}, {"age": 80}).to_frame()["est"]
    assert_allclose(gap, fit.VUS["VUS"][0] - fit.VUS["VUS"][2])


@pytest.mark.parametrize("name", SURFACES)
def test_workers_change_no_number(name):
    data, options = rocnreg.datasets.load_stages(), BOOT if name == "surface_emp" else {}
    workers = {"parallel": "threads", "ncpus": 2}
    alone, shared = (quick_surface(name, data, **options, **more) for more in ({}, workers))
    assert_allclose(volumes(shared), volumes(alone), rtol=0)
    found = rocnreg.compute_threshold_surface(shared, **workers).to_frame()
    pd.testing.assert_frame_equal(found, rocnreg.compute_threshold_surface(alone).to_frame())


@pytest.mark.usefixtures("percentiles")
def test_limits_of_the_heights_are_percentiles_of_the_draws():
    data, p = awkward("smooth", 2, gap=1), [0.3, 0.6]
    fit, (first, middle, last) = fitted("surface_BB", data, p=p), columns(data)
    draws = []
    for a, b, c in zip(*(own.T for own in fit.weights.values()), strict=True):
        low = np.quantile(first, p, weights=a, method="inverted_cdf")
        high = np.quantile(last, 1 - np.array(p), weights=c, method="inverted_cdf")
        draws.append(np.maximum(counted(middle, b)(high) - counted(middle, b)(low)[:, None], 0))
    expected = [np.mean(draws, axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)]
    found = fit.to_frame(limits=True)[["est", "ql", "qh"]].to_numpy().T
    assert_allclose(found, np.reshape(expected, (3, -1)), atol=1e-12)
    assert_allclose(fit.surface, expected[0], atol=1e-12)
