"""Whether the cut-offs found for an objective meet its minima, and are of any use."""

from __future__ import annotations

import numpy as np

from rocnreg._errors import warn
from rocnreg._inference.thresholds.rules import minima_in_words
from rocnreg._inference.thresholds.search import AnySearch, Found, Rule
from rocnreg._metrics.fitted import Values
from rocnreg._metrics.objectives import PREDICTIVE, Objective, Rates, measured

_HARMLESS_SHARE = 0.025  # of the draws, which an interval leaves out anyway
_NEXT_TO_NONE = 1e-4  # of each group


def predictive_values(rule: Rule, attained: Values) -> Values:
    """At the reported cut-offs, if the rule names either."""
    if not isinstance(rule, Objective):
        return {}
    if {*rule.minima, *([] if rule.own else [rule.criterion])}.isdisjoint(PREDICTIVE):
        return {}
    return {name: measured(name, _rates(rule, attained)) for name in PREDICTIVE}


def warn_of_objective(search: AnySearch, rule: Objective, found: Found) -> None:
    """Of the first thing that is amiss, if any is."""
    if said := _none(search, rule, found) or _rare(search, rule, found) or _no_test(search, found):
        warn(said)


def _none(search: AnySearch, rule: Objective, found: Found) -> str:
    if not len(rows := np.flatnonzero(np.isnan(found.values["thresholds"][0, :, 0]))):
        return ""
    among = " of the grid" * (rule.grid is not None)
    if not rule.minima:
        return (
            f"The criterion gives no cut-off{among} a score{search.where(found, rows)}, so "
            "the threshold is NaN. Check what it returns."
        )
    return (
        f"No cut-off{among} has {minima_in_words(rule)}{search.where(found, rows)}, so the "
        "threshold is NaN. Lower a minimum in at_least."
    )


def _rare(search: AnySearch, rule: Objective, found: Found) -> str:
    if not len(rows := np.flatnonzero(found.unmet > _HARMLESS_SHARE)):
        return ""
    draws = "draws" if search.analysis.bayesian else "replicates"
    return (
        f"In {found.unmet[rows[0]]:.0%} of the {draws}, no cut-off has "
        f"{minima_in_words(rule) or 'a score'}{search.where(found, rows)}. The intervals leave "
        "those out, and the population may have none either. Lower a minimum in at_least."
    )


def _no_test(search: AnySearch, found: Found) -> str:
    """An infinite cut-off has its own warning."""
    fpf, tpf = (found.attained[name][:, 0] for name in ("FPF", "TPF"))
    alike = np.minimum(np.maximum(fpf, tpf), 1 - np.minimum(fpf, tpf)) < _NEXT_TO_NONE
    if not len(rows := np.flatnonzero(alike & np.isfinite(found.values["thresholds"][0, :, 0]))):
        return ""
    return (
        f"The best threshold calls {'nearly everyone' if tpf[rows[0]] > 0.5 else 'next to no one'} "
        f"positive{search.where(found, rows)}: by this rule, no real test does better."
    )


def _rates(rule: Objective, attained: Values) -> Rates:
    return Rates(attained["TPF"], 1 - attained["FPF"], rule.prevalence)
