from types import SimpleNamespace

import numpy as np
import pytest
from fits import simulated_fit
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.layout_engine import ConstrainedLayoutEngine

import rocnreg


@pytest.fixture
def with_layout():
    """For a test of where things stand in a figure."""


@pytest.fixture(autouse=True)
def _skip_layout(request, monkeypatch):
    """matplotlib's layout takes most of a plot's time, and changes no number or text."""
    if "with_layout" not in request.fixturenames:
        monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda engine, figure: None)


@pytest.fixture(scope="session")
def fitted():
    """One fit of each estimator, shared by all the tests."""
    return simulated_fit


@pytest.fixture
def linear(sim):
    def fit(formula, data=sim, **changes):
        return rocnreg.cROC_sp(formula, formula, "status", 0, data, **{"B": 20, "rng": 1} | changes)

    return fit


@pytest.fixture
def drawn():
    """Read the numbers back from an axes."""

    def lines(ax):
        return [line for line in ax.lines if not line.get_label().startswith("_")]

    def bands(ax):
        filled = (one for one in ax.collections if isinstance(one, PolyCollection))
        return [one.get_paths()[0].vertices for one in filled if not one.get_hatch()]

    def bars(ax):
        segments = (one for one in ax.collections if isinstance(one, LineCollection))
        return [np.array(one.get_segments()) for one in segments]

    def check(ax, x, est, ql=None, qh=None, place=0):
        np.testing.assert_allclose(lines(ax)[place].get_xydata(), np.column_stack([x, est]))
        check_band(ax, x, ql, qh, place)

    def curve(ax, p, est, ql=None, qh=None, place=0):
        """A whole ROC curve, which passes through these points, or rises upright through them."""
        x, y = lines(ax)[place].get_xydata().T
        assert (x[0], y[0], x[-1], y[-1]) == (0, 0, 1, 1)
        below, above = (np.interp(np.add(p, step), x, y, 0, 1) for step in (-1e-9, 1e-9))
        assert ((below - 1e-12 <= est) & (est <= above + 1e-12)).all()
        check_band(ax, p, ql, qh, place)

    def check_band(ax, x, ql, qh, place):
        if ql is None:
            assert not bands(ax)
            return
        corners = bands(ax)[place]
        limits = np.column_stack([np.tile(x, 2), np.concatenate([ql, qh])])
        assert np.isclose(limits[:, None], corners).all(axis=2).any(axis=1).all()
        assert np.isclose(corners[:, 1, None], limits[:, 1]).any(axis=1).all()

    def legend(ax):
        return [entry.get_text() for entry in ax.get_legend().get_texts()]

    return SimpleNamespace(
        lines=lines, bands=bands, bars=bars, check=check, curve=curve, legend=legend
    )
