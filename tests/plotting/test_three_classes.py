"""The plots of three classes show the numbers that their results hold."""

import numpy as np
import pytest
from classes import ORDER, SURFACES, quick_surface
from numpy.testing import assert_allclose

import rocnreg

DATA = rocnreg.datasets.load_stages()


@pytest.mark.parametrize("name", SURFACES)
def test_the_heat_map_and_the_pairwise_curves(name, drawn):
    fit = quick_surface(name, DATA)
    at = {} if fit.newdata is None else {"at": {"age": 60}}
    heights = fit.surface if fit.newdata is None else fit.surface[0]
    ax = fit.plot("heatmap", **at)
    assert_allclose(ax.collections[0].get_array(), heights.T, atol=1e-12)
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "True fraction of none",
        "True fraction of severe",
    )
    areas = [
        np.trapezoid(*line.get_xydata().T[::-1]) for line in drawn.lines(fit.plot("roc", **at))
    ]
    assert_allclose(areas, fit.pairwise["est"].to_numpy().reshape(4, -1)[:3, 0], atol=2e-3)


def test_a_pooled_fit_shows_its_surface_beside_its_curves():
    fit = quick_surface("surface_emp", DATA, "rating")
    solid, flat = fit.plot().axes
    assert (solid.name, flat.name) == ("3d", "rectilinear")
    assert solid.get_title() == "VUS {:.3f} (95% CI {:.3f}, {:.3f})".format(*fit.VUS)


def test_volumes_along_a_covariate(drawn):
    fit = quick_surface("surface_sp", DATA, newdata=None)
    drawn.check(fit.plot(), fit.newdata.age, *fit.VUS.to_numpy().T)
    band = fit.simultaneous_band("VUS")
    drawn.check(fit.plot("vus", band="simultaneous"), *band.to_numpy().T)


def test_cut_offs_over_the_distributions_and_along_a_covariate(drawn):
    found = rocnreg.compute_threshold_surface(quick_surface("surface_emp", DATA))
    ax = found.plot()
    assert drawn.legend(ax) == [*ORDER, "c1 = 29.57", "c2 = 36.24"]
    assert [line.get_xdata()[0] for line in drawn.lines(ax)[3:]] == [found.c1, found.c2]
    found = rocnreg.compute_threshold_surface(quick_surface("surface_sp", DATA))
    for place, cut in enumerate([found.c1, found.c2]):
        drawn.check(found.plot("thresholds"), found.newdata.age, *cut.to_numpy().T, place=place)


def test_a_class_is_chosen_by_its_value_and_stays_text():
    names = dict(zip(ORDER, [0, 1, "$x^2$"], strict=True))
    data = DATA.assign(stage=DATA.stage.map(names).astype(str))
    fit = quick_surface("surface_dpm", data, order=list(names.values()))
    assert fit.plot("density", group=1).get_title() == "Class 1"
    assert fit.plot("heatmap").get_ylabel() == r"True fraction of class \$x^2\$"
    assert len(fit.check().plot().axes) == 5
