"""What a design learns from its rows, and how it treats other rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rocnreg import RocnregWarning

LEARNING = [
    "1",
    "a*x + o",
    "poly(x, 3):b",
    "I(scale(x)^2) + scale(log(x))",
    "ns(x, 4) + bs(z, 5)",
    "b + f(x, by = b, K = c(0, 2, 1))",
    "a*f(log(x)) + f(z, by = k)",
    "relevel(factor(k), ref = 3) + C(flag)",
    "I(o >= 'mid') + I('u' == b) + I(k %in% c(1, 10))",
]


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


@pytest.mark.parametrize("standardise", [False, True])
@pytest.mark.parametrize("right", LEARNING)
def test_a_row_gives_the_same_alone_as_among_many(design, at, frame, right, standardise):
    fitted = pickle.loads(pickle.dumps(design(f"y ~ {right}", standardise=standardise)))
    assert fitted.matrix.flags.c_contiguous
    assert_array_equal(at(fitted, frame), fitted.matrix)
    assert at(fitted, frame[:0]).shape == (0, len(fitted.names))
    for row in (0, 13, 59):
        alone = {name: [value] for name, value in frame.iloc[row].items()}
        assert_array_equal(at(fitted, alone)[0], fitted.matrix[row])


@pytest.mark.parametrize("right", LEARNING)
def test_levels_are_matched_by_label(design, at, frame, right):
    shuffled = frame.assign(
        a=pd.Categorical(frame.a, ["q", "unused", "p"]),
        b=pd.Categorical(frame.b, ["w", "u", "v"]),
        o=frame.o.cat.reorder_categories(frame.o.cat.categories[::-1]),
        k=frame.k.astype(str),
    )
    fitted = design(f"y ~ {right}")
    assert_array_equal(at(fitted, shuffled), fitted.matrix)


def test_numbers_match_levels_that_print_alike(design, at):
    fitted = design("y ~ stage", {"stage": ["1", "2", "10"]})
    assert_array_equal(at(fitted, {"stage": [2, 10]}), fitted.matrix[1:])
    assert design("y ~ factor(v)", {"v": [0.3, 0.1 + 0.2, 1]}).names[1:] == ("factor(v)1",)


def test_unused_levels_are_dropped(design, frame):
    table = frame.assign(b=pd.Categorical(frame.b, ["none", "w", "v", "u"]))[frame.o != "low"]
    assert design("y ~ b + o", table).names[1:] == ("bv", "bu", "o.L", "o.Q", "o.C")


def test_knot_counts_may_cover_a_level_that_the_group_lacks(design, frame):
    table = frame.astype({"b": "category"})[frame.b != "v"]
    assert_array_equal(
        design("y ~ f(x, by = b, K = c(1, 5, 2))", table).matrix,
        design("y ~ f(x, by = b, K = c(1, 2))", table).matrix,
    )


def test_standardising_follows_transforms_and_precedes_interactions(design, frame):
    x, q = frame.x.to_numpy(), frame.a.to_numpy() == "q"
    fitted = design("y ~ a*x + log(x) + I(x > 3) + poly(x, 2, raw = TRUE)", standardise=True)
    powers = standardised(np.column_stack([x, x**2]))
    expected = [q, standardised(x), standardised(np.log(x)), x > 3, powers, q * standardised(x)]
    assert_allclose(fitted.matrix[:, 1:], np.column_stack(expected), atol=1e-13)


def test_smooth_terms_are_not_standardised(design):
    text = "y ~ f(x, K = 2)"
    assert_array_equal(design(text, standardise=True).matrix, design(text).matrix)


def test_a_bnp_design_always_has_an_intercept(design):
    with pytest.warns(RocnregWarning, match="formula_h removes the intercept"):
        assert design("y ~ a - 1", smooth_first=True).names == ("(Intercept)", "aq")


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e9, 1e200])
def test_units_do_not_matter(design, frame, unit):
    text = "y ~ x + poly(x, 4) + ns(x, 4) + f(x, K = 3)"
    rescaled = design(text, frame.assign(x=frame.x * unit), standardise=True)
    assert_allclose(rescaled.matrix, design(text, standardise=True).matrix, atol=1e-11)


def test_end_pieces_continue_outside_the_range(design, at):
    x = np.array([-3, 0, 1.1, 1.4, 1.7, 2])
    differences = np.polyfit(x, at(design("y ~ f(x, K = 2)"), {"x": x}), 3, full=True)[1]
    assert_allclose(differences, 0, atol=1e-18)


def test_rows_outside_a_spline_are_described(design, as_columns):
    x = np.arange(20.0)
    table = {"x": x, "z": x + 0.5, "a": np.where(x < 10, "p", "q")}
    fitted = design("y ~ f(x, by = a) + ns(z, 2) + bs(z) + poly(x, 2)", table)
    assert fitted.outside(as_columns(table), 20) == {}
    assert fitted.outside(as_columns({"x": [5, 5], "z": [1, 30], "a": ["q", "p"]}), 2) == {
        "x for 'q' (fitted on 10 to 19)": 1,
        "z (fitted on 0.5 to 19.5)": 1,
    }


def test_a_design_keeps_nothing_of_the_callers_data(parse, frame, as_columns):
    columns = {"x": frame.x.to_numpy().copy()}
    fitted = parse("y ~ 0 + x + f(x, K = 1)").design(columns, 60, where="here")
    before = fitted.matrix.copy()
    columns["x"][:] = 0
    assert_array_equal(fitted.matrix, before)
    assert_array_equal(fitted.at(as_columns(frame), 60, where="newdata"), before)


def test_infinity_may_cancel(design):
    assert design("y ~ I(log(x) > 0)", {"x": [0, 2]}).matrix[:, 1].tolist() == [0, 1]
