"""What a comparison asks, and whether these fits can answer it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rocnreg._core import surfaces
from rocnreg._core.analysis import AnyAnalysis, in_chunks
from rocnreg._core.bandwidth_warnings import smooths_both_groups, warn_of_bandwidths
from rocnreg._core.level_warnings import keeps_bandwidths
from rocnreg._data import arguments
from rocnreg._data.request import WHOLE, Request
from rocnreg._errors import InputError, warn
from rocnreg._inference.compare import comparable
from rocnreg._inference.compare.line_up import LineUp
from rocnreg._metrics import rates, volumes
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._models.distributions import ROUNDING
from rocnreg._models.kinds import Model
from rocnreg._resampling.blocks import MOST_IN_BLOCK, Reading

_OTHER = {"sensitivity": "specificity", "specificity": "sensitivity"}
ADJUSTED_VOLUME = "covariate-adjusted volume"
_ADJUSTED = "adjusted VUS"
_MEASURE_OF = {"delong": "area", "venkatraman": "curve"}


@dataclass(frozen=True)
class Question:
    measure: str
    method: str
    at: float  # the other rate's value, for a sensitivity or a specificity
    whole: bool  # whether all the curves are fitted throughout, and so have an AUC

    @classmethod
    def read(
        cls, analyses: Sequence[AnyAnalysis], measure: object, method: object, at: object
    ) -> Question:
        what = arguments.choice(measure, "measure", ("area", "curve", *_OTHER, "adjusted"))
        how = arguments.choice(method, "method", ("bootstrap", *_MEASURE_OF))
        _require_suited(analyses, what, how)
        if _MEASURE_OF.get(how, what) != what:
            raise InputError(
                f'method="{how}" goes with measure="{_MEASURE_OF[how]}", not with "{what}".'
            )
        if what in _OTHER and at is None:
            raise InputError(f'measure="{what}" needs the {_OTHER[what]} to fix, such as at=0.9.')
        if what not in _OTHER and at is not None:
            raise InputError(f'at goes with measure="sensitivity" or "specificity", not "{what}".')
        value = np.nan if at is None else arguments.fraction(at, "at")
        question = cls(what, how, value, all(one.span == WHOLE for one in analyses))
        question.check(analyses)
        return question

    @property
    def width(self) -> int:
        """How many values of each fit and draw are kept, at one row."""
        return 99 if self.measure == "curve" else 2

    def in_words(self) -> dict[str, str]:
        if self.measure == "adjusted":
            return {_ADJUSTED: ADJUSTED_VOLUME}
        if self.measure not in _OTHER:
            return {}
        return {self.measure: f"{self.measure} at {_OTHER[self.measure]} {self.at:g}"}

    def reading(self, analysis: AnyAnalysis, rows: Rows) -> Reading[Fitted[Model]]:
        """Of the areas, or of the rate."""
        if self.measure == "area":
            return analysis.areas(rows) if self.whole else partial(_partial, analysis.areas(rows))
        if self.measure == "adjusted":
            if surfaces.adjusted(analysis) is None:  # it had one before its rows were shared
                raise InputError(
                    "The rows that the fits share have no adjusted volume. Merge the level that "
                    "an outer class lacks there, or leave it out."
                )
            return partial(_adjusted, analysis.request)
        measure = partial(rates.specificity, self.at)
        if self.measure == "sensitivity":
            measure = partial(rates.sensitivity, np.array([1 - self.at]))
        return partial(in_chunks, measure, rows=rows, work=100 * MOST_IN_BLOCK)

    def check(self, analyses: Sequence[AnyAnalysis]) -> None:
        comparable.require_alike(analyses)
        if mixed := comparable.are_pooled_and_adjusted(analyses):
            comparable.require_one_marker(analyses)
        if self.method != "bootstrap":
            comparable.require_ranks(analyses, self.method)
        if self.measure == "area":
            comparable.require_areas(analyses)
            if mixed:
                comparable.warn_of_unlike_ties(analyses)
            if self.method == "delong" and analyses[0].request.focus:
                warn(
                    'method="delong" compares the AUCs only. For the partial areas, use '
                    '"bootstrap".'
                )
        elif self.measure == "curve":
            self._check_curves(analyses)
        elif not self.whole:
            self._check_within_ranges(analyses)

    def warn_if_too_sure(self, fits: LineUp) -> None:
        """Of kernel regressions, only areas hold, and only if each replicate searches anew."""
        paired = {i for linked in fits.sets if len(linked.members) > 1 for i in linked.members}
        for i, one in enumerate(fits.analyses):
            doubted = self.measure != "area" or i in paired or keeps_bandwidths(one)
            if doubted and smooths_both_groups(one.typical):
                warn_of_bandwidths(one.typical, "This comparison")
                return

    def _check_curves(self, analyses: Sequence[AnyAnalysis]) -> None:
        if analyses[0].bayesian:
            raise InputError(
                'measure="curve" is a test, for frequentist fits. Compare Bayesian ones by their '
                'areas, or with measure="sensitivity".'
            )
        if self.method == "venkatraman" and len(analyses) > 2:
            raise InputError(
                f'method="venkatraman" compares two curves, not {len(analyses)}. Use "bootstrap".'
            )

    def _check_within_ranges(self, analyses: Sequence[AnyAnalysis]) -> None:
        spans, fpf = (one.span for one in analyses), 1 - self.at
        inside = all(low - ROUNDING <= fpf <= high + ROUNDING for low, high in spans)
        if self.measure == "specificity" or not inside:
            raise InputError(
                f"The {self.in_words()[self.measure]} may lie beyond a fit's fpf_range, where it "
                "has no curve. Compare sensitivities within that range, or widen it."
            )


def _partial(areas: Reading[Fitted[Model]], fitted: Fitted[Model]) -> Values:
    return {"pAUC": areas(fitted)["pAUC"]}


def _adjusted(request: Request, fitted: Fitted[Model]) -> Values:
    return {_ADJUSTED: volumes.adjusted(request, fitted, NO_COVARIATES)["VUS"]}


def _require_suited(analyses: Sequence[AnyAnalysis], measure: str, method: str) -> None:
    if measure == "adjusted":
        if any(surfaces.adjusted(one) is None for one in analyses):
            raise InputError('measure="adjusted" is for surfaces that have an adjusted_VUS.')
    elif analyses[0].study.order and (measure != "area" or method == "venkatraman"):
        raise InputError(
            'Surfaces are compared by their volumes, with measure="area" or "adjusted", and '
            'method="bootstrap" or "delong". For two of the classes, fit their rows alone.'
        )
    elif analyses[0].study.order and len({bool(one.study.covariates) for one in analyses}) > 1:
        raise InputError(
            "A surface with covariates cannot be compared with one without: it has a volume at "
            "each covariate value. To ask if those differ, use its contrast."
        )
