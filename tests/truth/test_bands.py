"""Simultaneous bands: their definition, their coverage, and when they warn."""

import numpy as np
import pytest
from awkward import rated, said
from counting import study
from fits import CONDITIONAL, EVERY, GLM, area, quick_fit

import rocnreg
from rocnreg import InputError


@pytest.mark.parametrize("name", EVERY)
def test_a_band_surrounds_the_fits_curve_and_its_intervals(name):
    fit = quick_fit(name, study(1), check=False)
    band, points = fit.simultaneous_band(), fit.to_frame().query("0.049 < p < 0.951")
    np.testing.assert_allclose(band[["p", "est"]], points[["p", "est"]], atol=1e-9)
    assert (np.diff(np.c_[0 * band.p, band.ql, band.est, band.qh, 0 * band.p + 1]) >= 0).all()
    assert (band.qh - band.ql).mean() > 1.15 * (points.qh - points.ql).mean()
    assert ("age" in band) == (name in CONDITIONAL + GLM)


def test_it_holds_the_stated_share_of_the_fits_own_draws():
    fit = rocnreg.pooledROC_BB("y", "status", 0, study(2), B=1000, ci_level=0.9, rng=1)
    band, healthy, diseased = (
        fit.simultaneous_band(fpf_range=(0.1, 0.6)),
        fit.weights.h,
        fit.weights.d,
    )
    values = (np.greater.outer(fit.marker.h, fit.marker.d).T @ healthy)[..., None]
    curves = ((values <= band.p.to_numpy()) * diseased[..., None]).sum(axis=0)
    np.testing.assert_allclose(curves.mean(axis=0), band.est)
    inside = (curves >= band.ql.to_numpy()) & (curves <= band.qh.to_numpy())
    assert inside.all(axis=1).mean() == pytest.approx(0.9, abs=0.002)


@pytest.mark.parametrize("name", CONDITIONAL + GLM)
@pytest.mark.parametrize("of", ["AUC", "pAUC"])
def test_a_band_of_areas_grows_with_its_rows(name, of):
    fit = quick_fit(name, study(4), pauc={"compute": True, "value": 0.3})
    band, alone = fit.simultaneous_band(of), fit.predict({"age": 50.0}).simultaneous_band(of)
    np.testing.assert_allclose(band.est, area(fit, of)[:, 0])
    assert band.ql[1] < alone.ql[0] < alone.qh[0] < band.qh[1]


def test_every_curve_ends_at_one():
    band = quick_fit("pooledROC_emp", study(5)).simultaneous_band(fpf_range=(0, 1))
    assert band.iloc[-1].tolist() == [1, 1, 1, 1]


def test_a_negated_marker_has_the_same_band():
    data = study(5)
    fits = quick_fit("AROC_sp", data), quick_fit("AROC_sp", data.eval("y = -y"), direction="lower")
    np.testing.assert_allclose(*(fit.simultaneous_band() for fit in fits), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pooledROC_emp", {}, "Ties make this curve a staircase"),
        ("pooledROC_BB", {"ties": "half"}, "Ties make this curve a staircase"),
        ("pooledROC_emp", {"ties": "diagonal"}, None),
    ],
)
def test_ties_that_a_curve_does_not_run_through(name, options, message, in_r):
    told = said(said(quick_fit, name, rated(), **options)[0].simultaneous_band)[1]
    assert message in told if message else not told


@pytest.mark.parametrize(
    ("name", "of"), [("pooledROC_kernel", "ROC"), ("cROC_kernel", "AUC"), ("cROC_sp", "AUC")]
)
def test_a_smooth_curve_of_a_tied_marker_has_no_band(name, of, in_r):
    fit = said(quick_fit, name, study(6, step=2))[0]
    with pytest.raises(rocnreg.InputError, match="46% of the diseased tie at one value"):
        fit.simultaneous_band(of)


@pytest.mark.parametrize(
    ("name", "changes", "options", "message"),
    [
        ("pooledROC_emp", {"B": 0}, {}, "Fit it again with B=1000"),
        ("pooledROC_emp", {"ci_method": "delong", "B": 0}, {}, 'ci_method="bootstrap"'),
        ("AROC_sp", {}, {"of": "AUC"}, "areas of a cROC fit"),
        ("cROC_sp", {}, {"of": "pAUC"}, "Pass it pauc="),
        ("cROC_sp", {}, {"of": "AUC", "fpf_range": (0, 0.5)}, 'goes with of="ROC"'),
        ("cROC_sp", {}, {"fpf_range": (0.5, 0.1)}, "a lower and a higher"),
        ("cROC_glm", {"fpf_range": (0, 0.04)}, {}, "no point of its curve between"),
    ],
)
def test_refusals(name, changes, options, message):
    with pytest.raises(InputError, match=message):
        quick_fit(name, study(7), **changes).simultaneous_band(**options)
