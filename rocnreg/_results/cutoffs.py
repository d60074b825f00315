"""The results of the threshold functions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.orientation import Orientation
from rocnreg._data.outcome import consecutive
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._metrics.fitted import Values
from rocnreg._numerics.weighted import Weights
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.base import Fit, curves_of
from rocnreg._results.cutoff_tables import (
    AtCutoffs,
    Caption,
    Shaped,
    shape_like_rocnreg,
    target_labels,
)
from rocnreg._results.record import Record
from rocnreg._results.sections import choices_line, methods_line
from rocnreg._results.tables import Columns
from rocnreg._results.text import Block, Table

_HIDDEN_DIFFERENCE = 5e-5  # The printed digits hide a smaller difference of rates.
_CUTS, _FRACTIONS = ("c1", "c2"), ("TCF1", "TCF2", "TCF3")


class Attained(Record):
    """The rates that the reported cut-offs really give.

    Attributes
    ----------
    FPF, TPF
        The false and true positive fractions, each in the shape of the cut-offs, with no interval.
    ppv, npv
        The predictive values in that shape, if the rule or a minimum names one; else None.
    """

    FPF: Shaped
    TPF: Shaped
    ppv: Shaped | None = None
    npv: Shaped | None = None


class OutOfBag(Record):
    """A rule's mean rates on the subjects whom each resample left out.

    Attributes
    ----------
    FPF, TPF, YI
        Each in the shape of the result's own rates, with no interval.
    """

    FPF: Shaped
    TPF: Shaped
    YI: Shaped


class Thresholds(AtCutoffs):
    """Cut-offs and their rates: what the threshold functions of two groups return.

    Attributes
    ----------
    thresholds : float, pandas.Series, pandas.DataFrame or ByTarget
        The cut-offs, on the marker's own scale. One is a float, or with an interval a Series of
        `est`, `ql` and `qh`. Several targets or rows of `newdata` have an entry or a row each.
        With both, ``thresholds[0.1]`` is the table of that target.
    FPF, TPF
        The one that was the target, as given; and the rates on the fit's curve, in the same forms.
        For a Bayesian fit, each draw has its own cut-off and rates, and `est` is their mean. Where
        that would break the rule or split a tie, it is the cut-off of the mean distributions.
    YI
        Youden's index, TPF - FPF, at an optimal cut-off; None for a target.
    attained : Attained
        ``.FPF`` and ``.TPF``: what the cut-offs in `thresholds` really give under the fit, shaped
        as those are with no interval. For `pooledROC_emp` and `pooledROC_BB` they are counts in
        the data, and so is the TPF of an adjusted fit.
    out_of_bag : OutOfBag or None
        ``.FPF``, ``.TPF`` and ``.YI`` on subjects who had no part in choosing the cut-off.
    criterion : str
        The rule. For a function, its name, or "custom".
    choices : dict
        Where the cut-offs are not ROCnReg's for the same call, the argument that stands for the
        rule used: `grid` for an exact maximum, or `at_least` for a target that is met. "intervals"
        names any kinds that take the place of percentiles.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.compute_threshold_pooledROC(fit, FPF=[0.1, 0.2])
    >>> isinstance(found, rocnreg.Thresholds), found.thresholds.index.tolist()
    (True, [0.1, 0.2])
    """

    criterion: str
    choices: dict[str, object]
    _out_of_bag: Values  # Each is as (1, row, point).
    _has_minima: bool
    _targets: Floats | None
    _attained: Values  # Each is as (row, point).
    _counted: bool  # The attained rates are the data's or one estimate's, not posterior means.
    _is_adjusted: bool  # All rows then share the rates.
    _is_approximate: bool = False  # It comes from what a fit kept in place of its rows.

    @cached_property
    def thresholds(self) -> Shaped:
        return shape_like_rocnreg(self._values["thresholds"], self._index, self._targets)

    @cached_property
    def FPF(self) -> Shaped | Floats:
        return self._rate(self._values["FPF"]) if "FPF" in self._intervals else self._targets

    @cached_property
    def TPF(self) -> Shaped | Floats:
        return self._rate(self._values["TPF"]) if "TPF" in self._intervals else self._targets

    @cached_property
    def YI(self) -> Shaped | None:
        return self._rate(self._values["YI"]) if "YI" in self._intervals else None

    @cached_property
    def attained(self) -> Attained:
        rates, index, targets = self._attained.items(), self._index, self._targets
        return Attained(**{n: shape_like_rocnreg(v[None], index, targets) for n, v in rates})

    @cached_property
    def out_of_bag(self) -> OutOfBag | None:
        rates = {name: self._rate(values) for name, values in self._out_of_bag.items()}
        return OutOfBag(**rates) if rates else None

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata` and target.

        Returns
        -------
        pandas.DataFrame
            The covariates and the target, each value with its limits (`_ql`, `_qh`), and then
            `attained` and `out_of_bag`, as `attained_FPF` and so on. For a marker of ordered
            categories, `positive_from` is the first level that counts as positive.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> list(rocnreg.compute_threshold_AROC(fit, FPF=0.1).to_frame())
        ['age', 'FPF', 'thresholds', 'TPF', 'attained_FPF', 'attained_TPF']
        """
        if not arguments.flag(summary, "summary"):
            return tables.tidy(self.newdata, self._columns())
        values = {"threshold" if n == "thresholds" else n: v for n, v in self._intervals.items()}
        for name in self._differing_rates():
            values[f"attained {name}"] = Interval(self._attained[name][None])
        values |= {f"out-of-bag {name}": Interval(v) for name, v in self._out_of_bag.items()}
        aims = [f"{name} = {aim:.10g}" for name, value in self._points().items() for aim in value]
        return self._summary_table(values, aims or [self._caption.rule])

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw the thresholds by the covariates, above the rates that they attain.

        A pooled fit's thresholds are points in ROC space, which can go on its curve; more than
        six are drawn against their targets.

        Parameters
        ----------
        kind : {"thresholds", "TPF", "FPF", "YI", "roc"}, optional
            One of the quantities alone; or for a pooled fit, the points in ROC space.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> rocnreg.compute_threshold_AROC(fit, FPF=0.1).plot().get_ylabel()
        'Threshold of y'
        """
        from rocnreg._plotting import text, thresholds

        cutoffs = thresholds.ThresholdValues(
            marker=self._caption.marker,
            rule=self._caption.title,
            brief=self._caption.rule,
            newdata=self.newdata,
            factors=self._caption.factors,
            targets=self._points(),
            values=self._values,
            counted=self._attained if self._counted else None,
            interval=text.interval_name(self.ci_level, self._are_credible),
        )
        return thresholds.plot_thresholds(cutoffs, kind, ax, band, options)

    def _rate(self, values: Floats) -> Shaped:
        return shape_like_rocnreg(values, None if self._is_adjusted else self._index, self._targets)

    def _points(self) -> Values:
        return {} if self._targets is None else {self.criterion: target_labels(self._targets)}

    def _columns(self) -> Columns:
        columns = super()._columns() | {f"attained_{name}": v for name, v in self._attained.items()}
        return columns | {
            f"out_of_bag_{name}": value[0] for name, value in self._out_of_bag.items()
        }

    def _differing_rates(self) -> list[str]:
        """The names of the attained rates that differ from the targets and the rates shown."""
        shown = {name: value[0] for name, value in self._values.items()} | self._points()
        return [
            name
            for name, real in self._attained.items()
            if name not in shown or (np.abs(real - shown[name]) >= _HIDDEN_DIFFERENCE).any()
        ]

    def _shown_columns(self) -> Columns:
        return super()._columns() | {
            f"attained_{n}": self._attained[n] for n in self._differing_rates()
        }

    def _blocks(self) -> list[Block]:
        blocks = super()._blocks()
        if self._has_minima and len(self._values["thresholds"]) > 1:
            blocks.append(
                " * Each draw chooses anew, so the limits do not show that a minimum holds"
            )
        if self._is_approximate:
            blocks.append(" * Approximate: the fit was saved without its data")
        blocks += choices_line(self.choices)
        if not self._out_of_bag:
            return blocks
        columns: Columns = {
            **self._points(),
            **{n: value[0] for n, value in self._out_of_bag.items()},
        }
        by_row = self._out_of_bag["YI"].shape[1] == self._values["thresholds"].shape[1]
        table = self._printed(columns) if by_row else Table.from_frame(tables.tidy(None, columns))
        return [*blocks, "", "Out of bag, on the subjects whom each resample left out:", table]


@dataclass(frozen=True, eq=False)
class Classes:
    """What it takes, besides the caption, to print or draw the classes at a pair of cut-offs."""

    labels: Sequence[str]
    sizes: Sequence[int]  # They are empty, like the weights, if the markers were not saved.
    weights: Sequence[Weights]
    orientation: Orientation

    @classmethod
    def of(cls, fit: Fit) -> Classes:
        analysis = curves_of(fit).analysis
        dataset = analysis.dataset
        drawn = () if analysis.digest else dataset.groups
        sizes, weights = tuple(map(len, drawn)), tuple(group.weights for group in drawn)
        names = (
            group.short if dataset.order else group.name.capitalize() for group in dataset.groups
        )
        return cls(tuple(names), sizes, weights, dataset.orientation)


class PairOfCutoffs(AtCutoffs):
    """Two cut-offs of one marker."""

    _cuts: ClassVar[tuple[str, str]]  # their names

    criterion: str
    _classes: Classes

    def _plot(
        self, kind: object, ax: AxesLike, band: bool, options: dict[str, object]
    ) -> AxesOrFigure:
        from rocnreg._plotting import text
        from rocnreg._plotting.thresholds import ThresholdPairValues, plot_threshold_pair

        caption, classes = self._caption, self._classes
        pair = ThresholdPairValues(
            marker=caption.marker,
            rule=caption.title,
            newdata=self.newdata,
            factors=caption.factors,
            values={name: value[..., 0] for name, value in self._values.items()},
            interval=text.interval_name(self.ci_level, self._are_credible),
            cuts=self._cuts,
            labels=classes.labels,
            samples=[caption.observed[rows] for rows in consecutive(classes.sizes)],
            weights=classes.weights,
            logarithmic=classes.orientation.suits_log_axis,
        )
        return plot_threshold_pair(pair, kind, ax, band, options)


class SurfaceThresholds(PairOfCutoffs):
    """Two cut-offs for three classes, from `compute_threshold_surface` or `operating_points`.

    For `surface_dpm` and `surface_bnp`, each draw has its own pair and rates, and `est` is their
    mean; or, if the pairs lie far apart, the pair of the mean distributions. For `surface_BB`, it
    is the sample's own.

    Attributes
    ----------
    c1, c2 : float, pandas.Series or pandas.DataFrame
        The cut-off between the first two classes, and that between the last two, on the marker's
        own scale. Like the next values, each is a float, or with an interval `est`, `ql` and `qh`;
        with covariates, it has an entry or a row for each row of `newdata`.
    TCF1, TCF2, TCF3
        The share of each class that they classify rightly.
    YI
        The sum of those, less 1: 0 for a useless marker, and 2 for a perfect one.
    cost
        The expected cost of a decision, if `costs` or `prevalence` was given; else None.
    criterion : str
        The rule, or "given".

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> found = rocnreg.compute_threshold_surface(rocnreg.surface_emp("tau", "stage", order, data))
    >>> isinstance(found, rocnreg.SurfaceThresholds), found.c1 < found.c2
    (True, True)
    """

    _cuts = _CUTS

    _inclusive: bool = False  # Whether a value on a cut-off belongs to the class beyond it.

    @cached_property
    def c1(self) -> Shaped:
        return self._shaped("c1")

    @cached_property
    def c2(self) -> Shaped:
        return self._shaped("c2")

    @cached_property
    def TCF1(self) -> Shaped:
        return self._shaped("TCF1")

    @cached_property
    def TCF2(self) -> Shaped:
        return self._shaped("TCF2")

    @cached_property
    def TCF3(self) -> Shaped:
        return self._shaped("TCF3")

    @cached_property
    def YI(self) -> Shaped:
        return self._shaped("YI")

    @cached_property
    def cost(self) -> Shaped | None:
        return self._shaped("cost") if "cost" in self._values else None

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata`.

        Returns
        -------
        pandas.DataFrame
            Any covariates, and each value with its limits (`_ql`, `_qh`). For a marker of ordered
            categories, `middle_from` and `last_from` are the first levels beyond the cut-offs.

        Examples
        --------
        >>> import rocnreg
        >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
        >>> fit = rocnreg.surface_sp("tau ~ age", "stage", order, data, B=0)
        >>> list(rocnreg.compute_threshold_surface(fit).to_frame())
        ['age', 'c1', 'c2', 'TCF1', 'TCF2', 'TCF3', 'YI']
        """
        if arguments.flag(summary, "summary"):
            return self._summary_table(self._intervals, [self._caption.rule])
        return tables.tidy(self.newdata, self._columns())

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw the cut-offs over the classes' distributions, or along the covariates.

        Parameters
        ----------
        kind : {"distributions", "thresholds", "TCF", "YI"}, optional
            The first is the default without covariates, and needs such a fit. With covariates, the
            default is the next two together.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
        >>> fit = rocnreg.surface_emp("tau", "stage", order, data)
        >>> rocnreg.compute_threshold_surface(fit).plot().get_xlabel()
        'tau'
        """
        return self._plot(kind, ax, band, options)

    def _shaped(self, name: str) -> Shaped:
        return shape_like_rocnreg(self._values[name], self._index, None)

    def _named_levels(self) -> Columns:
        if (levels := self._caption.levels) is None:
            return {}
        return {"middle_from": levels[:, :1], "last_from": levels[:, 1:]}

    def _blocks(self) -> list[Block]:
        marker, limits = self._caption.marker, len(self._values["YI"]) > 1
        above, within = (">", "<=") if self._classes.orientation.beyond == ">" else ("<", ">=")
        above, within = (above + "=", within[0]) if self._inclusive else (above, within)
        first, middle, last = self._classes.labels
        rule = f"Class {first}: {marker} {within} c1; class {last}: {marker} {above} c2; "
        rule += f"class {middle}: the others"
        blocks: list[Block] = [self._caption.title, rule]
        if not limits:
            return [*blocks, "", self._printed(self._columns(), _CUTS)]
        if self.newdata is None:
            blocks += ["", self._transposed_table()]
            blocks += [f"{n}: {np.ravel(value)[0]}" for n, value in self._named_levels().items()]
            return [
                *blocks,
                self._level_line(),
                methods_line(self._intervals),
            ]
        columns = self._columns()
        for names in _CUTS, _FRACTIONS, ("YI", "cost"):
            part = {name: column for name, column in columns.items() if name.startswith(names)}
            blocks += ["", self._printed(part, _CUTS)]
        return [*blocks, self._level_line(), methods_line(self._intervals)]

    def _transposed_table(self) -> Table:
        """The table with a line for each value."""
        rows = []
        for name, values in self._values.items():
            (cells,) = self._printed(dict(tables.with_limits(name, values)), _CUTS).rows
            rows.append([name, *cells[1:], "", ""][:4])  # A cut-off that was given has no limits.
        return Table(tables.LABELS, rows)


def build_surface_thresholds(
    fit: Fit,
    call: str,
    title: str,
    newdata: pd.DataFrame | None,
    level: float,
    criterion: str,
    intervals: Intervals,
    inclusive: bool = False,
) -> SurfaceThresholds:
    names = {"thresholds": _CUTS, "TCF": _FRACTIONS, "J": ["YI"], "cost": ["cost"]}
    return SurfaceThresholds(
        call=call,
        newdata=newdata,
        ci_level=level,
        criterion=criterion,
        _intervals={
            column: interval[:, [k]]
            for name, interval in intervals.items()
            for k, column in enumerate(names[name])
        },
        _caption=Caption.from_fit(
            title, fit, newdata, intervals["thresholds"].est, inclusive=inclusive
        ),
        _inclusive=inclusive,
        _classes=Classes.of(fit),
    )
