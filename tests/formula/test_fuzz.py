"""Any string gives a design or our own error, and runs no code."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rocnreg import InputError

COLUMNS = ["x", "z", "k", "a", "b", "flag", "o", "x", "z"]
CONSTANTS = ["0", "1", "2", "3", "4", "0.5", "-1", "1e308", "1e-320", "Inf", "TRUE", "F", "NULL"]
CONSTANTS += ["'u'", "'mid'", "''", "c(2, 3)", "[1, 0, 2]", "1:3", "c('p', 'q')", "c(T, F)"]
OPERATORS = ["+", "-", "*", "/", ":", "^", "%in%", "%%", "%/%", "==", ">", "&", "|"]
FUNCTIONS = {
    **{name: [] for name in ("I", "exp", "sqrt", "C", "", "-", "!")},
    "log": ["base"],
    "scale": ["center", "scale"],
    "factor": ["levels", "labels", "ordered"],
    "relevel": ["ref"],
    "poly": ["degree", "raw"],
    "bs": ["df", "knots", "degree", "intercept", "Boundary.knots"],
    "ns": ["df", "knots", "intercept", "Boundary.knots"],
    "f": ["K", "by"],
}
PIECES = [*COLUMNS, *CONSTANTS, *OPERATORS, *FUNCTIONS, *"()[],=~.`'\"\\ \n#$;{}Qy", "::", "**"]

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=400)


def expression(random, depth):
    """Well-formed text, which gets past the parser and into the numerics."""
    if not depth or random.random() < 0.25:
        return random.choice(COLUMNS if random.random() < 0.8 else CONSTANTS)
    inner = expression(random, depth - 1)
    if random.random() < 0.35:
        return f"{inner} {random.choice(OPERATORS)} {expression(random, depth - 1)}"
    function = random.choice(list(FUNCTIONS))
    for keyword in FUNCTIONS[function]:
        if random.random() < 0.35:
            inner += f", {keyword} = {random.choice(COLUMNS if keyword == 'by' else CONSTANTS)}"
    return f"{function}({inner})"


@pytest.fixture(scope="module")
def attempt(parse, frame, as_columns):
    columns, last = as_columns(frame), as_columns(frame[-1:])

    def attempt(text, standardise=False):
        fitted = None
        with contextlib.suppress(InputError):
            formula = parse(text)
            assert np.isfinite(formula.response(columns)).all()
            fitted = formula.design(columns, 60, where="here", standardise=standardise)
        if fitted is not None:
            assert parse(formula.text).text == formula.text
            assert fitted.matrix.shape == (60, len(fitted.names))
            assert np.isfinite(fitted.matrix).all()
            np.testing.assert_array_equal(fitted.at(last, 1, where="there"), fitted.matrix[-1:])
            fitted.outside(last, 1)

    return attempt


@seeded
@given(text=st.text(max_size=30), start=st.sampled_from(["", "y ~ ", "y ~ I("]))
def test_any_text(attempt, text, start):
    attempt(start + text)


@seeded
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=12))
def test_any_sequence_of_tokens(attempt, pieces):
    attempt("y ~ " + "".join(pieces))


@seeded
@given(random=st.randoms(use_true_random=True), standardise=st.booleans())
def test_any_well_formed_formula(attempt, random, standardise):
    for _ in range(5):
        attempt(f"y ~ {expression(random, 3)}", standardise)
    attempt(f"{expression(random, 2)} ~ 1")


@pytest.mark.parametrize(
    "template", ["{}", "I({})", "{{{}}}", "`{}`", 'Q("{}")', 'eval("{}")', "f(x, K = {})"]
)
def test_no_code_is_run(design, tmp_path, monkeypatch, template):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        design("y ~ " + template.format("open('made', 'w')"))
    assert not list(tmp_path.iterdir())


def test_a_column_named_like_code_is_only_a_column(design, frame):
    fitted = design("y ~ .", {"1/0": frame.x, "exit()": frame.z})
    assert fitted.names == ("(Intercept)", "`1/0`", "`exit()`")
