"""The transform of a positive marker that `transform=` asks for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._numerics.arrays import Floats, as_floats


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
