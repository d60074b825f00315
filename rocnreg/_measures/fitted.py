"""What a measure is given, and what it returns.

Markers are oriented here: higher values mean disease.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocnreg._models.distributions import Sample, Shifted
from rocnreg._numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Fitted:
    """Some draws of a fit: each group's model, whose `at` gives its distribution at some rows.

    A covariate-adjusted fit has no model of the diseased, only the subjects `Placed` among the
    healthy.
    """

    healthy: Any
    diseased: Any


@dataclass(frozen=True, eq=False)
class Rows:
    """Covariate rows, in each model's design."""

    healthy: Floats
    diseased: Floats

    def __len__(self) -> int:
        return len(self.healthy)

    def __getitem__(self, part: slice | list[int]) -> Rows:
        return Rows(self.healthy[part], self.diseased[part])


NO_COVARIATES = Rows(np.ones((1, 1)), np.ones((1, 1)))

# Arrays with the axes (draw, row, point). What does not depend on the row has one row.
Values = dict[str, Floats]
Measure = Callable[[Fitted, Rows], Values]


def side_by_side(parts: list[Values]) -> Values:
    """Join the values of consecutive rows."""
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}


def both_at(fitted: Fitted, rows: Rows) -> tuple[Any, Any]:
    """The healthy and the diseased `Distribution`."""
    return fitted.healthy.at(rows.healthy), fitted.diseased.at(rows.diseased)


def has_steps(model: object) -> bool:
    """Whether a model or a distribution is a sample, of values or of errors."""
    return isinstance(getattr(model, "errors", model), Sample)


def placement(reference: Any, y: Floats, ties: str) -> Floats:
    """The share of a reference distribution above y. A tie is a "success", "half" or "failure"."""
    if ties == "success" or not has_steps(reference):
        return 1.0 - reference.cdf(y)
    below = reference.cdf_before(y)
    return 1.0 - (below if ties == "failure" else 0.5 * (reference.cdf(y) + below))


def placements_among(reference: Sample, sample: Sample, ties: str) -> Sample:
    """The placement values of a sample, with its weights. Their order is the reverse of its own."""
    values = placement(reference, sample.values[:, None, ::-1], ties)[:, 0]
    return Sample(values, sample.total - sample.cumulative[:, ::-1])


def as_samples(healthy: Shifted, diseased: Shifted, row: int) -> tuple[Sample, Sample]:
    """Two groups at one row, both on the scale of the healthy errors."""
    ours, theirs = (
        Shifted(one.mean[:, [row]], np.broadcast_to(one.sd, one.mean.shape)[:, [row]], one.errors)
        for one in (healthy, diseased)
    )
    values = ours.standardised(theirs.support())[:, 0]
    return ours.errors, Sample(values, theirs.errors.cumulative, ours.errors.slack)
