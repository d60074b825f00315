"""What a measure is given, and what it returns.

Markers are oriented here: higher values mean disease.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from rocnreg._models.kinds import Distribution, Model
from rocnreg._numerics.arrays import Floats

M = TypeVar("M", bound=Model, covariant=True)
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Rows:
    """Covariate rows, in the design of each modelled group, or in one that serves them all."""

    designs: Sequence[Floats]

    def __len__(self) -> int:
        return len(self.designs[0])

    def __getitem__(self, part: slice | list[int]) -> Rows:
        return Rows([design[part] for design in self.designs])

    def beside(self, models: Iterable[_Item]) -> Iterator[tuple[_Item, Floats]]:
        """Each model with its design."""
        return zip(models, itertools.cycle(self.designs))


NO_COVARIATES = Rows([np.ones((1, 1))])


@dataclass(frozen=True, eq=False)
class Fitted(Generic[M]):
    """Some draws of a fit: the model of each modelled group, from the healthy on."""

    models: Sequence[M]

    @property
    def healthy(self) -> M:
        return self.models[0]

    def at(self, rows: Rows) -> list[Distribution]:
        return [model.at(design) for model, design in rows.beside(self.models)]


class Modelled(Fitted[M]):
    """Every group has a model, as for a pooled or a covariate-specific curve."""


F = TypeVar("F", bound=Fitted[Model], covariant=True)

# Arrays with the axes (draw, row, point). What does not depend on the row has one row.
Values = dict[str, Floats]
Measure = Callable[[F, Rows], Values]


def side_by_side(parts: Sequence[Values]) -> Values:
    """Join the values of consecutive rows."""
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
