"""What the validity study asks of the functions that take a cohort to a paper's tables."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from populations import Design, Truth
from questions import REPLICATES, Answer, Answers, Study, call, first_p, interval
from scipy.stats import rankdata

import rocnreg

PREFIX = "cohort "
COHORTS = [PREFIX + name for name in ("pooledROC_emp", "pooledROC_BB", "AROC_sp", "combine")]
_MANY, _IMPUTATIONS, _NOISE = 20_000, 5, [f"noise{k}" for k in range(5)]


@cache
def population(area: float, rated: bool) -> pd.DataFrame:
    return Design(_MANY, area, rated).sample(np.random.default_rng(0), 2)[0]


@cache
def frozen_rule(name: str, marker: str, area: float, rated: bool) -> rocnreg.Fit:
    """It rests on so many subjects that its promises are true."""
    errors = {"est_cdf_h": "ordinal" if rated else "normal"} if name == "AROC_sp" else {}
    return call(name, population(area, rated), marker, 0, check=False, **errors)


class CohortStudy(Study):
    def __init__(self, name: str, design: Design, generator: np.random.Generator) -> None:
        super().__init__(name.removeprefix(PREFIX), design, generator)
        self.cutoff = 1 if design.rated else self.truth.best() - 0.3

    def questions(self, *, tests: bool) -> list[Callable[[], Answers]]:
        if self.name == "combine":
            return [self.panel, self.adjusted_panel, self.noise]
        questions = [self.overall, self.margin, self.subgroups, self.imputed, self.precision]
        counted = [self.at_cutoffs, self.grey_zone] * (self.name == "pooledROC_emp")
        return questions + counted + [self.validation] * (self.name != "pooledROC_BB")

    def overall(self) -> Answers:
        fits = [*self.markers[:2], self.fitted("d" + self.suffix)]
        found = rocnreg.compare(*fits, B=REPLICATES, **self.run).overall
        yield Answer("three areas", "size", found["p_value"].iloc[0])

    def margin(self) -> Answers:
        true = float(self.true(Truth.area, other=True) - self.true(Truth.area))
        found = self.compared(*self.markers[::-2], alternative="greater", margin=true)
        yield Answer("non-inferiority", "size", first_p(found))

    def at_cutoffs(self) -> Answers:
        found = self.compared(*self.markers, thresholds=[self.cutoff] * 3)
        equal, unequal = found[found.measure == "sensitivity"].iloc[:2].itertuples()
        yield Answer("sensitivities at cut-offs", "size", equal.p_value)
        yield Answer("sensitivities at cut-offs", "power", unequal.p_value)
        true = [self.true(lambda t: t.above(self.cutoff)[1], other=k) for k in (False, True)]
        yield interval("their difference", [unequal.est, unequal.ql, unequal.qh], true[0] - true[1])

    def subgroups(self) -> Answers:
        """Each row is dealt to one at random, so that they share clusters and a survey's units."""
        cutoffs = None if self.has_covariate else self.cutoff
        for count in (2, 4)[: 1 + (self.design.size > 25)]:
            data = self.data.assign(part=self.generator.permutation(len(self.data)) % count)
            found = rocnreg.subgroups(self.fit, data, "part", cutoffs, progress=False)
            p_values = found.heterogeneity["p_value"]
            yield Answer(f"areas of {count} subgroups", "size", p_values["AUC"])
            if self.name == "pooledROC_emp":
                yield Answer(f"their sensitivities, {count}", "size", p_values["sensitivity"])

    def imputed(self) -> Answers:
        """The marker is missing in half of those whose second marker is high, and a tenth else."""
        if self.design.rated or self.sampling:
            return
        data, marker = self.data, "a" + self.suffix
        is_missing = self.generator.random(len(data)) < np.where(data.b > data.b.median(), 0.5, 0.1)
        x = np.c_[np.ones(len(data)), data[["status", "b", "age"]]]
        draws = (self.impute(x, data[marker].to_numpy(), is_missing) for _ in range(_IMPUTATIONS))
        fits = [self.fitted(marker, drawn=True, data=data.assign(**{marker: y})) for y in draws]
        yield interval("imputed AUC", rocnreg.pool(fits).AUC, self.true(Truth.area))
        if self.name == "pooledROC_emp":
            points = (rocnreg.operating_points(fit, self.cutoff) for fit in fits)
            true = self.truth.above(self.cutoff)[1]
            yield interval("imputed sensitivity", rocnreg.pool(points).sensitivity, true)
            other = self.fitted("b")
            pairs = (rocnreg.compare(fit, other, B=REPLICATES, paired=True, rng=1) for fit in fits)
            yield Answer("imputed areas", "size", first_p(rocnreg.pool(pairs).to_frame()))

    def impute(self, x: np.ndarray, y: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
        """Draw from the posterior predictive distribution of a normal regression."""
        known, generator = x[~is_missing], self.generator
        beta, squares = np.linalg.lstsq(known, y[~is_missing])[:2]
        variance = squares.item() / generator.chisquare(len(known) - len(beta))
        beta = generator.multivariate_normal(beta, variance * np.linalg.inv(known.T @ known))
        return np.where(is_missing, generator.normal(x @ beta, variance**0.5), y)

    def validation(self) -> Answers:
        rule = frozen_rule(self.name, "a" + self.suffix, self.design.area, self.design.rated)
        found = rocnreg.validate(rule, self.data, FPF=0.2, **self.sampling, progress=False)
        yield interval("validated AUC", found.AUC, self.true(Truth.area))
        yield Answer("promised FPF", "size", first_p(found.FPF))
        if found.placement is not None:
            yield interval("mean placement", found.placement.loc["healthy"], 0.5)

    def grey_zone(self) -> Answers:
        """The truth is that of the cut-offs as they were found."""
        found = rocnreg.grey_zone(self.fit, B=0, progress=False)
        cuts = found.thresholds["est"].to_numpy()
        if cuts[0] < cuts[1]:
            cuts = np.floor(cuts.clip(-1, 4)) if self.design.rated else cuts
            healthy, diseased = -np.diff(self.truth.above(cuts)).ravel()
            yield interval("healthy in the grey zone", found.healthy.loc["grey"], healthy)
            yield interval("its likelihood ratio", found.lr.loc["grey"], diseased / healthy)

    def precision(self) -> Answers:
        if self.has_covariate and self.design.rated:  # whose corners are those of all the ages
            return
        fpf, tpf = self.truth.above(self.truth.candidates[-2::-1])
        for name, share in ("", 0.5), (" at 5%", 0.05):
            true = np.diff(tpf, prepend=0) @ (share * tpf / (share * tpf + (1 - share) * fpf))
            found = rocnreg.precision_recall(self.fit, share if name else None, progress=False)
            yield interval(f"average precision{name}", found.average_precision, true)

    # Panels, whose truth is the area of the very score that was fitted

    def combined(self, formula: str, **options: object) -> rocnreg.Combination:
        options = {"data": self.data, **self.sampling, **self.run} | options
        return rocnreg.combine(formula, "status", 0, **options)

    def true_area(self, score: Callable[[pd.DataFrame], pd.Series]) -> float:
        people = population(self.design.area, self.design.rated)
        ranks = rankdata(score(people))[people.status == 1]
        return (ranks.mean() - (len(ranks) + 1) / 2) / (len(people) - len(ranks))

    def panel(self) -> Answers:
        found = self.combined("a + b + c", base="a")
        true = self.true_area(found.score)
        yield interval("panel's AUC", found.AUC, true)
        yield interval(
            "gain", found.gain, true - self.true_area(self.combined("a", repeats=1).score)
        )
        yield Answer("added markers", "power", found.p_value)

    def adjusted_panel(self) -> Answers:
        if not self.design.rated:
            found = self.combined("a_age + b_age", adjust="age", repeats=2)
            true = self.true_area(lambda at: found.score({"a_age": at.a, "b_age": at.b}))
            yield interval("panel's adjusted AUC", found.AUC, true)

    def noise(self) -> Answers:
        values = self.generator.normal(size=(len(_NOISE), len(self.data)))
        data = self.data.assign(**dict(zip(_NOISE, values, strict=True)))
        found = self.combined(" + ".join(_NOISE), data=data, base="a")
        yield Answer("added markers", "size", found.p_value)
        yield Answer("noise", "gain", found.gain["est"])
