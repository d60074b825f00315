"""Making a figure appear: once in a notebook, at once in a REPL, and not at all in a script."""

from __future__ import annotations

import sys
from typing import cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure


class OwnFigure(Figure):
    """A figure that a plot made for itself."""

    grows = True
    _room = (0.0, 0.0)

    def make_room(self, across: float, down: float) -> None:
        """Grow, so that legends have so many inches beside and below the panels."""
        room = np.maximum(self._room, (across, down))
        if self.grows and (more := room - self._room).any():
            self.set_size_inches(*(self.get_size_inches() + more))
            self._room = room[0], room[1]

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        """A notebook shows a cell's value and then every open figure, so one shown is closed."""
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def new_figure(size: tuple[float, float], *, grows: bool) -> OwnFigure:
    figure = cast(OwnFigure, plt.figure(figsize=size, layout="constrained", FigureClass=OwnFigure))
    figure.grows = grows
    return figure


def show(figure: Figure) -> None:
    """In interactive mode, matplotlib does this itself."""
    at_prompt = hasattr(sys, "ps1") or sys.flags.interactive
    canvas = figure.canvas
    if at_prompt and canvas.required_interactive_framework and canvas.manager is not None:
        canvas.draw_idle()
        if not plt.isinteractive():
            canvas.manager.show()
