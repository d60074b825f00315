"""The arguments and the result of a measure, which is a function of draws and covariate rows.

Markers are oriented here: higher values mean disease.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from rocnreg._arrays import Floats, Ints
from rocnreg._data.orientation import Orientation
from rocnreg._formula.columns import Columns, take
from rocnreg._models.protocols import Distribution, Model

M = TypeVar("M", bound=Model, covariant=True)
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Rows:
    """Covariate rows, as a design matrix for each modelled group, or as one for them all."""

    designs: Sequence[Floats]
    covariates: Columns = field(default_factory=dict)  # the values from which the designs were made

    def __len__(self) -> int:
        return len(self.designs[0])

    def __getitem__(self, part: slice | list[int] | Ints) -> Rows:
        places = part if isinstance(part, slice) else np.asarray(part, np.intp)
        return Rows([design[part] for design in self.designs], take(self.covariates, places))

    def beside(self, models: Iterable[_Item]) -> Iterator[tuple[_Item, Floats]]:
        """Pair each model with its design."""
        return zip(models, itertools.cycle(self.designs))


NO_COVARIATES = Rows([np.ones((1, 1))])


@dataclass(frozen=True, eq=False)
class Rescaling:
    """The fit's transform of the marker, and those of draws that each estimated it again."""

    fit_scale: Orientation
    draw_scale: Orientation
    markers: Sequence[Floats]  # of each group

    def to_draw_scale(self, values: Floats) -> Floats:
        """Convert values. An observed marker is looked up, so that rounding cannot break a tie."""
        markers, known = self._known
        places = known.searchsorted(values).clip(max=len(known) - 1)
        plain = np.where(
            known[places] == values, markers[places], self.fit_scale.to_marker_scale(values)
        )
        return self.draw_scale.to_model_scale(plain)

    @cached_property
    def _known(self) -> tuple[Floats, Floats]:
        markers = np.concatenate(self.markers)
        known, firsts = np.unique(self.fit_scale.to_model_scale(markers), return_index=True)
        return markers[firsts], known


@dataclass(frozen=True, eq=False)
class Fitted(Generic[M]):
    """Some draws of a fit: a model of each modelled group, with the healthy first."""

    models: Sequence[M]
    rescaling: Rescaling | None = field(default=None, kw_only=True)
    weights: Sequence[Floats] = field(default=(), kw_only=True)  # of each group's rows, if kept

    @property
    def healthy(self) -> M:
        return self.models[0]

    @property
    def is_stepped(self) -> bool:
        """Whether its ROC curve is made of steps."""
        return self.healthy.has_steps

    def at(self, rows: Rows) -> list[Distribution]:
        """Return each modelled group's distribution at these rows."""
        return [model.at(design) for model, design in rows.beside(self.models)]

    def to_draw_scale(self, values: Floats) -> Floats:
        """Convert markers, as (draw, row, point), from the fit's scale to each draw's."""
        scales = self.rescaling
        return values if scales is None else scales.to_draw_scale(values)

    def to_fit_scale(self, values: Floats) -> Floats:
        """The inverse of `to_draw_scale`."""
        scales = self.rescaling
        return (
            values
            if scales is None
            else scales.fit_scale.to_model_scale(scales.draw_scale.to_marker_scale(values))
        )


class FittedClasses(Fitted[M]):
    """Every group has a model, as for a pooled or a covariate-specific curve."""


F = TypeVar("F", bound=Fitted[Model], covariant=True)

# Arrays with the axes (draw, row, point). What does not depend on the row has one row.
Values = dict[str, Floats]
Measure = Callable[[F, Rows], Values]
# Summarises values that have the draws on the last axis, usually as (est, ql, qh) on the first.
Reduce = Callable[[Values], Values]


def join_rows(parts: Sequence[Values]) -> Values:
    """Join the values of consecutive rows."""
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
