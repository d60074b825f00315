"""What the validity study asks of an estimator on one data set, with the true answers."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from populations import AGES, Design, Truth

import rocnreg

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from estimator_table import BAYESIAN, TAKES, call, is_surface

ESTIMATORS = [*TAKES, "screen"]
AGE, OTHER_AGE = 35.0, 65.0
REPLICATES, CHAIN = 200, {"nsave": 1000, "nburn": 300}
_FPFS, _PART = [0.01, 0.1, 0.5, 0.95], 0.2
_PAUC = {"compute": True, "value": _PART}


class Answer(NamedTuple):
    """An interval with its true value; or a test, whose `est` is its p-value."""

    quantity: str
    kind: str  # "coverage", "size", "power", "gain" or "refusal"
    est: float
    ql: float = np.nan
    qh: float = np.nan
    truth: float = np.nan


Answers = Iterator[Answer]


def applies(name: str, design: Design) -> bool:
    if design.rated and name.endswith(("kernel", "dpm", "bnp")):
        return False
    if design.sampling == "sites":
        return "strata" in TAKES.get(name, ())
    if design.sampling in ("five visits", "weights"):  # which others meet as clusters and surveys
        return name in BAYESIAN
    return design.sampling == "independent" or name != "screen"


def interval(quantity: str, values: object, truth: float) -> Answer:
    return Answer(quantity, "coverage", *np.ravel(values)[:3], truth)


class Study:
    """One data set, and one estimator's default calls on it."""

    def __init__(self, name: str, design: Design, generator: np.random.Generator) -> None:
        self.name, self.design, self.generator = name, design, generator
        self.family, self.takes = name.partition("_")[0], TAKES.get(name, set())
        self.classes = 3 if is_surface(name) else 2
        self.data, self.sampling = design.sample(generator, self.classes)
        self.by_age = self.family == "cROC" or name in ("surface_sp", "surface_bnp")
        self.has_covariate = self.by_age or self.family == "AROC"
        self.suffix = "_age" if self.has_covariate else ""
        self.rows = {"age": [AGE]} | ({"site": [0]} if design.sampling == "sites" else {})
        self.replicates = {} if name in BAYESIAN else {"B": REPLICATES}
        # One seed for all calls gives them the same resamples, which need fitting only once.
        self.run = {"rng": int(generator.integers(2**32)), "progress": False}

    def questions(self, *, tests: bool) -> list[Callable[[], Answers]]:
        questions: list[Callable[[], Answers]] = [self.curve, self.targets, self.optimum]
        questions += [self.points, self.coefficients, self.band, self.paired]
        if tests:
            questions += [self.independent, self.whole_curves, self.rates, self.covariates]
            questions += [self.contrast, self.adjusting]
        if self.classes == 3:
            questions = [self.volumes, self.pair, self.given_pair, self.paired]
            questions += [self.independent, self.contrast, self.covariates] * tests
        return [self.screen] if self.name == "screen" else questions

    def answers(self, *, tests: bool = True) -> Answers:
        for question in self.questions(tests=tests):
            try:
                yield from question()
            except rocnreg.InputError as error:
                yield Answer(f"{question.__name__}: {str(error)[:60]}", "refusal", 0)

    # The fits, and the truth

    def fitted(self, marker: str, *, drawn: bool = False, **changes: object) -> rocnreg.Fit:
        options = {"data": self.data, "p": _FPFS, "check": False, **self.sampling, **self.run}
        if self.name.endswith(("dpm", "bnp")):
            options["mcmc"] = CHAIN
        if "pauc" in self.takes:
            options["pauc"] = _PAUC
        if self.by_age:
            options["newdata"] = {"age": [AGE]}
        draws = REPLICATES if drawn else int(self.name in BAYESIAN)
        return call(self.name, marker=marker, draws=draws, **options | changes)

    @cached_property
    def fit(self) -> rocnreg.Fit:
        return self.fitted("a" + self.suffix, drawn=True)

    @cached_property
    def markers(self) -> list[rocnreg.Fit]:
        return [self.fit, *(self.fitted(name + self.suffix) for name in "bc")]

    @cached_property
    def truth(self) -> Truth:
        return self.design.truth(self.classes, AGE if self.has_covariate else 50)

    def true(self, value: Callable[[Truth], object], *, other: bool = False) -> np.ndarray:
        """An adjusted curve's value is the mean over the ages."""
        ages = [AGE if self.by_age else 50]
        if self.family == "AROC" and self.design.rated:
            ages = AGES[5::10]
        return np.mean([value(self.design.truth(self.classes, a, other=other)) for a in ages], 0)

    @property
    def is_approximate(self) -> bool:
        """A smooth curve is no right model of five points, though its tests must hold."""
        return self.name == "cROC_glm" and self.design.rated

    # Intervals

    def curve(self) -> Answers:
        yield interval("AUC", self.fit.AUC, self.true(Truth.area))
        if self.is_approximate:
            return
        yield interval("partial area", self.fit.pAUC, self.true(lambda t: t.area(_PART)))
        heights = self.fit.to_frame()[["est", "ql", "qh"]].to_numpy()
        for p, height, true in zip(_FPFS, heights, self.true(lambda t: t.roc(_FPFS)), strict=True):
            yield interval(f"curve at {p}", height, true)

    def band(self) -> Answers:
        if self.is_approximate:
            return
        band = self.fit.simultaneous_band()
        true = self.true(lambda t: t.roc(band.p.to_numpy()))
        held = ((band.ql <= true + 1e-9) & (true <= band.qh + 1e-9)).all()
        yield Answer("band", "coverage", 0, 0, (band.qh - band.ql).mean(), 0 if held else -1)

    def thresholds(self, criterion: str, **options: object) -> rocnreg.Thresholds:
        function = getattr(rocnreg, f"compute_threshold_{self.family}")
        rows = {"newdata": self.rows} if self.has_covariate else {}
        return function(self.fit, criterion, **options, **rows, **self.replicates, **self.run)

    def targets(self) -> Answers:
        table = self.thresholds("FPF", FPF=[0.01, 0.1]).to_frame()
        for p, (_, row) in zip([0.01, 0.1], table.iterrows(), strict=True):
            yield interval(f"cut-off at {p}", _of(row, "thresholds"), self.truth.cutoff(0, p))
            if not self.is_approximate:
                true = self.true(lambda t, p=p: t.above(t.cutoff(0, p))[1])
                yield interval(f"TPF at {p}", _of(row, "TPF"), true)
        if self.name != "cROC_glm" and not (self.family == "AROC" and self.design.rated):
            row = self.thresholds("TPF", TPF=0.9).to_frame().iloc[0]
            cutoff = self.truth.cutoff(1, 0.9)
            cutoff = -np.inf if self.design.rated and cutoff < 0 else cutoff
            yield interval("cut-off at TPF 0.9", _of(row, "thresholds"), cutoff)

    def optimum(self) -> Answers:
        if self.is_approximate:
            return
        row = self.thresholds("YI").to_frame().iloc[0]
        if self.family == "AROC" and self.design.rated:  # one bound on the FPF serves all ages
            levels = np.linspace(0.01, 0.99, 99)
            index = self.true(lambda t: [np.diff(t.above(t.cutoff(0, p)))[0] for p in levels])
            yield interval("Youden's index", _of(row, "YI"), index.max())
            return
        fpf, tpf = self.truth.above(self.truth.best())
        yield interval("Youden's index", _of(row, "YI"), tpf - fpf)
        if self.design.shift:  # a useless marker has no best cut-off
            yield interval("best cut-off", _of(row, "thresholds"), self.truth.best())
            yield interval("its TPF", _of(row, "TPF"), tpf)

    def points(self) -> Answers:
        if self.design.rated and (self.family == "AROC" or self.is_approximate):
            return  # A rating's curve changes with age, so the adjusted one holds at none.
        cutoff = 1 if self.design.rated else self.truth.best() - 0.3
        fpf, tpf = self.truth.above(cutoff)
        rows = self.rows if self.has_covariate else None
        cohort, known = (
            rocnreg.operating_points(self.fit, cutoff, rows, share, **self.run)
            for share in ("sample", 0.1)
        )
        yield interval("sensitivity", cohort.sensitivity, tpf)
        yield interval("specificity", cohort.specificity, 1 - fpf)
        yield interval("PPV", cohort.ppv, tpf / (tpf + fpf))
        yield interval("NPV", cohort.npv, (1 - fpf) / (2 - fpf - tpf))
        yield interval("PPV at 10%", known.ppv, tpf / (tpf + 9 * fpf))
        with np.errstate(divide="ignore"):  # so that the width is that of the logarithm
            ratios = np.log([cohort.lr_positive, cohort.lr_negative])
        yield interval("LR+", ratios[0], np.log(tpf / fpf))
        yield interval("LR-", ratios[1], np.log((1 - tpf) / (1 - fpf)))

    def coefficients(self) -> Answers:
        """Their truth is that of the latent scale, so it needs the model that is right there."""
        chosen, errors = self.fit.choices, "ordinal" if self.design.rated else None
        if self.name == "cROC_glm" and not self.design.rated:
            yield interval("coefficient", self.fit.coeff.loc["age"], 0)
        elif self.name.endswith("sp") and not ("transform" in chosen or "strata" in self.sampling):
            coeff = self.fit.coeff.h if self.by_age else self.fit.coeff
            if chosen.get("est_cdf", chosen.get("est_cdf_h")) == errors:
                yield interval("coefficient", coeff.loc["age"], 1 / 50)

    def volumes(self) -> Answers:
        yield interval("volume", self.fit.VUS, self.truth.volume())
        yield interval("AUC", self.fit.pairwise.iloc[0], self.truth.area())
        if self.by_age:
            true = np.mean([self.design.truth(3, age).volume() for age in AGES[5::10]])
            yield interval("adjusted volume", self.fit.adjusted_VUS, true)

    def pair(self) -> Answers:
        found = rocnreg.compute_threshold_surface(self.fit, **self.replicates, **self.run)
        low, high = (self.truth.above(self.truth.best(k)) for k in (0, 1))
        yield interval("Youden's index", found.YI, low[1] - low[0] + high[2] - high[1])
        if self.design.shift:
            yield interval("best cut-off", found.c1, self.truth.best())
            yield interval("its TPF", found.TCF2, low[1] - high[1])

    def given_pair(self) -> Answers:
        cuts = [1, 2] if self.design.rated else [self.truth.best() - 0.3, self.truth.best(1) + 0.3]
        (first, _), middle, (_, last) = self.truth.above(np.array(cuts))
        found = rocnreg.operating_points(self.fit, cuts, **self.run)
        yield interval("specificity", found.TCF1, 1 - first)
        yield interval("middle fraction", found.TCF2, middle[0] - middle[1])
        yield interval("index of a pair", found.YI, middle[0] - middle[1] + last - first)

    # Tests

    def compared(self, *fits: rocnreg.Fit, **options: object) -> pd.DataFrame:
        return rocnreg.compare(*fits, B=REPLICATES, **options, **self.run).to_frame()

    def paired(self) -> Answers:
        equal, unequal = self.compared(*self.markers).iloc[:2].itertuples()
        yield Answer("paired areas", "size", equal.p_value)
        yield Answer("paired areas", "power", unequal.p_value)
        if not self.is_approximate:
            area = Truth.area if self.classes == 2 else Truth.volume
            true = self.true(area) - self.true(area, other=True)
            yield interval("difference", [unequal.est, unequal.ql, unequal.qh], true)

    def independent(self) -> Answers:
        if "weights" in self.sampling:
            return
        other = self.design.sample(self.generator, self.classes)[0]
        second = self.fitted("a" + self.suffix, data=other, rng=self.generator)
        yield Answer(
            "independent areas", "size", first_p(self.compared(self.fit, second, paired=False))
        )

    def whole_curves(self) -> Answers:
        if self.name in BAYESIAN:
            return
        yield Answer("curves", "size", first_p(self.compared(*self.markers[:2], measure="curve")))
        if self.name == "pooledROC_emp":
            yield Answer(
                "curves", "power", first_p(self.compared(*self.markers[::2], measure="curve"))
            )
            for method, measure in ("delong", "area"), ("venkatraman", "curve"):
                if not self.sampling:
                    found = self.compared(*self.markers[:2], method=method, measure=measure)
                    yield Answer(method, "size", first_p(found))

    def rates(self) -> Answers:
        found = self.compared(*self.markers[:2], measure="sensitivity", at=0.9)
        yield Answer("sensitivities", "size", first_p(found))

    @cached_property
    def level_fit(self) -> rocnreg.Fit:
        """One whose curve is the same at all ages. A rating's is, only if age has no bearing."""
        return self.fitted("a", drawn=True) if self.design.rated else self.fit

    def contrast(self) -> Answers:
        if self.by_age:
            found = self.level_fit.contrast({"age": AGE}, {"age": OTHER_AGE}, progress=False)
            yield Answer("contrast", "size", first_p(found.to_frame()))

    def covariates(self) -> Answers:
        if "covariate_test" in self.takes:
            found = rocnreg.covariate_test(self.level_fit, B=REPLICATES // 2 - 1, **self.run)
            yield Answer("covariates", "size", first_p(found.to_frame()))

    def adjusting(self) -> Answers:
        """The diseased are older. That is harmless to `a`, and flatters a marker that ages."""
        if self.name != "AROC_sp" or "strata" in self.sampling:
            return
        data = self.data.assign(age=self.data.older)
        aged = data.assign(a=data.a + (data.age - 50) / 50)
        for kind, rows in [("size", data), *[("power", aged)] * (not self.design.rated)]:
            pooled = call("pooledROC_emp", rows, "a", 0, check=False, pauc=_PAUC, **self.sampling)
            fits = pooled, self.fitted("a", data=rows)
            yield Answer("adjusting, areas", kind, first_p(self.compared(*fits)))
            yield Answer("adjusting, curves", kind, first_p(self.compared(*fits, measure="curve")))

    def screen(self) -> Answers:
        """A sparse marker is 0 in all but the top twentieth of the healthy."""
        design, generator, status = self.design, self.generator, self.data.status.to_numpy()
        top = design.truth(2).means[0] + 1.645
        sparse = np.maximum(generator.normal(size=len(status)) + design.shift * status - top, 0)
        data = self.data.assign(sparse=sparse)
        plain = rocnreg.screen(["a", "sparse"], "status", 0, data, progress=False)
        adjusted = rocnreg.screen(["a_age"], "status", 0, data, adjust="age", B=200, **self.run)
        areas = [design.truth(2, age).area() for age in AGES[5::10]]
        true = {"a": design.truth(2).area(), "a_age": np.mean(areas), "sparse": _sparse(design)}
        labels = {"a": "AUC", "a_age": "adjusted AUC", "sparse": "sparse AUC"}
        for marker, row in pd.concat([plain, adjusted]).dropna(subset="AUC").iterrows():
            yield interval(labels[marker], row[["AUC", "ql", "qh"]], true[marker])
            if not design.shift:
                yield Answer(labels[marker], "size", row.p_value)


def _sparse(design: Design) -> float:
    """The curve runs straight from the FPF 0.05 to the corner."""
    truth = Truth(np.array([0, design.shift]), None)
    return 0.05 * truth.area(0.05) + 0.95 * (truth.roc(0.05) + 1) / 2


def _of(row: pd.Series, name: str) -> pd.Series:
    return row[[name, f"{name}_ql", f"{name}_qh"]].astype(float)


def first_p(table: pd.DataFrame) -> float:
    return float(table["p_value"].iloc[0])
