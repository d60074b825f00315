"""Between the user's marker and the scale of the models, on which higher means disease."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from rocnreg._data.arguments import choice
from rocnreg._data.transform import Power
from rocnreg._numerics.arrays import Floats

_Numbers = TypeVar("_Numbers", float, Floats)


@dataclass(frozen=True)
class Orientation:
    """Its methods may return the very array that they are given."""

    direction: Literal["higher", "lower"]
    transform: Power | None = None

    def inward(self, values: Floats) -> Floats:
        """The user's markers or cut-offs, as the models see them."""
        return self.signed(values if self.transform is None else self.transform.forward(values))

    def outward(self, values: Floats) -> Floats:
        """The models' markers or cut-offs, on the user's scale."""
        values = self.signed(values)
        return values if self.transform is None else self.transform.backward(values)

    def signed(self, values: _Numbers) -> _Numbers:
        """A model's coefficients, means or residuals, in the user's direction; and back again."""
        return values if self.direction == "higher" else -values

    def log_slope(self, values: Floats) -> Floats:
        """What a model's log density gains on the user's scale, at these of the user's values."""
        return np.zeros_like(values) if self.transform is None else self.transform.log_slope(values)

    def label(self, marker: str) -> str:
        """What to call the marker as it is modelled."""
        return marker if self.transform is None else self.transform.in_words(marker)

    @property
    def is_estimated(self) -> bool:
        return self.transform is not None and self.transform.name == "boxcox"

    @property
    def is_of_ratios(self) -> bool:
        """Whether the marker is positive, and modelled on a scale that a log axis suits."""
        return (power := self.transform) is not None and power.side > 0 and power.bound >= 0

    @property
    def beyond(self) -> str:
        """How a positive marker compares with its cut-off."""
        return ">" if self.direction == "higher" else "<"


def read_orientation(direction: object) -> Orientation:
    side: Literal["higher", "lower"] = choice(direction, "direction", ("higher", "lower"))
    return Orientation(side)
