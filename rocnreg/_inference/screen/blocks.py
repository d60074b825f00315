"""The table's lines for one block of markers, pooled or adjusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from rocnreg._data.orientation import Orientation
from rocnreg._data.panel import Panel
from rocnreg._diagnostics.atoms import have_atoms
from rocnreg._errors import InputError
from rocnreg._formula import RightSide
from rocnreg._formula.columns import Columns, take
from rocnreg._inference.screen.ordinal import OrdinalAreas
from rocnreg._inference.screen.ranks import Ranks
from rocnreg._inference.screen.residuals import (
    Residuals,
    Shape,
    by_rank_regression,
    needs_other_scale,
)
from rocnreg._intervals.student import on_logit_scale
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_floats
from rocnreg._parallel.remote import checkpoint
from rocnreg._random.streams import NumpyStream

COLUMNS = ["n_h", "n_d", "AUC", "ql", "qh", "p_value", "alike", "model"]
LINEAR, LOGGED, ORDINAL = range(3)


def pooled(level: float, groups: Sequence[Floats]) -> Floats:
    """As (column, marker)."""
    ranks = Ranks.of(groups[0], groups[1])
    with np.errstate(all="ignore"):
        limits = on_logit_scale(ranks.area, np.sqrt(ranks.variance), level, None)
        return _lines(
            ranks, _varies(ranks), limits, ranks.p_values(), np.full(len(groups[0]), LINEAR)
        )


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Every marker sees the same resamples of the rows, within the groups."""

    side: RightSide
    covariates: Sequence[Columns]  # of each group
    sizes: Sequence[int]
    bases: Sequence[Floats]  # each group's design, orthonormal in the healthy
    learned: bool  # whether other rows would give another design
    level: float
    replicates: int
    stream: NumpyStream | None
    orientation: Orientation
    adapts: bool  # whether each marker gets the model that suits it

    @classmethod
    def of(
        cls,
        panel: Panel,
        side: RightSide,
        level: float,
        replicates: int,
        stream: NumpyStream | None,
        *,
        adapts: bool,
    ) -> Adjustment:
        sizes = [len(rows) for rows in panel.rows]
        bases, learned = _bases(side, panel.covariates, np.ones(sizes[0], bool), sizes[1])
        if bases[0].shape[1] >= sizes[0]:
            raise InputError(
                f"adjust has as many coefficients as there are healthy rows ({sizes[0]}), which "
                "leaves no residuals. Use fewer terms."
            )
        return cls(
            side,
            panel.covariates,
            sizes,
            bases,
            learned,
            level,
            replicates,
            stream,
            panel.orientation,
            adapts,
        )

    def __call__(self, groups: Sequence[Floats]) -> Floats:
        """As (column, marker)."""
        present = ~np.isnan(groups[0])
        if not self.learned or present.all():
            return self._on(self.bases, groups)
        # A spline's knots follow the rows that a marker has, as they would in a fit of it.
        patterns, kinds = np.unique(present, axis=0, return_inverse=True)
        lines = np.empty((len(COLUMNS), len(present)))
        for kind, pattern in enumerate(patterns):
            own = kinds.ravel() == kind
            try:
                bases = _bases(self.side, self.covariates, pattern, self.sizes[1])[0]
            except InputError:  # too few rows are left, which no design at all will show
                bases = [np.zeros((self.sizes[0], 1)), np.ones((self.sizes[1], 1))]
            lines[:, own] = self._on(bases, [y[own] for y in groups])
        return lines

    def _on(self, bases: Sequence[Floats], groups: Sequence[Floats]) -> Floats:
        with np.errstate(all="ignore"):
            models, groups = self._selected(bases, groups)
            residuals, ordinal = Residuals.of(bases, groups), models == ORDINAL
            ranks = residuals.ranks()
            usable = residuals.determined & ~residuals.exact & _varies(ranks)
            areas = None
            if ordinal.any():
                own = [y[ordinal] for y in groups]
                areas, plain = OrdinalAreas(bases, own), Ranks.of(own[0].copy(), own[1].copy())
                usable[ordinal] = residuals.determined[ordinal] & _varies(plain)
                for field, value in zip(
                    ranks, Ranks(*plain[:2], areas.area, *plain[3:]), strict=True
                ):
                    field[ordinal] = value
            if self.stream is None:
                nothing = np.full((3, len(usable)), np.nan)
                return _lines(ranks, usable, nothing[:2], nothing[2], models)
            se, degrees = self._spread(
                bases, groups, ranks.area, ordinal, areas, self.stream.copy()
            )
            # The spread shrinks as the area leaves 0.5, where the test needs it.
            at_half = np.nan_to_num(se**2 / (4 * ranks.area * (1 - ranks.area)), posinf=0)
            z = np.abs(ranks.area - 0.5) / np.sqrt(np.maximum(at_half, ranks.null_variance))
            limits, p = on_logit_scale(ranks.area, se, self.level, None), 2 * stdtr(degrees, -z)
            p = np.where(ordinal, p, np.maximum(p, by_rank_regression(bases, groups)))
            return _lines(ranks, usable, limits, p, models)

    def _selected(
        self, bases: Sequence[Floats], groups: Sequence[Floats]
    ) -> tuple[Ints, Sequence[Floats]]:
        """Each marker's model, and the markers as those take them."""
        models, signed = np.full(len(groups[0]), LINEAR), self.orientation.signed
        if not self.adapts or np.ptp(bases[0], axis=0).max(initial=0) < 1e-9:
            return models, groups
        rows = needs_other_scale(bases[0], groups[0])
        models[rows] = models[atoms := have_atoms(groups[0])] = ORDINAL
        rows = rows[~atoms[rows]]
        rows = rows[~(signed(np.hstack([y[rows] for y in groups])) <= 0).any(axis=1)]
        logs = [signed(np.log(signed(y[rows]))) for y in groups]
        shape = Shape.of(bases[0], logs[0])
        even = ~(shape.is_skewed | shape.is_uneven)
        models[rows[even]], groups = LOGGED, [y.copy() for y in groups]
        for y, own in zip(groups, logs, strict=True):
            y[rows[even]] = own[even]
        return models, groups

    def _spread(
        self,
        bases: Sequence[Floats],
        groups: Sequence[Floats],
        area: Floats,
        ordinal: Flags,
        areas: OrdinalAreas | None,
        stream: NumpyStream,
    ) -> tuple[Floats, Floats]:
        """The standard error and its degrees. Replicates that lose a level are skipped."""
        count, total, squares = np.zeros((3, len(area)))
        for _ in range(self.replicates):
            checkpoint()
            drawn = [own[0] for own in stream.indices(self.sizes, 1)]
            residuals = Residuals.of(
                [basis[rows] for basis, rows in zip(bases, drawn, strict=True)],
                [y.take(rows, axis=1) for y, rows in zip(groups, drawn, strict=True)],
            )
            gap = residuals.ranks().area - area
            if areas is not None:
                counts = [as_floats(np.bincount(rows, minlength=len(rows))) for rows in drawn]
                gap[ordinal] = areas.with_counts(counts) - areas.area
            kept = residuals.determined & ~np.isnan(gap)
            gap[~kept] = 0
            count, total, squares = count + kept, total + gap, squares + gap**2
        return np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1)), count - 1


def _bases(
    side: RightSide, covariates: Sequence[Columns], kept: Flags, diseased: int
) -> tuple[list[Floats], bool]:
    design = side.design(take(covariates[0], kept), int(kept.sum()), where="the healthy group")
    frame = LeastSquares(design.matrix, np.zeros(len(design.matrix)))
    ours = np.zeros((len(kept), frame.rank))
    ours[kept] = frame.basis
    theirs = design.at(covariates[1], diseased, where="the diseased group")
    return [ours, frame.in_basis(theirs)], design.is_learned


def _varies(ranks: Ranks) -> Flags:
    return (np.minimum(ranks.n_h, ranks.n_d) > 1) & (ranks.untied > 1e-12)


def _lines(ranks: Ranks, usable: Flags, limits: Floats, p: Floats, models: Ints) -> Floats:
    found = np.where(usable, [ranks.area, *limits, p, ranks.alike, models], np.nan)
    return np.array([ranks.n_h, ranks.n_d, *found])
