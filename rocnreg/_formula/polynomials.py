"""`scale()` and `poly()`, which learn their constants from the fitted rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._errors import InputError
from rocnreg._formula.columns import Column
from rocnreg._formula.guards import require_width
from rocnreg._formula.settings import Settings
from rocnreg._formula.values import as_numbers
from rocnreg._numerics.arrays import Floats, as_floats


@dataclass(frozen=True, eq=False)
class Scaling:
    """A centre and a spread for a vector, or for each column of a matrix."""

    centre: Floats | float
    spread: Floats | float

    def __call__(self, x: Column) -> Floats:
        return (as_numbers(x) - self.centre) / self.spread


def require_variation(x: Floats) -> None:
    if np.any(x.min(axis=0) == x.max(axis=0)):
        raise InputError(
            f"it is constant (always {x.flat[np.argmin(np.ptp(x, axis=0))]:g}), "
            "so it has no scale. Leave it out of the formula."
        )


def standardisation(x: Floats) -> Scaling:
    require_variation(x)
    centre = x.mean(axis=0)
    return Scaling(centre, _root_mean_square(x - centre))


def _root_mean_square(x: Floats) -> Floats:
    # Squares of very large or very small units would overflow or vanish.
    size = np.abs(x).max(axis=0)
    return as_floats(size * np.sqrt(np.square(x / size).sum(axis=0) / (len(x) - 1)))


def learn_scale(x: Column, settings: Settings) -> Scaling:
    numbers = as_numbers(x)
    if settings.is_number("center"):
        centre = settings.number("center")
    else:
        centre = float(numbers.mean()) if settings.flag("center", True) else 0.0
    if settings.is_number("scale"):
        if settings.number("scale") == 0:
            raise settings.wrong("scale", "TRUE, FALSE or a number to divide by")
        return Scaling(centre, settings.number("scale"))
    if not settings.flag("scale", True):
        return Scaling(centre, 1.0)
    require_variation(numbers)
    return Scaling(centre, _root_mean_square(numbers - centre))


@dataclass(frozen=True)
class Powers:
    degree: int

    def __call__(self, x: Column) -> Floats:
        return np.column_stack([as_numbers(x) ** power for power in range(1, self.degree + 1)])


@dataclass(frozen=True, eq=False)
class Orthonormal:
    """Polynomials that are orthonormal over the fitted rows, by their three-term recurrence.

    With z the standardised covariate, norms[k+1] p[k+1] = (z - shifts[k]) p[k] - norms[k] p[k-1].
    """

    scaling: Scaling
    shifts: tuple[float, ...]
    norms: tuple[float, ...]

    def __call__(self, x: Column) -> Floats:
        z = self.scaling(x)
        found = [np.zeros_like(z), np.full_like(z, 1 / self.norms[0])]
        for k, shift in enumerate(self.shifts):
            found.append(((z - shift) * found[-1] - self.norms[k] * found[-2]) / self.norms[k + 1])
        return np.column_stack(found[2:])


def learn_poly(x: Column, settings: Settings) -> Powers | Orthonormal:
    numbers, degree = as_numbers(x), settings.count("degree", 1, least=1)
    require_width(degree, len(numbers))
    if settings.flag("raw", False):
        return Powers(degree)
    scaling = standardisation(numbers)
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
    return Orthonormal(scaling, tuple(shifts), tuple(norms))
