"""How a fit's draws become limits: by their percentiles, or for a survey by Student's t."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._intervals import wald
from rocnreg._metrics.fitted import Reduce, Values
from rocnreg._metrics.summaries import METRICS, Request


def standard_error_key(metric: str) -> str:
    """Return the key of a metric's standard error among a fit's values."""
    return f"standard error of {metric}"


def standard_errors(draws: Values) -> Values:
    """Return the standard error of each metric, and of the pairwise areas."""
    names = [name for name in draws if _is_area(name) and draws[name].shape[-1] > 1]
    return {standard_error_key(name): draws[name].std(axis=-1, ddof=1)[None] for name in names}


def logit_intervals(
    values: Values, errors: Values, request: Request, level: float, degrees: wald.Degrees
) -> Values:
    """Return the values, with limits on the logit scale for those that have one of `errors`."""
    result = dict(values)
    for name in values:
        if standard_error_key(name) in errors:
            estimate = values[name][:1]
            se = errors[standard_error_key(name)][0] / request.scale_factor(name)
            limits = wald.on_logit_scale(
                request.to_unit_scale(name, estimate[0]), se, level, degrees
            )
            result[name] = np.concatenate([estimate, request.to_reported_scale(name, limits)])
    return result


def _is_area(name: str) -> bool:
    return name in METRICS or name == "pairwise"


@dataclass(frozen=True)
class Percentile:
    """The percentile interval. Its two steps are those that the survey methods override."""

    level: float

    def from_draws(self, reduce: Reduce, draws: Values) -> Values:
        """Reduce the draws to (mean, ql, qh), in the worker that made them."""
        return reduce(draws)

    def around_estimates(self, values: Values) -> Values:
        """Adjust the limits, once the estimate on the data has replaced the mean of the draws."""
        return values


@dataclass(frozen=True)
class SurveyBootstrap(Percentile):
    """Intervals that allow for a survey's few degrees of freedom.

    An area gets Student's interval on the logit scale. Other percentile limits are widened by the
    ratio of t to z.
    """

    degrees: int
    request: Request

    def around_estimates(self, values: Values) -> Values:
        others = {
            name: self._adjusted(name, interval)
            for name, interval in values.items()
            if len(interval) > 1 and standard_error_key(name) not in values
        }
        return logit_intervals(values, values, self.request, self.level, self.degrees) | others

    def _adjusted(self, name: str, values: Floats) -> Floats:
        return values if _is_area(name) else wald.widen_to_t(name, values, self.level, self.degrees)


class ReplicateWeights(SurveyBootstrap):
    """Limits from each value's standard error, unless its percentiles are infinite."""

    def from_draws(self, reduce: Reduce, draws: Values) -> Values:
        intervals = reduce(draws)
        for name in intervals.keys() & draws.keys():
            drawn, finite = draws[name], np.isfinite(draws[name])
            with np.errstate(invalid="ignore", divide="ignore"):
                count = finite.sum(axis=-1)
                centre = drawn.sum(axis=-1, where=finite) / count
                squares = ((drawn - centre[..., None]) ** 2).sum(axis=-1, where=finite)
                se = np.sqrt(squares / (count - 1))
            limits = wald.from_error(name, centre, se, self.level, self.degrees)
            percentiles = intervals[name][1:]
            limits = np.where(np.isfinite(percentiles + se), limits, percentiles)
            intervals[name][1:] = wald.within_range(name, limits)
        return intervals

    def _adjusted(self, name: str, values: Floats) -> Floats:
        # The limits are centred on the replicates' mean, which may lie far from the estimate.
        estimate, low, high = values
        return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])
