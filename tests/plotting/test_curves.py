import numpy as np
import pytest
from fits import ADJUSTED, POOLED, quick_fit
from matplotlib.axes import Axes

STEPPED = ["pooledROC_emp", "AROC_sp", "AROC_kernel"]


@pytest.mark.parametrize("name", POOLED + ADJUSTED)
def test_curve_band_and_area_are_the_fits(fitted, drawn, name):
    fit = fitted(name)
    ax = fit.plot()
    assert isinstance(ax, Axes)
    drawn.curve(ax, fit.p, *fit.ROC.to_numpy().T)
    (entry,) = drawn.legend(ax)
    assert all(f"{value:.3f}" in entry for value in fit.AUC)
    slants = np.diff(drawn.lines(ax)[0].get_xydata(), axis=0).all(axis=1)
    assert slants.any() == (name not in STEPPED)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [1, 1]]


def test_unsorted_p_without_replicates(sim, drawn):
    fit = quick_fit("pooledROC_kernel", sim, p=[0.5, 0.1, 1, 0], B=0)
    drawn.curve(fit.plot(), fit.p, fit.ROC["est"])


def test_band_can_be_left_out(fitted, drawn):
    fit = fitted("AROC_sp")
    drawn.curve(fit.plot(band=False), fit.p, fit.ROC["est"])


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_kernel", "AROC_sp"])
@pytest.mark.parametrize(("focus", "value", "width"), [("FPF", 0.2345, 0.2345), ("TPF", 0.7, 0.3)])
def test_shaded_region_has_the_partial_area(sim, drawn, name, focus, value, width):
    pauc = {"compute": True, "focus": focus, "value": value}
    fit = quick_fit(name, sim, pauc=pauc, B=0, p=np.linspace(0, 1, 1001))
    ax = fit.plot()
    x, y = ax.collections[0].get_paths()[0].vertices.T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert area / width == pytest.approx(fit.pAUC["est"], abs=0.003)
    assert f"{fit.pAUC['est']:.3f}" in drawn.legend(ax)[0]


def test_fits_share_axes(fitted, drawn):
    ax = fitted("pooledROC_emp").plot()
    assert fitted("AROC_sp").plot(ax=ax) is ax
    fitted("pooledROC_dpm").plot(ax=ax, label="Mine")
    names = [entry.splitlines()[0] for entry in drawn.legend(ax)]
    assert names == ["y, empirical", "y, adjusted, semiparametric", "Mine"]
    assert [line.get_color() for line in drawn.lines(ax)] == ["#0072b2", "#d55e00", "#009e73"]
    assert len(ax.lines) == 4  # one diagonal


def test_the_partial_area_can_be_left_out(sim):
    fit = quick_fit("pooledROC_emp", sim, B=0, pauc={"compute": True, "value": 0.2})
    shown, hidden = fit.plot(), fit.plot(pauc=False)
    assert (len(shown.collections), len(hidden.collections)) == (1, 0)
    assert "Partial" not in hidden.get_legend().get_texts()[0].get_text()


@pytest.mark.parametrize("name", ADJUSTED)
def test_an_adjusted_area_is_named_as_such(fitted, name):
    assert "AAUC" in fitted(name).plot().get_legend().get_texts()[0].get_text()
