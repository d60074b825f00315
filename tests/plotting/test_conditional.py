import matplotlib.pyplot as plt
import numpy as np
import pytest
from fits import AGES, CONDITIONAL, GLM
from mpl_toolkits.mplot3d import Axes3D

import rocnreg

PARTIAL = {"compute": True, "value": 0.3}


@pytest.fixture
def surfaces(monkeypatch):
    """The x, y and z of each surface drawn."""
    seen, draw = [], Axes3D.plot_surface
    monkeypatch.setattr(
        Axes3D,
        "plot_surface",
        lambda ax, *xyz, **style: seen.append(xyz) or draw(ax, *xyz, **style),
    )
    return seen


@pytest.mark.parametrize("name", CONDITIONAL + GLM)
def test_surface_above_the_areas(fitted, drawn, surfaces, name):
    fit = fitted(name)
    top, bottom = fit.plot().axes
    ((x, y, z),) = surfaces
    assert (top.name, x[0].tolist()) == ("3d", AGES["age"])
    np.testing.assert_allclose(z[np.isin(y[:, 0], fit.p)].T, fit.ROC.est)
    drawn.check(bottom, AGES["age"], *fit.AUC.to_numpy().T)


def test_a_column_per_level_whatever_the_order_of_rows(linear, drawn, sim):
    newdata = rocnreg.cROCData(sim, ["age", "sex"], "status").sample(frac=1, random_state=0)
    fit = linear("y ~ age * sex", newdata=newdata, pauc=PARTIAL)
    grid = np.reshape(fit.plot().axes, (3, 2))
    for column, sex in zip(grid.T, ["female", "male"], strict=True):
        rows = fit.newdata[fit.newdata["sex"] == sex].sort_values("age")
        assert {ax.get_title() for ax in column} == {f"sex = {sex}"}
        drawn.check(column[1], rows["age"], *fit.AUC.loc[rows.index].to_numpy().T)
        drawn.check(column[2], rows["age"], *fit.pAUC.loc[rows.index].to_numpy().T)
    assert grid[1, 0].get_ylim() == grid[1, 1].get_ylim()


@pytest.mark.parametrize("formula", ["y ~ site", "y ~ factor(code)"])
def test_factors_give_curves_and_intervals(linear, drawn, sim, formula):
    fit = linear(formula, sim.assign(code=sim["site"].cat.codes))
    curves, areas = fit.plot().axes
    for row in range(3):
        drawn.curve(curves, fit.p, fit.ROC.est[row], fit.ROC.ql[row], fit.ROC.qh[row], row)
    np.testing.assert_allclose(drawn.lines(areas)[0].get_xdata(), fit.AUC["AUC"])
    np.testing.assert_allclose(drawn.bars(areas)[0][..., 0], fit.AUC[["AUCql", "AUCqh"]])
    assert [tick.get_text() for tick in areas.get_yticklabels()] == drawn.legend(curves)


def test_two_continuous_covariates(linear, surfaces):
    fit = linear("y ~ age * dose.mg", B=0)
    ax, areas = fit.plot(), fit.AUC["AUC"].to_numpy().reshape(30, 30)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_zlabel()) == ("age", "dose.mg", "AUC")
    ((_, y, z),) = surfaces
    np.testing.assert_allclose(z[np.isin(y[:, 0], fit.newdata["dose.mg"])], areas)
    np.testing.assert_allclose(fit.plot("heatmap").collections[0].get_array(), areas)


def test_heat_map_of_the_curves(fitted):
    fit = fitted("cROC_sp")
    np.testing.assert_allclose(fit.plot("heatmap").collections[0].get_array(), fit.ROC.est.T)


def test_curves_at_chosen_values(linear, drawn):
    fit = linear("y ~ age * sex")
    ax = fit.plot("roc", at={"age": [33, 61.5], "sex": "male"})
    there = fit.predict({"age": [33, 61.5], "sex": ["male"] * 2}).ROC
    assert (ax.get_title(), drawn.legend(ax)) == ("sex = male", ["age = 33", "age = 61.5"])
    for row in range(2):
        drawn.curve(ax, fit.p, there.est[row], there.ql[row], there.qh[row], row)


def test_choosing_a_level_keeps_its_own_rows(linear, drawn):
    fit = linear("y ~ age * sex")
    ax = fit.plot("auc", at={"sex": "male"})
    drawn.check(ax, fit.newdata["age"][30:], *fit.AUC[30:].to_numpy().T)


@pytest.mark.parametrize(("formula", "newdata"), [("y ~ age", {"age": [40]}), ("y ~ 1", None)])
def test_one_row(linear, drawn, formula, newdata):
    fit = linear(formula, newdata=newdata)
    drawn.curve(fit.plot(), fit.p, fit.ROC.est[0], fit.ROC.ql[0], fit.ROC.qh[0])
    assert drawn.lines(fit.plot("auc"))[0].get_xdata() == fit.AUC["AUC"][0]


def test_scattered_rows_are_shown_against_each_covariate(linear, drawn, sim):
    fit = linear("y ~ age + dose.mg + y.alt", newdata=sim[sim["age"].between(45, 50)], B=0)
    axes = fit.plot().axes
    assert [ax.get_xlabel() for ax in axes] == ["age", "dose.mg", "y.alt"]
    for ax in axes:
        drawn.check(ax, fit.newdata[ax.get_xlabel()], fit.AUC["AUC"])


def test_one_point_of_p_has_no_surface(linear, drawn):
    fit = linear("y ~ age", p=[0.2], B=0)
    drawn.check(fit.plot(), fit.newdata["age"], fit.AUC["AUC"])
    drawn.curve(fit.plot("roc", at={"age": fit.newdata["age"][0]}), fit.p, fit.ROC.est[0])


def test_given_axes_choose_the_panel(fitted):
    fit, figure = fitted("cROC_sp"), plt.figure()
    flat, solid = figure.add_subplot(121), figure.add_subplot(122, projection="3d")
    assert fit.plot(ax=flat).get_ylabel() == "AUC"
    assert fit.plot(ax=solid).get_zlabel() == "TPF"
    assert fit.plot(ax=[solid, flat]) is figure


def test_fits_on_one_axes_are_told_apart(linear, drawn):
    ax = linear("y ~ age + sex").plot("auc")
    assert drawn.legend(ax) == ["sex = female", "sex = male"]
    linear("y.alt ~ age + sex").plot("auc", ax=ax)
    assert [entry.split(",")[0] for entry in drawn.legend(ax)] == ["y", "y", "y.alt", "y.alt"]


def test_forests_on_one_axes_share_their_rows(linear, drawn):
    ax = linear("y ~ site").plot("auc")
    linear("y.alt ~ site", newdata={"site": ["west", "east"]}).plot("auc", ax=ax)
    assert len(ax.get_yticks()) == 3
    assert drawn.lines(ax)[1].get_ydata().round().tolist() == [2, 0]
