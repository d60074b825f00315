"""The transform of a positive marker that `transform=` asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._inputs.arguments import choice
from rocnreg._numerics.arrays import Floats, as_floats

Name = Literal["log", "boxcox"]
_NAMES: tuple[Name, ...] = ("log", "boxcox")


def box_cox(logs: Floats, power: float | Floats) -> Floats:
    """(y^power - 1) / power, from log y."""
    power = np.where(power == 0, 1e-100, power)  # which gives the limit, to the last digit
    return as_floats(np.expm1(power * logs) / power)


@dataclass(frozen=True, eq=False)
class Power:
    """The logarithm, or Box and Cox's power, scaled to leave values near `centre` as they are.

    So scaled, it keeps its digits in any units, and coefficients mean the same whatever the power.
    """

    name: Name
    power: float | Floats = 0.0  # or one for each draw, as (draw, 1, 1)
    centre: float = 1.0

    def forward(self, values: Floats) -> Floats:
        """A value that is not positive lies below every marker."""
        with np.errstate(all="ignore"):
            if self.name == "log":
                found = np.log(values)
            else:
                found = self.centre * (1 + box_cox(np.log(values / self.centre), self.power))
        return np.where(values <= 0, -np.inf, np.where(values == np.inf, np.inf, found))

    def backward(self, values: Floats) -> Floats:
        """A power has a bounded range. What lies beyond it becomes 0, or infinite."""
        with np.errstate(all="ignore"):
            if self.name == "log":
                return np.exp(values)
            power = np.where(self.power == 0, 1e-100, self.power)
            logs = np.log1p(np.maximum(power * (values / self.centre - 1), -1)) / power
            return as_floats(self.centre * np.exp(logs))

    def log_slope(self, values: Floats) -> Floats:
        """Of `forward`, at positive values."""
        return as_floats((self.power - 1) * np.log(values / self.centre))


def read_transform(transform: object) -> Power | None:
    """A Box-Cox power has yet to be estimated."""
    return None if transform is None else Power(choice(transform, "transform", _NAMES))


def require_positive(transform: Power | None, markers: Floats, marker: str) -> None:
    if transform is not None and (wrong := markers[markers <= 0]).size:
        raise InputError(
            f'transform="{transform.name}" needs a positive marker, but {len(wrong)} of the '
            f"{len(markers)} values of {marker!r} {'is' if len(wrong) == 1 else 'are'} not "
            f"({(wrong == 0).sum()} zero, {(wrong < 0).sum()} negative; the least is "
            f"{listing([wrong.min()])}). Add a constant to the column, or leave transform out."
        )
