"""Cut-offs under the ordinal model, and in strata, against counts and brute force."""

import itertools

import counting
import numpy as np
import pandas as pd
import pytest
from awkward import said
from fits import AGES, quick_fit, thresholds
from numpy.testing import assert_allclose

import rocnreg

ORDINAL = {"est_cdf": "ordinal", "B": 0}
RULES = [
    ("YI", {}),
    ("closest", {}),
    ("equal", {}),
    ("YI", {"cost_ratio": 9}),
    ("specificity", {"at_least": {"sensitivity": 0.9}}),
    ("FPF", {"FPF": [0, 0.1, 0.3, 0.7, 1]}),
    ("TPF", {"TPF": [0, 0.5, 0.9, 1]}),
]
RATES = ["thresholds", "FPF", "TPF", "attained_FPF", "attained_TPF"]


def ratings(seed):
    """The seed also decides the direction, and whether there are weights."""
    data, sign = counting.study(seed, step=1.0, sizes=(50, 70)), (-1) ** seed
    data = data.sort_values("status", kind="stable").reset_index(drop=True)
    data = data.assign(y=sign * data.y, w=1 + data.id % 3 * (seed > 1))
    options = {"direction": "higher" if sign > 0 else "lower"}
    return data, sign, options | ({"weights": "w"} if seed > 1 else {})


def counted(data, sign, cuts):
    """The FPF and TPF of each column of cut-offs, which has one for each subject."""
    positive = sign * data.y.to_numpy()[:, None] > sign * np.reshape(cuts, (len(data), -1))
    return np.array([np.average(positive, 0, data.w * (data.status == k)) for k in (0, 1)])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["cROC_sp", "AROC_sp"])
def test_without_covariates_it_is_the_empirical_fit(name, seed):
    data, _, options = ratings(seed)
    flat = dict.fromkeys(["formula_h", "formula_d"][: 1 + (name == "cROC_sp")], "y ~ 1")
    fit = said(quick_fit, name, data, **flat | ORDINAL | options)[0]
    pooled = quick_fit("pooledROC_emp", data, B=0, **options)
    for criterion, more in RULES:
        ours = said(thresholds, fit, criterion, newdata={"age": 50}, **more)[0].to_frame()
        assert_allclose(
            ours[RATES], said(thresholds, pooled, criterion, **more)[0].to_frame()[RATES], atol=1e-9
        )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "model",
    [ORDINAL, ORDINAL | {"strata": "site"}, {"est_cdf": "empirical", "strata": "site", "B": 0}],
    ids=str,
)
def test_an_adjusted_fit_shows_and_maximises_counts(model, seed):
    data, sign, options = ratings(seed)
    fit = said(quick_fit, "AROC_sp", data, **model | options)[0]

    def table(criterion, **more):
        return said(thresholds, fit, criterion, newdata=data, **more)[0].to_frame()

    levels = np.linspace(0, 1, 401)
    tried = table("FPF", FPF=levels)
    fpf, tpf = counted(data, sign, tried.thresholds.to_numpy())
    assert (fpf <= levels + 1e-9).all()
    assert (tried.attained_FPF <= tried.FPF + 1e-9).all()
    assert_allclose(tried.TPF[:401], tpf, atol=1e-12)
    for criterion, more, score in [
        ("YI", {}, lambda x, y: y - x),
        ("closest", {}, lambda x, y: -np.hypot(x, 1 - y)),
        ("equal", {}, lambda x, y: -np.abs(1 - x - y)),
        ("TPF", {"TPF": 0.8}, lambda x, y: np.where(y >= 0.8 - 1e-12, -x, -9)),
    ]:
        found = table(criterion, **more)
        real = counted(data, sign, found.thresholds.to_numpy())
        assert_allclose(real.ravel(), found[["FPF", "attained_TPF"]].iloc[0], atol=1e-12)
        assert score(*real) >= score(fpf, tpf).max() - 1e-12
        assert (
            model["est_cdf"] != "ordinal" or found.thresholds.isin([*data.y, -sign * np.inf]).all()
        )


@pytest.mark.parametrize("seed", range(2))
def test_specific_cut_offs_are_the_best_values(seed):
    data, sign, options = ratings(seed)
    fit, cuts = quick_fit("cROC_sp", data, **ORDINAL | options), [-sign * np.inf, *set(data.y)]
    tried = said(rocnreg.operating_points, fit, cuts)[0].to_frame()
    se, sp = (tried[name].to_numpy().reshape(3, -1) for name in ("sensitivity", "specificity"))
    best = said(thresholds, fit, "YI")[0]
    assert best.thresholds.isin(cuts).all()
    assert_allclose(best.YI, (se + sp - 1).max(axis=1), atol=1e-12)
    found = said(thresholds, fit, "TPF", TPF=0.8)[0].to_frame()
    assert (found.attained_TPF >= 0.8).all()
    assert_allclose(1 - found.FPF, np.where(se >= 0.8, sp, 0).max(axis=1), atol=1e-12)
    found = said(thresholds, fit, "FPF", FPF=0.2)[0].to_frame()
    assert (found.attained_FPF <= 0.2).all()
    assert_allclose(found.TPF, np.where(sp >= 0.8, se, 0).max(axis=1), atol=1e-12)


@pytest.mark.parametrize("strata", [None, "site"])
def test_a_roc_regression_gives_the_tpf_of_the_real_fpf(strata):
    data, _, _ = ratings(0)
    fit = said(quick_fit, "cROC_glm", data, est_cdf_h="ordinal", strata=strata, B=0)[0]
    rows = {"newdata": AGES | {"site": "a"}}
    tried = said(thresholds, fit, "FPF", FPF=np.linspace(0, 1, 201), **rows)[0].to_frame()
    assert (tried.attained_FPF <= tried.FPF + 1e-9).all()
    assert_allclose(tried.TPF, tried.attained_TPF, atol=1e-12)
    best = said(thresholds, fit, "YI", B=5, rng=1, **rows)[0].to_frame()
    assert best.thresholds.isin(data.y).all()
    reached = (tried.attained_TPF - tried.attained_FPF).groupby(tried.age).max()
    assert_allclose(best.YI, reached, atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"strata": "site"}, {"cluster": "id"}], ids=str)
@pytest.mark.usefixtures("percentiles")
def test_replicates_and_those_left_out_are_a_loop_of_fits(options, drawn):
    data = ratings(0)[0]

    def cut(rows, **more):
        fit = said(quick_fit, "AROC_sp", rows, **ORDINAL | options)[0]
        return said(thresholds, fit, "YI", newdata=data, **more)[0]

    found = cut(data, B=3, out_of_bag=True, rng=1, ci_level=1 - 1e-12)
    loop = [cut(data.loc[data.index.repeat(counts.astype(int))]) for counts in drawn[-6:]]
    fpf = [one.FPF for one in loop[:3]]
    assert_allclose(found.FPF[["ql", "qh"]], [min(fpf), max(fpf)], atol=1e-9)
    unseen = [
        counted(data.assign(w=counts == 0), 1, one.thresholds.to_numpy())
        for one, counts in zip(loop[3:], drawn[-3:], strict=True)
    ]
    assert_allclose([found.out_of_bag.FPF, found.out_of_bag.TPF], np.mean(unseen, axis=0)[:, 0])


@pytest.mark.parametrize("name", ["cROC_sp", "AROC_sp"])
def test_a_power_that_each_replicate_estimates_breaks_no_tie(name):
    data, tables = ratings(0)[0].eval("y = y + 5"), []
    for transform in "none", "boxcox":
        fit = said(quick_fit, name, data, transform=transform, **ORDINAL)[0]
        found = [said(thresholds, fit, "YI", B=41, out_of_bag=True, rng=1)[0]]
        if name == "cROC_sp":
            found.append(said(rocnreg.operating_points, fit, [6, 7], B=41, rng=1)[0])
        tables.append(np.concatenate([one.to_frame().to_numpy().ravel() for one in found]))
    assert_allclose(*tables, atol=1e-9)


def test_specific_rates_out_of_bag():
    data, more = ratings(0)[0], {"B": 20, "out_of_bag": True, "rng": 1}
    data = data.assign(y=counting.study(0, step=0.2, sizes=(50, 70)).y.to_numpy() + data.status)
    flat = quick_fit("cROC_sp", data, formula_h="y ~ 1", formula_d="y ~ 1", **ORDINAL)
    ours, theirs = (
        said(thresholds, fit, "YI", **more)[0].to_frame().filter(like="out_of_bag").iloc[0]
        for fit in (flat, quick_fit("pooledROC_emp", data, B=0))
    )
    pd.testing.assert_series_equal(ours, theirs)
    large = counting.study(1, step=1.0, sizes=(1500, 1501))
    table = said(thresholds, quick_fit("cROC_sp", large, **ORDINAL), "YI", **more)[0].to_frame()
    assert_allclose(table[["out_of_bag_FPF", "out_of_bag_TPF"]], table[["FPF", "TPF"]], atol=0.08)


def test_no_pair_of_values_beats_a_surfaces():
    data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    fit = said(rocnreg.surface_sp, "rating ~ age", "stage", order, data, AGES, **ORDINAL)[0]
    found = said(rocnreg.compute_threshold_surface, fit, B=3, rng=1)[0].to_frame()
    cuts, below = np.r_[-np.inf, np.unique(data.rating)], []
    for stage in order:  # as the healthy of a fit of two groups
        two = data.assign(status=data.stage != stage)
        own = said(quick_fit, "cROC_sp", two, "rating", **ORDINAL)[0]
        below.append(
            said(rocnreg.operating_points, own, cuts)[0].specificity.to_numpy().reshape(3, -1)
        )
    first, middle, last = below
    pairs = list(itertools.combinations_with_replacement(range(len(cuts)), 2))
    index = np.array([first[:, i] - middle[:, i] + middle[:, j] - last[:, j] for i, j in pairs])
    assert_allclose(found.YI, index.max(axis=0), atol=1e-9)
    assert_allclose(found[["c1", "c2"]], cuts[np.array(pairs)[index.argmax(axis=0)]])
