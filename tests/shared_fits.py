"""Fits of the simulated data, each made once for all the tests that only ask questions of it."""

import functools

from fits import quick_fit

import rocnreg


@functools.cache
def simulated_fit(name, **changes):
    """Call it only under the package's own defaults, which are no part of the cache's key."""
    return quick_fit(name, rocnreg.datasets.load_simulated(), **changes)
