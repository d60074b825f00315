"""Names, column order and values, as recorded from R."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

RECORDED = json.loads(Path(__file__).with_name("recorded_from_r.json").read_text())
# The first and last rows lie outside the fitted range of x.
NEW_ROWS = {
    "x": [0.5, 3.33, 8],
    "z": [-2, 0.3, 1],
    "k": [10, 1, 2.5],
    "a": ["q", "p", "q"],
    "b": ["w", "v", "u"],
    "flag": [True, False, True],
    "o": ["top", "low", "mid"],
}


@pytest.mark.parametrize(("text", "names"), RECORDED["names"].items(), ids=list(RECORDED["names"]))
def test_names_and_their_order(design, text, names):
    fitted = design(text)
    assert list(fitted.names) == names
    assert fitted.matrix.shape == (60, len(names))


@pytest.mark.parametrize("text", RECORDED["values"])
def test_values_at_new_rows(design, at, text):
    assert_allclose(at(design(text), NEW_ROWS), RECORDED["values"][text], rtol=1e-10, atol=1e-12)


def test_smooth_terms_are_named_and_placed_as_in_rocnreg(design):
    text = "y~a+f(x,by=a,K=c(1,2))+z"
    smooth = [f"f(x, by = a, K = c(1, 2)).{k}" for k in range(1, 10)]
    bnp, sp = design(text, smooth_first=True), design(text)
    assert list(bnp.names) == ["(Intercept)", *smooth, "aq", "z"]
    assert list(sp.names) == ["(Intercept)", "aq", *smooth, "z"]
    for fitted in (bnp, sp):
        assert fitted.smooth.tolist() == [name in smooth for name in fitted.names]
    assert_allclose(bnp.matrix[:, [bnp.names.index(name) for name in sp.names]], sp.matrix)
