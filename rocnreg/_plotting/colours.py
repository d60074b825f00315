"""Colours that follow the user's style, and suit colour-blind readers where it sets none."""

from __future__ import annotations

import matplotlib as mpl
from matplotlib.colors import to_hex
from matplotlib.typing import ColorType

# Okabe and Ito's colours, less black and yellow, which vanish on some backgrounds; then Tol's.
PALETTE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7f7f7f",
    "#882255",
    "#999933",
    "#332288",
)
_STOCK = [to_hex(colour) for colour in mpl.rcParamsDefault["axes.prop_cycle"].by_key()["color"]]


def foreground() -> ColorType:
    colour: ColorType = mpl.rcParams["text.color"]
    return colour


def legible(colour: ColorType) -> ColorType:
    """The palette's colour in place of one from matplotlib's own cycle."""
    stock = mpl.rcParams["axes.prop_cycle"] == mpl.rcParamsDefault["axes.prop_cycle"]
    return dict(zip(_STOCK, PALETTE, strict=False)).get(to_hex(colour), colour) if stock else colour


def cycled(place: int) -> ColorType:
    return legible(f"C{place}")
