"""The ROC surface of three ordered classes, its volume, and the areas of their pairs."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._metrics import binormal, quadrature
from rocnreg._metrics.fitted import Fitted, FittedClasses, Rows, Values, join_rows
from rocnreg._metrics.placements import R, Subjects
from rocnreg._metrics.summaries import Request, with_derived
from rocnreg._models.distributions import ROUNDING, Continuous, Normal, Sample, Shifted, points
from rocnreg._models.mixture import Mixture, MixtureRegression, as_mixture
from rocnreg._models.ordinal import Ordinal
from rocnreg._models.protocols import Distribution, Model, Regression

_QUANTILES = 401
PAIRS = list(itertools.combinations(range(3), 2))


def score(lower: Floats, equal: Floats | None, higher: Floats, tied: Floats | None) -> Floats:
    """Return the probability that a value of the middle class is in a correctly ordered triple.

    `lower` and `equal` are the shares of the first class below it and tied with it; `higher` and
    `tied` are those of the last class above it and tied with it. A tie counts by the probability
    that breaking it at random leaves the triple in order (Mossman 1999). As `lower` and `higher`
    include half their ties, their product gives a threefold tie 1/4, where 1/6 is right.
    """
    return lower * higher if equal is None or tied is None else lower * higher - equal * tied / 12


def volume_metrics(request: Request, fitted: FittedClasses[Model], rows: Rows) -> Values:
    """Return the "VUS", and as "pairwise" the AUCs of the `PAIRS` and then their mean."""
    if fitted.is_stepped and len(rows) > 1:  # each row holds a value for every subject
        return join_rows([volume_metrics(request, fitted, rows[[k]]) for k in range(len(rows))])
    values = volume_and_areas(fitted.at(rows)).clip(0, 1)
    mean = values[..., 1:].mean(axis=-1, keepdims=True)
    pairwise = np.concatenate([values[..., 1:], mean], axis=-1)
    return with_derived({"VUS": values[..., :1], "pairwise": pairwise})


def volume_and_areas(classes: Sequence[Distribution]) -> Floats:
    """Return the VUS and the three AUCs, as (draw, row, 4). Discrete classes must have one row."""
    classes = [d.sample(0) if isinstance(d, Ordinal) else d for d in classes]
    if steps := [d for d in classes if isinstance(d, Sample | Shifted)]:
        return _by_counting(*steps)
    normals = [d for d in map(binormal.as_normal, classes) if isinstance(d, Normal)]
    if len(normals) == len(classes):
        areas = (binormal.area(normals[i], normals[j]) for i, j in PAIRS)
        return np.stack([binormal.volume(*normals), *areas], axis=-1)
    if not all(isinstance(d, Normal | Mixture) for d in classes):
        return _by_quantiles(classes)
    arrays = as_arrays(classes)
    out = np.empty((*arrays[0][0].shape[:2], 4))
    quadrature.integrate(arrays, out)
    return out


def as_arrays(classes: Sequence[Distribution]) -> quadrature.Classes:
    first, middle, last = (as_mixture(d).arrays() for d in classes if isinstance(d, Continuous))
    return first, middle, last


def _by_quantiles(classes: Sequence[Distribution]) -> Floats:
    """Integrate any continuous classes to about 1e-5, by Stieltjes sums over their quantiles."""
    levels = points(ndtr(np.linspace(-6, 6, _QUANTILES)))
    nodes = np.sort(np.dstack(np.broadcast_arrays(*(d.quantile(levels) for d in classes))))
    first, middle, last = (d.cdf(nodes) for d in classes)
    parts = (first * (1 - last), middle), (first, middle), (first, last), (middle, last)
    return np.stack([np.trapezoid(height, along) for height, along in parts], axis=-1)


def _by_counting(
    first: Sample | Shifted, middle: Sample | Shifted, last: Sample | Shifted
) -> Floats:
    (lower, equal), (rest, tied) = (
        outer_class.around(middle.support()) for outer_class in (first, last)
    )
    higher, weights = 1 - rest, middle.errors.weights / middle.errors.total
    volume, low, high = (
        np.einsum("...n,...n->...", values[:, 0], weights)[:, None]
        for values in (score(lower, equal, higher, tied), lower, higher)
    )
    outer = last.errors.mean_of(first.around(last.support())[0][:, 0])
    return np.stack(np.broadcast_arrays(volume, low, outer, high), axis=-1)


def edges(p: Floats, fitted: FittedClasses[Model], rows: Rows) -> Values:
    """Return the middle class's CDF at the cut-offs that give each outer class the TCFs `p`.

    The surface is the positive part of "high" minus "low" (Nakas and Yiannoutsos 2004).
    """
    first, middle, last = fitted.at(rows)

    def below(outer: Distribution, levels: Floats) -> Floats:
        levels = np.maximum(levels - ROUNDING, 0) if outer.has_steps else levels
        return np.where(levels > 0, middle.cdf(outer.quantile(points(levels))), 0.0)

    return {"low": below(first, p), "high": below(last, 1 - p)}


@dataclass(frozen=True, eq=False)
class FittedSurface(FittedClasses[R]):
    """Draws of three regressions, with the middle class's subjects placed in the outer two."""

    subjects: Sequence[Subjects]  # in the first class's design, and in the last's
    # Their weights, as (draw, subject), or a function that draws them: most measures need none.
    counts: Floats | Callable[[], Floats] | None
    drawn: Ints | None = None  # the subjects of each draw, if they have no counts


def adjusted(request: Request, fitted: Fitted[Model], rows: Rows) -> Values:
    """Return the adjusted VUS: the mean `score` of the middle class, each at its own covariates."""
    assert isinstance(fitted, FittedSurface)
    (lower, equal), (rest, tied) = map(_around, fitted.models[::2], fitted.subjects)
    scores = score(lower, equal, 1 - rest, tied)
    if fitted.drawn is not None:
        scores = np.take_along_axis(scores, fitted.drawn, 1)
    counts = fitted.counts() if callable(fitted.counts) else fitted.counts
    counts = np.ones(scores.shape[1]) if counts is None else counts
    mean = np.einsum("...n,...n->...", scores, counts) / counts.sum(axis=-1)
    return {"VUS": as_floats(mean.clip(0, 1)[:, None, None])}


def _around(model: Regression, subjects: Subjects) -> tuple[Floats, Floats | None]:
    """Return the model's mid-CDF at each subject's marker, and its mass there if it is discrete."""
    if isinstance(model, MixtureRegression):
        return model.cdf(subjects.design, subjects.y), None
    low, high = subjects.placement_bounds(model)
    return 1 - (low + high) / 2, high - low if model.has_steps else None
