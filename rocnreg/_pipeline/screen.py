"""A screen against an outcome that takes time, in which each marker gets a fit of its own.

Its rows, and any dependence of the censoring on it, give each marker other weights.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._analysis.linearisation import area_interval
from rocnreg._analysis.sample_sizes import tie_measures
from rocnreg._analysis.timed_areas import TimedAreas
from rocnreg._arrays import Floats, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._data.orientation import Orientation
from rocnreg._data.requirements import require_replicable
from rocnreg._data.sampling import Sampling
from rocnreg._data.table import Table
from rocnreg._diagnostics.censoring import select_censoring
from rocnreg._errors import InputError, withheld
from rocnreg._formula.formula import RightSide
from rocnreg._inference.screen import COLUMNS, LINEAR, ORDINAL, select_models
from rocnreg._intervals.differences import bootstrap_auc_p_values
from rocnreg._intervals.interval import Interval
from rocnreg._metrics.fitted import NO_COVARIATES
from rocnreg._models.linear import LeastSquares
from rocnreg._models.timed_outcome import timed
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._parallel.tasks import checkpoint
from rocnreg._pipeline.panel import adjusted_analysis
from rocnreg._pipeline.read import read_dataset
from rocnreg._pipeline.roles import Roles
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import NumpyRandomness


def read_followed(spec: FitSpec, data: object, adjust: RightSide | None) -> Dataset:
    """Return the subjects with their outcome and covariates, and no marker yet."""

    def roles(spec: FitSpec, table: Table, sampling: Sampling | None) -> Roles:
        return Roles(
            marker="",
            marker_columns=(),
            orientation=Orientation(spec.direction),
            models=2,
            shared=adjust.covariates if adjust else (),
            shared_factors=adjust.used_as_factor if adjust else frozenset(),
        )

    return read_dataset(replace(spec, left_open=()), data, roles)


@dataclass(frozen=True, eq=False)
class CensoredScreen:
    """Screens a block of markers. Each sees the same resamples, unless it lacks some rows."""

    spec: FitSpec
    cohort: Dataset
    adjust: RightSide | None
    seed: Sequence[int]

    @np.errstate(all="ignore")
    def __call__(self, parts: Sequence[Floats]) -> Floats:
        found = np.full((len(COLUMNS), len(parts[0])), np.nan)
        with Scheduler(progress=False), withheld():
            for k, marker in enumerate(np.hstack(parts)):
                checkpoint()
                present = [np.flatnonzero(~np.isnan(part[k])) for part in parts]
                found[:2, k] = list(map(len, present[:2]))
                dataset = replace(
                    self.cohort, values=self.cohort.orientation.signed(marker), marker="marker"
                )
                try:
                    found[2:, k] = self._screen(
                        dataset.restricted(present) if np.isnan(marker).any() else dataset
                    )
                except InputError:  # It has too few rows, or its model cannot be fitted.
                    continue
        return found

    def _screen(self, dataset: Dataset) -> list[float]:
        require_replicable(dataset)
        if dataset.classified_values.min() == dataset.classified_values.max():
            raise InputError("The marker is constant.")
        if "censoring" in self.spec.left_open:
            dataset = select_censoring(dataset)
        if self.adjust is None:
            area, model = TimedAreas(dataset, self.spec.ci_level).at_own_horizon().interval, LINEAR
        else:
            area, model = self._adjusted(dataset, self.adjust)
        outcome, se = timed(dataset), area.se.item()
        assert outcome is not None
        sizes = as_floats([group.effective_size for group in dataset.groups])
        at_chance = (1 / sizes).sum() / 12 * tie_measures(dataset)[0]
        degrees = np.minimum(sizes.sum() - 2, np.inf if self.adjust is None else self.spec.B - 1)
        p_value = bootstrap_auc_p_values(area.est, area.se, at_chance, degrees).item()
        limits = area.limits.ravel() if area.has_limits else [np.nan] * 2
        is_newcombe = (area.method == "newcombe").any()
        tests = [se, is_newcombe, p_value if area.has_limits else np.nan]
        return [area.est.item(), *limits, *tests, model, outcome.is_chosen]

    def _adjusted(self, dataset: Dataset, adjust: RightSide) -> tuple[Interval, int]:
        signed, healthy, model = dataset.orientation.signed, dataset.healthy, LINEAR
        if np.isinf(y := signed(dataset.values)).any():
            raise InputError("The marker is infinite.")
        design = adjust.design(healthy.covariates, len(healthy), where=healthy.where).matrix
        if self.spec.policy.selects_models and adjust.covariates:
            basis = LeastSquares(design, np.zeros(len(design))).basis
            (model,), scaled = select_models(basis, np.split(y[None], [len(healthy)], 1), signed)
            y = np.hstack(scaled)[0]
        errors = "ordinal" if model == ORDINAL else "empirical"
        analysis = adjusted_analysis(dataset, y, adjust, errors)
        areas, level = analysis.areas(NO_COVARIATES), self.spec.ci_level
        estimate = areas(analysis.point_fit)["AUC"]
        if not (draws := analysis.resampled(self.spec.B, NumpyRandomness(self.seed)).draws):
            return Interval(estimate), model
        se = float(draws.read(areas)[1]["AUC"].std(ddof=1))
        return area_interval(analysis.dataset, estimate.item(), se, level), model
