"""The search for a global minimum, against scipy's search of the lowest local minimum."""

import numpy as np
import pytest
from scipy.optimize import fminbound

from rocnreg._numerics.minimise import minimise_globally, select_scan_points

GRID = np.linspace(0, 6, 31)


def wavy(seed):
    centre, phase, pace = np.random.default_rng(seed).uniform([2, 0, 1], [4, 6, 4])
    return lambda u: 0.3 * (u - centre) ** 2 + np.sin(pace * u + phase)


def searched(function, values):
    answer, tried = np.empty(2), []
    for place in minimise_globally(GRID, 1e-6, values, answer):
        tried.append(place)
        answer[0] = function(place)
    return answer[1], tried


@pytest.mark.parametrize("seed", range(30))
def test_it_finds_the_lowest_minimum_by_brents_very_steps(seed):
    function = wavy(seed)
    found, _ = searched(function, np.full(len(GRID), np.nan))
    assert function(found) <= function(np.linspace(0, 6, 10**4)).min()
    i = np.abs(GRID - found).argmin()
    ends = [GRID[j - 1 : j + 2 : 2] for j in (i - 1, i, i + 1)]
    assert found in [fminbound(function, *pair, xtol=1e-6 * min(pair[1], 1)) for pair in ends]


@pytest.mark.parametrize("seed", range(30))
def test_a_rough_scan_spares_most_places_and_changes_nothing(seed):
    function = wavy(seed)
    whole, every = searched(function, np.full(len(GRID), np.nan))
    found, tried = searched(function, select_scan_points(5 + function(GRID)[None].round(5))[0])
    assert found == whole
    assert len(tried) <= len(every) - 20


@pytest.mark.parametrize(("slope", "best"), [(1, 0), (0, 0), (-1, 6)])
def test_an_end_can_be_best(slope, best):
    assert searched(lambda u: slope * u, np.full(len(GRID), np.nan))[0] == best
