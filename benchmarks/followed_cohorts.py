"""Simulated cohorts that are followed for an event, and their true accuracy by integration.

A latent risk raises the hazard, as age does. Each marker is that risk with noise, and rises with
age. `y` and `twin` are equally good.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import rocnreg

HORIZON = 5.0
_BASELINE, _BY_RISK, _BY_AGE, _AGE_IN_MARKER, _NOISE = 0.06, 1.2, 0.3, 0.6, 0.6
_COMPETING, _DEPENDENCE, _IN_CLUSTER = 0.05, 0.6, 3
_SPREAD = float(np.hypot(1, _NOISE))  # of a marker, given age
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(41)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_STEP = 0.01
_MARKERS = np.arange(-10 + _STEP / 2, 10, _STEP)


@dataclass(frozen=True)
class Cohort:
    size: int
    censored: float  # the share of all subjects who are censored by the horizon
    depends_on: str = ""  # a column
    controls: str = ""  # of `Surv`, if there is a competing event
    sampling: str = ""  # "clusters", "weights", or "visits" for times in whole years

    def __str__(self) -> str:
        kinds = self.controls, self.sampling, f"by {self.depends_on}" * bool(self.depends_on)
        return ", ".join([str(self.size), f"{self.censored:.0%}", *filter(None, kinds)])

    def surv(self, horizon: float = HORIZON, censoring: str | None = None) -> rocnreg.Surv:
        return rocnreg.Surv("time", "event", horizon, 1, self.controls or "non-cases", censoring)

    @property
    def options(self) -> dict[str, str]:
        return {"clusters": {"cluster": "id"}, "weights": {"weights": "w"}}.get(self.sampling, {})

    def sample(self, generator: np.random.Generator) -> pd.DataFrame:
        size = self.size * (2 if self.sampling == "weights" else 1)
        data = self._followed(generator, size, self._rate)
        if self.sampling == "weights":  # Those with a high marker are sampled more often.
            chance = np.where(data["y"] > 0, 0.75, 0.25)
            data = data.assign(w=1 / chance)[generator.random(size) < chance]
        return data

    @cached_property
    def _rate(self) -> float:
        def excess(rate: float) -> float:
            data = self._followed(np.random.default_rng(0), 30_000, rate)
            return ((data["event"] == 0) & (data["time"] <= HORIZON)).mean() - self.censored

        return brentq(excess, 1e-4, 5, rtol=1e-3)

    def _followed(self, generator: np.random.Generator, size: int, rate: float) -> pd.DataFrame:
        ids = np.arange(size) // (_IN_CLUSTER if self.sampling == "clusters" else 1)
        age, shared, own, useless, *noises = generator.normal(size=(6, size))
        age, risk = age[ids], (shared[ids] + own) / 2**0.5
        y, twin = (_AGE_IN_MARKER * age + risk + _NOISE * noise for noise in noises)
        data = pd.DataFrame({"id": ids, "age": age, "y": y, "twin": twin, "noise": useless})
        leaving, cause, other = generator.exponential(size=(3, size))
        by = (
            _DEPENDENCE * data[self.depends_on] / data[self.depends_on].std()
            if self.depends_on
            else 0
        )
        ends = [leaving[ids] / (rate * np.exp(by)), cause / _hazard(risk, age)]
        ends = np.array(ends + [other / _COMPETING] * bool(self.controls))
        if self.sampling == "visits":  # An event is found at the visit after which one leaves.
            ends = np.ceil(ends) + np.array([1e-3, 0])[:, None]
        time = ends.min(axis=0)
        return data.assign(
            time=time.round() if self.sampling == "visits" else time, event=ends.argmin(0)
        )


def _hazard(risk: np.ndarray, age: np.ndarray) -> np.ndarray:
    return _BASELINE * np.exp(_BY_RISK * risk + _BY_AGE * age)


@dataclass(frozen=True, eq=False)
class Truth:
    """The joint masses of (age, marker) with being a control or a case, and in all."""

    controls: np.ndarray
    cases: np.ndarray
    everyone: np.ndarray

    @property
    def pooled(self) -> float:
        return float(_area(self.controls.sum(axis=0), self.cases.sum(axis=0)))

    @property
    def adjusted(self) -> float:
        return float(np.average(_area(self.controls, self.cases), weights=self.cases.sum(axis=1)))

    @property
    def at_mean_age(self) -> float:
        return float(_area(self.controls, self.cases)[len(_NODES) // 2])

    def partial(self, fpf: float) -> float:
        cases, beyond = self.cases.sum(axis=0), 1 - _below(self.controls.sum(axis=0))
        return float(np.average((fpf - beyond).clip(0), weights=cases) / fpf)

    def rates(self, cutoff: float) -> dict[str, float]:
        above, below = cutoff < _MARKERS, cutoff > _MARKERS
        hits, passes = self.cases[:, above].sum(), self.controls[:, below].sum()
        return {
            "sensitivity": hits / self.cases.sum(),
            "specificity": passes / self.controls.sum(),
            "ppv": hits / self.everyone[:, above].sum(),
            "npv": passes / self.everyone[:, below].sum(),
        }

    def cutoff(self, fpf: float) -> float:
        return float(np.interp(1 - fpf, _below(self.controls.sum(axis=0)), _MARKERS))


def _below(masses: np.ndarray) -> np.ndarray:
    return (masses.cumsum(axis=-1) - masses / 2) / masses.sum(axis=-1, keepdims=True)


def _area(controls: np.ndarray, cases: np.ndarray) -> np.ndarray:
    return (_below(controls) * cases).sum(axis=-1) / cases.sum(axis=-1)


@cache
def truth(horizon: float, controls: str) -> Truth:
    age = _NODES[:, None]
    residual = _MARKERS - _AGE_IN_MARKER * age
    everyone = _WEIGHTS[:, None] * np.exp(-((residual / _SPREAD) ** 2) / 2)
    risk = residual[..., None] / _SPREAD**2 + _NODES * _NOISE / _SPREAD
    hazard = _hazard(risk, age[..., None])
    total = hazard + _COMPETING * bool(controls)
    free = np.exp(-total * horizon)
    case = (hazard / total * (1 - free)) @ _WEIGHTS
    control = free @ _WEIGHTS if controls == "event-free" else 1 - case
    return Truth(everyone * control + 1e-300, everyone * case + 1e-300, everyone)
