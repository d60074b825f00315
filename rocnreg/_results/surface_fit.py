"""The family of fit of three ordered classes."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from rocnreg._analysis import surfaces
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.bands import USUAL_RANGE, require_draws
from rocnreg._arrays import Floats, as_floats
from rocnreg._data import arguments
from rocnreg._data.controls import Workers
from rocnreg._errors import InputError
from rocnreg._inference.compare import ADJUSTED_VOLUME
from rocnreg._interface.parameters import SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Interval
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.run import Estimates
from rocnreg._results import sections, tables
from rocnreg._results.prediction import PredictingFit
from rocnreg._results.record import deferred, refused
from rocnreg._results.text import Block, Table, numbers


class SurfaceFit(PredictingFit):
    """The ROC surface of three ordered classes; with covariates, one for each row of `newdata`.

    Attributes
    ----------
    VUS : pandas.Series or pandas.DataFrame
        The volume under the surface: the chance that the markers of three subjects, one of each
        class, stand in order. A useless marker has 1/6. Without covariates it is `est`, `ql` and
        `qh`, and ``VUS.attrs["se"]`` is its standard error. With covariates
        it is a table of `VUS`, `VUSql` and `VUSqh`.
    adjusted_VUS : pandas.Series or None
        With covariates: the mean of the volumes at the covariates of the middle class's subjects.
        The definition is this package's own.
    pairwise : pandas.DataFrame
        The AUC of each pair of classes, such as "none vs mild", and their "mean" (Hand and Till
        2001). With covariates, the index is the pair and then the row of `newdata`.
    surface : numpy.ndarray
        The middle class's true fraction, where the first class's is ``p[i]`` and the last class's
        ``p[j]``, as (i, j); with covariates, as (row, i, j). It is computed when first read.
    newdata : pandas.DataFrame or None
        The covariate values.
    marker, group : str
        The marker's name, and that of the column of classes.
    order : tuple
        The classes, from the healthiest on.
    p : numpy.ndarray
        The true fractions of the first class, and of the last, at which the surface is given.
    missing_ind : ByClass of numpy.ndarray
        Flags each class's rows that were dropped for a missing value.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_stages()
    >>> fit = rocnreg.surface_emp("tau", "stage", ["none", "mild", "severe"], data)
    >>> isinstance(fit, rocnreg.SurfaceFit), fit.surface.shape, fit.pairwise.index[0]
    (True, (101, 101), 'none vs mild')
    """

    _adjusted: Interval | None

    @classmethod
    def _fields_from(cls, estimates: Estimates) -> dict[str, Any]:
        return super()._fields_from(estimates) | {"_adjusted": estimates.adjusted}

    @cached_property
    def VUS(self) -> pd.Series | pd.DataFrame:
        return self._metric("VUS")

    @cached_property
    def adjusted_VUS(self) -> pd.Series | None:
        return self._adjusted and tables.estimate_with_error(self._adjusted, self._dataset.degrees)

    @cached_property
    def pairwise(self) -> pd.DataFrame:
        index = None if self.newdata is None else self.newdata.index
        parts = tables.tables_by_point(self._curves.parameters["pairwise"], index)
        table = pd.concat(parts, keys=self._pairs, names=["pair"])
        return table.droplevel(1) if self.newdata is None else table

    @cached_property
    def surface(self) -> Floats:
        if (digest := self._curves.analysis.digest) and not digest.is_exact:
            return cast(Floats, refused("surface"))
        return deferred(partial(_heights, self._curves, self.newdata is None))

    @cached_property
    def marker(self) -> str:
        return self._dataset.marker

    @cached_property
    def group(self) -> str:
        return self._dataset.group

    @cached_property
    def order(self) -> tuple[object, ...]:
        return self._dataset.order

    @public(SUMMARY)
    def to_frame(self, *, limits: bool = False, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each point of each surface, or for each volume.

        Parameters
        ----------
        limits : bool
            Whether to give the heights' pointwise limits too, from the fit's replicates or draws.
            They take seconds for each row of `newdata`.

        Returns
        -------
        pandas.DataFrame
            Any covariates; the true fractions `p1` and `p3` of the first and last class; the middle
            class's as `est`, and with `limits` as `ql` and `qh`; and the volume, repeated.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_stages()
        >>> list(rocnreg.surface_emp("tau", "stage", ["none", "mild", "severe"], data).to_frame())
        ['p1', 'p3', 'est', 'VUS', 'VUSql', 'VUSqh']
        """
        limits = arguments.flag(limits, "limits")
        if arguments.flag(summary, "summary"):
            if limits:
                raise InputError("limits is for the heights. A summary has the volumes' anyway.")
            more = [(ADJUSTED_VOLUME, self._adjusted, None)] if self._adjusted else []
            return self._summary_table(*more)
        if limits:
            self._dataset.require_rows("to_frame(limits=True)")
            require_draws(self._curves.analysis, "Each limit of a height")
            with Scheduler():
                heights = surfaces.heights(self._curves, limits=True)
        else:
            heights = self.surface[None]
        p = self.p
        columns = {"p1": np.repeat(p, len(p)), "p3": np.tile(p, len(p))}
        columns.update(
            zip(tables.LABELS, heights.reshape(len(heights), -1, len(p) ** 2), strict=False)
        )
        return tables.tidy(self.newdata, columns | tables.area_columns(self._curves.areas))

    @public()
    def simultaneous_band(
        self,
        of: str = "VUS",
        fpf_range: tuple[float, float] = USUAL_RANGE,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return a band that holds the volumes at all the rows of `newdata` at once.

        Parameters
        ----------
        of : {"VUS"}
            A surface has a band for its volumes alone.
        fpf_range : pair of float
            For the curves of two groups. A volume takes no range.

        Returns
        -------
        pandas.DataFrame
            The covariates, and the volume as `est`, `ql` and `qh`.

        Examples
        --------
        >>> import rocnreg
        >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
        >>> list(rocnreg.surface_sp("tau ~ age", "stage", order, data, rng=1).simultaneous_band())
        ['age', 'est', 'ql', 'qh']
        """
        return super().simultaneous_band(
            of, fpf_range, parallel=parallel, ncpus=ncpus, cl=cl, progress=progress
        )

    def diagnostics(self) -> pd.DataFrame:
        """Refuse, since only `surface_dpm` and `surface_bnp` have chains to diagnose.

        Returns
        -------
        pandas.DataFrame
            For those two, a row per quantity: its posterior `mean` and `sd`, `rhat`, `ess_bulk`,
            `ess_tail` and `geweke_z`.

        Examples
        --------
        >>> import rocnreg
        >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
        >>> fit = rocnreg.surface_dpm("tau", "stage", order, data, mcmc={"nsave": 1000}, rng=1)
        >>> bool(fit.diagnostics().loc["VUS", "rhat"] < 1.02)
        True
        """
        raise InputError(
            f"A fit by {self._function_name} has no Markov chains to diagnose. To see "
            "whether it suits the data, use check()."
        )

    @property
    def _pairs(self) -> list[str]:
        return [*surfaces.pair_names(self._dataset), "mean"]

    def _opening(self) -> list[Block]:
        curves, classes = self._curves, ", ".join(group.short for group in self._dataset.groups)
        blocks = [*super()._opening(), f"Classes, from the healthiest on: {classes}"]
        if self.newdata is None:
            areas = curves.parameters["pairwise"][:, 0].T
            header = [name + "*" * (name != "est") for name in tables.LABELS[: areas.shape[1]]]
            blocks += sections.area_lines("ROC surface", curves)
            blocks += ["", "Pairwise AUCs:", Table(header, numbers(self._pairs, areas, 3))]
        else:
            if self._adjusted is not None:
                blocks.append(
                    f"Covariate-adjusted volume: {sections.format_estimate(self._adjusted.values)}"
                )
            blocks += ["", "Volume under each ROC surface:", self._areas_by_row()]
        return [
            *blocks,
            *sections.level_lines(curves),
            "A useless marker has the volume 0.167, and AUCs of 0.5",
        ]


def _heights(curves: Curves[AnyAnalysis], single: bool) -> Floats:
    with Scheduler():
        (heights,) = surfaces.heights(curves)
    return as_floats(heights[0] if single else heights)
