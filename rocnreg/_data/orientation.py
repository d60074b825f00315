"""Between the user's marker and the models' scale: its direction, and any transform."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._data.arguments import choice
from rocnreg._errors import InputError, listing


def box_cox(logs: Floats, power: float | Floats) -> Floats:
    """(y^power - 1) / power, from log y."""
    power = np.where(power == 0, 1e-100, power)  # which gives the limit, to the last digit
    return as_floats(np.expm1(power * logs) / power)


@dataclass(frozen=True, eq=False)
class Power:
    """The logarithm, or Box and Cox's power, scaled to leave values near `centre` as they are.

    So scaled, it keeps its digits in any units, and coefficients mean the same whatever the power.
    """

    name: str  # "log" or "boxcox"
    power: float | Floats = 0.0  # or one for each draw, as (draw, 1, 1)
    centre: float = 1.0
    # A logarithm may be of the distance from another bound than 0: an upper one if `side` is -1.
    bound: float = 0.0
    side: float = 1.0
    is_chosen: bool = False  # by the package, so that it must not refuse a new subject

    def beyond(self, values: Floats) -> Floats:
        """How far inside the bound they lie. Only positive distances have a transform."""
        return self.side * (values - self.bound)

    def in_words(self, marker: str) -> str:
        if self.side < 0:
            return f"-log({self.bound:.6g} - {marker})"
        shift = f" {'-' if self.bound > 0 else '+'} {abs(self.bound):.6g}" * (self.bound != 0)
        return f"{self.name}({marker}{shift})"

    def forward(self, values: Floats) -> Floats:
        """A value at or beyond the bound lies beyond every marker."""
        values = self.beyond(values)
        with np.errstate(all="ignore"):
            if self.name == "log":
                found = np.log(values)
            else:
                found = self.centre * (1 + box_cox(np.log(values / self.centre), self.power))
        return self.side * np.where(values <= 0, -np.inf, np.where(values == np.inf, np.inf, found))

    def backward(self, values: Floats) -> Floats:
        """A power has a bounded range. What lies beyond it becomes 0, or infinite."""
        with np.errstate(all="ignore"):
            if self.name == "log":
                return self.bound + self.side * np.exp(self.side * values)
            power = np.where(self.power == 0, 1e-100, self.power)
            logs = np.log1p(np.maximum(power * (values / self.centre - 1), -1)) / power
            return as_floats(self.centre * np.exp(logs))

    def log_slope(self, values: Floats) -> Floats:
        """Of `forward`; minus infinity beyond the bound."""
        inside = self.beyond(values) > 0
        logs = np.log(np.where(inside, self.beyond(values), 1.0) / self.centre)
        return np.where(inside, (self.power - 1) * logs, -np.inf)


def require_positive(transform: Power | None, markers: Floats, marker: str) -> None:
    if transform is not None and not transform.is_chosen and (wrong := markers[markers <= 0]).size:
        raise InputError(
            f'transform="{transform.name}" needs a positive marker, but {len(wrong)} of the '
            f"{len(markers)} values of {marker!r} {'is' if len(wrong) == 1 else 'are'} not "
            f"({(wrong == 0).sum()} zero, {(wrong < 0).sum()} negative; the least is "
            f"{listing([wrong.min()])}). Add a constant to the column, or leave transform out."
        )


_Numbers = TypeVar("_Numbers", float, Floats)


@dataclass(frozen=True)
class Orientation:
    """Its methods may return the very array that they are given."""

    direction: Literal["higher", "lower"]
    transform: Power | None = None

    def to_model_scale(self, values: Floats) -> Floats:
        """The user's markers or cut-offs, as the models see them."""
        return self.signed(values if self.transform is None else self.transform.forward(values))

    def to_marker_scale(self, values: Floats) -> Floats:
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
    def is_box_cox(self) -> bool:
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
