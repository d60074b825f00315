"""How a fit's draws become limits: by their percentiles, or for a survey by Student's t.

Every value that is reduced over a fit's draws passes through one of these.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._intervals import wald
from rocnreg._metrics.fitted import Values
from rocnreg._metrics.summaries import METRICS, Request

# From every draw's values, with the draws on the last axis, to (est, ql, qh) on the first.
Reduce = Callable[[Values], Values]


def error_of(metric: str) -> str:
    """Return the name under which a metric's standard error stands among a fit's values."""
    return f"standard error of {metric}"


def standard_errors(draws: Values) -> Values:
    """Return that of each metric, and of the pairwise areas."""
    names = [name for name in draws if _is_area(name) and draws[name].shape[-1] > 1]
    return {error_of(name): draws[name].std(axis=-1, ddof=1)[None] for name in names}


def _is_area(name: str) -> bool:
    return name in METRICS or name == "pairwise"


@dataclass(frozen=True)
class Percentile:
    """The draws' own percentiles, which the reduction has already found."""

    level: float

    def from_draws(self, reduce: Reduce, draws: Values) -> Values:
        """The first step, taken where the draws are made."""
        return reduce(draws)

    def around_estimates(self, values: Values) -> Values:
        """The second, once the estimate on the data has replaced the mean of the replicates."""
        return values


@dataclass(frozen=True)
class SurveyBootstrap(Percentile):
    """Allows for the few units on which a survey's variances rest.

    An area gets Student's interval on the logit scale. Other percentiles are stretched by t / z.
    """

    degrees: int
    request: Request

    def around_estimates(self, values: Values) -> Values:
        found, request = dict(values), self.request
        for name, own in values.items():
            if error_of(name) in values:
                se = values[error_of(name)][0] / request.stretch(name)
                share = request.height(name, own[0])
                limits = wald.on_logit_scale(share, se, self.level, self.degrees)
                found[name] = np.concatenate([own[:1], request.reported(name, limits)])
            elif len(own) > 1:
                found[name] = self._adjusted(name, own)
        return found

    def _adjusted(self, name: str, values: Floats) -> Floats:
        return values if _is_area(name) else wald.stretched(name, values, self.level, self.degrees)


class ReplicateWeights(SurveyBootstrap):
    """Limits from each value's standard error, unless its percentiles are infinite."""

    def from_draws(self, reduce: Reduce, draws: Values) -> Values:
        found = reduce(draws)
        for name in found.keys() & draws.keys():
            own, finite = draws[name], np.isfinite(draws[name])
            with np.errstate(invalid="ignore", divide="ignore"):
                count = finite.sum(axis=-1)
                centre = own.sum(axis=-1, where=finite) / count
                squares = ((own - centre[..., None]) ** 2).sum(axis=-1, where=finite)
                se = np.sqrt(squares / (count - 1))
            limits = wald.from_error(name, centre, se, self.level, self.degrees)
            percentiles = found[name][1:]
            limits = np.where(np.isfinite(percentiles + se), limits, percentiles)
            found[name][1:] = wald.within_range(name, limits)
        return found

    def _adjusted(self, name: str, values: Floats) -> Floats:
        # The limits are about the replicates' mean, which may lie far from the estimate.
        estimate, low, high = values
        return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])
