"""Populations whose true areas are known, and the calls that the validity study makes on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

POINTS = [0.2, 0.5, 0.8]
COVARIATE = stats.uniform(), stats.beta(1.5, 1)  # the diseased tend to be older
_SKEWED = stats.lognorm(0.75)


@dataclass(frozen=True)
class Design:
    """The marker is mean(x, status) + sd(x, status) * error, and then `recorded`."""

    mean: Callable[[Any, int], Any]
    sd: Callable[[Any, int], Any]
    error: Any
    size: int = 150  # of each group
    recorded: Callable[[np.ndarray], np.ndarray] = np.asarray

    def sample(self, generator: np.random.Generator) -> pd.DataFrame:
        groups = []
        for status, covariate in enumerate(COVARIATE):
            laws = covariate, self.error
            x, error = (law.rvs(self.size, random_state=generator) for law in laws)
            y = self.recorded(self.mean(x, status) + self.sd(x, status) * error)
            groups.append(pd.DataFrame({"y": y, "x": x, "status": status}))
        return pd.concat(groups, ignore_index=True)

    def auc(self, healthy_x: Any, diseased_x: Any) -> float:
        """P(healthy < diseased), averaged over covariate values that broadcast together."""
        centre, sd = self.mean(diseased_x, 1), self.sd(diseased_x, 1)
        gap, scale = centre - self.mean(healthy_x, 0), self.sd(healthy_x, 0)
        errors = quantiles(self.error, 2000)
        return np.mean([self.error.cdf((gap + sd * error) / scale).mean() for error in errors])

    def truths(self) -> dict[str, list[float]]:
        healthy, diseased = (quantiles(covariate, 200) for covariate in COVARIATE)
        return {
            "pooledROC": [self.auc(healthy[:, None], diseased)],
            "cROC": [self.auc(x, x) for x in POINTS],
            "AROC": [self.auc(diseased, diseased)],
        }


def quantiles(distribution: Any, count: int) -> np.ndarray:
    return distribution.ppf((np.arange(count) + 0.5) / count)


def _line(x: Any, status: int) -> Any:
    return 2 * x + status * (0.7 + x)


NORMAL = Design(_line, lambda x, status: 1 + 0.3 * status, stats.norm())
DESIGNS = {
    "Normal": NORMAL,
    "Skewed": replace(
        NORMAL,
        error=stats.lognorm(0.75, loc=-_SKEWED.mean() / _SKEWED.std(), scale=1 / _SKEWED.std()),
    ),
    "Nonlinear": Design(
        lambda x, status: 1.5 * np.sin(2 * np.pi * x) + status * (0.4 + 1.6 * np.sin(np.pi * x)),
        lambda x, status: 0.5 + x + 0.3 * status,
        stats.norm(),
    ),
    "Outlier": replace(NORMAL, recorded=lambda y: np.r_[999, y[1:]]),
    "Heavy skew": replace(NORMAL, recorded=np.exp),
    "Strong covariate": replace(NORMAL, mean=lambda x, status: _line(x, status) + 60 * x),
    "Small": replace(NORMAL, size=25),
    "Small, high AUC": replace(NORMAL, size=25, mean=lambda x, s: _line(x, s) + 2 * s),
}

_BOOT, _CHAIN = {"B": 200}, {"mcmc": {"nsave": 2000, "nburn": 1000}}
_LINE, _SPLINE, _AT = "y ~ x", "y ~ f(x, K = 2)", {"newdata": {"x": POINTS}}
_SMOOTH = {"marker": "y", "covariate": "x", **_BOOT}
_TWO_LINES = {"formula_h": _LINE, "formula_d": _LINE, **_AT, **_BOOT}
ESTIMATORS: dict[str, dict[str, Any]] = {
    "pooledROC_emp": {"marker": "y", **_BOOT},
    "pooledROC_kernel": {"marker": "y", **_BOOT},
    "pooledROC_BB": {"marker": "y", "B": 2000},
    "pooledROC_dpm": {"marker": "y", **_CHAIN},
    "cROC_sp": _TWO_LINES,
    "cROC_sp empirical": _TWO_LINES | {"est_cdf": "empirical"},
    "cROC_kernel": _SMOOTH | _AT,
    "cROC_bnp": {"formula_h": _SPLINE, "formula_d": _SPLINE, **_AT, **_CHAIN},
    "AROC_sp": {"formula_h": _LINE, **_BOOT},
    "AROC_sp empirical": {"formula_h": _LINE, "est_cdf_h": "empirical", **_BOOT},
    "AROC_kernel": _SMOOTH,
    "AROC_bnp": {"formula_h": _SPLINE, **_CHAIN},
}
