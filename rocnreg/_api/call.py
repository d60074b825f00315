"""One call of a public function: its text, and the arguments that many of them share."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from rocnreg._inputs import arguments
from rocnreg._inputs.controls import PaucControl, control_text, resolve
from rocnreg._measures.accuracy import Request
from rocnreg._random.randomness import Randomness, randomness
from rocnreg._workers.scheduler import Scheduler

_Control = TypeVar("_Control")
_LONGEST_SHOWN = 6


class Call:
    """`given` is the function's `locals()` on entry. Checks come before any work."""

    def __init__(self, function: Callable[..., Any], given: Mapping[str, Any]) -> None:
        self.name, self.given = function.__name__, dict(given)
        shown = (
            f"{name}={_text(given[name], name)}"
            for name, default in _defaults(function).items()
            if not (isinstance(given[name], type(default)) and given[name] == default)
        )
        self.text = f"{self.name}({', '.join(shown)})"
        self.scheduler = Scheduler(
            given["parallel"], given["ncpus"], given["cl"], given["progress"]
        )

    @contextmanager
    def running(self) -> Iterator[Randomness]:
        workers = self.scheduler
        with randomness(self.given["rng"], workers.parallel, workers.ncpus) as random, workers:
            yield random

    @functools.cached_property
    def level(self) -> float:
        return arguments.fraction(self.given["ci_level"], "ci_level")

    def choice(self, name: str, *options: str) -> str:
        return arguments.choice(self.given[name], name, options)

    def flag(self, name: str) -> bool:
        return arguments.flag(self.given[name], name)

    def control(self, name: str, kind: type[_Control]) -> _Control:
        return resolve(self.given[name], kind, name)

    def merge_alias(self, alias: str, name: str, default: object) -> None:
        """R matches the start of an argument's name, and the paper leans on that."""
        if self.given[alias] is not None:
            if self.given[name] is not default and self.given[name] != default:
                raise TypeError(f"{alias} is another name for {name}. Give only one of them.")
            self.given[name] = self.given[alias]


class FitCall(Call):
    """A call of one of the ten estimators. `ties` are its ways to count a tie, ROCnReg's first."""

    def __init__(
        self, function: Callable[..., Any], given: Mapping[str, Any], ties: Sequence[str] = ()
    ) -> None:
        super().__init__(function, given)
        if given["data"] is None:
            raise TypeError(f"{self.name}() needs data: a data frame or a dict of columns.")
        self.level  # noqa: B018
        self.direction = self.choice("direction", "higher", "lower")
        self.sign = 1.0 if self.direction == "higher" else -1.0
        self.replicates = arguments.count(given.get("B", 0), "B")
        self.ties = self.choice("ties", *ties) if ties else "success"
        self.usual_ties = not ties or self.ties == ties[0]
        pauc, p = self.control("pauc", PaucControl), arguments.fpf_grid(given["p"])
        self.request = Request(p, pauc.focus, pauc.value) if pauc.compute else Request(p)

    @property
    def grouping(self) -> tuple[object, object, object]:
        """The group, the healthy's tag and the cluster, as the readers take them."""
        return self.given["group"], self.given["tag_h"], self.given.get("cluster")


@functools.cache
def _defaults(function: Callable[..., Any]) -> dict[str, object]:
    return {name: one.default for name, one in inspect.signature(function).parameters.items()}


def _text(value: object, name: str = "") -> str:
    """As Python, with a placeholder for anything long."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= _LONGEST_SHOWN:
        value = value.tolist()
    if name in ("data", "newdata", "object", "cl"):
        return f"<{name if name != 'object' else 'fit'}>"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_text(k)}: {_text(v, str(k))}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple) and len(value) <= _LONGEST_SHOWN:
        return f"[{', '.join(map(_text, value))}]"
    if dataclasses.is_dataclass(value) and (control := control_text(value, _text)):
        return control
    return f"<{type(value).__name__}>"
