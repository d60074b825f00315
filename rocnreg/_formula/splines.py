"""`bs()`, `ns()` and `f()`, on SciPy's B-splines (imported on first use)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Column
from rocnreg._formula.guards import context, require_width
from rocnreg._formula.polynomials import require_variation
from rocnreg._formula.settings import Settings
from rocnreg._formula.values import as_factor, as_numbers, recode, used_levels
from rocnreg._numerics.arrays import Floats, as_floats

_CUBIC = 3
_MAX_DEGREE = 20


@dataclass(frozen=True, eq=False)
class Spline:
    """A basis whose columns are the B-splines on `interior`, combined by `weights`.

    Beyond the boundary knots the end pieces continue, or for a natural spline their tangents.
    """

    low: float
    high: float
    interior: Floats
    degree: int
    weights: Floats
    natural: bool = False

    def __call__(self, x: Column) -> Floats:
        unit = self._unit(as_numbers(x))
        if not self.natural:
            return self.derivative(unit, 0)
        inside = np.clip(unit, 0, 1)
        return self.derivative(inside, 0) + (unit - inside)[:, None] * self.derivative(inside, 1)

    def derivative(self, unit: Floats, order: int) -> Floats:
        """Work on the range 0 to 1, so that the covariate's units do not matter."""
        from scipy.interpolate import BSpline

        ends = np.ones(self.degree + 1)
        knots = np.concatenate([0 * ends, self._unit(self.interior), ends])
        return as_floats(BSpline.construct_fast(knots, self.weights, self.degree)(unit, nu=order))

    def _unit(self, x: Floats) -> Floats:
        return (x - self.low) / (self.high - self.low)

    def outside(self, subject: str, x: Column) -> dict[str, int]:
        numbers = as_numbers(x)
        beyond = int(((numbers < self.low) | (numbers > self.high)).sum())
        return {f"{subject} (fitted on {self.low:g} to {self.high:g})": beyond} if beyond else {}


@dataclass(frozen=True, eq=False)
class SplineByLevel:
    """One basis per level, zero in the rows of the other levels."""

    levels: tuple[str, ...]
    splines: tuple[Spline, ...]

    def __call__(self, x: Column, by: Column) -> Floats:
        codes, numbers = recode(by, self.levels), as_numbers(x)
        blocks = [np.zeros((len(codes), spline.weights.shape[1])) for spline in self.splines]
        for code in np.unique(codes):
            blocks[code][codes == code] = self.splines[code](numbers[codes == code])
        return np.hstack(blocks)

    def outside(self, subject: str, x: Column, by: Column) -> dict[str, int]:
        codes = recode(by, self.levels)
        phrases: dict[str, int] = {}
        for code, (level, spline) in enumerate(zip(self.levels, self.splines, strict=True)):
            phrases |= spline.outside(f"{subject} for {level!r}", x[codes == code])
        return phrases


def learn_bs(x: Column, settings: Settings) -> Spline:
    degree = settings.count("degree", _CUBIC, least=1)
    if degree > _MAX_DEGREE:
        raise settings.wrong("degree", f"at most {_MAX_DEGREE}")
    return _from_settings(as_numbers(x), settings, degree, natural=False)


def learn_ns(x: Column, settings: Settings) -> Spline:
    return _from_settings(as_numbers(x), settings, _CUBIC, natural=True)


def learn_f(x: Column, settings: Settings, by: Column | None = None) -> Spline | SplineByLevel:
    numbers = as_numbers(x)
    counts = settings.counts("K", least=0) if "K" in settings else [0]
    if by is None:
        if len(counts) != 1:
            raise settings.wrong("K", "one number when there is no by")
        return _learn(numbers, counts[0])
    factor = as_factor(by)
    levels = used_levels(factor)
    if len(counts) == 1:
        counts *= len(levels)
    # One formula often serves both groups, so K may also cover levels that this group lacks.
    listed = levels if len(counts) == len(levels) else factor.levels
    if len(counts) != len(listed):
        raise settings.wrong("K", f"one number, or one for each of the levels {listing(levels)}")
    count_of = dict(zip(listed, counts, strict=True))
    require_width(sum(count_of[level] + _CUBIC for level in levels), len(numbers))
    codes, splines = recode(factor, levels), []
    for code, level in enumerate(levels):
        with context(f"level {level!r}"):
            splines.append(_learn(numbers[codes == code], count_of[level]))
    return SplineByLevel(levels, tuple(splines))


def _from_settings(x: Floats, settings: Settings, degree: int, natural: bool) -> Spline:
    intercept = settings.flag("intercept", False)
    boundary = None
    if "Boundary.knots" in settings:
        boundary = np.sort(settings.numbers("Boundary.knots"))
        if len(boundary) != 2 or boundary[0] == boundary[1]:
            raise settings.wrong("Boundary.knots", "two different numbers")
    if "knots" in settings:
        return _learn(x, np.sort(settings.numbers("knots")), degree, intercept, boundary, natural)
    fewest = _width(0, degree, intercept, natural)
    count = settings.count("df", fewest, least=fewest) - fewest
    return _learn(x, count, degree, intercept, boundary, natural)


def _width(knots: int, degree: int, intercept: bool, natural: bool) -> int:
    return knots + degree + intercept - 2 * natural


def _learn(
    x: Floats,
    knots: int | Floats,
    degree: int = _CUBIC,
    intercept: bool = False,
    boundary: Floats | None = None,
    natural: bool = False,
) -> Spline:
    """`knots` are the interior knots, or how many to put at equally spaced quantiles."""
    count = knots if isinstance(knots, int) else len(knots)
    width = _width(count, degree, intercept, natural)
    require_width(width, len(x))
    require_variation(x)
    distinct, rank = np.unique(x), width + (not intercept)
    if len(distinct) < rank:
        raise _too_many_knots(count, f"need {rank} distinct values, and there are {len(distinct)}")
    low, high = map(float, distinct[[0, -1]] if boundary is None else boundary)
    interior = _quantile_knots(x, count, low, high) if isinstance(knots, int) else knots
    if count and not low < interior[0] <= interior[-1] < high:
        raise InputError(
            f"knots must lie strictly between {low:g} and {high:g}, but are {listing(interior)}."
        )
    weights = np.eye(count + degree + 1)[:, int(not intercept) :].copy()
    spline = Spline(low, high, interior, degree, weights)
    if natural:
        # Keep the combinations that have no curvature at either boundary knot.
        curvature = spline.derivative(np.array([0.0, 1.0]), 2)
        straight = np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
        spline = replace(spline, weights=weights @ straight, natural=True)
    basis = np.column_stack([np.ones(len(distinct)), spline(distinct)])
    if not np.isfinite(basis).all() or np.linalg.matrix_rank(basis) < rank:
        raise _too_many_knots(count, "leave too few distinct values between them")
    return spline


def _quantile_knots(x: Floats, count: int, low: float, high: float) -> Floats:
    inside = x[(low <= x) & (x <= high)]
    if not len(inside):
        raise InputError(f"no value lies between the Boundary.knots, {low:g} and {high:g}.")
    knots = np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1])
    if count and (knots[0] == low or knots[-1] == high):
        tied = low if knots[0] == low else high
        raise _too_many_knots(count, f"put one on the boundary, as many values equal {tied:g}")
    return knots


def _too_many_knots(count: int, reason: str) -> InputError:
    return InputError(
        f"there are more knots than the data can carry: {count} interior knots {reason}. "
        "Use fewer knots, or a linear term."
    )
