"""Checks of each group's errors as a whole: their shape, and the weight of a prior."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import ndtr

from rocnreg._diagnostics import statistics
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding, Move
from rocnreg._diagnostics.moves import Amended
from rocnreg._diagnostics.scores import Scored
from rocnreg._models.distributions import Sample
from rocnreg._numerics import weighted

_FAR_OFF = 0.1  # of a rate
_NOT_NORMAL = "The errors are not normal"


def to_own_errors(exam: Examination) -> Callable[[], Move]:
    """The move when each group's errors are given their own distribution."""
    return exam.move(
        lambda: [
            Amended(g.model, Sample.of(g.z[None], weighted.as_draw(g.weights), 1e-9))
            for g in exam.groups
        ]
    )


def of_priors(exam: Examination, reshaped: Callable[[], Move]) -> Iterator[Finding]:
    for own in (own for own in exam.groups if own.is_mixture):
        ratio, swamped = _swamping(own)
        how = f": its errors are {ratio:.2g} times too wide" if ratio > 1.1 else ""
        yield Finding(
            check=Check.PRIOR,
            group=own.group,
            statistic="spread ratio",
            value=ratio,
            detected=swamped,
            problem=f"The prior outweighs the data in {own.group.where}{how}",
            pending=reshaped,
        )


def of_shapes(exam: Examination, reshaped: Callable[[], Move]) -> Iterator[Finding]:
    placed = exam.analysis.designs and not exam.study.order  # placement values have their own check
    for own in (own for own in exam.groups if not own.is_empirical):
        p = statistics.normality(own.z_tested, own.weights_tested)
        skew = statistics.skewness(exam.study.orientation.signed(own.z), own.weights)
        fault = "The mixture misses the errors' shape" if own.is_mixture else _NOT_NORMAL
        fault = "The ordinal model's latent errors are not normal" if own.is_ordinal else fault
        yield Finding(
            check=Check.SHAPE,
            group=own.group,
            statistic="skewness",
            value=skew,
            p_value=p,
            detected=p < exam.alpha,
            problem=f"{fault} in {own.group.where}" + f" (skewness {skew:.1f})" * (abs(skew) > 0.4),
            pending=reshaped,
            harm="" if placed or own.is_ordinal or p >= exam.alpha else _of_rates(own),
        )


def _of_rates(own: Scored) -> str:
    """An area or a volume can be right while the rates at its cut-offs are not."""
    z, below = weighted.ascending(own.z, own.weights)
    gap = float(np.abs(ndtr(z) - (below[1:] + below[:-1]) / 2).max())
    return f"Its rates at some cut-offs are off by {gap:.2f}." * (gap > _FAR_OFF)


def _swamping(own: Scored) -> tuple[float, bool]:
    """The likelihood alone would give the quantile residuals a mean of 0 and a spread of 1."""
    z, n = own.z, len(own.y)
    ratio = 1 / max(float(z.std()), 1e-12)
    usual = 0.05 + (3 + 1.5 * own.design.shape[1]) / n  # a predictive distribution is wider
    return ratio, abs(math.log(ratio)) > usual or abs(z.mean()) > 0.1 + 1 / math.sqrt(len(z))
