"""Intervals that say more than the data do, because the draws cannot vary."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._core.least_squares import RegressionOf
from rocnreg._data.study import Group, Study
from rocnreg._errors import listing, warn
from rocnreg._formula.columns import Factor, number_label
from rocnreg._metrics.fitted import Fitted, Values
from rocnreg._models.kinds import Model
from rocnreg._models.strata import Stratified
from rocnreg._numerics.arrays import Flags, Floats, as_flags
from rocnreg._resampling.refits import ByResiduals, Estimator

_FEWEST_DEGREES = 8


def rare_levels(estimator: Estimator[Fitted[Model]], study: Study) -> list[tuple[Group, Flags]]:
    """The rows, in each linear model that has any, of a level so rare that resamples need them."""
    fits = zip(study.modelled, estimator.fits, strict=True)
    linear = ((g, fit) for g, fit in fits if isinstance(fit, RegressionOf | Stratified))
    found = ((group, fit.propped_up(group.drawn_in)) for group, fit in linear)
    return [(group, rows) for group, rows in found if rows.any()]


def warn_of_rare_levels(estimator: Estimator[Fitted[Model]], study: Study) -> None:
    """Where residuals are resampled there is no need, as every level then varies."""
    if not study.exchangeable or not isinstance(estimator, ByResiduals):
        warn_of_propped_up(rare_levels(estimator, study), study)


def warn_of_propped_up(found: Sequence[tuple[Group, Flags]], study: Study) -> None:
    """Of the first of these groups' rows."""
    for group, rows in [(group, rows) for group, rows in found if rows.any()][:1]:
        who = "subjects"
        if study.survey and study.survey.labels is not None and study.subject_labels is None:
            who = "units"
            units = study.survey.labels[np.unique(study.survey.units[group.rows[rows]])]
            subjects = units.to_flat_index() if study.survey.strata else units.get_level_values(1)
        elif study.subject_labels is None:
            subjects = study.index[group.rows[rows]]
        else:
            subjects = study.subject_labels[np.unique(np.asarray(group.subjects)[rows])]
        levels = _levels_within(group, rows)
        what = f"the level {listing(levels)}" if levels else "part of the model"
        warn(
            f"In {group.where}, {what} rests on the {who} {listing(subjects)} alone. Resampling "
            "so few cannot show its uncertainty: intervals and p-values that depend on it are far "
            "too small. Merge rare levels, or drop them."
        )


def _levels_within(group: Group, rows: Flags) -> list[str]:
    """The values of any discrete covariate that only these rows have."""
    found = []
    for name, column in group.covariates.items():
        values = column.codes if isinstance(column, Factor) else column
        if 2 * len(np.unique(values)) <= len(values):
            for value in np.setdiff1d(values[rows], values[~rows]):
                level = column.levels[value] if isinstance(column, Factor) else number_label(value)
                found.append(f"{name} = {level}")
    return found


def has_no_width(values: Floats) -> Flags:
    """Of (est[, ql, qh], ...). An estimate with no interval has none to judge."""
    if len(values) == 1:
        return np.zeros(values.shape[1:], bool)
    return as_flags(np.isclose(values[1], values[2], rtol=1e-12, atol=0))


def warn_of_flat_intervals(
    values: Values, where: Flags | bool = True, *, remedy: str | None = None
) -> None:
    """`where`, as (row, point), leaves out those of which another warning has spoken."""
    flat = {name: has_no_width(value) for name, value in values.items()}
    if names := [name for name, flags in flat.items() if (flags & where).any()]:
        some = "" if all(flat[name].all() for name in names) else "some of "
        warn(
            f"No width in {some}the intervals of {listing(names)}: nearly all draws agree, as when "
            "the groups do not overlap or values are tied. That is no certainty: "
            f"{remedy or 'report the counts behind the estimate instead'}, or use more subjects."
        )


def warn_of_few_units(degrees: int | None) -> None:
    if degrees is not None and degrees < _FEWEST_DEGREES:
        warn(
            f"The sampling units leave only {degrees} degrees of freedom, so intervals can be too "
            "short, and tests reject too often. Add units, by a wider subset or another round of "
            "the survey."
        )
