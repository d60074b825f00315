"""What is asked of a curve: the points at which to give it, and any partial area."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._inputs import arguments
from rocnreg._inputs.controls import PaucControl, resolve
from rocnreg._numerics.arrays import Floats

WHOLE = (0.0, 1.0)  # as a range of FPFs


@dataclass(frozen=True, eq=False)
class Request:
    """The FPFs of the curve, and the partial area if `focus` is set."""

    p: Floats
    focus: str | None = None
    value: float = 1.0
    needs_areas: bool = True  # if not, those that are costly may be left out

    @functools.cached_property
    def grid(self) -> Floats:
        """Where numerical areas are taken: at `p` only if Simpson's rule holds there."""
        n = len(self.p)
        regular = n >= 5 and n % 2 and np.abs(self.p - np.linspace(0, 1, n)).max() < 1e-9
        return self.p if regular else np.linspace(0, 1, 101)

    def refined(self) -> Request:
        """With the default points, unless areas are taken on more than those."""
        return replace(self, p=self.grid if len(self.grid) > 101 else np.linspace(0, 1, 101))

    @property
    def width(self) -> float:
        """The range of the partial area, by which it is divided."""
        return self.value if self.focus == "FPF" else 1 - self.value


def read_request(p: object, pauc: object) -> Request:
    partial, points = resolve(pauc, PaucControl, "pauc"), arguments.fpf_grid(p)
    return Request(points, partial.focus, partial.value) if partial.compute else Request(points)
