"""What a fit can do whose answers depend on the rows of `newdata`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.area_warnings import warn_if_below_diagonal, warn_of_specific_ties
from rocnreg._core.interval_warnings import warn_of_flat_intervals
from rocnreg._data.aliases import Cluster, Data
from rocnreg._diagnostics.review import warn_of_misfit
from rocnreg._errors import InputError
from rocnreg._inference.compare.contrasts import warn_if_certain
from rocnreg._inference.compare.places import Places
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler, current_scheduler
from rocnreg._pipeline.run import Estimates
from rocnreg._results import comparison, summary_lines, tables
from rocnreg._results.comparison import Comparison
from rocnreg._results.fit import Fit
from rocnreg._results.printed_table import Table


class AtRows(Fit):
    newdata: pd.DataFrame | None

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
        cl: Cluster = None,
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
        with Scheduler(parallel, ncpus, cl, progress):
            return self._at(newdata)

    def _at(self, newdata: object) -> Self:
        analysis = self._with_covariates()
        frame, rows = analysis.locate(newdata)
        warn_of_specific_ties(analysis, rows)
        curves = analysis.curves(self.ci_level, current_scheduler(), rows)
        warn_if_below_diagonal(curves)
        warn_of_flat_intervals(curves.areas)
        if self._spec.check:
            warn_of_misfit(curves, frozenset(self._spec.left_open))
        return replace(self, newdata=frame, _curves=curves, _is_predicted=True)

    @public()
    def contrast(
        self,
        first: Data,
        second: Data,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Cluster = None,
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
        analysis = self._with_covariates()
        with Scheduler(parallel, ncpus, cl, progress) as scheduler:
            places = Places.of(analysis, first, second)
            found = places.contrasts(analysis, self.ci_level, scheduler)
        warn_if_certain([one for lines in found.values() for one in lines])
        labels = [np.array(own, object)[:, None] for own in places.labels]
        return Comparison(
            names=comparison.SIDES,
            method=comparison.method_of(analysis),
            paired=True,
            newdata=places.shared,
            ci_level=self.ci_level,
            _table=comparison.tabulated(found, labels, {(0, 1): True}, places.shared),
            _bayesian=analysis.bayesian,
            _factors=analysis.study.used_as_factor,
            _measures=summary_lines.areas_in_words(analysis),
            _design=(f"{self._study.marker}: one fit, at two sets of covariate values",),
        )

    def _areas_by_row(self) -> Table:
        columns = tables.area_columns(self._curves.areas)
        return Table.beside(self.newdata, tables.tidy(self.newdata, columns))

    def _rows_shown(self) -> pd.DataFrame | None:
        return self.newdata

    @property
    def _index(self) -> pd.Index | None:
        return None if self.newdata is None else self.newdata.index

    def _with_covariates(self) -> AnyAnalysis:
        if self.newdata is None:
            raise InputError(
                "This surface has no covariates, so it is the same at all their values. Put them "
                "in the formula of surface_sp or surface_bnp."
            )
        return self._curves.analysis
