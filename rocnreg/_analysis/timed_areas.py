"""The empirical AUC at any horizon, with each row's influence on it, after sorting once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._analysis.linearisation import design_deviations, logit_interval
from rocnreg._analysis.sample_sizes import tie_correction
from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._data.surv import Surv, as_number
from rocnreg._intervals.interval import Interval
from rocnreg._intervals.small_samples import SampleSizes, least_pile
from rocnreg._intervals.wald import Degrees
from rocnreg._metrics.concordance import Ranking
from rocnreg._models.censoring import FollowUp
from rocnreg._models.timed_outcome import classify, timed
from rocnreg._numerics import weighted


@dataclass(frozen=True, eq=False)
class TimedArea:
    area: float
    se: float
    influences: Floats  # of each row, as `design_deviations` takes them
    sizes: SampleSizes
    degrees: Degrees

    @property
    def interval(self) -> Interval:
        return logit_interval(self.area, self.se, self.sizes, self.degrees)


class TimedAreas:
    """Each horizon costs a few passes over the rows, which stay in the dataset's order."""

    def __init__(self, dataset: Dataset, level: float) -> None:
        self._dataset, self._level = dataset, level
        self._ranking = Ranking(dataset.orientation.signed(dataset.values))
        self._tie_correction = tie_correction(as_floats(np.bincount(self._ranking.ranks)))

    def at_own_horizon(self) -> TimedArea:
        outcome = timed(self._dataset)
        assert outcome is not None
        return self.at(outcome.surv, outcome.follow_up)

    def at(self, surv: Surv, follow_up: FollowUp) -> TimedArea:
        dataset, horizon = self._dataset, as_number(surv.horizon)
        *classes, barred, censored = classify(surv, follow_up.time, follow_up.status)
        weights = follow_up.weights_at(horizon) * ~barred
        area, direct = self._ranking.concordance(classes[1], weights)
        influences, counts = follow_up.with_estimation(direct, horizon), list(map(_count, classes))
        if not (dataset.survey or dataset.cluster):  # With all in a class, this is DeLong's.
            is_mixed = censored.any() or barred.any()
            n = len(weights) if is_mixed else np.where(classes[1], counts[1], counts[0])
            influences *= np.sqrt(n / (n - 1))
        se = float(np.linalg.norm(design_deviations(dataset, influences[:, None])))
        units, subjects = as_floats([self._subjects(rows, weights) for rows in classes]).T
        degrees = None if dataset.cluster is None else max(int(units.min()) - 1, 1)
        if dataset.survey:
            degrees = dataset.survey.degrees([dataset.rows[rows] for rows in classes])
        subjects = subjects[:, None, None]
        sizes = SampleSizes(
            level=self._level,
            tails="counted",
            in_all=subjects,
            subjects=subjects,
            degrees=subjects - 1,
            inflation=np.ones_like(subjects),
            design_degrees=degrees if dataset.survey and degrees else np.inf,
            rows_per_subject=float((counts / units).min()),
            tie_correction=self._tie_correction,
            is_piled=self._tie_correction < 1 and any(map(self._is_piled, classes)),
        )
        return TimedArea(area, se, influences, sizes, degrees)

    def _subjects(self, rows: Flags, weights: Floats) -> tuple[int, float]:
        """Return how many a class has, and their effective number."""
        own, codes = weights * rows, self._dataset.subject_codes
        own = own if codes is None else as_floats(np.bincount(codes, own))
        return _count(own > 0), weighted.effective_size(own)

    def _is_piled(self, rows: Flags) -> bool:
        counts = np.bincount(self._ranking.ranks, rows)
        return bool(counts.max() >= least_pile(counts.sum()))


def _count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))
