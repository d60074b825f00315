"""A figure before it is drawn: rows of panels, each ready with its numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from rocnreg._data.arguments import shown
from rocnreg._errors import InputError, listing, suggestion

_MOST_COLUMNS = 4


@dataclass(frozen=True)
class Panel:
    draw: Callable[[Axes], ScalarMappable | None]  # returns what a colour bar describes, if any
    xlabel: str = ""
    ylabel: str = ""
    title: str = ""
    zlabel: str | None = None  # set for a panel in three dimensions
    colours: str | None = None  # the colour bar's label
    legend: str | None = None  # where it goes, if even one line should have it
    share: str | None = None  # panels that agree on this have the same vertical range
    size: tuple[float, float] = (3.4, 2.9)  # inches among other panels, in a 10-point font
    fixed_height: bool = False  # whether it needs that height when alone, too
    square: bool = False


Sheet = list[list[Panel]]


def stacked(*rows: Sequence[Panel], columns: int = _MOST_COLUMNS) -> Sheet:
    """Long rows are folded evenly, and each fold keeps a column's panels together."""
    longest = max(map(len, rows))
    width = -(-longest // -(-longest // columns))
    folds = (row[start : start + width] for start in range(0, longest, width) for row in rows)
    return [list(fold) for fold in folds if fold]


def read_kind(kind: object, kinds: Sequence[str], why_not: str = "") -> str | None:
    """One of `kinds`, in any case."""
    if kind is None:
        return None
    by_folded = {name.casefold(): name for name in kinds}
    if isinstance(kind, str) and kind.casefold() in by_folded:
        return by_folded[kind.casefold()]
    hint = why_not or (suggestion(kind, kinds) if isinstance(kind, str) else "")
    raise InputError(
        f"This result has no plot of kind {shown(kind)}.{hint} Its kinds are "
        f"{listing(kinds, len(kinds))}."
    )
