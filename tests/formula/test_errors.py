"""Each mistake gets our own error, which names the argument and the cause."""

import re

import numpy as np
import pandas as pd
import pytest

from rocnreg import InputError


def refused(cause, start="formula_h"):
    return pytest.raises(InputError, match=f"^{re.escape(start)}.*{re.escape(cause)}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must have the marker, one ~"),
        ("~ x", "must have the marker"),
        ("y ~ x ~ z", "one ~"),
        ("y ~ x +", "missing after 'x +'"),
        ("y ~ log(x", "closing bracket is missing"),
        ("y ~ x)", "Check the brackets"),
        ("y ~ CA 19-9", "needs back-quotes"),
        ("y ~ d$x", "unexpected '$'"),
        ("y ~ `x", "not closed"),
        (r"y ~ I(b == '\d')", "unknown escape"),
        ("y ~ I(x<-1)", "write a space"),
        ("y ~ I(x > 1 && flag)", "Write &"),
        ("y ~ I(1 < x < 3)", "chains comparisons"),
        ("y ~ I(b = 'u')", "To compare, write =="),
        ("y ~ Q(x)", "Q() takes the name"),
        ("y ~ flags", "no column 'flags' in the data. Did you mean 'flag'?"),
        ("y ~ x - w", "no column 'w'"),
        ("Y ~ x", "Did you mean 'y'?"),
        ("y ~ status", "'status' is the group column, so it cannot also be a covariate"),
        ("status ~ x", "cannot also be the marker"),
        ("log(y) ~ x + I(y > 1)", "'y' is the marker"),
        ("'y' ~ x", "must be the marker's column"),
        ("y + . ~ x", "must be the marker's column"),
        ("scale(y) ~ x", "scale() cannot be applied to the marker"),
        ("y ~ sin(x)", "sin() is not a function"),
        ("y ~ offset(x)", "offset() is not a function"),
        ("y ~ __import__('os').getcwd()", "__import__() is not a function"),
        ("y ~ 0", "no terms and no intercept"),
        ("y ~ x + 2", "2 is not a model term"),
        ("y ~ 'x'", '"x" is not a model term'),
        ("y ~ 1/x", "1/x is not a model term"),
        ("y ~ x > z", "inside I()"),
        ("y ~ !flag", "inside I()"),
        ("y ~ x^0.5", "For a power of a covariate write I(age^2)"),
        ("y ~ log(.)", ". cannot stand inside"),
        ("y ~ log(f(x))", "f(x) makes a set of columns"),
        ("y ~ poly(x, 2, coefs = 1)", "'coefs' is not supported"),
        ("y ~ ns(x, degree = 2)", "'degree' is not supported"),
        ("y ~ bs(x, d = 4)", "'d' is not supported"),
        ("y ~ f(x, k = 4)", "'k' is not supported. f() takes x, by, K"),
        ("y ~ f(x, K = 1, K = 2)", "'K' is given more than once"),
        ("y ~ poly(x, 2, TRUE)", "too many unnamed"),
        ("y ~ log()", "'x' is missing"),
        ("y ~ f(x, 3)", "by must be a column, not the constant 3"),
        ("y ~ f(x, by = 'a')", "without quotes"),
        ("y ~ f(x, K = knots)", "K must be a constant, not knots"),
        ("y ~ poly(x, z)", "degree must be a constant"),
        ("y ~ f(x, by = a, K = c(q = 1, p = 2))", "without names"),
    ],
)
def test_mistakes_in_the_text(parse, text, cause):
    with refused(cause):
        parse(text)


@pytest.mark.parametrize("text", [None, 3, b"y ~ x", ["y", "x"]])
def test_a_formula_is_a_string(parse, text):
    with pytest.raises(TypeError, match="formula_h must be a string"):
        parse(text)


@pytest.mark.parametrize(
    ("column", "typed", "cause"),
    [
        (" age ", "age", "surrounding spaces"),
        ("\ufeffage", "age", "byte-order mark"),
        ("ï»¿age", "age", "byte-order mark"),
        ("IL-b", "IL-b", "write `IL-b`"),
    ],
)
def test_a_near_miss_is_explained(parse, column, typed, cause):
    with refused(cause):
        parse(f"y ~ {typed}", ["y", column])


@pytest.mark.parametrize(
    ("right", "cause"),
    [
        ("log(z)", "log(z) is not a number (NaN) in 28 of 60 rows, where 'z' is -1.5, "),
        ("I(sqrt(z) > 1)", "sqrt(z) is not a number"),
        ("log(x - 1)", "infinite in 1 of 60 rows, where 'x' is 1.0"),
        ("f(1/(x - 1))", "is infinite"),
        ("I(x + 0/0)", "0/0 is not a number"),
        ("I(x %% 0 %in% 1)", "not a number"),
        ("I(x * 1e200):I(k * 1e200)", "too large to compute"),
        ("log(b)", "log(b): numbers are needed, not categories ('u', 'v', 'w')"),
        ("f(b)", "numbers are needed"),
        ("log(x, 1)", "base must be positive and not 1"),
        ("I(x + NULL)", "NULL is not a value"),
        ("I(b == c('u', 'v'))", "use %in%"),
        ("I(x %in% z)", "constants on its right"),
        ("I(x:z)", "To multiply use *"),
        ("bs(x, knots = c(1, 2):3)", "one number on each side"),
        ("bs(x, knots = 1:2 + 1:3)", "have 2 and 3 values"),
        ("I(b > 'u')", "ordered categories"),
        ("I(o > 'middle')", "'middle' is not among the levels"),
        ("I(x > 100)", "I(x > 100): it has only one level ('FALSE')"),
        ("factor(k, levels = 1:2)", "levels lacks '2.5', '10'"),
        ("factor(a, c('p', 'q', 'p'))", "levels must be distinct"),
        ("factor(a, labels = 1:3)", "one for each of the levels 'p', 'q'"),
        ("relevel(b)", "'ref' is missing"),
        ("relevel(b, 'x')", "ref must be one of the levels 'u', 'v', 'w'"),
        ("relevel(b, 4)", "ref must be one of the levels"),
        ("relevel(k, 1)", "a value or a position"),
        ("relevel(o, 'low')", "no reference level"),
        ("poly(k, 3)", "less than the number of distinct values, 3"),
        ("poly(exp(5 * x), 30)", "Lower degree"),
        ("poly(x, 1:2)", "degree must be one number"),
        ("poly(x, raw = 'yes')", "raw must be TRUE or FALSE, not the text yes"),
        ("scale(x, scale = 0)", "a number to divide by"),
        ("f(x, K = c(1, 2))", "K must be one number when there is no by"),
        ("f(x, by = b, K = c(1, 2))", "one for each of the levels 'u', 'v', 'w', not 1, 2"),
        ("f(x, K = -1)", "K must be whole and at least 0, not -1"),
        ("f(x, K = 1.5)", "K must be whole"),
        ("f(x, K = Inf)", "K must be numeric and finite"),
        ("f(x, K = 57)", "need 61 distinct values, and there are 60"),
        ("f(x, by = a, K = c(1, 27))", "level 'q': there are more knots than the data can carry"),
        ("f(z * (z > 0), K = 3)", "on the boundary, as many values equal"),
        ("bs(x, knots = 2 + 1:5/1000)", "too few distinct values between them"),
        ("bs(x, knots = 9)", "strictly between 1 and 7"),
        ("bs(x, df = 2)", "df must be whole and at least 3"),
        ("bs(x, degree = 21)", "degree must be at most 20"),
        ("ns(x, Boundary.knots = 1)", "two different numbers"),
        ("ns(x, 3, Boundary.knots = 8:9)", "no value lies between"),
    ],
)
def test_mistakes_that_the_values_reveal(design, right, cause):
    with refused(cause, "formula_h, in the healthy group"):
        design(f"y ~ {right}")


@pytest.mark.parametrize("right", ["v", "scale(v)", "poly(v, 2)", "f(v)", "ns(v)"])
def test_a_constant_has_no_scale(design, right):
    with refused("it is constant (always 0.1)"):
        design(f"y ~ {right}", {"v": [0.1] * 7}, standardise=True)


def test_a_factor_left_with_one_level(design):
    with refused("a: it has only one level ('q')"):
        design("y ~ a", {"a": pd.Categorical(["q", "q"], ["p", "q"])})


def test_no_rows(design, frame):
    with refused("no complete rows"):
        design("y ~ x", frame[:0])


def test_two_coefficients_with_one_name(design, frame):
    with refused("two coefficients would be called 'aq'"):
        design("y ~ a + aq", frame.assign(aq=frame.x))


@pytest.mark.parametrize(
    ("right", "rows", "cause"),
    [
        ("b", {"b": ["u", "x"]}, "never saw 'x'; its levels are 'u', 'v', 'w'"),
        ("I(b == 'u')", {"b": ["U"]}, "never saw 'U'"),
        ("factor(k)", {"k": [3]}, "never saw '3'"),
        ("f(x, by = k)", {"x": [2], "k": [3]}, "never saw '3'"),
        ("x", {"x": ["old"]}, "fitted to numbers, but these are text: 'old'"),
        ("I(x > 3)", {"x": ["4", "nan"]}, "these are text: 'nan'"),
        ("x", {"z": [1]}, "the column 'x' is missing"),
        ("I(x > 3)", {"x": [np.nan]}, "'x' has missing values"),
        ("b", {"b": ["u", None]}, "'b' has missing values"),
        ("log(x)", {"x": [1, -2]}, "where 'x' is -2.0"),
        ("f(x)", {"x": [1e200]}, "where 'x' is 1e+200"),
    ],
)
def test_mistakes_in_new_rows(design, at, right, rows, cause):
    fitted = design(f"y ~ {right}")
    with refused(cause, "formula_h, in newdata"):
        at(fitted, rows)


@pytest.mark.parametrize("right", ["b", "C(b)", "relevel(b, 'v')", "f(x, by = b)"])
def test_a_level_that_only_the_other_group_has(design, at, frame, right):
    table = frame.astype({"b": "category"})
    fitted = design(f"y ~ {right}", table[table.b != "w"])
    with refused("never saw 'w'"):
        at(fitted, table)


@pytest.mark.parametrize(
    ("left", "cause"),
    [
        ("log(z)", "where 'z' is -1.5"),
        ("log(x - 1)", "is infinite"),
        ("b", "the marker b: numbers are needed"),
    ],
)
def test_mistakes_in_the_marker(parse, frame, as_columns, left, cause):
    with refused(cause):
        parse(f"{left} ~ 1").response(as_columns(frame))
