"""Checks of the healthy subjects' own placement values, on which every cut-off rests."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._metrics.thresholds import cutoff_leaving
from rocnreg._models.distributions import points
from rocnreg._numerics import weighted

_TARGET = 0.1
# How far the real FPF may lie from it: over all the healthy, and in a part of them.
_OVERALL, _IN_A_PART = 0.05, 0.07
_ERRORS = 2 * math.sqrt(_TARGET * (1 - _TARGET))  # and in a part, two standard errors at least
_FEWEST_IN_PART = 5


def of_placements(exam: Examination, earlier: Sequence[Finding]) -> Iterator[Finding]:
    """The tests are the `earlier` ones of the healthy errors, which these values only rescale."""
    own = exam.groups[0]
    healthy = [one for one in earlier if one.group is own.group]
    whole = [one for one in healthy if one.check in (Check.SHAPE, Check.PRIOR)]
    along = [one for one in healthy if one.check in (Check.MEAN, Check.SPREAD)]
    if not (exam.thorough or any(one.detected for one in whole + along)):
        return
    cut = cutoff_leaving(own.errors, points(np.array([_TARGET]))).item()
    positive = own.z > cut + 1e-9
    rate = weighted.mean(positive, own.weights)
    said = f"The cut-off for an FPF of {_TARGET:g} really has"
    yield Finding(
        check=Check.UNIFORM,
        group=own.group,
        statistic=f"FPF at {_TARGET:g}",
        value=rate,
        p_value=next((one.p_value for one in whole if one.check is Check.SHAPE), math.nan),
        detected=not own.is_empirical and any(one.detected for one in whole),
        problem="The healthy subjects' placement values are not uniform",
        harm=f"{said} {rate:.3f}." * (abs(rate - _TARGET) > _OVERALL),
    )
    if not along:
        return
    worst = min(along, key=lambda one: one.p_value)
    covariate = next(t.covariate for t in exam.trends[0] if t.covariate.name == worst.covariate)
    parts = covariate.parts(own.group.covariates[covariate.name][own.seen]).items()
    weights = weighted.filled(own.weights, len(positive))
    sizes = {name: weighted.worth(weights[rows]) for name, rows in parts if rows.any()}
    rates = {
        name: weighted.mean(positive[rows], weights[rows])
        for name, rows in parts
        if sizes.get(name, 0) >= _FEWEST_IN_PART
    }
    if rates:
        subjects = len(own.z_tested) / len(own.z)  # for each row
        least = {n: max(_IN_A_PART, _ERRORS / math.sqrt(subjects * sizes[n])) for n in rates}
        where = max(rates, key=lambda name: abs(rates[name] - rate) / least[name])
        yield Finding(
            check=Check.FREE,
            group=own.group,
            covariate=covariate.name,
            statistic=f"FPF at {_TARGET:g}, {where}",
            value=rates[where],
            p_value=min(worst.p_value * len(along), 1.0),
            detected=worst.detected,
            problem=f"The healthy subjects' placement values depend on {covariate.name}",
            harm=f"{said} {rates[where]:.3f} where {where}."
            * (abs(rates[where] - rate) > least[where]),
        )
