"""What is shared by the functions that ask something of an existing fit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._api.call import Call
from rocnreg._engines.builders import require_replicable
from rocnreg._engines.doubts import warn_of_rare_levels
from rocnreg._errors import InputError
from rocnreg._inputs import arguments
from rocnreg._measures.fitted import Measure, Rows, Values
from rocnreg._results.fit import AdjustedFit, ConditionalFit, Fit, PooledFit

FAMILIES: dict[type[Fit], str] = {
    PooledFit: "pooledROC",
    ConditionalFit: "cROC",
    AdjustedFit: "AROC",
}


def family_of(fit: object, argument: str) -> type[Fit]:
    for family in FAMILIES:
        if isinstance(fit, family):
            return family
    raise TypeError(
        f"{argument} must be the result of a pooledROC, cROC or AROC function, not "
        f"{arguments.shown(fit)}."
    )


class Question:
    """A Bayesian fit answers from its draws; a frequentist one from `B` new replicates.

    With `own_replicates`, a frequentist fit's own stand in when `B` is not given.
    """

    def __init__(self, call: Call, fit: Fit, own_replicates: bool = False) -> None:
        self._call, self._analysis, self._level = call, fit._analysis, call.level
        self._replicates = arguments.optional(arguments.count, call.given["B"], "B")
        if self._analysis.bayesian:
            if self._replicates:
                raise InputError("B is for frequentist fits. This one's intervals use its draws.")
            self._replicates = None
        elif self._replicates:
            assert self._analysis.scheme is not None
            require_replicable(self._analysis.study)
            warn_of_rare_levels(self._analysis.scheme.estimator, self._analysis.study)
        elif not own_replicates:
            self._replicates = 0

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Hold the workers and the random numbers, which `answer` needs."""
        with self._call.running() as random:
            if self._replicates is not None:
                self._analysis = self._analysis.resampled(self._replicates, random)
            yield

    def answer(self, measure: Measure, rows: Rows, width: int, work: int = 1) -> Values:
        scheduler = self._call.scheduler
        return self._analysis.summarise(measure, scheduler, self._level, rows, width, work)[1]

    def fields(self, newdata: pd.DataFrame | None, values: Values, title: str) -> dict[str, Any]:
        return {
            "call": self._call.text,
            "newdata": newdata,
            "ci_level": self._level,
            "_values": values,
            "_title": title,
            "_marker": self._analysis.study.marker,
            "_markers": self._analysis.sign * np.concatenate(self._analysis.markers()),
            "_factors": self._analysis.study.used_as_factor,
            "_bayesian": self._analysis.bayesian,
        }
