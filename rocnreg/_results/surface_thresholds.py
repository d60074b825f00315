"""The result of `compute_threshold_surface`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._data import arguments
from rocnreg._data.orientation import Orientation
from rocnreg._data.study import Study
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Values
from rocnreg._metrics.pairs import PairRule
from rocnreg._numerics.weighted import Weights
from rocnreg._results import tables
from rocnreg._results.cutoffs import AtCutoffs
from rocnreg._results.drawn import AxesLike, Drawn
from rocnreg._results.printed_table import Table
from rocnreg._results.tables import Columns
from rocnreg._results.text import Block
from rocnreg._results.thresholds import Shaped, shaped

_CUTS, _FRACTIONS = ("c1", "c2"), ("TCF1", "TCF2", "TCF3")
_TITLES = {
    "YI": "Youden's index",
    "closest": "closest to perfect classification",
    "product": "product of the true class fractions",
}


def title(rule: PairRule) -> str:
    what = _TITLES[rule.criterion] if rule.losses is None else "least expected cost"
    return f"Pair of cut-offs - {what}"


def named(values: Values) -> Values:
    """Each with one point, under the name of its column."""
    found = np.concatenate([values[name] for name in ("thresholds", "TCF", "J")], axis=-1)
    each = zip((*_CUTS, *_FRACTIONS, "YI"), np.split(found, found.shape[-1], axis=-1), strict=True)
    return dict(each) | ({"cost": values["cost"]} if "cost" in values else {})


@dataclass(frozen=True, eq=False)
class Classes:
    """What the caption lacks to tell the three apart."""

    labels: Sequence[str]
    sizes: Sequence[int]
    weights: Sequence[Weights]
    orientation: Orientation

    @classmethod
    def of(cls, study: Study) -> Classes:
        labels, weights = zip(*((one.short, one.weights) for one in study.groups), strict=True)
        return cls(labels, study.sizes, weights, study.orientation)


class SurfaceThresholds(AtCutoffs):
    """The pair of cut-offs of three classes: what `compute_threshold_surface` returns.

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
        The rule.

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> found = rocnreg.compute_threshold_surface(rocnreg.surface_emp("tau", "stage", order, data))
    >>> isinstance(found, rocnreg.SurfaceThresholds), found.c1 < found.c2
    (True, True)
    """

    criterion: str
    _classes: Classes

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
            return self._summary_table(self._values, [self._caption.rule])
        return tables.tidy(self.newdata, self._columns())

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> Drawn:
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
        from rocnreg._plotting import cutoff_pairs, text

        caption, classes = self._caption, self._classes
        pair = cutoff_pairs.CutoffPair(
            marker=caption.marker,
            rule=caption.title,
            newdata=self.newdata,
            factors=caption.factors,
            values={name: own[..., 0] for name, own in self._values.items()},
            interval=text.interval_name(self.ci_level, caption.bayesian),
            labels=classes.labels,
            samples=np.split(caption.observed, np.cumsum(classes.sizes)[:-1]),
            weights=classes.weights,
            logarithmic=classes.orientation.is_of_ratios,
        )
        return cutoff_pairs.plot(pair, kind, ax, band, options)

    def _shaped(self, name: str) -> Shaped:
        return shaped(
            self._values[name], None if self.newdata is None else self.newdata.index, None
        )

    def _points(self) -> Values:
        return {}

    def _named_levels(self) -> Columns:
        if (levels := self._caption.levels) is None:
            return {}
        return {"middle_from": levels[:, :1], "last_from": levels[:, 1:]}

    def _blocks(self) -> list[Block]:
        marker, limits = self._caption.marker, len(self._values["c1"]) > 1
        above, within = (">", "<=") if self._classes.orientation.beyond == ">" else ("<", ">=")
        first, middle, last = self._classes.labels
        rule = f"Class {first}: {marker} {within} c1; class {last}: {marker} {above} c2; "
        rule += f"class {middle}: the others"
        blocks: list[Block] = [self._caption.title, rule]
        if not limits:
            return [*blocks, "", self._printed(self._columns(), _CUTS)]
        if self.newdata is None:
            blocks += ["", self._upright()]
            blocks += [f"{n}: {np.ravel(own)[0]}" for n, own in self._named_levels().items()]
            return [*blocks, self._level_line()]
        columns = self._columns()
        for names in _CUTS, _FRACTIONS, ("YI", "cost"):
            own = {name: one for name, one in columns.items() if name.startswith(names)}
            blocks += ["", self._printed(own, _CUTS)]
        return [*blocks, self._level_line()]

    def _upright(self) -> Table:
        """With a line for each value."""
        rows = []
        for name, values in self._values.items():
            (cells,) = self._printed(dict(tables.with_limits(name, values)), _CUTS).rows
            rows.append([name, *cells[1:]])
        return Table(tables.LABELS, rows)
