"""From the arguments of a threshold function to its rule."""

from __future__ import annotations

from rocnreg._cutoffs.search import AnySearch
from rocnreg._errors import InputError
from rocnreg._inputs import arguments
from rocnreg._measures import optimum
from rocnreg._measures.optimum import Score
from rocnreg._measures.thresholds import Optimum, Rule, Target

_TITLES = {
    "FPF": "Thresholds for a target false positive fraction",
    "TPF": "Thresholds for a target true positive fraction",
    "YI": "Thresholds that maximise Youden's index",
    "closest": "Thresholds closest to the ROC plot's top left corner",
    "equal": "Thresholds with equal sensitivity and specificity",
}
_SCORES = {"closest": Score(optimum.CLOSEST), "equal": Score(optimum.EQUAL)}


def read_rule(
    search: AnySearch,
    criterion: object,
    *,
    fpf: object,
    tpf: object,
    grid: object,
    cost_ratio: object,
    prevalence: object,
) -> Rule:
    word = arguments.choice(criterion, "criterion", list(_TITLES))
    _require_use(word, fpf, "FPF", ["FPF"])
    _require_use(word, tpf, "TPF", ["TPF"])
    _require_use(word, grid, "grid", ["YI", *_SCORES])
    _require_use(word, cost_ratio, "cost_ratio", ["YI"])
    _require_use(word, prevalence, "prevalence", ["YI"])
    if word in ("FPF", "TPF"):
        return _target(word, fpf if word == "FPF" else tpf)
    score = _SCORES.get(word) or _youden(search, cost_ratio, prevalence)
    # Only R's own call keeps R's search. Every other one is ours, and exact unless given a grid.
    if word == "YI" and grid is None and cost_ratio is None and prevalence is None:
        return search.as_in_r(score)
    if isinstance(grid, str):
        arguments.choice(grid, "grid", ["exact"])
    exact = grid is None or isinstance(grid, str)
    return Optimum(score, None if exact else search.read_grid(grid))


def title(rule: Rule) -> str:
    if isinstance(rule, Optimum) and rule.score.weight != 1:
        return f"Thresholds that maximise TPF - {rule.score.weight:.4g} FPF"
    return _TITLES[rule.criterion]


def _require_use(criterion: str, value: object, name: str, users: list[str]) -> None:
    if value is not None and criterion not in users:
        wanted = " or ".join(f'"{word}"' for word in users)
        raise InputError(f'{name} goes with criterion={wanted}, not with "{criterion}".')


def _target(rate: str, values: object) -> Target:
    if values is None:
        raise InputError(
            f'criterion="{rate}" needs a target, such as {rate}={0.1 if rate == "FPF" else 0.9}. '
            'For an optimum, pass criterion="YI".'
        )
    return Target(rate, arguments.fractions(values, rate))


def _youden(search: AnySearch, cost_ratio: object, prevalence: object) -> Score:
    cost = arguments.optional(arguments.positive, cost_ratio, "cost_ratio")
    share = arguments.optional(arguments.fraction, prevalence, "prevalence")
    if cost is None and share is None:
        return Score(search.plain_index)
    cost, share = cost or 1.0, share or 0.5
    weight = (1 - share) / (cost * share)
    return Score(optimum.YOUDEN) if weight == 1 else Score(optimum.WEIGHTED, weight)
