"""The warning that another order of three classes has a clearly greater volume."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.moves import LEVELS, rows_shown
from rocnreg._errors import listing, warn
from rocnreg._metrics.delong import Components, Tally
from rocnreg._metrics.volumes import volume_and_areas
from rocnreg._models.distributions import points

_GIVEN, *_OTHERS = itertools.permutations(range(3))
_REVERSE = _GIVEN[::-1]
_LEAST_GAIN, _CLEAR = 0.02, 2.5  # of volume; and in standard errors
_FLOOR = 1 / 3  # over n squared, since a few subjects can lie wholly apart by chance


def warn_if_another_order(exam: Examination) -> None:
    """At half the rows or more: a few such rows are the covariate's doing."""
    rows = exam.curves.rows[rows_shown(len(exam.curves.rows))]
    fitted = exam.analysis.typical
    # Quantiles stand for any model's classes, and take no longer for a million rows.
    quantiles = [one.quantile(points(LEVELS)) for one in fitted.at(rows)]
    with np.errstate(invalid="ignore"):
        tallies = [Tally(own) for own in zip(*(q.mean(axis=0) for q in quantiles), strict=True)]
    better = [_clearly_best(exam, row, tally) for row, tally in enumerate(tallies)]
    if 2 * sum(order is not None for order in better) < len(better):
        return
    order = Counter(one for one in better if one is not None).most_common(1)[0][0]
    place = better.index(order)
    classes = fitted.at(rows[[place]])
    best = volume_and_areas([classes[k] for k in order])[..., 0].mean()
    row, values = rows_shown(len(exam.curves.rows))[place], exam.study.order
    remedy = "The marker's direction may be reversed (see the argument direction)"
    warn(
        f"In the order {listing(values[k] for k in order)}, the volume{exam.moves.where(row)} "
        f"would be {best:.3f}, not {exam.curves.auc[0, row, 0]:.3f}. "
        f"{remedy if order == _REVERSE else 'Check order and direction'}. Nothing was reordered."
    )


def _clearly_best(exam: Examination, row: int, tally: Tally) -> tuple[int, ...] | None:
    given = tally.components(_GIVEN)
    gains = {order: _by_class(tally.components(order), order).minus(given) for order in _OTHERS}
    for order in sorted(gains, key=lambda order: -gains[order].area):
        if (gain := gains[order]).area > _LEAST_GAIN:
            each = zip(gain.groups, exam.moves.sizes[row], strict=True)
            if gain.area**2 > _CLEAR**2 * sum((own.var() + _FLOOR / n) / n for own, n in each):
                return order
    return None


def _by_class(found: Components, order: Sequence[int]) -> Components:
    return Components([found.groups[order.index(k)] for k in _GIVEN])
