"""Many markers' cumulative probit models on one design at once, and their adjusted areas."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from rocnreg._models.ordinal_likelihood import Likelihood
from rocnreg._numerics.arrays import Floats, as_floats


class OrdinalAreas:
    """Of markers as (marker, row) in each group, each of which has some healthy values."""

    def __init__(self, bases: Sequence[Floats], groups: Sequence[Floats]) -> None:
        from scipy.stats import rankdata

        # The intercepts stand for the constant, so the basis is centred and loses that direction.
        centre = bases[0].mean(axis=0)
        _, sizes, axes = np.linalg.svd(bases[0] - centre, full_matrices=False)
        turn = (axes.T / np.maximum(sizes, 1e-7))[:, sizes > 1e-7] * len(bases[0]) ** 0.5
        self._bases = [(basis - centre) @ turn for basis in bases]
        self._present = [~np.isnan(y) for y in groups]
        # Among both groups' values: one that no healthy subject has is a level of no weight.
        both = np.nan_to_num(np.hstack(groups), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        codes = rankdata(both, "dense", axis=1).astype(np.intp) - 1
        self._codes = np.split(codes, [len(bases[0])], axis=1)
        self._start: Floats | None = None
        self.area = self.with_counts([np.ones(len(basis)) for basis in bases])

    def with_counts(self, counts: Sequence[Floats]) -> Floats:
        """One less the mean placement value, when each group's rows are drawn so many times."""
        healthy, diseased = (
            present * own for present, own in zip(self._present, counts, strict=True)
        )
        empty = healthy.sum(axis=1) == 0
        likelihood = Likelihood(self._codes[0], healthy + empty[:, None], self._bases[0])
        intercepts, beta = likelihood.maximum(self._start)
        self._start = beta if self._start is None else self._start
        places = (np.minimum(self._codes[1] + side, intercepts.shape[1] - 1) for side in (0, 1))
        shift = beta @ self._bases[1].T
        below, up_to = (ndtr(np.take_along_axis(intercepts, own, 1) - shift) for own in places)
        area = np.vecdot(below + up_to, diseased) / (2 * diseased.sum(axis=1))
        return as_floats(np.where(empty, np.nan, area))
