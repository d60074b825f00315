"""From the arguments of a threshold function to its rule."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rocnreg._data import arguments
from rocnreg._data.cutoffs import read_prevalence
from rocnreg._data.own_rule import OwnRule
from rocnreg._errors import InputError
from rocnreg._inference.thresholds import as_in_r
from rocnreg._inference.thresholds.search import AnySearch, Rule
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.objectives import MEASURES, NAMED, PREDICTIVE, Objective
from rocnreg._metrics.thresholds import HAIR, Target

_TITLES = {
    "FPF": "Thresholds for a target false positive fraction",
    "TPF": "Thresholds for a target true positive fraction",
    "YI": "Thresholds that maximise Youden's index",
    "closest": "Thresholds closest to the ROC plot's top left corner",
    "equal": "Thresholds with equal sensitivity and specificity",
}
_TARGETS = ("FPF", "TPF")
_OWN = "a function"


def read_rule(
    search: AnySearch,
    criterion: object,
    *,
    fpf: object,
    tpf: object,
    grid: object,
    cost_ratio: object,
    prevalence: object,
    at_least: object,
) -> tuple[Target | Objective, Target | GridYouden | None]:
    """The rule; and the one that ROCnReg has for this call, if any."""
    own = OwnRule(criterion) if callable(criterion) else None
    word = _OWN if own else arguments.choice(criterion, "criterion", [*_TARGETS, *NAMED])
    _require_use(word, fpf, "FPF", ["FPF"])
    _require_use(word, tpf, "TPF", ["TPF"])
    _require_use(word, cost_ratio, "cost_ratio", ["YI", "kappa"])
    minima = _minima(at_least)
    if word in _TARGETS:
        _require_optimum(word, grid=grid, at_least=minima or None, prevalence=prevalence)
        target = _target(search, word, fpf if word == "FPF" else tpf)
        return target, as_in_r.counterpart(search, target)
    cost = arguments.optional(arguments.positive, cost_ratio, "cost_ratio")
    share = _prevalence(word, minima, read_prevalence(prevalence, search.analysis.study))
    if isinstance(grid, str):
        arguments.choice(grid, "grid", ["exact"])
    points = None if grid is None or isinstance(grid, str) else search.read_grid(grid)
    if own:
        own.try_out(share)
    name = own.name if own else word
    rule = Objective(
        criterion=name, own=own, minima=minima, prevalence=share, cost=cost or 1.0, grid=points
    )
    plain = word == "YI" and not minima and grid is cost_ratio is prevalence is None
    return rule, as_in_r.counterpart(search, rule) if plain else None


def title(rule: Rule) -> str:
    if not isinstance(rule, Objective):
        return _TITLES[rule.criterion]
    priced = f"TPF - {rule.price:.4g} FPF" if rule.price not in (None, 1) else ""
    if rule.criterion in _TITLES and not (rule.own or rule.minima):
        return f"Thresholds that maximise {priced}" if priced else _TITLES[rule.criterion]
    if rule.own:
        what = "a function of your own" if rule.criterion == "custom" else f"{rule.criterion}()"
    elif rule.criterion == "YI":
        what = priced or NAMED["YI"].words
    else:
        what = NAMED[rule.criterion].words + f" (cost ratio {rule.cost:.4g})" * (rule.cost != 1)
    text = f"Thresholds that maximise {what}" + f", with {minima_in_words(rule)}" * bool(
        rule.minima
    )
    return text if rule.prevalence is None else f"{text}; prevalence {rule.prevalence:.4g}"


def minima_in_words(rule: Objective) -> str:
    return " and ".join(f"{name} at least {least:.10g}" for name, least in rule.minima.items())


def _require_use(criterion: str, value: object, name: str, users: list[str]) -> None:
    if value is not None and criterion not in users:
        wanted = " or ".join(f'"{word}"' for word in users)
        given = criterion if criterion == _OWN else f'"{criterion}"'
        raise InputError(f"{name} goes with criterion={wanted}, not with {given}.")


def _require_optimum(rate: str, **given: object) -> None:
    for name in (name for name, value in given.items() if value is not None):
        raise InputError(
            f'{name} goes with criterion="YI", "specificity" or another optimum, not with "{rate}".'
        )


def _target(search: AnySearch, rate: str, values: object) -> Target:
    if values is None:
        raise InputError(
            f'criterion="{rate}" needs a target, such as {rate}={0.1 if rate == "FPF" else 0.9}. '
            'For an optimum, pass criterion="YI".'
        )
    study = search.analysis.study
    stored = study.stored.get(study.marker)  # a float32 column is compared in its own precision
    hair = HAIR if stored is None else 2 * float(np.finfo(stored).eps)
    return Target(rate, arguments.fractions(values, rate), search.tied, hair)


def _minima(given: object) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(
            f'at_least must be a dict such as {{"sensitivity": 0.9}}, not {arguments.shown(given)}.'
        )
    minima = {}
    for key, value in given.items():
        name = arguments.choice(key, "A key of at_least", MEASURES)
        label = f"at_least[{name!r}]"
        minima[name] = arguments.fractions(arguments.number(value, label), label).item()
    return minima


def _prevalence(word: str, minima: Mapping[str, float], given: float | None) -> float | None:
    """It has no default, since a case-control sample's would be silently wrong."""
    users = [f'criterion="{word}"'] if word != _OWN and NAMED[word].needs_prevalence else []
    users += [f"A minimum {name}" for name in minima if name in PREDICTIVE]
    if users and given is None:
        raise InputError(
            f"{users[0]} depends on the prevalence. Pass prevalence= that of the people to be "
            'tested, or prevalence="sample" if the data were drawn from them, and are no '
            "case-control study."
        )
    if not users:
        takers = ["YI", *(name for name, one in NAMED.items() if one.needs_prevalence)]
        _require_use("YI" if word == _OWN else word, given, "prevalence", takers)
    return given
