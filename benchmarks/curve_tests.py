"""The size and power of the tests of covariates and of curves: a table of docs/validity.md."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import simulation
from table import header, line

import rocnreg

REPLICATES, CORRELATION, VISITS = 199, 0.5, 3
CHAIN = {"nsave": 500, "nburn": 300}
SHARE = 0.25  # of the data sets that the study of areas takes
POWER_EVERY = 4  # data sets


@dataclass(frozen=True)
class Design:
    sizes: tuple[int, int]  # the healthy and the diseased
    others: tuple[int, int] | None = None  # in a second, independent sample
    steps: tuple[float, float] = (0, 0)  # to which the two markers are rounded
    shift: float = 1.0  # of the diseased, in standard deviations
    clustered: bool = False


DESIGNS = {
    "100 + 100": Design((100, 100)),
    "200 + 40": Design((200, 40), (60, 120)),
    "40 + 200": Design((40, 200), (200, 200)),
    "Tied": Design((100, 100), steps=(1, 1)),
    "Tied unlike": Design((150, 60), (60, 100), steps=(1, 0.25), shift=0),
    "Clusters": Design((60, 60), clustered=True),
}


@dataclass(frozen=True)
class Study:
    design: Design
    generator: np.random.Generator
    effect: float  # 0 under the null hypothesis, and else 1

    def sample(self, *, by_x: float = 0, of_b: float = 0, of_x: float = 0, other: bool = False):
        """The effect raises the diseased's markers with x, their marker b, or their x."""
        design, generator = self.design, self.generator
        sizes = design.others if other and design.others else design.sizes
        subject = np.repeat(np.arange(sum(sizes)), VISITS if design.clustered else 1)
        status = (subject >= sizes[0]).astype(int)
        x = generator.uniform(size=sum(sizes))[subject] ** (1 / (1 + of_x * self.effect * status))
        x = x.round() if design.steps[0] else x  # so that ties outlast the adjustment
        covariance = [[1, CORRELATION], [CORRELATION, 1]]
        errors = generator.multivariate_normal([0, 0], covariance, len(x))
        if design.clustered:
            own = generator.multivariate_normal([0, 0], covariance, sum(sizes))[subject]
            errors = (errors + own) / np.sqrt(2)
        flat = errors + (status * (design.shift + by_x * self.effect * (x - 0.5)))[:, None]
        flat[:, 1] += of_b * self.effect * status
        a, b = ((y / s).round() * s if s else y for y, s in zip(flat.T, design.steps, strict=True))
        columns = {
            "a": a,
            "b": b,
            "ax": a + x,
            "bx": b + x,
            "x": x,
            "half": x > 0.5,
            "status": status,
        }
        return pd.DataFrame(columns | {"id": subject + 10**4 * other})

    def fit(self, function: Callable[..., rocnreg.Fit], *first: str, **more: object):
        cluster = "id" if self.design.clustered else None
        shared = {"group": "status", "tag_h": 0, "cluster": cluster, "check": False, "B": 0}
        return function(*first, **shared | {"rng": self.generator, "progress": False} | more)

    def chain(self, function: Callable[..., rocnreg.Fit], *first: str, **more: object):
        shared = {"group": "status", "tag_h": 0, "rng": self.generator, "progress": False}
        return function(*first, mcmc=CHAIN, check=False, **shared | more)

    def p_value(self, test: Callable[..., object], *fits: rocnreg.Fit, **more: object) -> float:
        found = test(*fits, **{"B": REPLICATES} | more, rng=self.generator, progress=False)
        return float(found.to_frame()["p_value"].iloc[0])


def wald_test(study: Study, term: str = "x", slope: str | None = None, **more: str) -> float:
    if "ns" in term and study.design.steps[0]:
        return np.nan
    data, healthy = study.sample(by_x=1.5), "a ~ 1" if more else "ax ~ x"
    fit = study.fit(rocnreg.cROC_glm, healthy, f"~ {term}", data=data, formula_slope=slope, **more)
    found = rocnreg.covariate_test(fit, B=REPLICATES, rng=study.generator, progress=False)
    return np.nan if slope and study.effect else float(found.to_frame()["p_value"].iloc[-1])


def linear_test(study: Study) -> float:
    fit = study.fit(rocnreg.cROC_sp, "ax ~ x", "ax ~ x", data=study.sample(by_x=1.5))
    return study.p_value(rocnreg.covariate_test, fit, B=99)


def kernel_test(study: Study) -> float:
    if study.design.clustered:
        return np.nan
    data = study.sample(by_x=1.5)
    fit = study.fit(rocnreg.cROC_kernel, "ax", "x", data=data, newdata={"x": 0.5})
    return study.p_value(rocnreg.covariate_test, fit, B=39)


def contrast(study: Study, kind: str, replicates: int = REPLICATES) -> float:
    fit = study.fit(*FITS[kind]("a"), data=study.sample(by_x=1.5), B=replicates)
    return float(fit.contrast({"x": 0.2}, {"x": 0.8}).to_frame()["p_value"].iloc[0])


def posterior_contrast(study: Study) -> float:
    """It has no p-value, so 0 stands for an interval that leaves out zero."""
    if study.design.clustered:
        return np.nan
    fit = study.chain(rocnreg.cROC_bnp, *FITS["sp"]("a")[1:], data=study.sample(by_x=1.5))
    row = fit.contrast({"x": 0.2}, {"x": 0.8}).to_frame().iloc[0]
    return float(row.ql <= 0 <= row.qh)


def compare_adjusted(study: Study, **how: object) -> float:
    """Under the null hypothesis x has no bearing on the marker, and else it confounds."""
    data = study.sample(of_x=1)
    data["y"] = data.ax if study.effect else data.a
    pooled = study.fit(rocnreg.pooledROC_emp, "y", data=data)
    adjusted = study.fit(rocnreg.AROC_sp, "y ~ x", data=data, est_cdf_h="empirical", ties="half")
    return study.p_value(rocnreg.compare, pooled, adjusted, **how)


FITS = {
    "pooled": lambda y: (rocnreg.pooledROC_emp, y),
    "strata": lambda y: (
        partial(rocnreg.AROC_sp, est_cdf_h="empirical", ties="half", strata="half"),
        f"{y} ~ 1",
    ),
    "sp": lambda y: (partial(rocnreg.cROC_sp, newdata={"x": 0.5}), *[f"{y}x ~ x"] * 2),
    "sp empirical": lambda y: (partial(FITS["sp"](y)[0], est_cdf="empirical"), *FITS["sp"](y)[1:]),
    "kernel": lambda y: (partial(rocnreg.cROC_kernel, newdata={"x": 0.5}), f"{y}x", "x"),
    "pooled kernel": lambda y: (rocnreg.pooledROC_kernel, y),
    "adjusted": lambda y: (rocnreg.AROC_sp, f"{y}x ~ x"),
    "adjusted kernel": lambda y: (rocnreg.AROC_kernel, f"{y}x", "x"),
    "glm": lambda y: (partial(rocnreg.cROC_glm, newdata={"x": 0.5}), f"{y}x ~ x", "~ x"),
}


def compare_markers(study: Study, kind: str, paired: bool, count: int = 2, **how: object) -> float:
    if how.get("method") and study.design.clustered:
        return np.nan
    first = study.sample(of_b=0.5)
    tables = [first, first if paired else study.sample(of_b=0.5, other=True)]
    tables += [study.sample() for _ in range(count - 2)]
    each = zip("aba", tables, strict=False)
    fits = [study.fit(*FITS[kind](y), data=data) for y, data in each]
    return study.p_value(rocnreg.compare, *fits, paired=paired, **how)


_CURVE, _PERMUTED = {"measure": "curve"}, {"measure": "curve", "method": "venkatraman"}
_SENSITIVITY, _SPECIFICITY = ({"measure": m, "at": 0.9} for m in ("sensitivity", "specificity"))
# Each simulates one data set, and returns its p-value; or NaN in a design that it cannot take.
TESTS: dict[str, Callable[[Study], float]] = {
    "Term of cROC_glm": wald_test,
    "Term of cROC_glm, with strata": partial(wald_test, strata="half"),
    "Term of cROC_glm, a spline": partial(wald_test, term="ns(x, 3)"),
    "Term of cROC_glm, in the slope": partial(wald_test, slope="~ x"),
    "Covariates of cROC_sp": linear_test,
    "Covariate of cROC_kernel": kernel_test,
    "Contrast in cROC_glm": partial(contrast, kind="glm"),
    "Contrast in cROC_sp": partial(contrast, kind="sp"),
    "Contrast in cROC_sp, empirical": partial(contrast, kind="sp empirical"),
    "Contrast in cROC_kernel": partial(contrast, kind="kernel", replicates=60),
    "Contrast in cROC_bnp": posterior_contrast,
    "Adjusting, areas": compare_adjusted,
    "Adjusting, curves": partial(compare_adjusted, **_CURVE),
    "Curves, paired": partial(compare_markers, kind="pooled", paired=True, **_CURVE),
    "Curves, independent": partial(compare_markers, kind="pooled", paired=False, **_CURVE),
    "Curves, three independent": partial(
        compare_markers, kind="pooled", paired=False, count=3, **_CURVE
    ),
    "Curves of pooledROC_kernel": partial(
        compare_markers, kind="pooled kernel", paired=True, **_CURVE
    ),
    "Curves of AROC_sp": partial(compare_markers, kind="adjusted", paired=True, **_CURVE),
    "Curves of AROC_kernel": partial(
        compare_markers, kind="adjusted kernel", paired=True, **_CURVE
    ),
    "Curves of AROC_sp with strata": partial(compare_markers, kind="strata", paired=True, **_CURVE),
    "Curves of cROC_sp": partial(compare_markers, kind="sp", paired=True, **_CURVE),
    "Curves of cROC_sp, empirical": partial(
        compare_markers, kind="sp empirical", paired=True, **_CURVE
    ),
    "Areas of cROC_kernel": partial(compare_markers, kind="kernel", paired=True),
    "Curves of cROC_kernel": partial(compare_markers, kind="kernel", paired=True, **_CURVE),
    "Curves of cROC_glm": partial(compare_markers, kind="glm", paired=True, **_CURVE),
    "Venkatraman, paired": partial(compare_markers, kind="pooled", paired=True, **_PERMUTED),
    "Venkatraman, independent": partial(compare_markers, kind="pooled", paired=False, **_PERMUTED),
    "Sensitivity, paired": partial(compare_markers, kind="pooled", paired=True, **_SENSITIVITY),
    "Sensitivity, independent": partial(
        compare_markers, kind="pooled", paired=False, **_SENSITIVITY
    ),
    "Specificity, paired": partial(compare_markers, kind="pooled", paired=True, **_SPECIFICITY),
    "Specificity, independent": partial(
        compare_markers, kind="pooled", paired=False, **_SPECIFICITY
    ),
}


def p_values(name: str, columns: str, seed: int) -> list[list[float]]:
    """In each design: with no effect; for some seeds, with one; and whether the first warned."""
    found = []
    for place, _, design in simulation.columns(DESIGNS, columns):
        generator = np.random.default_rng([2, place, seed])
        null, effect = (partial(TESTS[name], Study(design, generator, e)) for e in (0, 1))
        p, warned = simulation.heard(null)
        found.append([p, np.nan if seed % POWER_EVERY else effect(), warned])
    return found


def _rejected(p: np.ndarray, decimals: int) -> str:
    p = p[~np.isnan(p)]
    return f"{100 * np.mean(p <= 0.05):.{decimals}f}" if len(p) else "-"


def _cell(null: np.ndarray, effect: np.ndarray, warned: np.ndarray) -> str:
    if np.isnan(null).all():
        return "-"
    return f"{_rejected(null, 1)} / {_rejected(effect, 0)}{simulation.warns(warned.mean())}"


def report(chosen: argparse.Namespace) -> None:
    if names := [name for name in TESTS if chosen.only in name]:
        header("Test: size / power", *(name for name in DESIGNS if chosen.design in name))
    for name in names:
        found = simulation.replicate(partial(p_values, name, chosen.design), chosen, SHARE)
        line(name, *(_cell(*cell) for cell in found.transpose(1, 2, 0)))
