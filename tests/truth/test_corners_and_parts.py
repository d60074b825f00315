"""Every corner of an empirical curve, and areas between two limits."""

import counting
import numpy as np
import pytest
from awkward import cases, said
from fits import EVERY, area, quick_fit
from numpy.testing import assert_allclose, assert_array_equal

import rocnreg
from rocnreg._inference import operating_points


def pauc(focus, value, scale="none"):
    return {"compute": True, "focus": focus, "value": value, "scale": scale}


@pytest.mark.parametrize("inclusive", [None, True])
@pytest.mark.parametrize("case", cases(["pooledROC_emp"]), ids=str)
def test_the_corners_are_counts_and_span_the_area(case, inclusive):
    fit = said(case.fit)[0]
    table = rocnreg.operating_points(fit, inclusive=inclusive).to_frame()
    fpf, tpf = counting.corners(case.data.assign(y=case.printed))
    assert_allclose(table["sensitivity"], tpf[::-1], atol=1e-12)
    assert_allclose(table["specificity"], 1 - fpf[::-1], atol=1e-12)
    assert np.trapezoid(table["sensitivity"], table["specificity"]) == pytest.approx(fit.AUC["est"])


def test_corners_in_parts_share_their_replicates(sim, monkeypatch):
    fit = quick_fit("pooledROC_emp", sim, "score")
    whole = rocnreg.operating_points(fit, B=50, rng=1).to_frame()
    monkeypatch.setattr(operating_points, "_HELD_VALUES", 6 * 50 * 3)
    assert_array_equal(rocnreg.operating_points(fit, B=50, rng=1).to_frame(), whole)


@pytest.mark.parametrize("name", ["pooledROC_kernel", "cROC_sp"])
def test_a_model_has_no_corners(name, sim):
    with pytest.raises(rocnreg.InputError, match="pass the cut-offs as thresholds"):
        rocnreg.operating_points(quick_fit(name, sim))


@pytest.mark.parametrize("seed", range(6))
def test_an_area_between_limits_is_that_under_the_polygon(seed):
    data = counting.study(seed, step=seed % 3 / 2)
    limits = tuple(np.sort(np.random.default_rng(seed).uniform(size=2)))
    (fpf, tpf), points = counting.corners(data), np.linspace(*limits, 200001)
    for focus, heights in (
        ("FPF", np.interp(points, fpf, tpf)),
        ("TPF", 1 - np.interp(points, tpf, fpf)),
    ):
        fit = quick_fit("pooledROC_emp", data, B=0, ties="diagonal", pauc=pauc(focus, limits))
        assert fit.pAUC["est"] == pytest.approx(np.trapezoid(heights, points), abs=1e-5)


@pytest.mark.parametrize("focus", ["FPF", "TPF"])
@pytest.mark.parametrize("name", EVERY)
def test_parts_add_up_and_scales_agree(name, focus, sim):
    def part(*given):
        errors = {"est_cdf": "normal"} if name.endswith("_sp") else {}  # or each range has its own
        return area(quick_fit(name, sim, pauc=pauc(focus, *given), **errors), "pAUC")

    near, far = (0.2, 0.5) if focus == "FPF" else (0.5, 0.2)
    raw = part((0.2, 0.5))
    # Simpson's rule takes its points anew in each range.
    assert_allclose(raw[:, 0], part(far)[:, 0] - part(near)[:, 0], atol=1e-3)
    diagonal = 0.105 if focus == "FPF" else 0.195
    assert_allclose(part((0.2, 0.5), "mcclish"), (1 + (raw - diagonal) / (0.3 - diagonal)) / 2)
    assert_allclose(part((0.2, 0.5), "width"), raw / 0.3)


def test_bands_checks_and_comparisons_follow_the_scale(sim):
    plain, raw = (
        [quick_fit("cROC_sp", sim, y, pauc=pauc("FPF", (0.1, 0.3), scale)) for y in ("y", "y.alt")]
        for scale in ("width", "none")
    )
    for read in (
        lambda fits: fits[0].simultaneous_band("pAUC")[["ql", "qh"]],
        lambda fits: rocnreg.compare(*fits, B=20, rng=1).to_frame().query("measure == 'pAUC'").se,
    ):
        assert_allclose(read(raw), 0.2 * read(plain))
    verdicts = (fits[0].check().to_frame()["verdict"] for fits in (plain, raw))
    assert_array_equal(*verdicts)
    assert "FPF = 0.1 to 0.3, not scaled" in str(rocnreg.compare(*raw, B=20))
    with pytest.raises(rocnreg.InputError, match="different partial areas"):
        rocnreg.compare(plain[0], raw[1])


def test_mcclishs_index_below_the_diagonal():
    data = {"y": [*range(20), *np.linspace(10, 15, 20)], "status": [0] * 20 + [1] * 20}
    with pytest.warns(rocnreg.RocnregWarning, match="McClish's index is below 0.5"):
        fit = quick_fit("pooledROC_emp", data, B=0, pauc=pauc("FPF", 0.2, "mcclish"))
    assert fit.pAUC["est"] == pytest.approx((1 - 0.02 / 0.18) / 2)


@pytest.mark.parametrize("value", [(0.3, 0.1), (0.1, 0.1), (0.1, 0.2, 0.3), (10, 30)])
def test_wrong_limits(value):
    with pytest.raises(rocnreg.InputError, match="value must"):
        rocnreg.pauccontrol(True, value=value)
