"""From the arguments of a threshold function to its rule."""

from __future__ import annotations

from collections.abc import Mapping

from rocnreg._cutoffs.search import AnySearch
from rocnreg._errors import InputError
from rocnreg._inputs import arguments
from rocnreg._inputs.cutoffs import read_prevalence
from rocnreg._inputs.own_rule import OwnRule
from rocnreg._measures import optimum
from rocnreg._measures.objectives import MEASURES, NAMED, PREDICTIVE, Objective, price_of_alarms
from rocnreg._measures.optimum import Score
from rocnreg._measures.thresholds import Optimum, Rule, Target

_TITLES = {
    "FPF": "Thresholds for a target false positive fraction",
    "TPF": "Thresholds for a target true positive fraction",
    "YI": "Thresholds that maximise Youden's index",
    "closest": "Thresholds closest to the ROC plot's top left corner",
    "equal": "Thresholds with equal sensitivity and specificity",
}
_TARGETS = ("FPF", "TPF")
_SCORES = {"closest": Score(optimum.CLOSEST), "equal": Score(optimum.EQUAL)}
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
) -> Rule:
    own = OwnRule(criterion) if callable(criterion) else None
    word = _OWN if own else arguments.choice(criterion, "criterion", [*_TARGETS, *NAMED])
    _require_use(word, fpf, "FPF", ["FPF"])
    _require_use(word, tpf, "TPF", ["TPF"])
    _require_use(word, cost_ratio, "cost_ratio", ["YI", "kappa"])
    minima = _minima(at_least)
    if word in _TARGETS:
        _require_optimum(word, grid=grid, at_least=minima or None, prevalence=prevalence)
        return _target(word, fpf if word == "FPF" else tpf)
    cost = arguments.optional(arguments.positive, cost_ratio, "cost_ratio")
    share = _prevalence(word, minima, read_prevalence(prevalence, search.analysis.study))
    if isinstance(grid, str):
        arguments.choice(grid, "grid", ["exact"])
    points = None if grid is None or isinstance(grid, str) else search.read_grid(grid)
    # These three keep the search, and so the choice among ties, that they were released with.
    if word in _TITLES and not minima and search.has_scores:
        score = _SCORES.get(word) or _youden(search, cost, share)
        # Only R's own call keeps R's search. Every other one is exact unless given a grid.
        as_in_r = word == "YI" and grid is None and cost_ratio is None and prevalence is None
        return search.as_in_r(score) if as_in_r else Optimum(score, points)
    if own:
        own.try_out(share)
    name = own.name if own else word
    return Objective(
        criterion=name, own=own, minima=minima, prevalence=share, cost=cost or 1.0, grid=points
    )


def title(rule: Rule) -> str:
    if not isinstance(rule, Objective):
        priced = isinstance(rule, Optimum) and _priced(rule.score.weight)
        return f"Thresholds that maximise {priced}" if priced else _TITLES[rule.criterion]
    if rule.own:
        what = "a function of your own" if rule.criterion == "custom" else f"{rule.criterion}()"
    elif rule.criterion == "YI":
        what = _priced(price_of_alarms(rule.prevalence, rule.cost)) or NAMED["YI"].words
    else:
        what = NAMED[rule.criterion].words + f" (cost ratio {rule.cost:.4g})" * (rule.cost != 1)
    text = f"Thresholds that maximise {what}" + f", with {minima_in_words(rule)}" * bool(
        rule.minima
    )
    return text if rule.prevalence is None else f"{text}; prevalence {rule.prevalence:.4g}"


def minima_in_words(rule: Objective) -> str:
    return " and ".join(f"{name} at least {least:.10g}" for name, least in rule.minima.items())


def _priced(weight: float) -> str:
    return f"TPF - {weight:.4g} FPF" * (weight != 1)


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


def _target(rate: str, values: object) -> Target:
    if values is None:
        raise InputError(
            f'criterion="{rate}" needs a target, such as {rate}={0.1 if rate == "FPF" else 0.9}. '
            'For an optimum, pass criterion="YI".'
        )
    return Target(rate, arguments.fractions(values, rate))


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


def _youden(search: AnySearch, cost: float | None, prevalence: float | None) -> Score:
    if cost is None and prevalence is None:
        return Score(search.plain_index)
    weight = price_of_alarms(prevalence, cost or 1.0)
    return Score(optimum.YOUDEN) if weight == 1 else Score(optimum.WEIGHTED, weight)
