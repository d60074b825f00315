"""Between the user's marker and the models' scale: its direction, and any transform."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._errors import InputError, listing

Direction = Literal["higher", "lower", "both"]

_Numbers = TypeVar("_Numbers", float, Floats)


@dataclass(frozen=True)
class Orientation:
    """Converts between the user's marker and the models' scale, where higher means disease.

    A method that has nothing to change returns its argument, and not a copy.
    """

    direction: Direction
    transform: PowerTransform | None = None

    def to_model_scale(self, values: Floats) -> Floats:
        """Convert the user's markers or cut-offs to the models' scale."""
        return self.signed(values if self.transform is None else self.transform.forward(values))

    def to_marker_scale(self, values: Floats) -> Floats:
        """Convert the models' markers or cut-offs to the user's scale."""
        values = self.signed(values)
        return values if self.transform is None else self.transform.backward(values)

    def signed(self, values: _Numbers) -> _Numbers:
        """Negate values if lower markers mean disease. It is its own inverse."""
        return -values if self.direction == "lower" else values

    def log_jacobian(self, values: Floats) -> Floats:
        """Return the log Jacobian at the user's values, to add to a model's log density."""
        return (
            np.zeros_like(values) if self.transform is None else self.transform.log_jacobian(values)
        )

    def label(self, marker: str) -> str:
        """Name the marker as it is modelled, such as "log(y)"."""
        return marker if self.transform is None else self.transform.in_words(marker)

    @property
    def is_two_sided(self) -> bool:
        """Whether both ends mean disease. The models are then of the marker as it is."""
        return self.direction == "both"

    @property
    def is_box_cox(self) -> bool:
        return self.transform is not None and self.transform.name == "boxcox"

    @property
    def suits_log_axis(self) -> bool:
        """Whether the marker is positive, and modelled on a scale that a log axis suits."""
        return (power := self.transform) is not None and power.side > 0 and power.bound >= 0

    @property
    def beyond(self) -> str:
        """The sign, ">" or "<", between a positive marker and its cut-off."""
        return "<" if self.direction == "lower" else ">"


@dataclass(frozen=True, eq=False)
class PowerTransform:
    """The logarithm, or Box and Cox's power, scaled to leave values near `centre` as they are.

    So scaled, it keeps its digits in any units, and coefficients mean the same whatever the power.
    """

    name: str  # "log" or "boxcox"
    power: float | Floats = 0.0  # or one for each draw, as (draw, 1, 1)
    centre: float = 1.0
    # A logarithm may be of the distance from another bound than 0: an upper one if `side` is -1.
    bound: float = 0.0
    side: float = 1.0
    is_chosen: bool = False  # If the package chose it, a new marker beyond the bound is no error.

    def beyond(self, values: Floats) -> Floats:
        """Return the distances from the bound. Only positive ones can be transformed."""
        return self.side * (values - self.bound)

    def in_words(self, marker: str) -> str:
        if self.side < 0:
            return f"-log({self.bound:.6g} - {marker})"
        shift = f" {'-' if self.bound > 0 else '+'} {abs(self.bound):.6g}" * (self.bound != 0)
        return f"{self.name}({marker}{shift})"

    def forward(self, values: Floats) -> Floats:
        """Transform marker values. One at or beyond the bound becomes infinite."""
        values = self.beyond(values)
        with np.errstate(all="ignore"):
            if self.name == "log":
                transformed = np.log(values)
            else:
                transformed = self.centre * (1 + box_cox(np.log(values / self.centre), self.power))
        return self.side * np.where(
            values <= 0, -np.inf, np.where(values == np.inf, np.inf, transformed)
        )

    def backward(self, values: Floats) -> Floats:
        """Invert `forward`. A value beyond the range of a Box-Cox transform gives 0 or infinity."""
        with np.errstate(all="ignore"):
            if self.name == "log":
                return self.bound + self.side * np.exp(self.side * values)
            power = np.where(self.power == 0, 1e-100, self.power)
            logs = np.log1p(np.maximum(power * (values / self.centre - 1), -1)) / power
            return as_floats(self.centre * np.exp(logs))

    def log_jacobian(self, values: Floats) -> Floats:
        """Return the log Jacobian of `forward`, which is minus infinity beyond the bound."""
        inside = self.beyond(values) > 0
        logs = np.log(np.where(inside, self.beyond(values), 1.0) / self.centre)
        return np.where(inside, (self.power - 1) * logs, -np.inf)


def box_cox(logs: Floats, power: float | Floats) -> Floats:
    """Return the Box-Cox transform (y^power - 1) / power, given log y."""
    power = np.where(power == 0, 1e-100, power)  # This gives the limit at 0, log y, exactly.
    return as_floats(np.expm1(power * logs) / power)


def require_positive(transform: PowerTransform | None, markers: Floats, marker: str) -> None:
    """Refuse markers that the transform which the user asked for cannot take."""
    if transform is not None and not transform.is_chosen and (wrong := markers[markers <= 0]).size:
        raise InputError(
            f'transform="{transform.name}" needs a positive marker, but {len(wrong)} of the '
            f"{len(markers)} values of {marker!r} {'is' if len(wrong) == 1 else 'are'} not "
            f"({(wrong == 0).sum()} zero, {(wrong < 0).sum()} negative; the least is "
            f"{listing([wrong.min()])}). Add a constant to the column, or leave transform out."
        )
