"""What must hold for any data. Hypothesis picks the shape of a sample, from a fixed seed."""

import numpy as np
import pandas as pd
import pytest
from fits import AGES, ALL, CHAINS, CONDITIONAL, area, numbers, quick_fit, thresholds
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rocnreg

# Odd samples earn warnings, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
quickly = settings(max_examples=12, derandomize=True, deadline=None, database=None)


@st.composite
def samples(draw, ties=True):
    generator = np.random.default_rng(draw(st.integers(0, 2**16)))
    status = np.repeat([0, 1], [draw(st.integers(12, 60)), draw(st.integers(12, 60))])
    age = generator.uniform(25, 75, len(status))
    noise = draw(st.sampled_from([generator.normal, generator.exponential, generator.laplace]))
    y = draw(st.floats(-1, 4)) * status + np.sin(age / 10) + noise(size=len(status))
    rounded = ties and draw(st.booleans())
    return pd.DataFrame({"y": y.round(1) if rounded else y, "age": age, "status": status})


partial_areas = st.fixed_dictionaries(
    {
        "compute": st.just(True),
        "focus": st.sampled_from(["FPF", "TPF"]),
        "value": st.floats(0.01, 0.99),
    }
)


def brief_fit(name, data, **changes):
    """For two fits that must agree draw by draw. It still has several blocks of several draws."""
    size = {"mcmc": {"nsave": 40, "nburn": 120}} if name in CHAINS else {"B": 10}
    return quick_fit(name, data, **size, **changes)


@pytest.mark.parametrize("name", ALL)
@quickly
@given(samples(), partial_areas)
def test_curves_rise_within_the_unit_square(name, data, pauc):
    fit = quick_fit(name, data, pauc=pauc)
    table = fit.to_frame().drop(columns="age", errors="ignore")
    assert ((table >= 0) & (table <= 1)).all(axis=None)
    curves = table[["est", "ql", "qh"]].to_numpy().reshape(-1, 101, 3)
    rising = 1 if "intervals" in fit.choices else 3  # score limits waver with their standard errors
    assert (np.diff(curves[..., :rising], axis=1) > -1e-12).all()
    assert (table["ql"] <= table["qh"]).all()


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB"])
@quickly
@given(samples(), st.sampled_from([np.exp, np.arctan, np.cbrt]), partial_areas)
def test_rank_methods_ignore_monotone_transforms(name, data, transform, pauc):
    fit, other = (quick_fit(name, d, pauc=pauc) for d in (data, data.assign(y=transform(data.y))))
    assert_array_equal(numbers(fit), numbers(other))


@pytest.mark.parametrize("name", ALL)
@quickly
@given(samples(ties=False), st.sampled_from([("FPF", 1), ("TPF", 0)]))
def test_the_whole_range_gives_the_auc(name, data, whole):
    # With ties it need not: R counts them one way over FPF, and the other way over TPF.
    same = {"ci_method": "bootstrap"} if name == "pooledROC_emp" else {}  # for both areas
    fit = quick_fit(name, data, pauc=rocnreg.pauccontrol(True, *whole), **same)
    # Within one step of the quadrature, where there is one.
    exact = name in ("pooledROC_emp", "pooledROC_BB") or vars(fit).get("est_cdf") == "normal"
    assert_allclose(area(fit, "pAUC"), area(fit), atol=1e-9 if exact else 0.01)


@pytest.mark.parametrize("name", CONDITIONAL)
@quickly
@given(samples(), st.integers(0, 2))
def test_one_row_gives_what_it_gives_among_many(name, data, row):
    one = {"age": AGES["age"][row]}
    many, alone = brief_fit(name, data, check=False), brief_fit(name, data, newdata=one)
    assert_allclose(numbers(alone), numbers(many).reshape(3, 101, -1)[row], atol=1e-10)
    assert_allclose(numbers(many.predict(one)), numbers(alone), atol=1e-10)
    found = thresholds(alone, "YI", newdata=one)
    assert_allclose(numbers(found)[0], numbers(thresholds(many, "YI"))[row], atol=1e-9)


@pytest.mark.parametrize("name", CHAINS)
def test_direction_leaves_models_on_the_users_scale(name, sim):
    options = {"density": {"compute": True}, "standardise": False, "prior_h": {"L": 1}}
    fit, other = (
        quick_fit(name, sim, **options),
        quick_fit(name, sim.assign(y=-sim.y), direction="lower", **options),
    )
    ours, theirs = ([getattr(x, "h", x) for x in (f.fit, f.dens, f.prior)] for f in (fit, other))
    field, axis = ("mu", 1) if name == "pooledROC_dpm" else ("beta", 0)
    assert_allclose(getattr(theirs[0], field), -getattr(ours[0], field))
    assert_allclose(theirs[1].grid, -ours[1].grid[::-1])
    assert_allclose(theirs[1].dens, np.flip(ours[1].dens, axis), atol=1e-12)
    assert_allclose(theirs[2].m0, -ours[2].m0)


def test_direction_leaves_coefficients_on_the_users_scale(sim):
    fit, other = (
        quick_fit("cROC_sp", sim),
        quick_fit("cROC_sp", sim.assign(y=-sim.y), direction="lower"),
    )
    assert_allclose(other.coeff.d, -fit.coeff.d[["est", "qh", "ql"]])
    assert_allclose(other.fit.h.residuals, -fit.fit.h.residuals)
    assert_allclose(other.coeff.ROC, fit.coeff.ROC)
