"""`factor()` and `relevel()`: the levels that they learn, and how rows are coded by them."""

from __future__ import annotations

from dataclasses import dataclass

from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Column, Factor
from rocnreg._formula.settings import Settings
from rocnreg._formula.values import as_factor, positions, recode, strings, used_levels


@dataclass(frozen=True)
class Levels:
    """The values that a factor accepts, in order, and the label that each one gets."""

    accepted: tuple[str, ...]
    labels: tuple[str, ...]
    ordered: bool

    def __call__(self, x: Column) -> Factor:
        labelled = strings(self.labels)
        return Factor(labelled.codes[recode(x, self.accepted)], labelled.levels, self.ordered)


def learn_factor(x: Column, settings: Settings) -> Levels:
    factor = as_factor(x)
    levels = settings.labels("levels") if "levels" in settings else used_levels(factor)
    if len(set(levels)) < len(levels):
        raise settings.wrong("levels", "distinct")
    if (unlisted := positions(factor, levels) < 0).any():
        raise InputError(
            f"levels lacks {listing(used_levels(factor[unlisted]))}. "
            "List every value, or leave those rows out of the data."
        )
    labels = settings.labels("labels") if "labels" in settings else levels
    if len(labels) != len(levels):
        raise settings.wrong("labels", f"one for each of the levels {listing(levels)}")
    return Levels(levels, labels, settings.flag("ordered", factor.ordered))


def learn_as_factor(x: Column, settings: Settings) -> Levels:
    """Unlike `factor()`, this keeps unused levels, which count for `relevel()`'s positions."""
    factor = as_factor(x)
    return Levels(factor.levels, factor.levels, factor.ordered)


def learn_relevel(x: Column, settings: Settings) -> Levels:
    factor = as_factor(x)
    if factor.ordered:
        raise InputError("ordered categories have no reference level. Use factor(ordered = FALSE).")
    if "ref" not in settings:
        raise InputError(f"the argument 'ref' is missing. Give one of {listing(factor.levels)}.")
    if not settings.is_number("ref"):
        reference = settings.labels("ref")
    elif isinstance(x, Factor):
        position = settings.count("ref", 1, least=1)
        reference = factor.levels[position - 1 : position]
    else:
        raise InputError('ref could be a value or a position. Put a value in quotes: ref = "2".')
    if len(reference) != 1 or reference[0] not in factor.levels:
        raise settings.wrong("ref", f"one of the levels {listing(factor.levels, 10)}")
    levels = tuple(dict.fromkeys(reference + factor.levels))
    return Levels(levels, levels, ordered=False)
