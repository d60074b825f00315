"""Seeded data that a plain model fits, and the same with one thing wrong."""

import warnings

import numpy as np
import pandas as pd

import rocnreg


def drawn(marker, size=200, seed=0):
    """`marker` is a function of x in (0, 1), the status and a normal error. Age is 20 + 60 x."""
    generator = np.random.default_rng(seed)
    status, x = np.repeat([0, 1], size), generator.uniform(size=2 * size)
    y = marker(x, status, generator.normal(size=2 * size))
    return pd.DataFrame({"y": y, "age": 20 + 60 * x, "status": status})


def plain(x, status, error):
    return x + 1.2 * status + error


def skewed(x, status, error):
    return x + 1.2 * status + np.exp(error) - 3


def lognormal(x, status, error):
    return np.exp(1.3 * plain(x, status, error) + status * error / 2)


def curved(x, status, error):
    return status * 1.2 + (1 - status) * 2.5 * np.sin(np.pi * x) + error - 1.5 * (1 - status)


def widening(x, status, error):
    return 1.2 * status + (0.2 + 2 * x) * error


def steep(x, status, error):
    return plain(x, status, error) + 80 * x


def outlying(x, status, error):
    return np.r_[1000, plain(x, status, error)[1:]]


def misfit_told(function, *arguments, **options):
    """A call's result, and its one ModelWarning or an empty text."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", rocnreg.RocnregWarning)
        result = function(*arguments, **options)
    told = [str(one.message) for one in seen if one.category is rocnreg.ModelWarning]
    assert len(told) <= 1
    return result, "".join(told)


def row(fit, check, group="h"):
    return fit.check().to_frame().set_index(["check", "group"]).loc[check, group]
