"""Seeded datasets, and placement values and curves worked out pair by pair."""

import numpy as np
import pandas as pd

WEIGHTS = {"success": 0, "half": 0.5, "failure": 1}  # of a tie, in a placement value


def study(seed, step=0.0, sizes=(60, 120)):
    """Markers `y` and `z` rounded to `step`, in shuffled rows; a subject has two of them."""
    generator = np.random.default_rng(seed)
    status = np.repeat([0, 1], 2 * (generator.integers(*sizes, 2) // 2))
    age, site = generator.uniform(20, 80, len(status)), generator.choice([*"abc"], len(status))
    markers = age / 40 + (site == "b") + status * age / 50 + generator.normal(size=(2, len(age)))
    y, z = (markers / step).round() * step if step else markers
    data = pd.DataFrame({"y": y, "z": z, "age": age, "site": site, "status": status})
    return data.assign(id=data.index // 2).sample(frac=1, random_state=seed)


def groups(data, column="y"):
    values, status = data[column].to_numpy(), data["status"].to_numpy()
    return [values[status == k] for k in (0, 1)]


def placed(data, ties="half", column="y", within=None):
    """Each diseased row's share of the healthy above it, among those of its `within`."""
    healthy, diseased = groups(data, column)
    peers = np.equal.outer(*groups(data, within)) if within else np.ones((len(healthy), 1))
    above = np.greater.outer(healthy, diseased) + WEIGHTS[ties] * np.equal.outer(healthy, diseased)
    return (above * peers).sum(axis=0) / peers.sum(axis=0)


def corners(data, column="y"):
    """The FPF and TPF of every distinct cut-off, from (0, 0) to (1, 1)."""
    cuts = np.r_[np.inf, np.unique(data[column])[::-1]]
    return [np.greater_equal.outer(own, cuts).mean(axis=0) for own in groups(data, column)]


def polygon(data, p, column="y"):
    """At the top of any upright stretch."""
    return np.interp(np.add(p, 1e-12), *corners(data, column))
