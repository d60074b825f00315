"""How many subjects each of a fit's values rests on, from its dataset and its designs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._analysis.designs import AnyDesign, Covariate, CurveDesign, Designs, StrataDesign
from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.outline import Absent
from rocnreg._formula.design import Design
from rocnreg._intervals.small_samples import SampleSizes, Tails, least_pile
from rocnreg._metrics.fitted import Rows
from rocnreg._models.strata import rows_by_stratum

KERNEL_LEVERAGE = 3.0  # about the variance of a local mean over that of a plain mean


def sample_sizes(
    dataset: Dataset,
    designs: Designs,
    rows: Rows | None,
    level: float,
    tails: Tails,
    *,
    resamples_rows: bool,
    ties: tuple[float, bool],
) -> SampleSizes:
    """Return them at some rows; or with None, for a value that is a mean over the subjects.

    Resampled residuals tell of the variance at every row. Resampled rows tell of it only by the
    few that have a say there.
    """
    count = 1 if rows is None else len(rows)
    leverages, spent = np.ones((2, len(dataset.groups), count, 1))
    for k, design in enumerate(designs):
        spent[k] = _columns(design)
        if rows is not None and (matrix := _matrix_of(k, designs, rows)) is not None:
            leverages[k, :, 0] = _leverages(design, matrix, dataset.groups[k])
    subjects = np.array([group.effective_subjects for group in dataset.groups], float)[
        :, None, None
    ]
    degrees = (subjects / leverages - 1 if resamples_rows else subjects - spent).clip(1e-9)
    inflation = 1 + (1 if resamples_rows else spent) / degrees
    return SampleSizes(
        level=level,
        tails=tails,
        in_all=subjects,
        # About half of a rate's variance comes from the mean, which alone has the leverage.
        subjects=subjects / ((1 + leverages) / 2),
        degrees=degrees,
        inflation=np.ones_like(inflation) if dataset.survey else inflation,  # those are scaled
        design_degrees=dataset.degrees or np.inf,
        rows_per_subject=min(group.total / group.units for group in dataset.groups),
        tie_correction=ties[0],
        is_piled=ties[1],
    )


def coefficient_degrees(dataset: Dataset, designs: Designs) -> Floats:
    """Return each coefficient's degrees of freedom, if rows are resampled (Satterthwaite 1946).

    That of a level with k subjects has about k - 1. A ROC-GLM's are those of its curve.
    """
    parts: list[tuple[Design, Group]] = []
    for design, group in zip(designs, dataset.groups, strict=False):
        if isinstance(design, CurveDesign):
            parts = [(design.level, group), (design.slope, group)]
        elif isinstance(design, StrataDesign):
            parts += [(stratum.design, stratum.group) for stratum in design.parts]
        elif isinstance(design, Design):
            parts.append((design, group))
    return np.concatenate([_subjects_with_a_say(d.matrix, group) - 1 for d, group in parts])


def _subjects_with_a_say(matrix: Floats, group: Group) -> Floats:
    squares = np.linalg.pinv(_unit_columns(matrix)[0], 1e-9) ** 2
    if group.subjects is not None:
        squares = np.array([np.bincount(group.subjects, column) for column in squares])
    with np.errstate(invalid="ignore"):
        return as_floats(np.nan_to_num(squares.sum(1) ** 2 / (squares**2).sum(1), nan=group.units))


def _matrix_of(k: int, designs: Designs, rows: Rows) -> Floats | None:
    """The rows of a ROC-GLM's curves lack the healthy model's design."""
    place = k - len(designs) + len(rows.designs)
    return rows.designs[place] if place >= 0 else None


def _columns(design: AnyDesign) -> float:
    if isinstance(design, StrataDesign):
        return sum(_columns(stratum.design) for stratum in design.parts)
    return KERNEL_LEVERAGE if isinstance(design, Covariate) else len(design.names)


def _leverages(design: AnyDesign, rows: Floats, group: Group) -> Floats:
    """Return the variance of the fitted mean at these rows, over that of the group's plain mean."""
    if isinstance(design, Covariate):
        return np.full(len(rows), KERNEL_LEVERAGE)
    if isinstance(design, StrataDesign):
        found = np.empty(len(rows))
        for code, own in rows_by_stratum(rows[:, 0]).items():
            part = design.parts[code]
            within = _leverages(part.design, rows[own, 1 : 1 + len(part.design.names)], part.group)
            found[own] = group.units / part.group.units * within
        return found
    moments = design.matrix if isinstance(design.matrix, Moments) else Moments.of(design.matrix)
    rows = (rows - moments.centre)[:, moments.varies] / moments.lengths
    return as_floats(1 + len(group) * np.vecdot(rows @ moments.inverse, rows))


@dataclass(frozen=True, eq=False)
class Moments(Absent):
    """All that leverages need of a design matrix. In a fit without rows, it takes its place."""

    centre: Floats
    varies: Flags
    lengths: Floats  # of the centred columns that vary
    inverse: Floats  # of their correlations

    @classmethod
    def of(cls, matrix: Floats) -> Moments:
        centre, varies = matrix.mean(axis=0), np.ptp(matrix, axis=0) > 0
        unit, lengths = _unit_columns((matrix - centre)[:, varies])
        inverse = np.linalg.pinv(unit.T @ unit, 1e-13, hermitian=True)
        return cls(centre, varies, lengths, as_floats(inverse))


def _unit_columns(matrix: Floats) -> Sequence[Floats]:
    """Return the columns at length 1, so that no rank depends on units; and their lengths."""
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    return matrix / lengths, lengths


def tie_measures(dataset: Dataset) -> tuple[float, bool]:
    """Return the factor by which ties lower a rank's variance, and whether a class is piled up."""
    if not dataset.shares_values:
        return 1.0, False
    correction = tie_correction(_count_values(dataset.classified_values, dataset.counts))
    commonest = ((_count_values(g.marker, g.counts).max(), g.total) for g in dataset.groups)
    return correction, any(most >= least_pile(np.array(total)) for most, total in commonest)


def tie_correction(counts: Floats) -> float:
    return float(1 - (counts @ counts**2 - counts.sum()) / (counts.sum() ** 3 - counts.sum()))


def _count_values(values: Floats, counts: Floats | None) -> Floats:
    if counts is None:
        return as_floats(np.unique(values, return_counts=True)[1])
    return as_floats(np.bincount(np.unique(values, return_inverse=True)[1], counts))
