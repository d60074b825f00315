"""The plots of thresholds and of comparisons."""

import numpy as np
import pytest
from awkward import rated, said
from fits import AGES, quick_fit, thresholds

import rocnreg

RULES = [("FPF", {"FPF": [0.1, 0.3]}), ("TPF", {"TPF": 0.8}), ("YI", {}), ("closest", {})]


@pytest.mark.parametrize(("criterion", "target"), RULES)
@pytest.mark.parametrize("name", ["pooledROC_kernel", "pooledROC_dpm"])
def test_pooled_thresholds_are_points_in_roc_space(fitted, drawn, name, criterion, target):
    found = thresholds(fitted(name), criterion, **target)
    ax, table = found.plot(), found.to_frame()
    points = np.concatenate([line.get_xydata() for line in drawn.lines(ax)])
    np.testing.assert_allclose(points, table[["FPF", "TPF"]])
    for entry, cut in zip(drawn.legend(ax), table["thresholds"], strict=True):
        assert entry.startswith(f"Threshold {cut:.2f}")
    alone = drawn.lines(found.plot("thresholds"))[0]
    np.testing.assert_allclose(alone.get_xdata(), table["thresholds"])


@pytest.mark.parametrize(("criterion", "target"), RULES)
@pytest.mark.parametrize("name", ["cROC_sp", "cROC_bnp", "AROC_sp", "AROC_bnp"])
def test_thresholds_along_the_covariate(fitted, drawn, name, criterion, target):
    found = thresholds(fitted(name), criterion, **target)
    axes, table = found.plot().figure.axes, found.to_frame()
    attained = [rate for rate in ("TPF", "FPF") if rate != criterion and name.startswith("cROC")]
    parts = [part for _, part in table.groupby(criterion)] if target else [table]
    for ax, column in zip(axes, ["thresholds", *attained], strict=True):
        for place, part in enumerate(parts):
            drawn.check(ax, AGES["age"], *part.filter(regex=f"^{column}").to_numpy().T, place=place)


def test_many_targets_with_unbounded_ends(fitted, drawn):
    found = thresholds(fitted("pooledROC_dpm"), "FPF", FPF=np.linspace(0, 1, 11))
    x, y = drawn.lines(found.plot().axes[0])[0].get_data()
    np.testing.assert_allclose(x, found.FPF)
    np.testing.assert_allclose(y, found.thresholds["est"].replace([np.inf, -np.inf], np.nan))


def test_forest_plot_of_differences(sim, drawn):
    pauc = {"compute": True, "value": 0.3}
    markers = "y", "y.alt", "score"
    fits = [quick_fit("pooledROC_emp", sim, y, pauc=pauc, ties="diagonal") for y in markers]
    found = rocnreg.compare(*fits, B=50, rng=1)
    for ax, (_, table) in zip(found.plot().axes, found.to_frame().groupby("measure"), strict=True):
        np.testing.assert_allclose(drawn.lines(ax)[0].get_xdata(), table["est"])
        np.testing.assert_allclose(drawn.bars(ax)[0][..., 0], table[["ql", "qh"]])
        pairs = [tick.get_text().split()[::2] for tick in ax.get_yticklabels()]
        assert pairs == table[["first", "second"]].to_numpy().tolist()
        note = ax.child_axes[0].get_yticklabels()[1].get_text()
        assert note.endswith(f"Holm p = {table['p_holm'].iloc[1]:.3f}")


def test_differences_along_a_covariate(linear, drawn):
    found = rocnreg.compare(linear("y ~ age"), linear("y.alt ~ age"), B=30, rng=1)
    drawn.check(found.plot(), *found.to_frame()[["age", "est", "ql", "qh"]].to_numpy().T)


def test_bayesian_differences_give_a_probability(sim):
    fits = [quick_fit("pooledROC_BB", sim, y) for y in ("y", "y.alt")]
    ax = rocnreg.compare(*fits, B=50, rng=1).plot()
    assert "CrI" in ax.get_xlabel()
    assert "P(> 0)" in ax.child_axes[0].get_yticklabels()[0].get_text()


def test_levels_stored_as_numbers_are_not_joined_by_a_line(sim):
    data, model = sim.assign(ward=sim.index % 4), "y ~ factor(ward)"
    fit = rocnreg.cROC_sp(model, model, "status", 0, data, B=0)
    axes = rocnreg.compute_threshold_cROC(fit, FPF=0.1).plot("thresholds")
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels == [f"ward = {level}" for level in range(4)]


def test_a_tied_threshold_is_drawn_where_it_puts_the_test(drawn):
    found = said(thresholds, quick_fit("pooledROC_emp", rated()), "TPF", TPF=0.9)[0]
    np.testing.assert_allclose(drawn.lines(found.plot())[0].get_xydata(), [[0.4, 0.95]])


@pytest.mark.parametrize("labels", ["sex", ["sex", "site"]])
def test_any_labels_of_newdata_can_be_drawn_and_printed(labels, linear, sim):
    rows = sim[::7].set_index(labels, drop=False)
    fit, other = (linear(f"{y} ~ age + sex", newdata=rows) for y in ("y", "y.alt"))
    cuts = thresholds(fit, "closest", newdata=rows)
    for result in (fit, cuts, rocnreg.compare(fit, other, B=5)):
        assert result.plot() is not None
        assert result.to_frame().index.unique().equals(rows.index.unique())
    assert "female" in str(rocnreg.operating_points(fit, [27, 28], B=0))


def test_an_infinite_limit_runs_off_the_axes(sim):
    floored = sim.assign(y=sim.score.clip(lower=2))
    fit = quick_fit("cROC_sp", floored, est_cdf="ordinal", B=0)
    found = said(thresholds, fit, "TPF", TPF=0.9, B=40, rng=1)[0]
    assert np.isinf(found.thresholds[0.9]["ql"]).any()
    axes = found.plot("thresholds")
    lowest = axes.collections[0].get_paths()[0].vertices[:, 1].min()
    assert lowest < -9 < axes.get_ylim()[0]
