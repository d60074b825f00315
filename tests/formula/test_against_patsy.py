"""Design matrices and splines against an independent implementation."""

import numpy as np
import patsy
import pytest
from numpy.testing import assert_allclose


def same_columns(ours, theirs):
    """patsy orders its terms in its own way, so the columns are paired by value."""
    theirs = np.asarray(theirs)
    equal = np.isclose(ours[:, :, None], theirs[:, None, :], rtol=1e-10, atol=1e-12).all(axis=0)
    return ours.shape == theirs.shape and equal.any(axis=0).all() and equal.any(axis=1).all()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *((text, text) for text in ("1", "a*x", "a*b*x", "b/x", "0 + b + x", "a:x", "flag*z")),
        ("(a + b + x)^2", "(a + b + x)**2"),
        ("log(x) + I(z^2)", "np.log(x) + I(z**2)"),
        ("factor(k)*x", "C(k)*x"),
        ("relevel(b, 'w')", "C(b, Treatment('w'))"),
        ("o*x", "C(o, Poly)*x"),
        ("scale(x)", "standardize(x, ddof=1)"),
        ("bs(x, df = 7)*a", "bs(x, df=7)*a"),
        ("bs(x, knots = c(2, 5), degree = 2)", "bs(x, knots=[2, 5], degree=2)"),
        ("0 + bs(x, 6, intercept = TRUE)", "0 + bs(x, 6, include_intercept=True)"),
        *((f"f(x, K = {k})", f"bs(x, df={k + 3})") for k in (0, 1, 4, 10)),
    ],
)
def test_same_columns_at_fitted_and_new_rows(design, at, frame, ours, theirs):
    fitted, expected = design(f"y ~ {ours}"), patsy.dmatrix(theirs, frame)
    new = frame[:20].assign(x=np.linspace(1.5, 6.5, 20))
    (expected_new,) = patsy.build_design_matrices([expected.design_info], new)
    stacked = np.vstack([fitted.matrix, at(fitted, new)])
    assert same_columns(stacked, np.vstack([expected, expected_new]))


def test_each_level_has_its_own_basis(design, frame):
    blocks = np.split(design("y ~ f(x, by = b, K = c(2, 0, 1))").matrix[:, 1:], [5, 8], axis=1)
    for level, block in zip("uvw", blocks, strict=True):
        rows = frame.b == level
        assert_allclose(block[rows], patsy.bs(frame.x[rows], df=block.shape[1]), atol=1e-13)
        assert not block[~rows].any()


def test_natural_splines_span_the_same_space(design, frame):
    ours = design("y ~ ns(x, knots = c(2, 3, 5))").matrix
    theirs = np.asarray(patsy.dmatrix("0 + cr(x, knots=[2, 3, 5])", frame))
    assert_allclose(ours @ np.linalg.pinv(ours), theirs @ np.linalg.pinv(theirs), atol=1e-12)
