"""Temporary: goes when `AtRows.contrast` calls `contrast_areas` and `report_contrast`."""

from __future__ import annotations

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._inference.comparisons import contrast_areas
from rocnreg._intervals.differences import Difference
from rocnreg._parallel.scheduler import Scheduler


class Places:
    def __init__(self, first: object, second: object) -> None:
        self._first, self._second = first, second

    @classmethod
    def of(cls, analysis: AnyAnalysis, first: object, second: object) -> Places:
        return cls(first, second)

    def contrasts(
        self, analysis: AnyAnalysis, level: float, scheduler: Scheduler
    ) -> dict[str, list[Difference]]:
        found = contrast_areas(analysis, self._first, self._second, level, scheduler)
        self.shared, self.labels = found.fixed, found.labels
        return found.differences.by_measure
