"""Each estimator's bias and coverage where the truth is known: a table of docs/validity.md."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import simulation
from scipy import stats
from table import header, line

import rocnreg

SIZE = 150  # of each group
POINTS = [0.2, 0.5, 0.8]
COVARIATE = stats.uniform(), stats.beta(1.5, 1)  # the diseased tend to be older
_SKEWED = stats.lognorm(0.75)


@dataclass(frozen=True)
class Design:
    """The marker is mean(x, status) + sd(x, status) * error."""

    mean: Callable[[Any, int], Any]
    sd: Callable[[Any, int], Any]
    error: Any

    def sample(self, generator: np.random.Generator) -> pd.DataFrame:
        groups = []
        for status, covariate in enumerate(COVARIATE):
            x, error = (law.rvs(SIZE, random_state=generator) for law in (covariate, self.error))
            y = self.mean(x, status) + self.sd(x, status) * error
            groups.append(pd.DataFrame({"y": y, "x": x, "status": status}))
        return pd.concat(groups, ignore_index=True)

    def auc(self, healthy_x: Any, diseased_x: Any) -> float:
        """P(healthy < diseased), averaged over covariate values that broadcast together."""
        centre, sd = self.mean(diseased_x, 1), self.sd(diseased_x, 1)
        gap, scale = centre - self.mean(healthy_x, 0), self.sd(healthy_x, 0)
        errors = _quantiles(self.error, 2000)
        return np.mean([self.error.cdf((gap + sd * error) / scale).mean() for error in errors])

    def truths(self) -> dict[str, list[float]]:
        healthy, diseased = (_quantiles(covariate, 200) for covariate in COVARIATE)
        return {
            "pooledROC": [self.auc(healthy[:, None], diseased)],
            "cROC": [self.auc(x, x) for x in POINTS],
            "AROC": [self.auc(diseased, diseased)],
        }


def _quantiles(distribution: Any, count: int) -> np.ndarray:
    return distribution.ppf((np.arange(count) + 0.5) / count)


def _line(x: Any, status: int) -> Any:
    return 2 * x + status * (0.7 + x)


def _constant(x: Any, status: int) -> float:
    return 1 + 0.3 * status


DESIGNS = {
    "Linear normal": Design(_line, _constant, stats.norm()),
    "Skewed": Design(
        _line,
        _constant,
        stats.lognorm(0.75, loc=-_SKEWED.mean() / _SKEWED.std(), scale=1 / _SKEWED.std()),
    ),
    "Nonlinear": Design(
        lambda x, status: 1.5 * np.sin(2 * np.pi * x) + status * (0.4 + 1.6 * np.sin(np.pi * x)),
        lambda x, status: 0.5 + x + 0.3 * status,
        stats.norm(),
    ),
}

_BOOT, _CHAIN = {"B": 200}, {"mcmc": {"nsave": 2000, "nburn": 1000}}
_LINE, _SPLINE, _AT = "y ~ x", "y ~ f(x, K = 2)", {"newdata": {"x": POINTS}}
_SMOOTH = {"marker": "y", "covariate": "x", **_BOOT}
_TWO_LINES = {"formula_h": _LINE, "formula_d": _LINE, **_AT, **_BOOT}
ESTIMATORS = {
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


def areas(design: str, seed: int) -> np.ndarray:
    """Every estimator's (est, ql, qh) on one data set."""
    generator = np.random.default_rng([list(DESIGNS).index(design), seed])
    shared = {"group": "status", "tag_h": 0, "data": DESIGNS[design].sample(generator)}
    fits = (
        getattr(rocnreg, name.split()[0])(**shared, **own, rng=generator, progress=False)
        for name, own in ESTIMATORS.items()
    )
    return np.vstack([fit.AUC for fit in fits])


def main() -> None:
    chosen, columns = simulation.options("Bias and coverage of the AUC.", 300), []
    for name, design in DESIGNS.items():
        truths = design.truths()
        print(name, "- true AUCs:", {key: np.round(v, 3).tolist() for key, v in truths.items()})
        truth = np.concatenate([truths[estimator.split("_")[0]] for estimator in ESTIMATORS])
        est, lower, upper = simulation.replicate(partial(areas, name), chosen).transpose(2, 1, 0)
        errors, covered = est - truth[:, None], (truth >= lower.T) & (truth <= upper.T)
        columns.append([f"{100 * e.mean():+.1f} ({100 * stats.sem(e):.1f})" for e in errors])
        columns.append([simulation.percentage(flags) for flags in covered.T])
    labels = [
        f"{name}, x = {x}" if x else name
        for name in ESTIMATORS
        for x in (POINTS if name.startswith("cROC") else [None])
    ]
    header("Estimator", *(f"{name}: {what}" for name in DESIGNS for what in ("bias", "coverage")))
    for cells in zip(labels, *columns, strict=True):
        line(*cells)


if __name__ == "__main__":
    main()
