"""Stateful transforms: factors, `scale()`, `poly()` and splines.

Each is fitted to one group's rows, and then transforms any other row just as it did those.

formulaic's transforms cannot serve: its natural splines have another basis than R's, its `scale`
overflows in very large units, and its `poly` and `bs` take over three times as long.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import (
    Column,
    Factor,
    as_factor,
    as_numbers,
    is_text,
    labels_of,
    match_levels,
    recode,
    require_width,
    text_factor,
    used_levels,
)
from rocnreg._formula.parser import error_context, shorten

Transform = Callable[..., Column]

_CUBIC = 3
_MAX_DEGREE = 20


@dataclass(frozen=True)
class Constants:
    """The constant arguments of a call, which are checked as they are read."""

    given: Mapping[str, Column]

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def invalid(self, name: str, wanted: str) -> InputError:
        found = shorten(", ".join(labels_of(self.given[name])))
        kind = "the text " if is_text(self.given[name]) else ""
        return InputError(f"{name} must be {wanted}, not {kind}{found}.")

    def is_number(self, name: str) -> bool:
        return name in self and not isinstance(self.given[name], Factor)

    def numbers(self, name: str) -> Floats:
        value = self.given[name]
        if isinstance(value, Factor) or not np.isfinite(value).all():
            raise self.invalid(name, "numeric and finite")
        return value

    def number(self, name: str) -> float:
        if len(numbers := self.numbers(name)) != 1:
            raise self.invalid(name, "one number")
        return float(numbers[0])

    def counts(self, name: str, least: int) -> list[int]:
        numbers = self.numbers(name)
        if (numbers < least).any() or (numbers % 1).any():
            raise self.invalid(name, f"whole and at least {least}")
        return [int(number) for number in numbers]

    def count(self, name: str, default: int, least: int) -> int:
        if name not in self:
            return default
        self.number(name)
        return self.counts(name, least)[0]

    def flag(self, name: str, default: bool) -> bool:
        if name not in self:
            return default
        value = self.given[name]
        if is_text(value) or as_numbers(value).tolist() not in ([0], [1]):
            raise self.invalid(name, "TRUE or FALSE")
        return bool(as_numbers(value)[0])

    def labels(self, name: str) -> tuple[str, ...]:
        return tuple(labels_of(self.given[name]))


@dataclass(frozen=True)
class Levels:
    """The values that a factor accepts, in order, and the label that each one gets."""

    accepted: tuple[str, ...]
    labels: tuple[str, ...]
    ordered: bool

    def __call__(self, x: Column) -> Factor:
        labelled = text_factor(self.labels)
        return Factor(labelled.codes[recode(x, self.accepted)], labelled.levels, self.ordered)


def _fit_factor(x: Column, constants: Constants) -> Levels:
    factor = as_factor(x)
    levels = constants.labels("levels") if "levels" in constants else used_levels(factor)
    if len(set(levels)) < len(levels):
        raise constants.invalid("levels", "distinct")
    if (unlisted := match_levels(factor, levels) < 0).any():
        raise InputError(
            f"levels lacks {listing(used_levels(factor[unlisted]))}. "
            "List every value, or leave those rows out of the data."
        )
    labels = constants.labels("labels") if "labels" in constants else levels
    if len(labels) != len(levels):
        raise constants.invalid("labels", f"one for each of the levels {listing(levels)}")
    return Levels(levels, labels, constants.flag("ordered", factor.ordered))


def _fit_as_factor(x: Column, constants: Constants) -> Levels:
    """Unlike `factor()`, this keeps unused levels, which count for `relevel()`'s positions."""
    factor = as_factor(x)
    return Levels(factor.levels, factor.levels, factor.ordered)


def _fit_relevel(x: Column, constants: Constants) -> Levels:
    factor = as_factor(x)
    if factor.ordered:
        raise InputError("ordered categories have no reference level. Use factor(ordered = FALSE).")
    if "ref" not in constants:
        raise InputError(f"the argument 'ref' is missing. Give one of {listing(factor.levels)}.")
    if not constants.is_number("ref"):
        reference = constants.labels("ref")
    elif isinstance(x, Factor):
        position = constants.count("ref", 1, least=1)
        reference = factor.levels[position - 1 : position]
    else:
        raise InputError('ref could be a value or a position. Put a value in quotes: ref = "2".')
    if len(reference) != 1 or reference[0] not in factor.levels:
        raise constants.invalid("ref", f"one of the levels {listing(factor.levels, 10)}")
    levels = tuple(dict.fromkeys(reference + factor.levels))
    return Levels(levels, levels, ordered=False)


@dataclass(frozen=True, eq=False)
class Scaling:
    """A centre and a spread for a vector, or for each column of a matrix."""

    centre: Floats | float
    spread: Floats | float

    def __call__(self, x: Column) -> Floats:
        return (as_numbers(x) - self.centre) / self.spread


def _require_variation(x: Floats) -> None:
    if np.any(x.min(axis=0) == x.max(axis=0)):
        raise InputError(
            f"it is constant (always {x.flat[np.argmin(np.ptp(x, axis=0))]:g}), "
            "so it has no scale. Leave it out of the formula."
        )


def fit_standardisation(x: Floats) -> Scaling:
    _require_variation(x)
    centre = x.mean(axis=0)
    return Scaling(centre, _root_mean_square(x - centre))


def _root_mean_square(x: Floats) -> Floats:
    # Squares of very large or very small units would overflow or vanish.
    size = np.abs(x).max(axis=0)
    return as_floats(size * np.sqrt(np.square(x / size).sum(axis=0) / (len(x) - 1)))


def _fit_scale(x: Column, constants: Constants) -> Scaling:
    numbers = as_numbers(x)
    if constants.is_number("center"):
        centre = constants.number("center")
    else:
        centre = float(numbers.mean()) if constants.flag("center", True) else 0.0
    if constants.is_number("scale"):
        if constants.number("scale") == 0:
            raise constants.invalid("scale", "TRUE, FALSE or a number to divide by")
        return Scaling(centre, constants.number("scale"))
    if not constants.flag("scale", True):
        return Scaling(centre, 1.0)
    _require_variation(numbers)
    return Scaling(centre, _root_mean_square(numbers - centre))


@dataclass(frozen=True)
class Powers:
    """The basis of `poly(raw = TRUE)`."""

    degree: int

    def __call__(self, x: Column) -> Floats:
        return np.column_stack([as_numbers(x) ** power for power in range(1, self.degree + 1)])


@dataclass(frozen=True, eq=False)
class OrthonormalPolynomials:
    """Polynomials that are orthonormal over the fitted rows, by their three-term recurrence.

    With z the standardised covariate, norms[k+1] p[k+1] = (z - shifts[k]) p[k] - norms[k] p[k-1].
    """

    scaling: Scaling
    shifts: tuple[float, ...]
    norms: tuple[float, ...]

    def __call__(self, x: Column) -> Floats:
        z = self.scaling(x)
        basis = [np.zeros_like(z), np.full_like(z, 1 / self.norms[0])]
        for k, shift in enumerate(self.shifts):
            basis.append(((z - shift) * basis[-1] - self.norms[k] * basis[-2]) / self.norms[k + 1])
        return np.column_stack(basis[2:])


def _fit_poly(x: Column, constants: Constants) -> Powers | OrthonormalPolynomials:
    numbers, degree = as_numbers(x), constants.count("degree", 1, least=1)
    require_width(degree, len(numbers))
    if constants.flag("raw", False):
        return Powers(degree)
    scaling = fit_standardisation(numbers)
    if degree >= (distinct := len(np.unique(numbers))):
        raise InputError(f"degree must be less than the number of distinct values, {distinct}.")
    z, shifts, norms = scaling(numbers), [], [float(np.sqrt(len(numbers)))]
    constant = np.full_like(z, 1 / norms[0])
    first = (z - z.mean()) / np.linalg.norm(z - z.mean())
    previous, current = np.zeros_like(z), constant
    for k in range(degree):
        shifts.append(float(np.sum(z * current**2)))
        following = (z - shifts[k]) * current - norms[k] * previous
        norms.append(float(np.linalg.norm(following)))
        previous, current = current, following / norms[k + 1]
        # Rounding shows as a loss of orthogonality to the earliest polynomials.
        if not abs(current @ constant) + (abs(current @ first) if k else 0) < 1e-7:
            raise InputError(f"these values carry no degree above {k} accurately. Lower degree.")
    return OrthonormalPolynomials(scaling, tuple(shifts), tuple(norms))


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
        unit = self._to_unit_range(as_numbers(x))
        if not self.natural:
            return self.derivative(unit, 0)
        inside = np.clip(unit, 0, 1)
        return self.derivative(inside, 0) + (unit - inside)[:, None] * self.derivative(inside, 1)

    def derivative(self, unit: Floats, order: int) -> Floats:
        """Evaluate on the range 0 to 1, so that the covariate's units do not matter."""
        from scipy.interpolate import BSpline  # It is slow to import.

        ends = np.ones(self.degree + 1)
        knots = np.concatenate([0 * ends, self._to_unit_range(self.interior), ends])
        return as_floats(BSpline.construct_fast(knots, self.weights, self.degree)(unit, nu=order))

    def _to_unit_range(self, x: Floats) -> Floats:
        return (x - self.low) / (self.high - self.low)

    def outside(self, subject: str, x: Column) -> dict[str, int]:
        """Describe the range, and count the values beyond it, if there are any."""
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


def _fit_bs(x: Column, constants: Constants) -> Spline:
    degree = constants.count("degree", _CUBIC, least=1)
    if degree > _MAX_DEGREE:
        raise constants.invalid("degree", f"at most {_MAX_DEGREE}")
    return _fit_spline_call(as_numbers(x), constants, degree, natural=False)


def _fit_ns(x: Column, constants: Constants) -> Spline:
    return _fit_spline_call(as_numbers(x), constants, _CUBIC, natural=True)


def _fit_f(x: Column, constants: Constants, by: Column | None = None) -> Spline | SplineByLevel:
    numbers = as_numbers(x)
    counts = constants.counts("K", least=0) if "K" in constants else [0]
    if by is None:
        if len(counts) != 1:
            raise constants.invalid("K", "one number when there is no by")
        return _fit_spline(numbers, counts[0])
    factor = as_factor(by)
    levels = used_levels(factor)
    if len(counts) == 1:
        counts *= len(levels)
    # One formula often serves both groups, so K may also cover levels that this group lacks.
    listed = levels if len(counts) == len(levels) else factor.levels
    if len(counts) != len(listed):
        raise constants.invalid("K", f"one number, or one for each of the levels {listing(levels)}")
    count_of = dict(zip(listed, counts, strict=True))
    require_width(sum(count_of[level] + _CUBIC for level in levels), len(numbers))
    codes, splines = recode(factor, levels), []
    for code, level in enumerate(levels):
        with error_context(f"level {level!r}"):
            splines.append(_fit_spline(numbers[codes == code], count_of[level]))
    return SplineByLevel(levels, tuple(splines))


def _fit_spline_call(x: Floats, constants: Constants, degree: int, natural: bool) -> Spline:
    intercept = constants.flag("intercept", False)
    boundary = None
    if "Boundary.knots" in constants:
        boundary = np.sort(constants.numbers("Boundary.knots"))
        if len(boundary) != 2 or boundary[0] == boundary[1]:
            raise constants.invalid("Boundary.knots", "two different numbers")
    if "knots" in constants:
        return _fit_spline(
            x, np.sort(constants.numbers("knots")), degree, intercept, boundary, natural
        )
    fewest = _basis_width(0, degree, intercept, natural)
    count = constants.count("df", fewest, least=fewest) - fewest
    return _fit_spline(x, count, degree, intercept, boundary, natural)


def _basis_width(knots: int, degree: int, intercept: bool, natural: bool) -> int:
    return knots + degree + intercept - 2 * natural


def _fit_spline(
    x: Floats,
    knots: int | Floats,
    degree: int = _CUBIC,
    intercept: bool = False,
    boundary: Floats | None = None,
    natural: bool = False,
) -> Spline:
    """`knots` are the interior knots, or how many to put at equally spaced quantiles."""
    count = knots if isinstance(knots, int) else len(knots)
    width = _basis_width(count, degree, intercept, natural)
    require_width(width, len(x))
    _require_variation(x)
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


# Each takes its call's columns and constants, and returns the fitted transform.
STATEFUL_TRANSFORMS: dict[str, Callable[..., Transform]] = {
    "factor": _fit_factor,
    "as.factor": _fit_as_factor,
    "C": _fit_as_factor,
    "relevel": _fit_relevel,
    "scale": _fit_scale,
    "poly": _fit_poly,
    "bs": _fit_bs,
    "ns": _fit_ns,
    "f": _fit_f,
}
