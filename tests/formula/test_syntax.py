"""What a formula says, before it meets any values."""

import pickle

import numpy as np
import pytest
from interpreters import loaded_by_import
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("y~a*x+z:b", "y ~ a * x + z:b"),
        (" y ~\n ( a+b ) ^ 2 - 1 ", "y ~ (a + b)^2 - 1"),
        ("`y` ~ x%in%a + a / z", "y ~ x %in% a + a/z"),
        ("np.log(y) ~ I(x**2)", "log(y) ~ I(x^2)"),
        ("y ~ f(x,by=a,K=[3,5])", "y ~ f(x, by = a, K = c(3, 5))"),
        ("y ~ poly(Q('x'),2,raw=True)", "y ~ poly(x, 2, raw = TRUE)"),
        ("y ~ f(x, by=None)", "y ~ f(x, by = NULL)"),
        (r"""y ~ I(b=='\u00e9"~')""", r'y ~ I(b == "é\"~")'),
    ],
)
def test_text_has_r_spacing(parse, typed, printed):
    assert parse(typed).text == printed
    assert parse(printed).text == printed


def test_columns_that_each_side_needs(parse):
    formula = parse("log(y/k) ~ z:a + f(x, by = b) + log(z + 2) + o - o")
    assert formula.response_label == "log(y/k)"
    assert formula.response_columns == ("y", "k")
    assert formula.covariates == ("z", "a", "x", "b")


@pytest.mark.parametrize(
    "term", ["factor(k)", "as.factor(k)", "C(k)", "relevel(k, '1')", "f(x, by = k)", "f(x, k)"]
)
def test_columns_used_as_factors(parse, term):
    assert parse(f"y ~ {term} + factor(z > 0)").used_as_factor == {"k"}


def test_dot_is_every_other_column(parse):
    assert parse("log(y) ~ .", exclude=["k"]).covariates == ("x", "z", "a", "b", "flag", "o")
    assert parse("y ~ . - u - status", ["u", "y", "v", "status"]).covariates == ("v",)
    assert parse("y ~ . - u - status", ["u", "y", "w", "status"]).covariates == ("w",)


def test_a_change_may_be_adjusted_for_its_baseline(parse):
    assert parse("I(y - x) ~ x").covariates == ("x",)


@pytest.mark.parametrize(
    "name", ["f", "c", "C", "I", "Q", "T", "class", "lambda", "log", "d.mg", "âge"]
)
def test_a_column_may_have_any_plain_name(design, frame, name):
    text = "y ~ {0} + I({0}^2) + f({0}, K = c(1)) + log({0})"
    fitted = design(text.format(name), {name: frame.x})
    assert fitted.names[:3] == ("(Intercept)", name, f"I({name}^2)")
    assert_array_equal(fitted.matrix, design(text.format("x")).matrix)


def test_t_is_true_only_where_no_column_has_that_name(design, frame):
    assert_allclose(design("y ~ I(x * T)").matrix[:, 1], frame.x)
    assert_allclose(design("y ~ I(x * T)", frame.assign(T=2)).matrix[:, 1], 2 * frame.x)


def test_quoted_names(design, parse, frame):
    fitted = design('y ~ `CA 19-9` + log(Q("CA 19-9")) + `a\\`b`', {"CA 19-9": frame.x, "a`b": 1})
    assert fitted.names[1:] == ("`CA 19-9`", "log(`CA 19-9`)", "`a\\`b`")
    assert parse("`CA 19-9` ~ 1", ["CA 19-9"]).response_label == "CA 19-9"


def test_response(parse, frame, as_columns):
    columns = as_columns(frame)
    formula = pickle.loads(pickle.dumps(parse("-log(y) ~ x")))
    assert_allclose(formula.response(columns), -np.log(frame.y))
    assert not np.shares_memory(parse("y ~ 1").response(columns), columns["y"])


def test_slow_libraries_are_imported_on_first_use():
    modules = {"formulaic", "scipy.interpolate", "rocnreg"}
    assert modules & loaded_by_import() == {"rocnreg"}
