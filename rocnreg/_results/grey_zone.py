"""The result of `grey_zone`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints
from rocnreg._data import arguments
from rocnreg._inference.grey_zone import ZONES
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.cutoffs import Thresholds
from rocnreg._results.record import Record
from rocnreg._results.text import Block, Report, Table, level_line

_ENDS = ("rule_out", "rule_in")
_MEASURES = {"healthy": "share of the healthy", "diseased": "share of the diseased", "lr": "lr"}


class GreyZone(Report, Record):
    """Two cut-offs, and the subjects below, between and beyond them: what `grey_zone` returns.

    Attributes
    ----------
    thresholds : pandas.DataFrame
        The cut-offs "rule_out" and "rule_in", as `est` and any `ql` and `qh`; with covariates, at
        each row of `newdata`. Beyond the second is positive, and not beyond the first negative.
    rule_out, rule_in : Thresholds
        Each cut-off with its rates, as the threshold functions give it and `validate` takes it.
    healthy, diseased : pandas.DataFrame
        The share of that group in the zones "negative", "grey" and "positive", as `est`, `ql` and
        `qh`. The limits are those of the cut-offs as they stand.
    lr : pandas.DataFrame
        Each zone's likelihood ratio, likewise.
    ci_level : float
        The level of the intervals.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.grey_zone(fit)
    >>> isinstance(found, rocnreg.GreyZone), found.lr.index.tolist()
    (True, ['negative', 'grey', 'positive'])
    """

    rule_out: Thresholds
    rule_in: Thresholds
    ci_level: float
    _aims: tuple[float, float]  # the sensitivity and the specificity
    _intervals: Intervals
    _counts: Mapping[str, Ints]
    _rates: Floats | None  # along a marker whose cut-offs are the same for everyone
    _notes: tuple[str, ...]

    @cached_property
    def thresholds(self) -> pd.DataFrame:
        index = self.rule_out._index
        # Numbered, since the labels of `newdata` may be private.
        rows = pd.Index(_ENDS, name="cut-off")
        if index is not None:
            rows = pd.MultiIndex.from_product([rows, pd.RangeIndex(len(index), name="row")])
        return tables.estimate_table(np.hstack([cuts.values for cuts in self._cuts]), rows)

    @cached_property
    def healthy(self) -> pd.DataFrame:
        return self._by_zone("healthy")

    @cached_property
    def diseased(self) -> pd.DataFrame:
        return self._by_zone("diseased")

    @cached_property
    def lr(self) -> pd.DataFrame:
        return self._by_zone("lr")

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each zone.

        Returns
        -------
        pandas.DataFrame
            The `zone`; its subjects, `n_h` and `n_d`; and `healthy`, `diseased` and `lr`, each with
            its limits (`_ql`, `_qh`).

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> rocnreg.grey_zone(fit).to_frame()[["zone", "n_h", "n_d"]]
               zone  n_h  n_d
        0  negative   64    7
        1      grey  194   96
        2  positive   13   46
        """
        if arguments.flag(summary, "summary"):
            return self._summary_table()
        columns: tables.Columns = {"zone": np.array(ZONES), **self._counts}
        for name, interval in self._intervals.items():
            columns |= tables.with_limits(name, interval.values)
        return tables.tidy(None, columns)

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw the sensitivity and the specificity along the marker, over the grey zone.

        Parameters
        ----------
        kind : {"rates", "zones"}, optional
            That; or each group's shares in the zones, which is all that a fit with covariates has,
            and a result saved without its data. `rule_out` and `rule_in` plot their own cut-offs.
        band
            This plot has none.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> rocnreg.grey_zone(fit).plot().get_xlabel()
        'Cut-off of y'
        """
        from rocnreg._plotting import studies

        zones = studies.ZoneValues(
            marker=self.rule_out._caption.label,
            names=[name.capitalize() for name in ZONES],
            shares=np.array([self._intervals[name].est[0] for name in ("healthy", "diseased")]),
            rates=self._rates,
            cuts=np.array([cuts.est[0, 0] for cuts in self._cuts]),
        )
        return studies.plot_zones(zones, kind, ax, band, options)

    @property
    def _cuts(self) -> list[Interval]:
        return [one._intervals["thresholds"] for one in (self.rule_out, self.rule_in)]

    def _by_zone(self, name: str) -> pd.DataFrame:
        return tables.estimate_table(self._intervals[name].values, pd.Index(ZONES, name="zone"))

    def _summary_table(self) -> pd.DataFrame:
        caption, newdata = self.rule_out._caption, self.rule_out.newdata
        lines = [
            (f"threshold ({end})", cuts, newdata)
            for end, cuts in zip(_ENDS, self._cuts, strict=True)
        ]
        lines += [
            (f"{_MEASURES[name]} ({zone})", interval[:, [k]], None)
            for k, zone in enumerate(ZONES)
            for name, interval in self._intervals.items()
        ]
        words = {"label": caption.label, "method": caption.method}
        parts = (
            tables.interval_summary(interval, rows, self.ci_level, **words, measure=measure)
            for measure, interval, rows in lines
        )
        return pd.concat(parts, ignore_index=True)

    def _blocks(self) -> list[Block]:
        columns: tables.Columns = {}
        for end, cuts in zip(_ENDS, self._cuts, strict=True):
            columns |= tables.with_limits(end, cuts.values)
        newdata, formats = self.rule_out.newdata, {end: self[end]._caption.write for end in _ENDS}
        heading = (
            "Grey zone of {}: a sensitivity of {:g} to rule out, a specificity of {:g} to rule in"
        )
        zones = {"zone": np.array(ZONES), **self._counts}
        values = {name: interval.values for name, interval in self._intervals.items()}
        return [
            heading.format(self.rule_out._caption.label, *self._aims),
            *("", Table.with_covariates(newdata, tables.tidy(newdata, columns), formats)),
            *("", "Each group's share in each zone, and its likelihood ratio:"),
            Table.by_limit(None, zones, values),
            level_line(self.ci_level, False),
            *self._notes,
        ]
