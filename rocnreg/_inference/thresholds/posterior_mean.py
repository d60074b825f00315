"""A Bayesian fit's mean distributions. Their cut-off replaces a misleading mean of cut-offs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocnreg._core.analysis import Analysis, AnyAnalysis
from rocnreg._core.chains import Chains
from rocnreg._metrics.fitted import F, Values
from rocnreg._metrics.objectives import Objective, Rates, measured
from rocnreg._metrics.thresholds import Target
from rocnreg._numerics.arrays import Flags, Floats, as_flags

_ROUNDING = 1e-9
_HARMLESS_MISS = 0.05  # of a rate


def of(analysis: Analysis[F], most_draws: int | None = None) -> F:
    """As one draw. For the Bayesian bootstrap it is the sample, and else the estimate."""
    fitted = analysis.typical
    if not isinstance(analysis, Chains):
        return fitted
    total = len(analysis.models[0])
    draws = range(0, total, -(-total // (most_draws or total)))
    return replace(fitted, models=[model[draws].averaged() for model in analysis.models])


def work(analysis: AnyAnalysis) -> int:
    """For `in_chunks`, which then holds some millions of components at once."""
    return max(analysis.models[0].sds.size // 4, 1) if isinstance(analysis, Chains) else 1


def astray(analysis: AnyAnalysis, rule: Target | Objective, shown: Values, real: Values) -> Flags:
    """Where a cut-off breaks its rule, or is far from having the rates shown. As (row, point)."""
    flags = [lies_outside(real[name], shown[name]) for name in real.keys() & shown.keys()]
    if isinstance(rule, Target):
        miss = (real[rule.rate] - rule.values) * (1 if rule.rate == "FPF" else -1)
        flags.append(miss > _allowed(analysis, rule) + _ROUNDING)
    else:
        if isinstance(analysis, Chains):  # whose draws may have their optima far apart
            flags += [is_far(real[name], shown[name]) for name in real]
        rates = Rates(real["TPF"], 1 - real["FPF"], rule.prevalence)
        flags += [~(measured(n, rates) >= least - _ROUNDING) for n, least in rule.minima.items()]
    return as_flags(np.logical_or.reduce(np.broadcast_arrays(*flags)))


def is_far(real: Floats, shown: Floats) -> Flags:
    """Whether a rate is clearly not the estimate of the (est, ql, qh) shown."""
    return as_flags(np.abs(real - shown[0]) > _HARMLESS_MISS)


def lies_outside(real: Floats, shown: Floats) -> Flags:
    """Whether a rate is even clearly beyond the limits."""
    return as_flags(np.maximum(shown[1] - real, real - shown[2]) > _HARMLESS_MISS)


def _allowed(analysis: AnyAnalysis, rule: Target) -> Floats | float:
    """A quantile's posterior mean, which ROCnReg gives, has its rate only to within its error."""
    if isinstance(analysis, Chains):
        return _HARMLESS_MISS * (rule.group < len(analysis.models))
    if rule.rate == "TPF":
        return 0.0
    error = np.sqrt(rule.values * (1 - rule.values) / len(analysis.study.healthy))
    return np.minimum(error, _HARMLESS_MISS)
