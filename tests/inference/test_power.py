"""Sample sizes, against pROC's and against their own inverse."""

import numpy as np
import pytest
from recorded_curves import assert_recorded
from scipy.stats import norm

import rocnreg
from rocnreg import InputError, power_analysis


def fits_of(data, markers=("y", "y.alt"), **options):
    return [rocnreg.pooledROC_emp(y, "status", 0, data, **{"B": 0} | options) for y in markers]


def test_one_curve_as_in_proc():
    found = {
        "cases": power_analysis(0.75, power=0.9, ratio=2)["n_d"],
        "cases_one_sided": power_analysis(0.75, power=0.9, ratio=2, alternative="one-sided")["n_d"],
        "power": power_analysis(0.75, n_d=15, ratio=20 / 15)["power"],
    }
    assert_recorded("D.power.one", found)


def test_a_pilot_has_one_answer_where_proc_has_two(sim):
    """pROC's null variance takes the first marker's for both; those are rebuilt here."""
    fits = fits_of(sim, ci_method="delong")
    pilots = [rocnreg.compare(*pair, method="delong") for pair in (fits, fits[::-1])]
    ours, swapped = (power_analysis(pilot, power=0.9) for pilot in pilots)
    assert ours.tolist() == pytest.approx(swapped.tolist())
    assert ours["n_h"] / ours["n_d"] == pytest.approx(271 / 149)
    gap, se = pilots[0].to_frame().loc[0, ["est", "se"]]
    z, variances = norm.ppf(0.975), np.array([(f.AUC["qh"] - f.AUC["est"]) ** 2 for f in fits])
    null = np.sqrt(se**2 + np.array([1, -1]) * -np.diff(variances) / z**2)
    first, second = 149 * (z * null + norm.ppf(0.9) * se) ** 2 / gap**2
    theirs = {"cases_proc": first, "cases_proc_swapped": second}
    theirs["power_proc"] = norm.cdf((gap - z * null[0]) / se)
    assert_recorded("D.power.paired", theirs | {"cases_symmetric": ours["n_d"]})


@pytest.mark.parametrize("seed", range(5))
def test_size_and_power_are_each_others_inverse(seed, sim):
    area, power, ratio = np.random.default_rng(seed).uniform([0.55, 0.5, 0.5], [0.75, 0.99, 4])
    for effect in area, 1 - area, rocnreg.compare(*fits_of(sim), method="delong"):
        size = power_analysis(effect, power=power, ratio=ratio, alpha=0.01)
        again = power_analysis(effect, n_d=size["n_d"], ratio=ratio, alpha=0.01)
        assert again.tolist() == pytest.approx([size["n_d"], ratio * size["n_d"], power])
        assert power_analysis(effect, power=power, ratio=2 * ratio, alpha=0.01)["n_d"] < size["n_d"]


def test_independent_samples_at_the_pilots_own_size(sim):
    first, second = fits_of(sim)
    pilot = rocnreg.compare(first, second, method="delong", paired=False)
    gap, se = pilot.to_frame().loc[0, ["est", "se"]]
    expected = norm.cdf(gap / se - norm.ppf(0.975))
    assert power_analysis(pilot, n_d=149)["power"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("effect", "options", "message"),
    [
        (0.7, {}, "Give one of n_d and power"),
        (0.7, {"n_d": 10, "power": 0.8}, "Give one of n_d and power"),
        (0.5, {"power": 0.8}, "AUC of chance"),
        (75, {"power": 0.8}, "For 75%, write 0.75"),
        (0.7, {"power": 80}, "For 80%, write 0.8"),
        (0.7, {"power": 0.01}, "needs no subjects"),
        (0.7, {"n_d": -1}, "n_d must be greater than 0"),
        (0.7, {"n_d": 20, "ratio": 0}, "ratio must be greater than 0"),
        (0.7, {"n_d": 20, "alternative": "one.sided"}, "Did you mean 'one-sided'"),
        ("0.7", {"n_d": 20}, "effect must be an AUC"),
    ],
)
def test_refusals(effect, options, message):
    with pytest.raises((InputError, TypeError), match=message):
        power_analysis(effect, **options)


def test_pilots_that_cannot_tell(sim):
    three = fits_of(sim, ("y", "y.alt", "score"))
    for pilot in rocnreg.compare(*three[:2], B=10), rocnreg.compare(*three, method="delong"):
        with pytest.raises(InputError, match='two fits, with method="delong"'):
            power_analysis(pilot, power=0.8)
    with pytest.raises(InputError, match="do not differ"):
        power_analysis(rocnreg.compare(three[0], three[0], method="delong"), power=0.8)


def test_a_handful_of_subjects_warns():
    with pytest.warns(rocnreg.RocnregWarning, match="Plan for 10 or more"):
        power_analysis(0.99, power=0.8)


@pytest.mark.parametrize("null", [0.5, 0.7, 0.85])
def test_the_least_detectable_area_has_the_power_asked_for(null):
    plan = {"null": null, "n_d": 120, "ratio": 2}
    area = power_analysis(None, power=0.8, **plan)["AUC"]
    assert null < area < 1
    assert power_analysis(area, **plan)["power"] == pytest.approx(0.8)


def test_another_null_has_obuchowski_and_mcclishs_variance():
    def variance(area):
        a = 1.414 * norm.ppf(area)
        return 0.0099 * np.exp(-(a**2) / 2) * (5 * a**2 + 8 + (a**2 + 8) / 2)

    size = (norm.ppf([0.975, 0.8]) @ variance(np.array([0.7, 0.8])) ** 0.5 / 0.1) ** 2
    assert power_analysis(0.8, null=0.7, power=0.8, ratio=2)["n_d"] == pytest.approx(size, 1e-3)
