"""The methods of fits that have a curve or surface at each row of `newdata`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.warnings import warn_of_zero_width
from rocnreg._data.controls import Data, Workers
from rocnreg._diagnostics.area_warnings import warn_if_below_diagonal, warn_of_tie_rule
from rocnreg._diagnostics.runner import warn_of_misfit
from rocnreg._errors import InputError
from rocnreg._inference.compare import contrast_areas
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.run import Estimates, chosen_intervals
from rocnreg._results import tables
from rocnreg._results.base import Fit
from rocnreg._results.comparison import Comparison, report_contrast
from rocnreg._results.text import Table


class PredictingFit(Fit):
    """A fit that can be evaluated at other covariate values."""

    newdata: pd.DataFrame | None
    _is_prediction: bool = False  # whether `predict` has replaced the call's `newdata`

    @classmethod
    def _fields_from(cls, estimates: Estimates) -> dict[str, Any]:
        return super()._fields_from(estimates) | {"newdata": estimates.newdata}

    @public()
    def predict(
        self,
        newdata: Data,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        progress: bool | None = None,
    ) -> Self:
        """Return this fit at other covariate values, from the same replicates or draws.

        Unless the fit had ``check=False``, it is checked again, for the answers at these values.

        Parameters
        ----------
        newdata : data frame or dict of columns
            The covariate values.

        Returns
        -------
        Fit
            A copy of this one, whose `newdata`, curves and areas are those of the new rows.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.cROC_sp("y ~ f(age)", "y ~ age", "status", 0, data, B=0)
        >>> fit.predict({"age": [30, 70]}).AUC.round(2)
            AUC
        0  0.94
        1  0.80
        """
        self._dataset.require_rows("predict()")
        with Scheduler(parallel, ncpus, cl, progress):
            return self._predict(newdata)

    def _predict(self, newdata: object) -> Self:
        analysis = self._require_covariates()
        frame, rows = analysis.locate(newdata)
        warn_of_tie_rule(analysis, rows)
        curves = analysis.curves(self.ci_level, rows)
        warn_if_below_diagonal(curves)
        if analysis.keeps_percentiles:
            warn_of_zero_width(curves.areas)
        if self._spec.check:
            warn_of_misfit(curves, frozenset(self._spec.left_open))
        # A pickle withholds only the labels of `newdata`, so those of the call's rows must go.
        given = None if self._call_newdata is None else self._call_newdata.reset_index(drop=True)
        choices = {name: value for name, value in self.choices.items() if name != "intervals"}
        return replace(
            self,
            newdata=frame,
            choices=choices | chosen_intervals(curves, getattr(self, "_adjusted", None)),
            _curves=curves,
            _call_newdata=given,
            _is_prediction=True,
        )

    def _refit(self, data: object, scheduler: Scheduler) -> Self:
        # Model selection looks at the call's rows, so it fits at those before it predicts.
        fit = super()._refit(data, scheduler)
        if not self._is_prediction:
            return fit
        with scheduler:
            return fit._predict(self.newdata)

    @public()
    def contrast(
        self,
        first: Data,
        second: Data,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        progress: bool | None = None,
    ) -> Comparison:
        """Compare the areas or volumes at two sets of covariate values, from the same draws.

        Parameters
        ----------
        first, second : data frame or dict of columns
            Covariate values, which are compared row by row. A single row stands against every row
            of the other.

        Returns
        -------
        Comparison
            The first's areas minus the second's, at the fit's `ci_level`. They are in its
            `to_frame()`.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.cROC_sp("y ~ f(age)", "y ~ age", "status", 0, data, B=200, rng=1)
        >>> fit.contrast({"age": 30}, {"age": 70}).to_frame()["est"].round(2).tolist()
        [0.14]
        """
        self._dataset.require_rows("contrast()")
        analysis = self._require_covariates()
        with Scheduler(parallel, ncpus, cl, progress):
            differences = contrast_areas(analysis, first, second, self.ci_level)
        return report_contrast(differences, analysis, self.ci_level)

    def _areas_by_row(self) -> Table:
        columns = tables.area_columns(self._curves.areas)
        return Table.with_covariates(self.newdata, tables.tidy(self.newdata, columns))

    def _curve_covariates(self) -> pd.DataFrame | None:
        return self.newdata

    def _require_covariates(self) -> AnyAnalysis:
        """Return the analysis, unless this is a surface with no covariates."""
        if self.newdata is None:
            raise InputError(
                "This surface has no covariates, so it is the same at all their values. Put them "
                "in the formula of surface_sp or surface_bnp."
            )
        return self._curves.analysis
