"""Small studies of coverage, size and power that pass or fail. `.ci/run` runs them.

python -m pytest benchmarks/checked_studies.py
"""

import censored_validity
import misfits
import numpy as np
import pandas as pd
import pytest
from awkward import said, two_groups
from cohort_questions import CohortStudy
from counting import study
from diagnostics.test_small_samples import apart
from diagnostics.test_table import QUIET
from diagnostics.test_warnings_of_misfit import fitted
from fits import FREQUENTIST, quick_fit, thresholds
from followed_cohorts import Cohort
from inference.test_covariate_test import TESTED, on_tied_values, p_of_age
from misfits import drawn, row
from models.test_gibbs import CASES, NU, largest_z, numpy_stream
from populations import Design
from questions import Study
from scipy.special import ndtr, ndtri
from truth.test_resampling import RARE, with_rare_level
from truth.test_whole_curves import permuted, pooled

import rocnreg

plain_models = pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning")


@plain_models
@pytest.mark.parametrize("rows", [1, 2, 4])
def test_a_paired_test_at_a_rare_level_has_the_spread_of_its_estimate(rows):
    lines = []
    for seed in range(40):
        fits = [
            said(quick_fit, "cROC_sp", with_rare_level(2 * seed + k, rows), B=0, **RARE)[0]
            for k in (0, 1)
        ]
        lines.append(rocnreg.compare(*fits, paired=True, B=100, rng=1).to_frame().iloc[0])
    table = pd.DataFrame(lines)
    assert 0.7 < np.sqrt((table.se**2).mean()) / table.est.std() < 1.4
    assert (table.p_value < 0.05).mean() < 0.15


@plain_models
def test_the_unpaired_permutations_hold_their_level():
    tables = ((study(2 * k, 0.5, (15, 30)), study(2 * k + 1, 0.5, (40, 60))) for k in range(150))
    p = [permuted(*map(pooled, two), B=19, paired=False).p_value for two in tables]
    assert np.mean(p) == pytest.approx(0.55, abs=0.08)


@plain_models
@pytest.mark.parametrize(("name", "options"), TESTED)
def test_an_effect_on_the_marker_is_not_taken_for_one_on_the_curve(name, options):
    assert np.mean([p_of_age(name, options, seed, 0) for seed in range(16)]) > 0.3


@plain_models
@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_kernel"])
def test_a_band_covers_a_curve_that_nears_one(name):
    generator, covered = np.random.default_rng(3), 0
    for _ in range(40):
        data = two_groups(generator.normal(size=50), generator.normal(2, size=50))
        band = quick_fit(name, data, B=100, check=False).simultaneous_band()
        covered += (truth := ndtr(2 + ndtri(band.p))).between(band.ql, band.qh).all()
    assert truth.max() > 0.999
    assert covered >= 35


def test_where_delong_falls_short_it_warns_and_newcombe_holds():
    truth, found = ndtr(2.6 / 2**0.5), []
    for data in (apart(2.6, 15, seed) for seed in range(200)):
        for method in ("delong", "newcombe"):
            fit, told = said(quick_fit, "pooledROC_emp", data, ci_method=method)
            found.append(
                [
                    fit.AUC["ql"] <= truth <= fit.AUC["qh"],
                    "does not suit" in told or "No width" in told,
                ]
            )
    delong, newcombe = np.reshape(found, (200, 2, 2)).mean(axis=0)
    assert delong[0] < 0.8 < 0.95 < delong[1]
    assert newcombe[0] > 0.92
    assert newcombe[1] == 0


def test_the_interval_of_youdens_index_covers():
    truth, covered = 2 * ndtr(0.6) - 1, []
    for seed in range(200):
        fit = quick_fit("pooledROC_emp", apart(1.2, 80, seed), B=0)
        index = said(thresholds, fit, "YI", B=200, rng=seed)[0].YI
        assert 0 <= index["ql"] <= index["est"] <= index["qh"] <= 1
        covered.append(index["ql"] <= truth <= index["qh"])
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("name", [name for name in FREQUENTIST if name != "pooledROC_emp"])
@pytest.mark.parametrize("size", [25, 150])
def test_a_right_model_seldom_warns(name, size):
    told = [fitted(name, drawn(misfits.plain, size, seed))[1] for seed in range(60)]
    assert np.count_nonzero(told) <= 3


def test_skew_does_not_pass_for_a_changing_spread():
    sets = (drawn(misfits.skewed, 100, seed) for seed in range(150))
    p = [row(quick_fit("AROC_sp", data, **QUIET), "changing spread").p_value for data in sets]
    assert np.mean(np.less(p, 0.05)) < 0.09


@pytest.mark.parametrize(
    ("case", "name", "factor"),
    [
        *((case, name, 1.2) for case in CASES for name in ("shape", "rate")),
        *((case, "alpha", 1.4) for case in ("dpm L=4", "bnp L=3")),
        *((case, "degrees", (NU + 1) / NU) for case in ("bnp L=1", "bnp L=3")),
        *((case, "scatter", 1.2) for case in ("bnp L=1", "bnp L=3")),
    ],
)
def test_gewekes_check_of_the_sampler_fails_on_a_wrong_prior(case, name, factor):
    assert largest_z(case, numpy_stream(), **{name: factor}) > 6


@plain_models
@pytest.mark.parametrize("errors", ["normal", "ordinal"])
def test_ties_do_not_pass_for_an_effect(errors):
    p_values = [on_tied_values(seed, errors).to_frame().p_value["all"] for seed in range(60)]
    assert np.mean(np.array(p_values) <= 0.05) <= 0.1


def answers(name, design, question, data_sets):
    """Of the validity study, with seeds of their own."""
    studies = (Study(name, design, np.random.default_rng([99, k])) for k in range(data_sets))
    return pd.DataFrame([one for s in studies for one in said(list, getattr(s, question)())[0]])


@pytest.mark.parametrize("name", ["pooledROC_BB", "cROC_sp", "AROC_sp"])
def test_a_high_curve_of_few_subjects_is_covered(name):
    table = answers(name, Design(25, 0.95), "curve", 60)
    assert table.truth.between(table.ql, table.qh).groupby(table.quantity).mean().min() > 0.85


def test_a_survey_with_four_degrees_of_freedom_does_not_find_equal_curves_unequal():
    table = answers("AROC_sp", Design(100, 0.8, sampling="4 df"), "whole_curves", 80)
    assert (table.est <= 0.05).mean() < 0.09


def test_noise_markers_gain_nothing():
    studies = (CohortStudy("combine", Design(50, 0.8), np.random.default_rng(k)) for k in range(60))
    table = pd.DataFrame([one for each in studies for one in each.noise()])
    assert table.est[table.kind == "gain"].mean() < 0
    assert (table.est[table.kind == "size"] <= 0.05).mean() < 0.14


@pytest.mark.parametrize("cohort", [Cohort(300, 0.6), Cohort(300, 0.3, "y")], ids=str)
def test_censored_areas_are_unbiased_and_covered(cohort):
    tables = (cohort.sample(np.random.default_rng([99, k])) for k in range(80))
    found = [
        one for data in tables for one in said(list, censored_validity.areas(cohort, data, None))[0]
    ]
    table = pd.DataFrame(found, columns=["quantity", "error", "holds"]).groupby("quantity").mean()
    assert table.error[list(censored_validity.AREAS)].abs().max() < 0.015
    assert table.holds.drop("Cox").min() > 0.86


def test_the_tests_of_adjusting_have_power():
    table = answers("AROC_sp", Design(100, 0.8), "adjusting", 60)
    rejected = (table.est <= 0.05).groupby([table.kind, table.quantity]).mean()
    assert rejected["size"].max() < 0.14
    assert rejected["power"].min() > 0.25
