"""The types in every `plot` method's signature, without importing matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    Drawn = Axes | Figure
else:
    Drawn = object

AxesLike = object  # one matplotlib Axes, or an array with one per panel
