"""Fits and cut-offs against counts and brute force, on awkward data. R is not consulted."""

import functools
import os
import re

import numpy as np
import pandas as pd
import pytest
from awkward import cases, said
from fits import (
    ADJUSTED,
    AGES,
    ALL,
    CHAINS,
    CONDITIONAL,
    FREQUENTIST,
    POOLED,
    area,
    numbers,
    thresholds,
)
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import rocnreg

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
SEEDS = int(os.environ.get("ROCNREG_TEST_SEEDS", "1"))
TIED = "ratings", "floor", "float32"

# A rule's arguments, and its score.
OPTIMA = [
    ("YI", {}, lambda fpf, tpf: tpf - fpf),
    ("YI", {"cost_ratio": 12, "prevalence": 0.4}, lambda fpf, tpf: tpf - fpf / 8),
    ("YI", {"prevalence": 0.1}, lambda fpf, tpf: tpf - 9 * fpf),
    ("closest", {}, lambda fpf, tpf: -(fpf**2) - (1 - tpf) ** 2),
    ("equal", {}, lambda fpf, tpf: -abs(1 - fpf - tpf)),
]
RULES = [
    *((criterion, options) for criterion, options, _ in OPTIMA),
    *(("FPF", {"FPF": target}) for target in (0.1, 0.3)),
    *(("TPF", {"TPF": target}) for target in (0.5, 0.9, 1)),
]


def over(names):
    return pytest.mark.parametrize("case", cases(names, SEEDS), ids=str)


def cutoff_table(case, fit, rule):
    """An adjusted fit gives a cut-off for each row of the data, and a specific one for each age."""
    criterion, options = RULES[rule]
    if case.name not in POOLED:
        ages = {"age": 50} if case.name in CHAINS else AGES
        options = options | {"newdata": case.data if case.name in ADJUSTED else ages}
    return thresholds(fit, criterion, **options).to_frame()


@functools.cache
def cutoff_tables(case):
    """One for each of RULES. Several tests read them."""
    return [cutoff_table(case, case.fitted(), rule) for rule in range(len(RULES))]


def cutoff_lines(case):
    """The first line of each table, or for a specific fit the line of age 50."""
    row = AGES["age"].index(50) if case.name in ("cROC_sp", "cROC_kernel") else 0
    return [table.iloc[row] for table in cutoff_tables(case)]


def counted(case, cuts):
    """The FPF and TPF of one cut-off, or of one for each row."""
    positive, status = (case.printed > case.sign * cuts).to_numpy(), case.data.status.to_numpy()
    return [positive[status == group].mean() for group in (0, 1)]


def errors(case):
    fit = case.fitted()
    return getattr(fit, "est_cdf", getattr(fit, "est_cdf_h", "normal"))


def has_steps(case):
    return errors(case) != "normal" or case.name in ("cROC_kernel", "AROC_kernel")


def rates_at(fit, cuts, **options):
    table = rocnreg.operating_points(fit, cuts, inclusive=False, B=0, **options).to_frame()
    return 1 - table.specificity.to_numpy(), table.sensitivity.to_numpy()


@over(["pooledROC_emp", "pooledROC_BB"])
def test_pooled_rates_are_counts(case):
    for (criterion, _), line in zip(RULES, cutoff_lines(case), strict=True):
        assert_allclose([line.attained_FPF, line.attained_TPF], counted(case, line.thresholds))
        assert criterion != "TPF" or line.attained_TPF >= line.TPF - 1e-12
        if case.name == "pooledROC_emp" or case.shape in TIED:
            other = [rate for rate in ("FPF", "TPF") if rate != criterion]
            assert_allclose(line[other], line[[f"attained_{rate}" for rate in other]])
            assert line.attained_FPF <= line.FPF + 1e-12


@over(["pooledROC_emp"])
def test_operating_points_are_counts(case):
    cuts, y, ill = case.data.y.unique(), case.printed, case.data.status == 1
    for inclusive in (False, True):
        table = rocnreg.operating_points(case.fitted(), cuts, inclusive=inclusive).to_frame()
        for line in table.itertuples():
            cut = case.sign * line.thresholds
            positive = y >= cut if inclusive else y > cut
            ours = line.sensitivity, line.specificity, line.ppv
            assert_allclose(
                ours, [positive[ill].mean(), 1 - positive[~ill].mean(), ill[positive].mean()]
            )


@over(ADJUSTED)
def test_adjusted_rates_are_counts(case):
    for (criterion, options), table in zip(RULES, cutoff_tables(case), strict=True):
        line, (fpf, tpf) = table.iloc[0], counted(case, table.thresholds)
        assert line.attained_TPF == pytest.approx(tpf)
        assert criterion != "TPF" or tpf >= line.TPF - 1e-12
        if has_steps(case):
            real = table.attained_FPF
            if errors(case) == "ordinal":  # each row has an FPF of its own
                real = min(fpf, line.FPF) if criterion == "FPF" else line.FPF
            assert_allclose(real, fpf, atol=1e-12)
        if case.name not in CHAINS:
            assert criterion == "TPF" or pytest.approx(tpf) == line.TPF
            if criterion == "FPF":
                assert line.attained_FPF <= line.FPF + 1e-9
            elif errors(case) != "ordinal":
                assert line.attained_FPF == pytest.approx(line.FPF, abs=1e-9)
        if not has_steps(case) and (criterion, options) in [RULES[0], *RULES[3:]]:
            assert np.isfinite(table.thresholds).all()


@over(["pooledROC_kernel", "pooledROC_dpm", *CONDITIONAL])
def test_attained_rates_are_the_operating_points(case):
    fit, at = case.fitted(), {"newdata": {"age": 50}} if case.name in CONDITIONAL else {}
    lines = cutoff_lines(case)
    points = np.transpose(rates_at(fit, [line.thresholds for line in lines], **at))
    for line, point in zip(lines, points, strict=True):
        ours = line.attained_FPF, line.attained_TPF
        assert_allclose(point, ours, atol=1e-12)
        if has_steps(case) and getattr(fit, "formula", None) and fit.formula.h == "y ~ 1":
            assert_allclose(ours, counted(case, line.thresholds), atol=1e-12)


@over(POOLED + CONDITIONAL)
def test_no_cut_off_beats_an_optimum(case):
    fit, at = case.fitted(), {"newdata": {"age": 50}} if case.name in CONDITIONAL else {}
    y = np.unique(case.sign * case.printed)
    between = np.interp(np.linspace(0, len(y) - 1, 600), np.arange(len(y)), y)
    rates = tried = rates_at(fit, np.r_[-np.inf, y, between, np.inf], **at)
    if case.name == "pooledROC_BB" and case.shape in TIED:  # whose estimate is the sample's
        tried = np.transpose([counted(case, cut) for cut in y])
    # Each draw of a Bayesian fit has its own optimum, which only a linear score can average.
    optima = OPTIMA if case.name in FREQUENTIST else OPTIMA[:3]
    for (*_, score), line in zip(optima, cutoff_lines(case), strict=False):
        assert score(line.FPF, line.TPF) >= score(*tried).max() - 2e-9
    with rocnreg.config_context(defaults="R"):
        found, text = said(thresholds, fit, "YI", **at)
    if case.name == "pooledROC_BB":  # ROCnReg's index is a mean of draws, and not the counted one
        rates = rates_at(fit, np.r_[-np.inf, y, np.inf], ci_method="bootstrap")
    line = found.to_frame().iloc[0]
    slack = 0.01 + (1 / case.data.status.value_counts()).sum() * has_steps(case)
    reached = abs(line.TPF - line.FPF) if case.name in FREQUENTIST else line.YI
    assert reached >= (rates[1] - rates[0]).max() - 1.5 * slack or 'grid="exact"' in text


@over(["AROC_sp", "AROC_kernel"])
def test_no_adjusted_cut_off_beats_an_optimum(case):
    fit = case.fitted()
    ordinal, levels = errors(case) == "ordinal", np.linspace(0, 1, 2001)
    rows = case.data[case.data.status == 0] if ordinal else {"age": 50}
    tried = thresholds(fit, "FPF", FPF=levels, newdata=rows).to_frame()
    fpf = tried.attained_FPF
    if ordinal:
        cuts = case.sign * tried.thresholds.to_numpy().reshape(len(rows), -1)
        fpf = (case.printed[rows.index].to_numpy()[:, None] > cuts).mean(axis=0)
    rates = np.r_[0, fpf, 1], np.r_[0, tried.attained_TPF[: len(levels)], 1]
    for (*_, score), line in zip(OPTIMA, cutoff_lines(case), strict=False):
        assert score(line.FPF, line.TPF) >= score(*rates).max() - 1e-5
    with rocnreg.config_context(defaults="R"):
        found, text = said(thresholds, fit, "YI")
    line = found.to_frame().iloc[0]
    reached = line.attained_TPF - (line.FPF if ordinal else line.attained_FPF)
    assert max(line.YI, (rates[1] - rates[0]).max()) <= reached + 0.01 or 'grid="exact"' in text


@over(["pooledROC_emp", "cROC_sp", "AROC_sp"])
def test_areas_are_counts_of_pairs(case):
    if case.name != "pooledROC_emp" and not case.options:
        case = type(case)(
            case.name, (("est_cdf", "empirical"), ("ties", "half")), case.shape, case.seed
        )
    flat = dict.fromkeys(
        {"c": ["formula_h", "formula_d"], "A": ["formula_h"]}.get(case.name[0], ()), "y ~ 1"
    )
    y, ill, ties = case.printed.to_numpy(), case.data.status == 1, dict(case.options).get("ties")
    gaps = y[ill][:, None] - y[~ill]
    expected = (gaps > 0).mean() + (gaps == 0).mean() * {"success": 1, "failure": 0}.get(ties, 0.5)
    by_simpson = (case.name, ties) == ("cROC_sp", "failure")
    assert_allclose(area(case.fit(B=0, **flat)), expected, atol=0.007 if by_simpson else 1e-12)


def polygon_area(x, y):
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@over(ALL)
def test_the_drawn_area_is_the_stated_one(case):
    grids = [None, [0.9, 0.2], np.linspace(0, 1, 5), np.linspace(0, 0.3, 31), np.linspace(0, 1, 21)]
    p, (focus, value) = grids[case.seed % 5], [("FPF", 0.23), ("TPF", 0.71)][case.seed % 7 % 2]
    at = {"newdata": {"age": 50}} if case.name in CONDITIONAL else {}
    pauc = rocnreg.pauccontrol(True, focus, value)
    fit, text = said(case.fit, p=p, pauc=pauc, check=False, **at)
    ax = fit.plot(ax=Figure().subplots())  # a figure of its own would be laid out, slowly
    (line,), (entry,) = ax.get_legend_handles_labels()
    x, y = line.get_path().vertices.T
    assert (np.diff(x) >= 0).all()
    assert (np.diff(y) >= -1e-9).all()
    assert f"AUC {area(fit)[0, 0]:.3f}" in entry
    # Simpson's rule on 101 points is itself this far from a step function's area.
    exact = case.name in ("pooledROC_emp", "AROC_sp", "AROC_kernel") or "half" in str(case)
    within = 1e-9 if exact and case.name in FREQUENTIST else 0.005
    assert np.trapezoid(y, x) == pytest.approx(area(fit)[0, 0], abs=within)
    # Over TPF, the mean of the draws' partial areas is not that of their mean curve.
    if not re.search("Ties between|points of p", text) and (
        focus == "FPF" or case.name in FREQUENTIST
    ):
        shaded = polygon_area(*ax.collections[-1].get_paths()[0].vertices.T)
        exact = exact and case.name in FREQUENTIST and (focus == "FPF" or case.name not in ADJUSTED)
        width = value if focus == "FPF" else 1 - value
        assert shaded / width == pytest.approx(area(fit, "pAUC")[0, 0], abs=1e-9 if exact else 0.02)


@over(FREQUENTIST)
def test_the_order_of_rows_changes_nothing(case):
    orders = case.data, case.data.sort_values(["age", "y"])
    fits = [case.fit(data, B=0, check=False) for data in orders]
    assert_allclose(*map(numbers, fits), atol=1e-9)
    for rule, table in enumerate(cutoff_tables(case)):
        assert_allclose(table, cutoff_table(case, fits[1], rule), 1e-4, 1e-9)
    if case.name in ADJUSTED:
        ours, theirs = (fit.placement_values().sort_index() for fit in fits)
        pd.testing.assert_series_equal(ours, theirs, atol=1e-9)


@over([name for name in ALL if name not in CHAINS])
def test_a_fit_differs_from_itself_by_zero(case):
    data = case.data.reset_index(names="row").set_axis(case.data.index)
    few = {"B": 2, "check": False}  # `compare` draws replicates of its own
    fit, renumbered = case.fit(data, **few), data.sort_values("y").reset_index(drop=True)
    others = case.fit(p=np.linspace(0, 1, 5), **few), case.fit(renumbered, p=[0.5], **few)
    for other, subject in zip(others, [None, "row"], strict=True):
        found = rocnreg.compare(fit, other, B=9, rng=1, subject=subject)
        assert found.paired
        table = found.to_frame()
        assert_allclose(table[["est", "se"]], 0, atol=1e-9)
        # Two markers that both part the groups wholly may yet differ in the population.
        varies = table.area_first.between(0.01, 0.99)
        assert_allclose(table.loc[varies, ["ql", "qh"]], 0, atol=1e-9)
        assert_allclose(table.ql, -table.qh, atol=1e-9)


@over(CONDITIONAL + ADJUSTED)
def test_tables_by_row_assign_back_to_their_subjects(case):
    fit, rows = case.fitted(), case.data[:9]

    def tables(newdata):
        target, best = (thresholds(fit, c, newdata=newdata, **o) for c, o in (RULES[5], RULES[3]))
        found = [target.thresholds[0.1], target.attained.TPF[0.1], target.to_frame()]
        found += [best.thresholds, best.attained.FPF, best.to_frame(), best.newdata]
        if case.name in ADJUSTED:
            return [*found, fit.placement_values(newdata)]
        points = rocnreg.operating_points(fit, 1, newdata)
        return [
            *found,
            fit.predict(newdata).AUC,
            points.to_frame(),
            points.specificity.droplevel(1),
        ]

    for ours, theirs in zip(tables(rows), tables(rows.sort_index()), strict=True):
        assert ours.index.equals(rows.index)
        assert_allclose(ours.sort_index(), theirs, atol=1e-9)
