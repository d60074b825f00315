"""The constant arguments of a call, checked as they are read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rocnreg._errors import InputError
from rocnreg._formula.columns import Column, Factor
from rocnreg._formula.guards import brief
from rocnreg._formula.values import as_numbers, is_text, labels_of
from rocnreg._numerics.arrays import Floats


@dataclass(frozen=True)
class Settings:
    given: Mapping[str, Column]

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def wrong(self, name: str, wanted: str) -> InputError:
        found = brief(", ".join(labels_of(self.given[name])))
        kind = "the text " if is_text(self.given[name]) else ""
        return InputError(f"{name} must be {wanted}, not {kind}{found}.")

    def is_number(self, name: str) -> bool:
        return name in self and not isinstance(self.given[name], Factor)

    def numbers(self, name: str) -> Floats:
        value = self.given[name]
        if isinstance(value, Factor) or not np.isfinite(value).all():
            raise self.wrong(name, "numeric and finite")
        return value

    def number(self, name: str) -> float:
        if len(numbers := self.numbers(name)) != 1:
            raise self.wrong(name, "one number")
        return float(numbers[0])

    def counts(self, name: str, least: int) -> list[int]:
        numbers = self.numbers(name)
        if (numbers < least).any() or (numbers % 1).any():
            raise self.wrong(name, f"whole and at least {least}")
        return [int(number) for number in numbers]

    def count(self, name: str, default: int, least: int) -> int:
        if name not in self:
            return default
        self.number(name)
        return self.counts(name, least)[0]

    def flag(self, name: str, default: bool) -> bool:
        if name not in self:
            return default
        value = self.given[name]
        if is_text(value) or as_numbers(value).tolist() not in ([0], [1]):
            raise self.wrong(name, "TRUE or FALSE")
        return bool(as_numbers(value)[0])

    def labels(self, name: str) -> tuple[str, ...]:
        return tuple(labels_of(self.given[name]))
