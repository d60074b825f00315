"""A user who does what a fit's warning says, taking the first of its remedies."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from designs import ESTIMATORS
from simulation import SHORT

import rocnreg

_REMEDY = re.compile(
    r"\. ((?:Pass|Use|Write|Correct|Raise|Try|Leave) .*?)(?:,? or (?!drop|nskip)|;|\. |$)"
)


@dataclass(frozen=True)
class Call:
    function: str
    arguments: dict[str, Any]
    data: pd.DataFrame

    def run(self, rng: np.random.Generator) -> tuple[rocnreg.Fit, str]:
        """The fit, and its warning of a misfit or of a short interval, if any."""
        shared = {"group": "status", "tag_h": 0, "data": self.data, "rng": rng, "progress": False}
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            fit = getattr(rocnreg, self.function)(**shared, **self.arguments)
        told = (
            w for w in seen if w.category is rocnreg.ModelWarning or SHORT.search(str(w.message))
        )
        return fit, next((str(warning.message) for warning in told), "")

    def remedied(self, warning: str) -> Call | None:
        """The call with the warning's first remedy applied. None if it names nothing to do."""
        if "newcombe" in warning:
            return Call("pooledROC_emp", {"marker": "y", "ci_method": "newcombe"}, self.data)
        if not (found := _REMEDY.search(warning.replace(": use ", ". Use "))):
            return None
        remedy, function, arguments = found[1], self.function, dict(self.arguments)
        if remedy.startswith("Correct or drop"):
            rows = re.findall(r"\d+", re.search(r"\(rows? ([\d, ]+)", warning)[1])
            return replace(self, data=self.data.drop(index=list(map(int, rows))))
        if remedy.startswith("Raise"):
            arguments["mcmc"] = {name: 10 * value for name, value in arguments["mcmc"].items()}
        if left := re.match(r"Leave (\w+) out", remedy):
            arguments.pop(left[1], None)
        if other := re.match(r"Use (\w+)", remedy):
            kept = {} if other[1] == "pooledROC_emp" else {"transform": arguments.get("transform")}
            function, arguments = other[1], ESTIMATORS[other[1]] | kept
        if term := re.match(r"Write (.*) for x", remedy):
            arguments |= {name: f"y ~ {term[1]}" for name in arguments if "formula" in name}
        for name, value in re.findall(r'(\w+)=("\w+"|False)', remedy):
            arguments[name] = value != "False" and value.strip('"')
        changed = (function, arguments) != (self.function, self.arguments)
        return Call(function, arguments, self.data) if changed else None


def follow(call: Call, rng: np.random.Generator) -> tuple[rocnreg.Fit, list[str], rocnreg.Fit]:
    """The first fit; the warnings met; and the last fit, after at most four remedies."""
    first, warning = call.run(rng)
    last, met = first, []
    while warning and len(met) < 4:
        met.append(warning)
        if (remedied := call.remedied(warning)) is None:
            break
        call = remedied
        last, warning = call.run(rng)
    return first, met, last
