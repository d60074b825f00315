"""What is reported of a curve: its points, any partial area, and its scalar metrics."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.controls import PaucControl, resolve

WHOLE = (0.0, 1.0)  # as a range of FPFs

_POINTS = 101
_SCALES = {"width": "normalised", "mcclish": "McClish's index", "none": "not scaled"}

_Area = TypeVar("_Area", float, Floats)


@dataclass(frozen=True)
class Metric:
    """A scalar summary of a curve. Each fit that has it prints it, with an interval."""

    title: str  # in a summary, where {curve} and {range} are filled in
    label: str  # in a paper's table, likewise
    # Computes it from each draw's "ROC" and areas, or returns None if the fit lacks what it needs.
    # The areas themselves have no such function, since each kind of curve has its own integral.
    derive: Callable[[Mapping[str, Floats]], Floats | None] | None = None
    bounds: tuple[float, float] = (0.0, 1.0)
    classes: tuple[int, ...] = (2, 3)  # the numbers of classes for which it is defined
    needs_whole_curve: bool = True


# The keys are the names of the results' fields.
METRICS = {
    "AUC": Metric("Area under the {curve}", "AUC", classes=(2,)),
    "pAUC": Metric(
        "Partial area under the {side}{curve} ({range})",
        "{normalised}partial area ({range})",
        classes=(2,),
        needs_whole_curve=False,
    ),
    "VUS": Metric("Volume under the {curve}", "volume", classes=(3,)),
}


def with_derived(values: dict[str, Floats]) -> dict[str, Floats]:
    """Add the metrics that follow from a curve and its areas."""
    for name, metric in METRICS.items():
        if metric.derive and (value := metric.derive(values)) is not None:
            values[name] = value
    return values


@dataclass(frozen=True, eq=False)
class Request:
    """The FPFs of the curve, and the partial area if `focus` is set."""

    p: Floats
    focus: str | None = None
    limits: tuple[float, float] = WHOLE  # of the rate that `focus` names
    scale: str = "width"
    needs_areas: bool = True  # if not, costly areas may be left out
    areas_on_p: bool = False  # integrate on `p`, as ROCnReg does, if it suits Simpson's rule

    @functools.cached_property
    def grid(self) -> Floats:
        """The FPFs for numerical integration. It is `p` itself if that has the same points."""
        n = len(self.p)
        regular = n >= 5 and n % 2 and np.abs(self.p - np.linspace(0, 1, n)).max() < 1e-9
        return (
            self.p if regular and (self.areas_on_p or n == _POINTS) else np.linspace(0, 1, _POINTS)
        )

    def refined(self) -> Request:
        """Return the request with the default 101 FPFs, or with its grid if that has more."""
        return replace(
            self, p=self.grid if len(self.grid) > _POINTS else np.linspace(0, 1, _POINTS)
        )

    @property
    def width(self) -> float:
        return self.limits[1] - self.limits[0]

    @property
    def value(self) -> float | tuple[float, float]:
        """The limits as `pauccontrol` takes them: one number, if the other is the curve's end."""
        near, far = self.limits[:: 1 if self.focus == "FPF" else -1]
        return far if near == (self.focus == "TPF") else self.limits

    @property
    def chance(self) -> float:
        """The mean height of the diagonal between the limits."""
        middle = sum(self.limits) / 2
        return middle if self.focus == "FPF" else 1 - middle

    def between(self, area: Callable[[float], Floats]) -> Floats:
        """Return the area between the limits, given that over FPFs up to, or TPFs from, a limit."""
        near, far = self.limits[:: 1 if self.focus == "FPF" else -1]
        return area(far) if self.value == far else area(far) - area(near)

    def to_reported_scale(self, name: str, height: _Area) -> _Area:
        """Convert a mean height, between 0 and 1, to the scale on which the metric is reported."""
        return self._offset(name) + self.scale_factor(name) * height

    def to_unit_scale(self, name: str, reported: _Area) -> _Area:
        """Convert a reported metric to its mean height, between 0 and 1."""
        return (reported - self._offset(name)) / self.scale_factor(name)

    def scale_factor(self, name: str) -> float:
        """Return the change in the reported value for a change of 1 in the mean height."""
        if name != "pAUC" or self.scale == "width":
            low, high = METRICS[name].bounds if name in METRICS else WHOLE
            return high - low
        return self.width if self.scale == "none" else 0.5 / (1 - self.chance)

    def _offset(self, name: str) -> float:
        if name == "pAUC" and self.scale == "mcclish":
            return 1 - self.scale_factor(name)
        return METRICS[name].bounds[0] if name in METRICS else 0.0

    def in_words(self, template: str, curve: str = "") -> str:
        """Fill in a metric's title or label."""
        return template.format(
            curve=curve,
            range=self.range_in_words(),
            side="specificity " * (self.focus == "TPF"),
            normalised="normalised " * (self.scale == "width"),  # the range names any other scale
        )

    def range_in_words(self) -> str:
        """Describe the range as ROCnReg does, with the scale if it is not ROCnReg's."""
        ends = self.value if isinstance(self.value, tuple) else [self.value]
        span = " to ".join(f"{end:.15g}" for end in ends)
        scale = f", {_SCALES[self.scale]}" * (self.scale != "width")
        return f"{'FPF' if self.focus == 'FPF' else 'Se'} = {span}{scale}"

    def in_full(self) -> str:
        """Describe the range in plain words, and always with its scale."""
        if isinstance(self.value, tuple):
            span = "{:g} to {:g}".format(*self.value)
        else:
            span = f"{'up to' if self.focus == 'FPF' else 'from'} {self.value:g}"
        return f"{self.focus} {span}, {_SCALES[self.scale]}"


def read_request(p: object, pauc: object, *, areas_on_p: bool = False) -> Request:
    partial, points = resolve(pauc, PaucControl, "pauc"), arguments.fpf_grid(p)
    if not partial.compute:
        return Request(points, areas_on_p=areas_on_p)
    limits = partial.value
    if not isinstance(limits, tuple):
        limits = (0.0, limits) if partial.focus == "FPF" else (limits, 1.0)
    return Request(points, partial.focus, limits, partial.scale, areas_on_p=areas_on_p)
