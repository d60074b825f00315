"""Between the user's marker and the scale of the models, on which higher means disease."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeVar

from rocnreg._inputs.arguments import choice
from rocnreg._numerics.arrays import Floats

_Numbers = TypeVar("_Numbers", float, Floats)


@dataclass(frozen=True)
class Orientation:
    """Its methods may return the very array that they are given."""

    direction: Literal["higher", "lower"]

    def inward(self, values: Floats) -> Floats:
        """The user's markers or cut-offs, as the models see them."""
        return self.signed(values)

    def outward(self, values: Floats) -> Floats:
        """The models' markers or cut-offs, on the user's scale."""
        return self.signed(values)

    def signed(self, values: _Numbers) -> _Numbers:
        """A model's coefficients, means or residuals, in the user's direction; and back again."""
        return values if self.direction == "higher" else -values

    @property
    def beyond(self) -> str:
        """How a positive marker compares with its cut-off."""
        return ">" if self.direction == "higher" else "<"


def read_direction(direction: object) -> Orientation:
    return Orientation(choice(direction, "direction", ("higher", "lower")))
