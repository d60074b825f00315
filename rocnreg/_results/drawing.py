"""The results' `plot` methods. They import matplotlib when first called."""

from __future__ import annotations


class FitDrawing:
    pass


class ThresholdsDrawing:
    pass


class ComparisonDrawing:
    pass
