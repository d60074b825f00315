"""Three mixtures' CDFs and densities, at points that resolve every one of their components.

The points are Gauss-Legendre nodes on panels, each as wide as the narrowest component in it allows.
So their number is bounded, however far apart the classes' scales are.
"""

from __future__ import annotations

import math

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._compiled.jit import jit, jitable
from rocnreg._compiled.special import ROOT_TWO_PI, normal_cdf_and_bell
from rocnreg._models.mixture import Arrays

Classes = tuple[Arrays, Arrays, Arrays]

_NODES = 16
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(_NODES)
_WIDTH = 6.0  # A panel spans at most this many standard deviations.
_NEGLIGIBLE = 1e-10  # This much of a component's mass may lie beyond the panels.
_PANELS = 6  # A component needs at most so many panels, with one that leads up to it.


@jitable
def workspace(classes: Classes) -> tuple[Floats, Floats]:
    """Allocate the `parts` and the `table` that `tabulate` fills."""
    size = classes[0][1].shape[1] + classes[1][1].shape[1] + classes[2][1].shape[1]
    return np.empty((size, 6)), np.empty((8, _PANELS * size * _NODES))


@jitable
def tabulate(classes: Classes, draw: int, row: int, parts: Floats, table: Floats) -> int:
    """Fill the table's rows: ascending points, their weights, three CDFs and three densities."""
    size, start = 0, np.inf
    for group in range(3):
        means, sds, weights = classes[group]
        for k in range(weights.shape[1]):
            mean, sd, weight = means[draw, row, k], sds[draw, k], weights[draw, k]
            if weight > _NEGLIGIBLE:
                reach = sd * math.sqrt(2.0 * math.log(weight / _NEGLIGIBLE))
                part, size, start = parts[size], size + 1, min(start, mean - reach)
                part[0], part[1], part[2] = mean, sd, weight
                part[3], part[4], part[5] = mean - reach, mean + reach, group
    count, x = 0, np.empty(_NODES)
    while count < table.shape[1]:
        end = np.inf
        for k in range(size):
            if parts[k, 4] > start:
                end = min(end, max(start + _WIDTH * parts[k, 1], parts[k, 3]))
        if end == np.inf:
            break
        half = 0.5 * (end - start)
        for i in range(_NODES):
            table[0, count + i] = x[i] = start + half * (1.0 + _ROOTS[i])
            table[1, count + i] = half * _WEIGHTS[i]
            for line in range(2, 8):
                table[line, count + i] = 0.0
        for k in range(size):
            mean, rate, weight = parts[k, 0], 1.0 / parts[k, 1], parts[k, 2]
            cdf, pdf = table[2 + int(parts[k, 5]), count:], table[5 + int(parts[k, 5]), count:]
            if parts[k, 4] <= start:
                for i in range(_NODES):
                    cdf[i] += weight
            elif parts[k, 3] < end:
                height = weight * rate / ROOT_TWO_PI
                for i in range(_NODES):
                    below, bell = normal_cdf_and_bell((x[i] - mean) * rate)
                    cdf[i] += weight * below
                    pdf[i] += height * bell
        start, count = end, count + _NODES
    return count


@jit
def integrate(classes: Classes, out: Floats) -> None:
    """Fill (draw, row, 4) with the VUS and the AUCs of classes 1 and 2, 1 and 3, and 2 and 3."""
    parts, table = workspace(classes)
    for draw in range(out.shape[0]):
        for row in range(out.shape[1]):
            volume = lower = outer = upper = 0.0
            for i in range(tabulate(classes, draw, row, parts, table)):
                below, above, middle = table[2, i], 1.0 - table[4, i], table[1, i] * table[6, i]
                volume += below * above * middle
                lower += below * middle
                outer += below * table[1, i] * table[7, i]
                upper += above * middle
            cell = out[draw, row]
            cell[0], cell[1], cell[2], cell[3] = volume, lower, outer, upper
