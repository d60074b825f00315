"""Whether the cut-offs found for an objective meet its minima, and are of any use."""

from __future__ import annotations

import numpy as np

from rocnreg._cutoffs.rules import minima_in_words
from rocnreg._cutoffs.search import AnySearch, Found
from rocnreg._errors import warn
from rocnreg._measures.fitted import Values
from rocnreg._measures.objectives import MEASURES, PREDICTIVE, Objective, Rates, measured
from rocnreg._measures.thresholds import Rule

_HARMLESS_SHARE = 0.025  # of the draws, which an interval leaves out anyway
_HARMLESS_MISS = 0.02
_NEXT_TO_NONE = 1e-4  # of each group


def predictive_values(rule: Rule, attained: Values) -> Values:
    """At the reported cut-offs, if the rule names either."""
    if not isinstance(rule, Objective):
        return {}
    if {*rule.minima, *([] if rule.own else [rule.criterion])}.isdisjoint(PREDICTIVE):
        return {}
    return {name: measured(name, _rates(rule, attained)) for name in PREDICTIVE}


def warn_of_objective(search: AnySearch, rule: Objective, found: Found) -> bool:
    """Of the first thing that is amiss, if any is."""
    said = _none(search, rule, found) or _rare(search, rule, found) or _missed(search, rule, found)
    if said := said or _no_test(search, rule, found):
        warn(said)
    return bool(said)


def _none(search: AnySearch, rule: Objective, found: Found) -> str:
    if not len(rows := np.flatnonzero(np.isnan(found.values["thresholds"][0, :, 0]))):
        return ""
    among = " of the grid" * (rule.grid is not None)
    most = " in most draws" * search.analysis.bayesian
    if not rule.minima:
        return (
            f"The criterion gives no cut-off{among} a score{most}{search.where(found, rows)}, so "
            "the threshold is NaN. Check what it returns."
        )
    return (
        f"No cut-off{among} has {minima_in_words(rule)}{most}{search.where(found, rows)}, so the "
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


def _missed(search: AnySearch, rule: Objective, found: Found) -> str:
    """Each draw's cut-off meets the minima, but their mean need not."""
    for name, least in rule.minima.items():
        real = measured(name, _rates(rule, found.attained))[:, 0]
        if len(rows := np.flatnonzero(real < least - _HARMLESS_MISS)):
            return (
                f"The threshold is a mean of draws, and has {name} {real[rows[0]]:.3f}, short of "
                f"{least:g}{search.where(found, rows)}. Raise that minimum, or use a frequentist "
                "fit, whose threshold meets it."
            )
    return ""


def _no_test(search: AnySearch, rule: Objective, found: Found) -> str:
    """An infinite cut-off has its own warning."""
    fpf, tpf = (found.attained[name][:, 0] for name in ("FPF", "TPF"))
    alike = np.minimum(np.maximum(fpf, tpf), 1 - np.minimum(fpf, tpf)) < _NEXT_TO_NONE
    if not len(rows := np.flatnonzero(alike & np.isfinite(found.values["thresholds"][0, :, 0]))):
        return ""
    other = MEASURES[int(tpf[rows[0]] > 0.5)]
    return (
        f"The best threshold calls {'nearly everyone' if tpf[rows[0]] > 0.5 else 'next to no one'} "
        f'positive{search.where(found, rows)}. Pass a minimum, such as at_least={{"{other}": 0.5}}.'
    )


def _rates(rule: Objective, attained: Values) -> Rates:
    return Rates(attained["TPF"], 1 - attained["FPF"], rule.prevalence)
