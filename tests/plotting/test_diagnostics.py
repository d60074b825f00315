"""The plots of regressions, and of the checks."""

import numpy as np
import pytest
from fits import EVERY, quick_fit
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import rocnreg

REGRESSIONS = ["cROC_sp", "AROC_sp", "cROC_kernel", "AROC_kernel"]


def healthy_fit(fit):
    """Its means and standardised residuals."""
    own = getattr(fit.fit, "h", fit.fit)
    if isinstance(own, rocnreg.LinearFit):
        return own.fitted_values, own.residuals / own.sigma
    return own.fit_mean.mean, own.fit_mean.resid / np.sqrt(own.fit_var.mean)


@pytest.mark.parametrize("name", REGRESSIONS)
@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_residuals_and_means_are_the_fits_own(name, direction, sim):
    tag = int(direction == "lower")
    fit = quick_fit(name, sim, direction=direction, tag_h=tag, transform="log")
    rows, (means, z) = sim[sim.status == tag], healthy_fit(fit)
    ax = fit.plot("residuals", group="h")
    assert_allclose(ax.collections[0].get_offsets(), np.c_[rows.age, z])
    assert_allclose(fit.plot("qq", group="h").lines[0].get_ydata(), np.sort(z))
    ax = fit.plot("regression", group="h", at={"age": rows.age.nsmallest(9)[3:]})
    assert_allclose(ax.collections[0].get_offsets(), np.c_[rows.age, np.log(rows.y)])
    x, y = ax.lines[0].get_xydata().T
    assert_allclose(y, [means[rows.age == one][0] for one in x])
    assert ax.get_ylabel() == "Mean of log(y)"


def test_a_panel_for_each_covariate_of_each_group(sim):
    fit = quick_fit("cROC_sp", sim, formula_h="y ~ age + site", formula_d="y ~ 1", newdata=None)
    axes = fit.plot("residuals").axes
    assert [ax.get_xlabel() for ax in axes] == ["age", "site", "Row"]
    assert [tick.get_text() for tick in axes[1].get_xticklabels()] == ["east", "north", "west"]
    with pytest.raises(rocnreg.InputError, match="That needs a cROC or AROC fit"):
        quick_fit("pooledROC_emp", sim).plot("residuals")


@pytest.mark.parametrize("name", EVERY)
def test_checks_are_drawn_with_their_verdicts(name, sim):
    checks = quick_fit(name, sim.assign(y=np.exp(sim.y / 2))).check()
    figure = rocnreg.plot(checks, main="Checks")
    assert isinstance(figure, Figure)
    assert any("poor" in ax.get_title() for ax in figure.axes) != checks.ok
