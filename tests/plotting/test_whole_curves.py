"""Simultaneous bands, differences of curves, contrasts, and curves that are fitted in part."""

import numpy as np
import pytest
from fits import ADJUSTED, AGES, CONDITIONAL, GLM, POOLED, quick_fit

import rocnreg
from rocnreg import InputError


def extent(ax, drawn):
    """The least and the greatest of a band's two coordinates."""
    corners = drawn.bands(ax)[0]
    return [*corners.min(axis=0), *corners.max(axis=0)]


@pytest.mark.parametrize("name", POOLED + ADJUSTED)
def test_a_simultaneous_band_is_drawn_and_named(fitted, drawn, name):
    ax, band = fitted(name).plot(band="simultaneous"), fitted(name).simultaneous_band()
    assert ax.get_title() == "Simultaneous 95% band"
    expected = [0.05, band.ql.min(), 0.95, band.qh.max()]
    np.testing.assert_allclose(extent(ax, drawn), expected, atol=0.02)


@pytest.mark.parametrize("name", CONDITIONAL + GLM)
def test_a_simultaneous_band_of_the_areas_is_drawn_and_named(fitted, drawn, name):
    ax, band = fitted(name).plot("auc", band="simultaneous"), fitted(name).simultaneous_band("AUC")
    drawn.check(ax, AGES["age"], band.est, band.ql, band.qh)
    assert "simultaneous 95% band" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("kind", "band", "message"),
    [("qq", "simultaneous", "goes with the kinds"), ("roc", "joint", "True, False or")],
)
def test_bands_that_are_refused(fitted, kind, band, message):
    with pytest.raises(InputError, match=message):
        fitted("cROC_sp").plot(kind, band=band)


@pytest.mark.parametrize("method", ["bootstrap", "venkatraman"])
def test_a_difference_of_curves(fitted, drawn, sim, method):
    fits, names = (fitted("pooledROC_emp"), quick_fit("pooledROC_emp", sim, "y.alt")), ["$a", "_b$"]
    found = rocnreg.compare(*fits, measure="curve", method=method, B=49, rng=1, names=names)
    ax, table = found.plot(), found.differences()
    np.testing.assert_allclose(drawn.lines(ax)[0].get_xydata(), table[["p", "est"]])
    np.testing.assert_allclose(extent(ax, drawn), [0.05, table.ql.min(), 0.95, table.qh.max()])
    assert ax.get_title() == "p = 0.020"
    ax.figure.draw_without_rendering()


def test_a_contrast_names_its_two_sides(fitted):
    ax = fitted("cROC_glm").contrast({"age": [30, 40]}, {"age": 70}).plot()
    assert ax.get_yticklabels()[0].get_text() == "(age = 30) \N{MINUS SIGN} (age = 70)"


def test_a_part_of_a_curve_is_drawn_no_further(sim, drawn):
    ax = quick_fit("cROC_glm", sim, fpf_range=(0.1, 0.6), newdata={"age": 50}).plot()
    x = drawn.lines(ax)[0].get_xdata()
    np.testing.assert_allclose([x.min(), x.max(), *extent(ax, drawn)[::2]], [0.1, 0.6] * 2)
