"""One estimate per row of covariates (an area, a threshold, a mean), in the picture that suits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._plotting import marks, surfaces, text
from rocnreg._plotting.colours import PALETTE
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.options import Options
from rocnreg._plotting.panels import Panel

FEW_ROWS = 12


@dataclass(frozen=True, eq=False)
class Profile:
    layout: Layout
    values: Floats  # (est[, ql, qh], row)
    name: str
    options: Options
    reference: float | None = None  # the value that means no effect
    form: str = ".3f"
    span: tuple[float, float] | None = None  # the least that its axis shows, lest noise fill it

    def panels(self, together: Sequence[str] | None = None, solid: bool = False) -> list[Panel]:
        """The levels of the columns `together` (by default, of all) share a panel, if few."""
        layout, dimensions = self.layout, self.layout.dimensions
        if dimensions == 2:
            return surfaces.of_values(
                layout, self.values[0], self.name, solid, self.options, self.span
            )
        if dimensions == 0 or (dimensions is None and len(layout) <= FEW_ROWS):
            return [self.forest()]
        if dimensions is None:
            return [self._panel(partial(self._scatter, x), x, "") for x in layout.continuous]
        together = [n for n in layout.discrete if together is None or n in together]
        if len(layout.split(together)) > len(PALETTE):
            together = []
        apart = [name for name in layout.discrete if name not in together]
        return [
            self._panel(
                partial(self._lines, rows, together),
                layout.continuous[0],
                layout.title(rows[0], apart),
            )
            for rows in layout.split(apart)
        ]

    def forest(self, remarks: Sequence[str] = ()) -> Panel:
        """`remarks` follow each row's numbers."""
        layout, few = self.layout, len(self.layout) <= marks.MOST_LABELS
        single = not (layout.continuous or layout.discrete)
        labels = [
            layout.label(row) or layout.constants or self.options.source
            for row in range(len(layout))
        ]
        notes = [text.estimate(row, self.form) for row in self.values.T] if few else []
        notes = [text.joined(*parts) for parts in zip(notes, remarks, strict=False)] or notes

        def draw(ax: Axes) -> None:
            marks.forest(ax, labels, self.values, self.options, notes)
            ax.locator_params(axis="x", nbins=5)
            self._widen(ax, upright=False)
            if self.reference is not None:
                ax.axvline(self.reference, **marks.guide())

        longest = max(map(len, labels))
        letters = min(longest, marks.LABEL_WIDTH) + max(map(len, notes), default=0)
        row = 0.14 + 0.17 * (1 + longest // (marks.LABEL_WIDTH - 5))
        size = 3.2 + 0.078 * letters, 1.2 + row * min(len(labels), marks.MOST_LABELS)
        title = "" if single else layout.constants
        return Panel(draw, self.name, title=title, size=size, fixed_height=True)

    def _panel(self, draw: partial[None], along: str, title: str) -> Panel:
        return Panel(draw, along, self.name, title, share=self.name)

    def _lines(self, rows: Ints, together: Sequence[str], ax: Axes) -> None:
        x = self.layout.column(self.layout.continuous[0])
        for place, part in enumerate(self.layout.split(together, rows)):
            label = self.layout.label(part[0], together)
            marks.banded(ax, x[part], self.values[:, part], self.options, label, place)
        self._finish(ax)

    def _scatter(self, along: str, ax: Axes) -> None:
        """Every row against one covariate, whatever the others are."""
        x, many = self.layout.column(along), len(self.layout) > 500
        est, *limits = marks.finite(self.values)
        style = {"markersize": 1.5, "alpha": 0.3, "rasterized": True} if many else {"markersize": 4}
        drawn = marks.line(ax, x, est, self.options, "", 0, **marks.POINTS, **style)
        if limits and self.options.band and not many:
            ax.vlines(x, limits[0], limits[1], color=drawn.get_color(), alpha=0.3, linewidth=1)
        self._finish(ax)

    def _finish(self, ax: Axes) -> None:
        self._widen(ax, upright=True)
        if self.reference is not None:
            ax.axhline(self.reference, **marks.guide())

    def _widen(self, ax: Axes, *, upright: bool) -> None:
        if self.span is not None:
            ax.update_datalim(np.c_[self.span, self.span], updatex=not upright, updatey=upright)
            ax.autoscale_view(scalex=not upright, scaley=upright)
