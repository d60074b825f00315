"""How a fit's draws become limits: by their percentiles, or for a survey by Student's t."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._intervals import wald
from rocnreg._intervals.interval import Interval
from rocnreg._intervals.small_samples import around
from rocnreg._metrics.summaries import METRICS, Request


def is_area(name: str) -> bool:
    return name in METRICS or name == "pairwise"


def on_unit_scale(name: str, interval: Interval, request: Request) -> Interval:
    """Return a metric as a mean height, between 0 and 1."""
    return interval.rescaled(request.to_unit_scale(name, 0.0), 1 / request.scale_factor(name))


def on_reported_scale(name: str, unit: Interval, reported: Interval, request: Request) -> Interval:
    """Give the `reported` interval the limits that its `unit` form has since been given."""
    if not unit.has_limits:
        return reported
    changed = unit.method != reported.method
    limits = request.to_reported_scale(name, unit.limits)
    for method in set(np.broadcast_to(unit.method, changed.shape)[changed].tolist()):
        reported = reported.with_limits(limits, method, changed & (unit.method == method))
    return reported


def with_logit_limits(
    name: str, interval: Interval, request: Request, level: float, degrees: wald.Degrees
) -> Interval:
    """Give an area the limits of its standard error, on the logit scale."""
    unit = on_unit_scale(name, interval, request)
    limits = wald.on_logit_scale(unit.est, unit.se, level, degrees)
    return interval.with_limits(request.to_reported_scale(name, limits), "logit")


@dataclass(frozen=True)
class SurveyBootstrap:
    """Intervals that allow for a survey's few degrees of freedom.

    An area gets Student's interval on the logit scale. Other percentile limits are widened by the
    ratio of t to z.
    """

    level: float
    degrees: int
    request: Request

    def __call__(self, name: str, interval: Interval) -> Interval:
        if not interval.has_limits:
            return interval
        if is_area(name):
            return with_logit_limits(name, interval, self.request, self.level, self.degrees)
        return self._of_other_value(name, interval)

    def _of_other_value(self, name: str, interval: Interval) -> Interval:
        widened = wald.widen_to_t(name, interval.values, self.level, self.degrees)
        return interval.with_limits(widened[1:], "expanded percentile")


class ReplicateWeights(SurveyBootstrap):
    """Limits from each value's standard error, unless its percentiles are infinite."""

    def _of_other_value(self, name: str, interval: Interval) -> Interval:
        assert interval.mean is not None
        limits = wald.from_error(name, interval.mean, interval.se, self.level, self.degrees)
        limits = np.where(
            np.isfinite(interval.limits) & np.isfinite(interval.se), limits, interval.limits
        )
        # The limits are centred on the replicates' mean, which may lie far from the estimate.
        return interval.with_limits(
            around(interval.est, wald.within_range(name, limits)), "student"
        )
