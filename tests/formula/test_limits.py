"""Each limit at its edge and just past it, and formulas built to blow up."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from rocnreg import InputError

NAMES = [f"v{k}" for k in range(2000)]


def total(count):
    return "(" + "+".join(NAMES[:count]) + ")"


def test_length(design):
    assert design("y ~ x".ljust(10_000)).names == ("(Intercept)", "x")
    with pytest.raises(InputError, match="10,001 characters, and the most is 10,000"):
        design("y ~ x".ljust(10_001))


@pytest.mark.parametrize(
    ("opening", "closing"), [("(", ")"), ("abs(", ")"), ("I(1 + ", ")"), ("scale(", ")"), ("+", "")]
)
def test_depth(design, opening, closing):
    deepest = design("y ~ " + opening * 50 + "x" + closing * 50)
    assert pickle.loads(pickle.dumps(deepest)).matrix.shape == (60, 2)
    with pytest.raises(InputError, match="nested over 50 deep"):
        design("y ~ " + opening * 51 + "x" + closing * 51)


def test_columns_from_terms(parse):
    assert len(parse("y ~ 0 + .", ["y", *NAMES]).covariates) == 2000
    with pytest.raises(InputError, match="over 2,000 columns"):
        parse("y ~ .", ["y", *NAMES])


def test_columns_from_levels(design):
    table = {"u": np.arange(200) % 40, "v": np.arange(200) % 50}
    assert design("y ~ C(u) * C(v)", table).matrix.shape == (200, 2000)
    with pytest.raises(InputError, match="over 2,000 columns"):
        design("y ~ C(u) * C(v) + u", table)
    with pytest.raises(InputError, match="2,001 distinct numbers"):
        design("y ~ factor(u)", {"u": np.arange(2001)})


def test_ordered_levels(design):
    def table(count):
        return {"o": pd.Categorical([f"{k:02}" for k in range(count)], ordered=True)}

    contrasts = design("y ~ o", table(30)).matrix[:, 1:]
    np.testing.assert_allclose(contrasts.T @ contrasts, np.eye(29), atol=1e-8)
    with pytest.raises(InputError, match="31 ordered levels"):
        design("y ~ o", table(31))


def test_long_but_harmless_formulas(design, parse, frame):
    assert design("y ~ x" + "+x" * 4500).names == ("(Intercept)", "x")
    np.testing.assert_allclose(design("y ~ I(x" + "+1" * 4500 + ")").matrix[:, 1], frame.x + 4500)
    assert design("y ~ (x + z)^1e9").names == ("(Intercept)", "x", "z", "x:z")
    assert len(parse(f"y ~ {total(10)}^30", ["y", *NAMES]).covariates) == 10


def test_products_that_never_grow_are_stopped(parse):
    with pytest.raises(InputError, match="too many interactions"):
        parse(f"y ~ {total(10)}^5:{total(10)}^5", ["y", *NAMES])


@pytest.mark.parametrize(
    ("right", "cause"),
    [
        (total(40) + "^30", "over 2,000 columns"),
        (total(1000) + "^2", "over 2,000 columns"),
        ("*".join(NAMES[:60]), "over 2,000 columns"),
        (":".join(f"I(b == 'u' | x > {k})" for k in range(2, 99)), "over 2,000 columns"),
        ("+".join(f"poly(x/{k}, 1500, raw = T)" for k in range(7, 300)), "over 2,000 columns"),
        ("poly(x, 1e9)", "over 2,000 columns"),
        ("poly(x, 1e9, raw = TRUE)", "over 2,000 columns"),
        ("bs(x, df = 1e300)", "over 2,000 columns"),
        ("f(x, by = b, K = 700)", "over 2,000 columns"),
        ("f(x, K = 1:1e12)", "at most 10,000 values"),
        ("f(x, K = c(1:9999, 1:9999))", "at most 10,000 values"),
        ("-" * 9000 + "x", "nested over 50 deep"),
        ("(" * 9000, "nested over 50 deep"),
        ("I(x" + "^2" * 4000 + ")", "nested over 50 deep"),
        ("I(1|1&1<1+1*1%%1:" * 50 + "x" + ")" * 50, "nested over 50 deep"),
        ("I(x + 9^9^9)", "is infinite"),
        ("x^9^9^9", "whole number"),
        ("'" + "\\'" * 4900, "not closed"),
    ],
    ids=lambda value: value[:20],
)
def test_blow_ups_are_refused_in_little_memory(parse, frame, as_columns, design, right, cause):
    columns = as_columns(frame)
    design("y ~ f(x)")  # so that the imports are not counted
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause) as caught:
            parse(f"y ~ {right}", [*columns, *NAMES]).design(columns, 60, where="here")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6
    assert len(str(caught.value)) < 500
