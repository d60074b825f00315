"""The p-value of a statistic, from its replicates under the null hypothesis."""

from __future__ import annotations

from rocnreg._numerics.arrays import Floats, as_floats


def by_resampling(statistic: Floats, replicates: Floats) -> Floats:
    """The replicates are on the last axis. The data count as one, so it is never 0."""
    reached = replicates >= statistic[..., None] * (1 - 1e-9) - 1e-12
    return as_floats((1 + reached.sum(axis=-1)) / (1 + replicates.shape[-1]))
