"""Targets are met and optima are maxima, by counting: with ties, infinite markers and weights."""

import counting
import numpy as np
import pandas as pd
import pytest
from awkward import rated, said, two_groups
from fits import AGES, BAYESIAN, EVERY, quick_fit, simulated_fit, thresholds
from numpy.testing import assert_allclose

import rocnreg

TARGETS = np.array([0, 0.1, 0.25, 0.3, 0.7, 0.9, 1])
SHAPES = ["smooth", "rounded", "ratings", "infinite", "tied and infinite", "tiny", "float32"]


def sample(shape, seed):
    """The seed also decides the direction, and whether there are weights."""
    generator, sign = np.random.default_rng(seed), (-1) ** seed
    status = np.repeat([0, 1], 10 * generator.integers(2, 5, 2))
    y = status + generator.normal(size=len(status))
    if shape == "infinite":
        y[-2:] = -np.inf, np.inf
    y = {
        "rounded": y.round(1),
        "ratings": y.round().clip(-1, 2),
        "tied and infinite": np.where(np.abs(y - 0.5) > 1.2, (y - 0.5) * np.inf, y.round()),
        "tiny": -np.exp(-30 * y - 100),  # as p-values are
        "float32": (25 + y).astype(np.float32),
    }.get(shape, y)
    weights = generator.integers(1, 4, len(y)) if seed % 4 > 1 else 1
    data = pd.DataFrame({"y": sign * y, "status": status, "w": weights})
    options = {"direction": "higher" if sign > 0 else "lower"}
    return data, sign, options | ({"weights": "w"} if seed % 4 > 1 else {})


def counted(data, sign, cuts):
    """The FPF and TPF at one cut-off or several. Minus infinity calls everyone positive."""
    y, w, status = (data[name].to_numpy() for name in ("y", "w", "status"))
    positive = [(sign * y > sign * float(c)) | (sign * c == -np.inf) for c in np.ravel(cuts)]
    return np.squeeze([np.average(positive, 1, w * (status == k)) for k in (0, 1)])


def corners(data, sign):
    cuts = np.r_[-np.inf, np.unique(sign * data.y).astype(float).clip(-1e30)]
    return counted(data, sign, sign * cuts)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", SHAPES)
def test_a_target_is_met_with_the_rates_shown(shape, seed):
    data, sign, options = sample(shape, seed)
    fit, every = said(quick_fit, "pooledROC_emp", data, B=0, **options)[0], corners(data, sign)
    for place, rate in enumerate(["FPF", "TPF"]):
        found, side = said(thresholds, fit, rate, **{rate: TARGETS})[0], 1 if place else -1
        real = counted(data, sign, found.thresholds)
        assert (side * (real[place] - TARGETS) > -1e-12).all()
        assert_allclose(real, [found.attained.FPF, found.attained.TPF], atol=1e-12)
        assert_allclose(real[1 - place], found.FPF if place else found.TPF, atol=1e-12)
        printed = [float(line.split()[1]) for line in str(found).splitlines()[3:10]]
        if shape != "float32":
            assert_allclose(counted(data, sign, printed), real)
        if shape in ("rounded", "ratings", "tied and infinite"):
            meeting = side * (every[place] - TARGETS[:, None]) > -1e-12
            best = np.where(meeting, side * every[1 - place], np.inf).min(axis=1)
            assert_allclose(side * real[1 - place], best, atol=1e-12)
        if shape in ("rounded", "ratings"):
            assert found.thresholds.isin([*data.y, -sign * np.inf]).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", SHAPES)
def test_an_optimum_is_one_and_the_corners_are_all_there(shape, seed):
    data, sign, options = sample(shape, seed)
    fit, (fpf, tpf) = said(quick_fit, "pooledROC_emp", data, B=0, **options)[0], corners(data, sign)
    for criterion, minima, score in [
        ("YI", {}, lambda x, y: y - x),
        ("closest", {}, lambda x, y: -np.hypot(x, 1 - y)),
        ("specificity", {"sensitivity": 1}, lambda x, y: np.where(y == 1, -x, -9)),
        ("sensitivity", {"specificity": 1}, lambda x, y: np.where(x == 0, y, -9)),
    ]:
        found = said(thresholds, fit, criterion, at_least=minima)[0]
        real = counted(data, sign, found.thresholds)
        assert score(*real) == pytest.approx(score(fpf, tpf).max())
        assert_allclose(
            [[found.FPF, found.TPF], [found.attained.FPF, found.attained.TPF]], [real] * 2
        )
        line = said(rocnreg.operating_points, fit, found.thresholds)[0].to_frame().iloc[0]
        assert_allclose([1 - line.specificity, line.sensitivity], real, atol=1e-12)
    for inclusive in (False, True):
        table = rocnreg.operating_points(fit, inclusive=inclusive).to_frame()
        assert_allclose([1 - table.specificity, table.sensitivity], [fpf, tpf], atol=1e-12)


@pytest.mark.parametrize("name", ["pooledROC_emp", "cROC_sp", "cROC_kernel", "AROC_kernel"])
def test_continuous_data_keep_rs_digits(name):
    fit = simulated_fit(name, B=0, **({"est_cdf": "empirical"} if name == "cROC_sp" else {}))
    rules = [(rate, {rate: TARGETS[1:-1]}) for rate in ("FPF", "TPF")]
    for criterion, options in rules + [("YI", {})] * (name == "pooledROC_emp"):
        ours = thresholds(fit, criterion, **options)
        with rocnreg.config_context(defaults="R"):
            theirs = thresholds(fit, criterion, **options).to_frame()
        table = ours.to_frame()
        assert_allclose(table.filter(regex="^[^a]"), theirs.filter(regex="^[^a]"), rtol=1e-8)
        assert (table.attained_TPF >= table.TPF - 1e-12).all()
        assert ours.choices == {}


def test_a_result_says_where_it_is_not_rs():
    fit = quick_fit("pooledROC_emp", rated(), B=0)
    found = thresholds(fit, "TPF", TPF=0.9)
    assert found.choices == {"at_least": {"sensitivity": 0.9}}
    assert str(found).endswith('unlike in ROCnReg: at_least={"sensitivity": 0.9}')
    assert thresholds(fit, "specificity", **found.choices).thresholds == found.thresholds[0.9] == 2
    assert thresholds(fit, "YI").choices == thresholds(fit, "FPF", FPF=0.1).choices == {}
    assert thresholds(simulated_fit("cROC_sp"), "YI").choices == {"grid": "exact"}


@pytest.mark.parametrize("shape", ["smooth", "rounded"])
@pytest.mark.usefixtures("percentiles")
def test_replicates_use_the_same_rule(shape, drawn):
    data, _, _ = sample(shape, 0)
    found = said(thresholds, quick_fit("pooledROC_emp", data, B=0), "TPF", TPF=0.83, B=41, rng=1)[0]
    cuts = []
    for counts in drawn[-41:]:
        healthy, diseased = counting.groups(data.loc[data.index.repeat(counts.astype(int))])
        needed = np.sort(diseased)[-int(np.ceil(0.83 * len(diseased)))]
        cuts.append(needed if shape == "smooth" else healthy[healthy < needed].max())
    limits = found.thresholds.loc[0.83, ["ql", "qh"]]
    assert_allclose(limits, np.sort(cuts)[[1, -2]], atol=1e-9)
    assert shape == "rounded" or (limits < np.sort(cuts)[[1, -2]]).all()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", ["rounded", "ratings", "tied and infinite"])
def test_the_bayesian_bootstrap_of_tied_data_has_the_samples_cut_offs(shape, seed):
    data, _, options = sample(shape, seed)
    fits = [said(quick_fit, n, data, **options)[0] for n in ("pooledROC_emp", "pooledROC_BB")]
    for criterion, more in [("YI", {}), ("FPF", {"FPF": TARGETS}), ("TPF", {"TPF": TARGETS})]:
        plain, bayesian = (said(thresholds, fit, criterion, **more)[0].to_frame() for fit in fits)
        pd.testing.assert_frame_equal(bayesian[list(plain)], plain)


@pytest.mark.parametrize("name", BAYESIAN)
def test_a_bayesian_cut_off_meets_its_minimum(name, sim):
    fit, counted = quick_fit(name, sim[::3]), quick_fit("pooledROC_emp", sim[::3], B=0)
    for least in 0.7, 0.8, 0.9:
        table = thresholds(fit, "specificity", at_least={"sensitivity": least}).to_frame()
        assert table.attained_TPF.between(least - 1e-9, least + 0.05).all()
        table = thresholds(fit, "sensitivity", at_least={"specificity": least}).to_frame()
        if name == "pooledROC_BB":  # the sample's own, which no cut-off beats
            own = thresholds(counted, "sensitivity", at_least={"specificity": least})
            assert (table.thresholds[0], table.attained_FPF[0]) == (own.thresholds, own.FPF)
        else:
            assert (1 - table.attained_FPF).between(least - 1e-9, least + 0.06).all()
        if name in ("pooledROC_BB", "AROC_bnp"):  # whose TPF is a count
            assert (thresholds(fit, "TPF", TPF=least).to_frame().attained_TPF >= least).all()


@pytest.mark.parametrize("name", ["pooledROC_BB", "pooledROC_dpm", "cROC_bnp", "AROC_bnp"])
def test_a_bayesian_quantile_of_continuous_data_is_rs(name):
    fit = simulated_fit(name)
    with rocnreg.config_context(defaults="R"):
        theirs = thresholds(fit, "FPF", FPF=[0.1, 0.3]).to_frame()
    pd.testing.assert_frame_equal(thresholds(fit, "FPF", FPF=[0.1, 0.3]).to_frame(), theirs)


def test_draws_whose_optima_lie_far_apart():
    """The groups lie in turns along the marker, and the mean of its two optima is none."""
    noise = np.random.default_rng(0).normal(size=(2, 200))
    data = two_groups(noise[0] + np.tile([0, 20], 100), noise[1] + np.tile([10, 30], 100))
    fit = said(quick_fit, "pooledROC_dpm", data, transform="none")[0]
    found = thresholds(fit, "YI")
    assert found.thresholds["ql"] < 10 < 20 < found.thresholds["qh"]
    assert pytest.approx(found.YI["est"]) == found.attained.TPF - found.attained.FPF
    assert found.YI["est"] > 0.45


def test_draws_whose_pairs_lie_far_apart():
    noise = np.random.default_rng(0).normal(size=(3, 200))
    classes = noise + np.tile([[0, 20], [10, 30], [50, 50]], 100)
    data = {"y": classes.ravel(), "class": np.repeat([0, 1, 2], 200)}
    options = {"mcmc": {"nsave": 100, "nburn": 50}, "transform": "none", "rng": 1}
    fit = said(rocnreg.surface_dpm, "y", "class", [0, 1, 2], data, **options)[0]
    line = rocnreg.compute_threshold_surface(fit).to_frame().iloc[0]
    assert line.c1_ql < 10 < 20 < line.c1_qh
    real = (classes[0] <= line.c1).mean(), (classes[1] > line.c1).mean()
    assert_allclose([line.TCF1, line.TCF2], real, atol=0.03)
    assert sum(real) > 1.45


@pytest.mark.parametrize("name", EVERY)
def test_a_minimum_that_does_not_bind_changes_nothing(name):
    fit, B = simulated_fit(name), {} if name in BAYESIAN else {"B": 20, "rng": 1}
    plain, bounded = (
        said(thresholds, fit, "YI", at_least=minima, **B)[0].to_frame()
        for minima in ({}, {"sensitivity": 0})
    )
    pd.testing.assert_frame_equal(plain, bounded, check_exact=True)


def test_youdens_index_has_its_sign(sim):
    data = sim.assign(y=sim.y - sim.status * 0.6 * (sim.age - 50))
    table = said(thresholds, said(quick_fit, "cROC_sp", data)[0], "YI")[0].to_frame()
    assert_allclose(table.YI, table.TPF - table.FPF, atol=1e-12)
    assert table.YI[0] > 0.9 > 0.1 > table.YI[2] >= 0


@pytest.mark.parametrize("name", ["surface_emp", "surface_BB"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "middle", [[-np.inf, -np.inf, -np.inf, 1], [1, 1, 2, np.inf], [-np.inf, 3, 3, 3]], ids=str
)
def test_a_pair_of_cut_offs_among_infinite_markers(name, sign, middle):
    classes = np.array([[-np.inf, -np.inf, 5, 5], middle, [4, 4, np.inf, np.inf]])
    data = {"y": sign * classes.ravel(), "class": np.repeat([0, 1, 2], 4)}
    direction = "higher" if sign > 0 else "lower"
    fit = said(getattr(rocnreg, name), "y", "class", [0, 1, 2], data, direction=direction, rng=1)[0]

    def right(*cuts):
        assigned = sum((classes > cut) | (cut == -np.inf) for cut in cuts)
        return (assigned == np.arange(3)[:, None]).mean(axis=1)

    line = said(rocnreg.compute_threshold_surface, fit)[0].to_frame().iloc[0]
    assert_allclose(right(sign * line.c1, sign * line.c2), [line.TCF1, line.TCF2, line.TCF3])
    tried = [-np.inf, 0, 1, 2, 3, 4, 5, np.inf]
    assert max(right(a, b).sum() for a in tried for b in tried if a <= b) == line.YI + 1


def test_summary_lines_join_those_of_a_fit():
    pooled, specific = simulated_fit("pooledROC_emp"), simulated_fit("cROC_sp")
    stages = rocnreg.datasets.load_stages()
    surface = rocnreg.surface_emp("tau", "stage", ["none", "mild", "severe"], stages)
    chains, targets = simulated_fit("pooledROC_dpm"), {"FPF": [0.1, 0.2]}
    results = [
        thresholds(pooled, "YI", B=20, out_of_bag=True, rng=1),
        rocnreg.operating_points(pooled, [26, 28]),
        rocnreg.compute_threshold_surface(surface),
        rocnreg.predictive_checks(chains, "sd", plot=False),
        chains.check(),
        rocnreg.covariate_test(specific, B=20, rng=1),
    ]
    columns = list(pooled.to_frame(summary=True))
    best, points, pair, *_ = tables = [one.to_frame(summary=True) for one in results]
    assert all(list(table) == columns for table in tables)
    assert best.iloc[0].tolist()[:6] == [
        *("y", "pooledROC_emp", "threshold (maximising Youden's index)"),
        *results[0].thresholds,
    ]
    assert points.set_index("measure").qh["ppv (y > 28)"] == results[1].ppv.qh[28]
    assert pair.set_index("measure").est["c2 (Youden's index)"] == results[2].c2
    for fit in specific, simulated_fit("AROC_sp"):
        found = thresholds(fit, "FPF", **targets)
        table = found.to_frame(summary=True)
        assert list(table) == ["age", *columns]
        lines = table[table.measure == "threshold (FPF = 0.2)"]
        assert_allclose(lines[["age", "est"]].T, [AGES["age"], found.thresholds[0.2]["est"]])
