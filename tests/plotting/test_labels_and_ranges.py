"""A plot says what it shows, in the order asked for, and does not inflate noise."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from fits import quick_fit, thresholds
from matplotlib.text import Text

import rocnreg

ALONG = {"age": np.linspace(49, 51, 14)}


def words(drawn):
    return " | ".join(" ".join(one.get_text().split()) for one in drawn.figure.findobj(Text))


def covers(limits, low, high):
    return limits[0] <= low and high <= limits[1]


@pytest.mark.parametrize(
    ("scale", "chance", "best"), [("width", 0.1, 1), ("mcclish", 0.5, 1), ("none", 0.02, 0.2)]
)
def test_an_areas_axis_runs_from_chance_to_perfection(sim, scale, chance, best):
    pauc = {"compute": True, "value": 0.2, "scale": scale}
    fit = quick_fit("cROC_sp", sim, B=0, newdata=ALONG, pauc=pauc)
    assert covers(fit.plot("auc").get_ylim(), 0.5, 1)
    assert covers(fit.plot("auc", at={"age": [49, 51]}).get_xlim(), 0.5, 1)
    ax = fit.plot("pauc")
    assert ax.get_ylim() == pytest.approx((chance, best), abs=0.06 * (best - chance))
    assert ("normalised" in ax.get_ylabel()) == (scale == "width")
    assert fit.plot("auc", ylim=(0.8, 0.9)).get_ylim() == (0.8, 0.9)


def test_colours_rates_and_differences_cover_their_least_range(sim):
    grid = {
        "age": np.repeat(np.linspace(49, 51, 5), 5),
        "dose.mg": np.tile(np.linspace(2, 3, 5), 5),
    }
    model = "y ~ age + dose.mg"
    two = rocnreg.cROC_sp(model, model, "status", 0, sim, grid, B=0)
    assert two.plot("heatmap").collections[0].get_clim() == (0.5, 1)
    fit = quick_fit("cROC_sp", sim, newdata=ALONG)
    assert covers(thresholds(fit, "FPF", FPF=0.1, newdata=ALONG).plot("TPF").get_ylim(), 0, 1)
    difference = fit.contrast({"age": 50}, {"age": 50.1})
    assert covers(difference.plot().get_xlim(), -0.05, 0.05)


def test_a_legend_says_that_a_partial_area_is_normalised(sim):
    fits = [
        quick_fit("AROC_sp", sim, y, pauc={"compute": True, "value": 0.2}) for y in ("y", "y.alt")
    ]
    assert "FPF up to 0.2, normalised" in words(fits[0].plot())
    assert "normalised partial AUC" in words(rocnreg.compare(*fits, B=20, rng=1).plot("pauc"))


@pytest.mark.parametrize("name", ["pooledROC_emp", "cROC_sp", "AROC_sp"])
def test_a_threshold_plot_names_its_rule(name, sim):
    fit = quick_fit(name, sim, B=0)
    rule = thresholds(fit, "specificity", at_least={"sensitivity": 0.9})
    for kind in None, "thresholds", "TPF":
        assert "specificity, with sensitivity at least 0.9" in words(rule.plot(kind))
    assert "FPF = 0.1" in words(thresholds(fit, "FPF", FPF=0.1).plot())


@pytest.mark.parametrize("name", ["cROC_sp", "AROC_sp"])
def test_a_title_goes_once_it_is_not_true_of_all_the_lines(name, sim):
    fit = quick_fit(name, sim, B=0)
    figure = thresholds(fit, "YI").plot().figure
    assert "Thresholds that maximise Youden's index" in words(figure)
    for rule in "closest", "equal":
        thresholds(fit, rule).plot(ax=figure.axes)
        assert "Thresholds " not in words(figure)
    assert "y, maximising Youden's index" in words(figure)
    ax = plt.subplots()[1]
    ax.set_title("Mine")
    assert thresholds(fit, "YI").plot("thresholds", ax=ax).get_title() == "Mine"


@pytest.mark.parametrize("sites", [["west", "east", "north"], ["north", "east"]])
def test_at_keeps_the_order_given(sim, sites):
    fit = rocnreg.cROC_sp("y ~ age + site", "y ~ age + site", "status", 0, sim, B=0)
    labels, at = [f"site = {site}" for site in sites], {"site": sites}
    assert fit.plot("auc", at=at).get_legend_handles_labels()[1] == labels
    assert [ax.get_title() for ax in fit.plot("heatmap", at=at).axes[:-1]] == labels
    ax = fit.plot("auc", at=at | {"age": 50})
    assert [tick.get_text() for tick in ax.get_yticklabels()] == labels
    np.testing.assert_allclose(ax.lines[0].get_xdata(), fit.predict(at | {"age": 50}).AUC["AUC"])
    ax = fit.plot("roc", at={"age": [70, 30, 50], "site": "east"})
    assert ax.get_legend_handles_labels()[1] == ["age = 70", "age = 30", "age = 50"]


@pytest.mark.usefixtures("with_layout")
def test_narrow_titles_stay_apart(sim):
    data = sim.assign(hospital=sim.site.map("University Hospital of the {}".format))
    model = "y ~ age + hospital"
    figure, axes = plt.subplots(1, 3, figsize=(6, 2.5), layout="constrained")
    rocnreg.cROC_sp(model, model, "status", 0, data, B=0).plot("heatmap", ax=axes)
    figure.canvas.draw()
    boxes = [ax.title.get_window_extent() for ax in axes]
    assert boxes[0].x1 < boxes[1].x0 < boxes[1].x1 < boxes[2].x0


def test_lines_break_where_the_sense_allows(fitted):
    # A label on so small an axes is wrapped at its least width, of 28 letters.
    ax, fit = plt.figure(figsize=(1, 1)).subplots(), fitted("pooledROC_emp")

    def wrapped(label):
        return fit.plot(ax=ax, xlab=label, band=False).get_xlabel().split("\n")

    assert wrapped("site = New York, sex = female") == ["site = New York,", "sex = female"]
    assert wrapped("Threshold 28.1 (95% CI 27.2, 29.0)")[1] == "(95% CI 27.2, 29.0)"
    generator = np.random.default_rng(1)
    parts = generator.choice(["a", "long", "x = 1,", "(b c)", "interleukin"], (200, 12))
    labels = [" ".join(row) for row in parts]
    lines = wrapped("\n".join(labels))
    assert " ".join(lines) == " ".join(labels)
    assert all(len(line) <= 28 and line[0] != "=" for line in lines)
