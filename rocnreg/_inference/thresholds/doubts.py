"""Warnings that a threshold, though defined, is of little use."""

from __future__ import annotations

import numpy as np

from rocnreg._core.interval_warnings import warn_of_flat_intervals
from rocnreg._errors import warn
from rocnreg._inference.thresholds import as_in_r
from rocnreg._inference.thresholds.intervals import warn_if_short
from rocnreg._inference.thresholds.minima import warn_of_objective
from rocnreg._inference.thresholds.search import AnySearch, Found, Rule
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.thresholds import Target


def warn_of_doubts(search: AnySearch, rule: Rule, found: Found) -> None:
    values = found.values
    if isinstance(rule, Objective):
        warn_of_objective(search, rule, found)
        if rule.minima:  # at which a rate may be held
            values = {"thresholds": values["thresholds"]}
    elif rule.as_in_r:
        as_in_r.warn_of_rule(search, rule, found)
    if isinstance(rule, Target):
        inside = (rule.values > 0) & (rule.values < 1)  # at 0 and 1, the ends are no surprise
        values = {name: value[..., inside] for name, value in values.items()}
    warn_if_short(search.analysis, rule, found.values, averaged=not found.replaced)
    orientation = search.analysis.study.orientation
    finite = np.isfinite(orientation.inward(values["thresholds"][0]))
    warn_of_flat_intervals(values, finite)
    finite |= np.isnan(values["thresholds"][0]) & isinstance(rule, Objective)
    if finite.all():
        return
    where = search.where(found, np.flatnonzero(~finite.all(axis=1)))
    if orientation.is_estimated and isinstance(rule, Target) and not search.tied:
        warn(
            f"Some thresholds are 0 or not finite{where}: the fitted distribution reaches beyond "
            "the range of the Box-Cox power. Choose a milder target."
        )
    else:
        zero = "0 or " * (orientation.transform is not None)
        warn(
            f"Some thresholds are {zero}not finite{where}: the rule is best met by calling "
            "everyone positive, or no one."
        )
