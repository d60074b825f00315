"""Models that hold no subject's row, for a fit that is saved without its data.

Coefficients and posterior draws stay as they are. A sample, of markers or of errors, is
microaggregated. A kernel regression, which is made of its rows, becomes a table. Each takes the
`subjects` of its sample's values, in their ascending order.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
from scipy.special import expit, logit

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._models.distributions import Sample, Shifted
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.linear import LinearModel
from rocnreg._models.mixture import Mixture
from rocnreg._models.ordinal import OrdinalModel
from rocnreg._models.roc_glm import Link, RocGlmModel
from rocnreg._numerics.microaggregation import FEWEST_SUBJECTS, Microaggregates, shared_values

_STEPS_PER_BANDWIDTH, _POINTS = 25, (200, 5000)  # of a kernel regression's table
_NEAR = 2.0  # bandwidths, within which a point of that table needs a few subjects
_TABLE_DIGITS = 5  # With all its digits, a smooth curve could be solved for its rows.


class GroupedSample(Sample):
    groups: Microaggregates

    def __init__(self, groups: Microaggregates, slack: float) -> None:
        values, weights = groups.spread()
        super().__init__(values[None], np.r_[0, weights.cumsum()][None], slack)
        vars(self).update(groups=groups)

    @classmethod
    def of(cls, sample: Sample, subjects: Ints) -> GroupedSample:
        groups = Microaggregates.of(sample.values[0], sample.weights[0], subjects, sample.slack)
        return cls(groups, sample.slack)


class GroupedKernelDensity(Mixture):
    groups: Microaggregates
    bandwidth: float

    def __init__(self, groups: Microaggregates, bandwidth: float) -> None:
        means, weights = groups.spread()
        sds = np.full((1, len(means)), bandwidth)
        super().__init__(means[None, None], sds, weights[None] / weights.sum())
        vars(self).update(groups=groups, bandwidth=bandwidth)

    @classmethod
    def of(cls, model: Mixture, subjects: Ints) -> GroupedKernelDensity:
        sample = GroupedSample.of(Sample.from_values(model.means[0], model.weights), subjects)
        return cls(sample.groups, float(model.sds[0, 0]))


class GroupedOrdinal(OrdinalModel):
    """A value's weight is its step in `expit(intercepts - centre)`, which keeps the far ones."""

    groups: Microaggregates
    centre: float

    def __init__(self, groups: Microaggregates, centre: float, coefficients: Floats) -> None:
        values, weights = groups.spread()
        inner = centre + logit((weights.cumsum() / weights.sum())[:-1])
        super().__init__(values[None], np.r_[-np.inf, inner, np.inf][None], coefficients)
        vars(self).update(groups=groups, centre=centre)

    @classmethod
    def of(cls, model: OrdinalModel, counts: Ints, subjects: Ints) -> OrdinalModel:
        """`counts` are the rows at each value. If every value is shared, it stays as it is."""
        intercepts = model.intercepts[0]
        centre = float(np.median(intercepts[1:-1])) if len(counts) > 1 else 0.0
        weights = np.diff(expit(intercepts - centre))
        rows = np.repeat(model.values[0], counts), np.repeat(weights / counts, counts)
        groups = Microaggregates.of(*rows, subjects)
        return model if groups.is_exact else cls(groups, centre, model.coefficients)


@dataclass(frozen=True, eq=False)
class TabulatedRegression:
    """A mean and a standard deviation at ascending values `x` of one covariate."""

    x: Floats
    mean: Floats
    sd: Floats
    errors: Sample
    has_steps: ClassVar[bool] = True
    is_ordinal: ClassVar[bool] = False
    has_quantile_residuals: ClassVar[bool] = False

    def at(self, design: Floats) -> Shifted:
        mean, sd = (np.interp(design.T, self.x, column) for column in (self.mean, self.sd))
        return Shifted(as_floats(mean), as_floats(sd), self.errors)

    def mean_at(self, design: Floats) -> Floats:
        return self.at(design).mean


def tabulate(
    model: KernelModel, x: Floats, owners: Ints, subjects: Ints
) -> tuple[TabulatedRegression, Floats] | None:
    """Return the table of a model of rows at `x`, and the ends of the stretches that it covers.

    `owners` are those rows' subjects. It leaves out where hardly any lie, since the model there is
    their own markers.
    """
    order, width = np.argsort(x), float(model.bandwidths.min())
    x, owners = x[order], owners[order]
    count = int(np.clip(_STEPS_PER_BANDWIDTH * np.ptp(x) / width, *_POINTS))
    shared = shared_values(x, owners) if len(np.unique(x)) <= count else np.empty(0)
    points = np.union1d(np.linspace(x[0], x[-1], count), shared)
    low, high = (
        x.searchsorted(points - _NEAR * width),
        x.searchsorted(points + _NEAR * width, "right"),
    )
    enough = FEWEST_SUBJECTS * np.bincount(owners).max()  # rows, whosever they are
    near = [len(set(owners[a:b][:enough].tolist())) for a, b in zip(low, high, strict=True)]
    if not (is_covered := np.array(near) >= FEWEST_SUBJECTS).any():
        return None
    starts, stops = np.flatnonzero(np.diff(np.r_[False, is_covered, False])).reshape(-1, 2).T
    fitted = model.at(points[is_covered, None])
    decimals = _TABLE_DIGITS - int(np.floor(np.log10(np.median(fitted.sd))))
    mean, sd = fitted.mean[0].round(decimals), fitted.sd[0].round(decimals).clip(10.0**-decimals)
    table = TabulatedRegression(
        points[is_covered], mean, sd, GroupedSample.of(model.errors, subjects)
    )
    return table, np.c_[points[starts], points[stops - 1]].ravel()


def without_residuals(model: LinearModel, subjects: Ints) -> LinearModel:
    errors = model.error_distribution
    return (
        replace(model, error_distribution=GroupedSample.of(errors, subjects))
        if isinstance(errors, Sample)
        else model
    )


class GlmCoefficients(RocGlmModel):
    """A ROC-GLM's curve, without the regression's rows."""

    split: int
    link: Link

    def __init__(self, coefficients: Floats, split: int, link: Link) -> None:
        regression = SimpleNamespace(
            split=split, link=link, to_coefficients=np.eye(coefficients.size)
        )
        vars(self).update(regression=regression, coordinates=coefficients, split=split, link=link)
