"""The plots of every result.

A plot reads its keywords (`options`), builds rows of panels that hold their numbers, and hands
them to `figure.render`. Nothing is drawn until every argument has been checked.

The modules import matplotlib, so a result imports them inside its `plot` method. The types of that
method's signature are here, and import nothing.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    AxesOrFigure = Axes | Figure
else:
    AxesOrFigure = object

AxesLike = object  # one matplotlib Axes, or an array with one per panel
