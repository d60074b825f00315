"""Estimates along covariates: the rows to draw, and the picture that suits their layout."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.arguments import listed, shown
from rocnreg._data.precision import widened
from rocnreg._errors import InputError, listing, suggestion
from rocnreg._metrics.fitted import Rows
from rocnreg._plotting import text
from rocnreg._plotting.figure import Panel
from rocnreg._plotting.options import PALETTE, PlotOptions, Style
from rocnreg._plotting.primitives import (
    FOREST_LABEL_WIDTH,
    MAX_FOREST_LABELS,
    POINTS,
    draw_forest,
    draw_line,
    draw_line_with_band,
    mask_infinite,
    reference_style,
)
from rocnreg._plotting.surfaces import Surface, surface_panels, uphill_azimuth

MAX_PANELS = 24
MAX_LISTED_ROWS = 12  # Up to so many rows are drawn one by one, whatever their covariates.
# A numeric covariate is continuous from so many distinct values: the richest one, and any other.
_MIN_VALUES_FIRST, _MIN_VALUES_OTHER = 3, 5


def covariate_frame(newdata: pd.DataFrame | None) -> pd.DataFrame:
    """A result without covariates has one row and no columns."""
    return pd.DataFrame(index=range(1)) if newdata is None else newdata


@dataclass(frozen=True, eq=False)
class CovariateLayout:
    """`continuous` columns go along axes, `discrete` ones split the rows, the rest are constant."""

    frame: pd.DataFrame
    continuous: list[str]
    discrete: list[str]
    unsorted: Collection[str] = ()  # columns whose values keep the order in which they were given

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, factors: Collection[str] = ()) -> CovariateLayout:
        """Classify the columns. `factors` are discrete, though they may be stored as numbers."""
        frame = frame.reset_index(drop=True)  # An index may bear a column's name.
        counts = {name: n for name in frame if (n := frame[name].nunique()) > 1}
        numeric = [name for name in counts if _is_numeric(frame[name]) and name not in factors]
        richest = max(numeric, key=counts.__getitem__, default=None)
        continuous = [
            name
            for name in numeric
            if counts[name] >= (_MIN_VALUES_FIRST if name == richest else _MIN_VALUES_OTHER)
        ]
        layout = cls(frame, continuous, [name for name in counts if name not in continuous])
        if len(frame) < _MIN_VALUES_FIRST * len(layout.split()):
            return cls(frame, [], list(counts))
        return layout

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def dimensions(self) -> int | None:
        """0 for levels alone, 1 for lines, 2 for grids; None for scattered rows."""
        count, parts = len(self.continuous), self.split()
        if count and len(parts) > MAX_PANELS:
            return None
        if count == 2:
            tables = (self.frame.iloc[rows][self.continuous] for rows in parts)
            crossed = (len(t.drop_duplicates()) == t.nunique().prod() for t in tables)
            return 2 if all(crossed) else None
        return count if count < 2 else None

    @property
    def constants(self) -> str:
        """The label of the covariates that are the same in every row."""
        varying = {*self.continuous, *self.discrete}
        return self.label(0, [name for name in self.frame if name not in varying])

    def column(self, name: str) -> Floats:
        return as_floats(self.frame[name].to_numpy(float))

    def split(self, names: Sequence[str] | None = None, rows: Ints | None = None) -> list[Ints]:
        """Return the rows of each combination of these columns, by default the discrete ones."""
        names = self.discrete if names is None else names
        rows = np.arange(len(self)) if rows is None else rows
        if not names:
            return [rows]
        keys = [self.frame[n].factorize(sort=n not in self.unsorted)[0][rows] for n in names]
        groups = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(groups, kind="stable")
        return np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1)

    def label(self, row: int, names: Sequence[str] | None = None) -> str:
        """Write a row's values of these columns, by default of all that vary.

        A column named "" gives its value without a name.
        """
        names = [*self.continuous, *self.discrete] if names is None else names
        values = ((name, self._format_value(name, row)) for name in names)
        return text.join(*(f"{name} = {value}" if name else value for name, value in values))

    def title(self, row: int, names: Sequence[str] | None = None) -> str:
        """Write a row's label, followed by the constant covariates."""
        return text.join(self.label(row, names), self.constants)

    def representative_rows(self, rows: Ints, count: int) -> Ints:
        """Pick so many of these rows, spread evenly over the continuous covariates' ranks."""
        if len(rows) <= count:
            return rows
        if not self.continuous:
            return rows[np.linspace(0, len(rows) - 1, count).astype(np.intp)]
        ranks = self.frame.iloc[rows][self.continuous].rank().to_numpy() / (len(rows) + 1)
        shares = (np.arange(count) + 0.5) / count
        nearest: Ints = pd.unique(((ranks - shares[:, None, None]) ** 2).sum(axis=2).argmin(axis=1))
        return rows[nearest]

    def _format_value(self, name: str, row: int) -> str:
        """Write a number with enough digits to tell it from its neighbours."""
        column = self.frame[name]
        if not _is_numeric(column):
            return str(column.iloc[row])
        value, gaps = column.iloc[row], np.abs(column.to_numpy() - column.iloc[row])
        gap = gaps[gaps > 0].min(initial=np.inf)
        digits = next(
            (n for n in range(4, 17) if abs(float(f"{value:.{n}g}") - value) < gap / 4), 17
        )
        return f"{float(f'{value:.{digits}g}'):.15g}"


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "fiu"


@dataclass(frozen=True, eq=False)
class RowSelection:
    """The covariate values at which a fit is drawn: its `newdata`, or those that `at` chooses."""

    layout: CovariateLayout
    rows: Rows
    positions: Ints | None  # in the fit's newdata; None if they are new rows

    def panel_rows(self, default_count: int, what: str) -> Ints:
        """Return rows for a panel each: all that `at` chose, or else a few representative ones."""
        layout = self.layout
        if self.positions is None or len(layout) <= default_count:
            if len(layout) > MAX_PANELS:
                raise InputError(
                    f"at asks for {what} at {len(layout)} rows, and the most is {MAX_PANELS}. "
                    "Give a few values for each continuous covariate."
                )
            return np.arange(len(layout))
        parts = layout.split()
        count = 3 if len(parts) == 1 else 1
        rows = np.concatenate([layout.representative_rows(part, count) for part in parts])
        return layout.representative_rows(rows, default_count)


def select_rows(
    analysis: AnyAnalysis, newdata: pd.DataFrame | None, rows: Rows, at: object
) -> RowSelection:
    """Apply `at` to a fit's `newdata`, whose design is `rows`."""
    frame, positions = covariate_frame(newdata).reset_index(drop=True), None
    frame, is_subset = (frame, True) if at is None else _set_covariates(frame, at)
    if is_subset:
        positions = np.asarray(frame.index)
        rows = rows[positions.tolist()]
    else:
        analysis.dataset.require_rows("A plot at other covariate values")
        frame, rows = analysis.locate(frame)
    layout = CovariateLayout.from_frame(frame, analysis.dataset.used_as_factor)
    unsorted = list(at) if isinstance(at, Mapping) else []
    return RowSelection(replace(layout, unsorted=unsorted), rows, positions)


def _set_covariates(frame: pd.DataFrame, at: object) -> tuple[pd.DataFrame, bool]:
    """Set some covariates to chosen values, and tell whether that only picks among the rows."""
    if not isinstance(at, Mapping):
        raise TypeError(
            f'at must be a dict of covariate values, such as {{"age": [30, 50]}}, not {shown(at)}.'
        )
    names, is_subset = list(frame), True
    for name, given in at.items():
        if name not in names:
            raise InputError(
                f"at names {shown(name)}, which is not a covariate of this fit."
                f"{suggestion(str(name), names)} Its covariates are {listing(names, 10) or 'none'}."
            )
        values = list(map(widened, listed(given)))
        if not values:
            raise InputError(f"at has no value for {name!r}. Give at least one.")
        if not _is_numeric(frame[name]) and pd.Series(values).isin(frame[name].unique()).all():
            frame = pd.concat([frame[frame[name].isin([level])] for level in dict.fromkeys(values)])
            continue
        others, new, is_subset = frame.drop(columns=name), pd.DataFrame({name: values}), False
        frame = others.drop_duplicates().merge(new, how="cross") if len(names) > 1 else new
    return frame, is_subset


@dataclass(frozen=True, eq=False)
class Estimates:
    """One estimate for each row of covariates, such as an area, a threshold or a mean."""

    layout: CovariateLayout
    values: Floats  # (est[, ql, qh], row)
    name: str
    options: PlotOptions
    reference: float | None = None  # the value that means no effect
    number_format: str = ".3f"
    min_range: tuple[float, float] | None = None  # The axis covers this, so that noise looks small.

    def panels(self, overlay: Sequence[str] | None = None, in_3d: bool = False) -> list[Panel]:
        """Make lines, surfaces, a forest plot or scatter plots, as the layout suggests.

        The levels of the columns in `overlay` (by default, of all) share a panel if they are few.
        """
        layout, dimensions = self.layout, self.layout.dimensions
        if dimensions == 2:
            return self._surface_panels(in_3d)
        if dimensions == 0 or (dimensions is None and len(layout) <= MAX_LISTED_ROWS):
            return [self.forest_panel()]
        if dimensions is None:
            return [self._panel(partial(self._draw_scatter, x), x, "") for x in layout.continuous]
        overlay = [name for name in layout.discrete if overlay is None or name in overlay]
        if len(layout.split(overlay)) > len(PALETTE):
            overlay = []
        facets = [name for name in layout.discrete if name not in overlay]
        return [
            self._panel(
                partial(self._draw_lines, rows, overlay),
                layout.continuous[0],
                layout.title(rows[0], facets),
            )
            for rows in layout.split(facets)
        ]

    def forest_panel(self, remarks: Sequence[str] = ()) -> Panel:
        """Make a forest plot, in which `remarks` follow each row's numbers."""
        layout = self.layout
        labels = [
            layout.label(row) or layout.constants or self.options.result_name
            for row in range(len(layout))
        ]
        notes = []
        if len(layout) <= MAX_FOREST_LABELS:
            notes = [text.format_estimate(row, self.number_format) for row in self.values.T]
            if remarks:
                notes = [text.join(*parts) for parts in zip(notes, remarks, strict=True)]

        def draw(ax: Axes) -> None:
            draw_forest(ax, labels, self.values, self.options, notes)
            ax.locator_params(axis="x", nbins=5)
            self._finish_axis(ax, vertical=False)

        longest = max(map(len, labels))
        letters = min(longest, FOREST_LABEL_WIDTH) + max(map(len, notes), default=0)
        row_height = 0.14 + 0.17 * (1 + longest // (FOREST_LABEL_WIDTH - 5))
        size = 3.2 + 0.078 * letters, 1.2 + row_height * min(len(labels), MAX_FOREST_LABELS)
        title = layout.constants if layout.continuous or layout.discrete else ""
        return Panel(draw, self.name, title=title, size=size, fixed_height=True)

    def _surface_panels(self, in_3d: bool) -> list[Panel]:
        layout, values, surfaces = self.layout, mask_infinite(self.values[0]), []
        for rows in layout.split():
            (x, i), (y, j) = (
                np.unique(layout.column(name)[rows], return_inverse=True)
                for name in layout.continuous
            )
            z = np.empty((len(y), len(x)))
            z[j, i] = values[rows]
            surfaces.append(Surface(x, y, z, layout.title(rows[0], layout.discrete)))
        covered = np.r_[values, self.min_range or ()]
        low, high = np.nan_to_num([np.fmin.reduce(covered), np.fmax.reduce(covered)])
        return surface_panels(
            surfaces,
            (*layout.continuous, self.name),
            self.options,
            in_3d=in_3d,
            limits=MaxNLocator().nonsingular(low, high),
            azimuth=uphill_azimuth(surfaces),
        )

    def _panel(self, draw: Callable[[Axes], None], covariate: str, title: str) -> Panel:
        return Panel(draw, covariate, self.name, title, share_y=self.name)

    def _draw_lines(self, rows: Ints, overlay: Sequence[str], ax: Axes) -> None:
        x = self.layout.column(self.layout.continuous[0])
        for index, part in enumerate(self.layout.split(overlay, rows)):
            label = self.layout.label(part[0], overlay)
            draw_line_with_band(ax, x[part], self.values[:, part], self.options, label, index)
        self._finish_axis(ax, vertical=True)

    def _draw_scatter(self, covariate: str, ax: Axes) -> None:
        """Draw every row against one covariate, whatever the others are."""
        x, many = self.layout.column(covariate), len(self.layout) > 500
        est, *limits = mask_infinite(self.values)
        style: Style = (
            {"markersize": 1.5, "alpha": 0.3, "rasterized": True} if many else {"markersize": 4}
        )
        points = draw_line(ax, x, est, self.options, **POINTS, **style)
        if limits and self.options.band and not many:
            ax.vlines(x, limits[0], limits[1], color=points.get_color(), alpha=0.3, linewidth=1)
        self._finish_axis(ax, vertical=True)

    def _finish_axis(self, ax: Axes, *, vertical: bool) -> None:
        """Widen the estimates' axis to its least range, and mark the reference value."""
        if self.min_range is not None:
            corners = np.c_[self.min_range, self.min_range]
            ax.update_datalim(corners, updatex=not vertical, updatey=vertical)
            ax.autoscale_view(scalex=not vertical, scaley=vertical)
        if self.reference is not None:
            (ax.axhline if vertical else ax.axvline)(self.reference, **reference_style())
