"""What a result shows at the prompt, and the table that it gives for a paper."""

import re

import numpy as np
import pandas as pd
import pytest
from fits import AGES, CONDITIONAL, EVERY, GLM, area, quick_fit, thresholds

import rocnreg

PARTIAL = {"compute": True, "value": 0.2}


def printed_rows(result, width):
    """The numbers in each line that has so many."""
    text = repr(result).partition("Rows used")[0].split("\n")
    lines = (re.findall(r"(?<!\S)-?\d+\.?\d*(?:e-\d+)?(?!\S)", x) for x in text)
    return np.array([line for line in lines if len(line) == width], float)


@pytest.mark.parametrize("name", CONDITIONAL + GLM)
def test_a_specific_fit_prints_its_areas_and_its_summary_stays_rs(name, sim):
    fit = quick_fit(name, sim, pauc=PARTIAL)
    expected = np.c_[AGES["age"], fit.AUC, fit.pAUC]
    np.testing.assert_allclose(printed_rows(fit, 7), expected, rtol=5e-4)
    assert "FPF up to 0.2, normalised" in repr(fit)
    assert fit._repr_html_().count("<tr>") == 4
    assert "AUCql" not in str(fit.summary())


def test_a_curve_that_is_fitted_in_part_prints_the_area_that_it_has(sim):
    bare = quick_fit("cROC_glm", sim, fpf_range=(0, 0.3), B=0)
    assert "have no area" in repr(bare)
    with pytest.raises(rocnreg.InputError, match="pauc="):
        bare.to_frame(summary=True)
    fit = quick_fit("cROC_glm", sim, fpf_range=(0, 0.3), B=0, pauc=PARTIAL)
    np.testing.assert_allclose(printed_rows(fit, 2), np.c_[AGES["age"], fit.pAUC], rtol=5e-4)


@pytest.mark.parametrize(("most", "fewest"), [(60, 10), (8, None), (6, 10), (None, 10), (70, 4)])
def test_a_long_table_is_shortened_as_pandas_does(sim, most, fewest):
    fit = quick_fit("cROC_sp", sim, B=0, newdata={"age": np.linspace(25.5, 75.5, 70)})
    with pd.option_context("display.max_rows", most, "display.min_rows", fewest):
        kept = printed_rows(fit.AUC, 2)[:, 0].astype(int)
        np.testing.assert_allclose(printed_rows(fit, 2)[:, 1], fit.AUC["AUC"][kept], rtol=5e-4)
        assert ("[70 rows]" in repr(fit)) == ("[70 rows]" in fit._repr_html_()) == (len(kept) < 70)


@pytest.mark.parametrize("ages", [[2030.0, 2060.0], [2040.25, 2040.375], [2040.0001, 2040.0002]])
def test_covariates_print_with_the_digits_that_tell_them_apart(sim, ages):
    rows = pd.DataFrame({"age": ages}, ["Ann", "Bo"])
    fit = quick_fit("cROC_sp", sim.assign(age=sim.age + 2000), B=0, newdata=rows)
    shown = printed_rows(fit, 2)[:, 0]
    assert shown[0] < shown[1]
    assert shown == pytest.approx(ages, abs=np.ptp(ages))
    assert re.search(r"^Bo +20", repr(fit), re.MULTILINE)


def test_so_do_close_neighbours_in_a_shortened_table(sim):
    ages = np.r_[40, 40.0001, 40.0002, np.linspace(41, 70, 200)]
    fit = quick_fit("cROC_sp", sim, B=0, newdata={"age": ages})
    assert printed_rows(fit, 2)[:3, 0].tolist() == ages[:3].tolist()


def test_each_stratum_prints_its_regression_under_its_key(sim):
    fits = quick_fit("AROC_sp", sim, B=0, strata="site").fit
    assert isinstance(fits, dict)
    headings = [line for line in repr(fits).splitlines() if line[:1].strip()]
    assert headings == ["'site = east':", "'site = north':", "'site = west':"]
    assert repr(fits).count("Multiple R-squared") == 3


@pytest.mark.parametrize("name", ["pooledROC_emp", "cROC_sp"])
def test_operating_points_are_one_table(name, sim):
    fit = quick_fit(name, sim, **({"est_cdf": "normal"} if name == "cROC_sp" else {}))
    found = rocnreg.operating_points(fit, [26, 28], prevalence=0.1)
    assert repr(found).count("  sensitivity") == 1
    assert found._repr_html_().count("<table>") == 1 + (found.tp is not None)
    lines = re.findall(r" (?:est|ql|qh) +(.*)", repr(found))
    measures = ["sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative"]
    expected = np.column_stack([np.ravel(found[one]) for one in measures])
    np.testing.assert_allclose(np.array([x.split() for x in lines], float), expected, rtol=5e-4)


def test_parts_show_their_contents_and_answer_by_name(sim):
    linear, kernel = quick_fit("cROC_sp", sim), quick_fit("cROC_kernel", sim, B=0)
    mixture = quick_fit("pooledROC_dpm", sim, compute_WAIC=True, density={"compute": True})
    assert f"{linear.coeff.d.loc['age', 'qh']:.6f}" in repr(linear.coeff)
    assert repr(linear.fit).count("Multiple R-squared") == 2
    assert str(kernel.fit.d.bw_mean.bw) in repr(kernel.fit)
    assert f"array of 120 x 10\n        [[{mixture.fit.h.mu[0, 0]:.4f}"[:-1] in repr(mixture.fit)
    assert "computed when read" in repr(mixture.dens)
    assert f"{thresholds(linear, 'FPF', FPF=0.1).thresholds[0.1].est[0]:.6f}" in repr(
        thresholds(linear, "FPF", FPF=0.1).thresholds
    )
    assert linear["coeff"]["h"].equals(linear.coeff.h)
    assert kernel.fit["d"]["bw.mean"]["bw"] == kernel.fit.d.bw_mean.bw
    assert mixture["WAIC"]["h"]["WAIC"] == mixture.WAIC.h.WAIC
    assert mixture.prior["d"]["L"] == 10
    assert not mixture.fit["h"]["mu"].flags.writeable
    for private in "_curves", "summary", 0:
        with pytest.raises(KeyError):
            linear[private]
    with pytest.raises(TypeError, match="not iterable"):
        list(linear.coeff)


@pytest.mark.filterwarnings("error::FutureWarning", "ignore:cROC_kernel:rocnreg.RocnregWarning")
@pytest.mark.parametrize("name", EVERY)
def test_a_fits_and_a_comparisons_lines_make_one_table(name, sim):
    fits = [quick_fit(name, sim, marker, pauc=PARTIAL) for marker in ("y", "y.alt")]
    comparison = rocnreg.compare(*fits, paired=False, B=8, rng=1)
    parts = [one.to_frame(summary=True) for one in (*fits, comparison)]
    table, rows = pd.concat(parts, ignore_index=True), len(parts[0])
    assert all(table.dtypes[part.columns].equals(part.dtypes) for part in parts)
    assert table["label"].tolist() == np.repeat(["y", "y.alt", "y minus y.alt"], rows).tolist()
    assert table["method"][0] == name
    assert table["measure"].unique().tolist() == ["AUC", "normalised partial area (FPF = 0.2)"]
    values = [area(fit, one) for fit in fits for one in ("AUC", "pAUC")]
    values.append(comparison.to_frame()[["est", "ql", "qh"]])
    np.testing.assert_array_equal(table[["est", "ql", "qh"]], np.vstack(values))
    np.testing.assert_array_equal(table["p_value"].dropna(), comparison.to_frame()["p_value"])
    if "age" in table:
        assert table["age"].tolist() == AGES["age"] * 6


def test_other_results_have_the_same_columns(sim):
    bare = [quick_fit("pooledROC_emp", sim, marker, B=0) for marker in ("y", "y.alt")]
    stages, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    surface = rocnreg.surface_sp("tau ~ age", "stage", order, stages, {"age": 70}, B=20, rng=1)
    curves = rocnreg.compare(*bare, measure="curve", B=50, rng=1)
    contrast = surface.contrast({"age": 60}, {"age": 80})
    table = pd.concat([one.to_frame(summary=True) for one in (bare[0], curves, surface, contrast)])
    assert list(table) == [*bare[0].to_frame(summary=True), "age"]
    assert table["measure"].tolist() == [
        *("AUC", "curve", "volume", "covariate-adjusted volume", "volume")
    ]
    assert table["ci_level"].notna().tolist() == [False, False, True, True, True]
    assert table["p_value"].iloc[1] == curves.p_value
    assert table["est"].iloc[3] == surface.adjusted_VUS["est"]
    assert table["label"].iloc[4] == "age = 60 minus age = 80"
    with pytest.raises(rocnreg.InputError, match="limits"):
        surface.to_frame(limits=True, summary=True)
