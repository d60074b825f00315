"""Printed results: lines and tables, shown together as text or as HTML."""

from __future__ import annotations

import decimal
import html
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._arrays import Floats
from rocnreg._data.dataset import Group
from rocnreg._results.record import Savable
from rocnreg._results.tables import LABELS, has_labels, tidy

_GAP = 4
_CUT = "..."
_MOST_DIGITS = 10
_ROUNDINGS = decimal.ROUND_HALF_EVEN, decimal.ROUND_FLOOR, decimal.ROUND_CEILING

Formats = Mapping[str, Callable[[float], str]]


@dataclass(frozen=True)
class Table:
    """A table of text. The first cell of each row is its label."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: str = ""

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, labelled: bool = False, formats: Formats | None = None
    ) -> Table:
        """Write a frame with four significant digits or its `formats`, shortened as by pandas."""
        shown = _visible_rows(frame)
        cut = len(shown) < len(frame)
        writers = [(formats or {}).get(name, _cell) for name in frame.columns]
        rows = [
            [str(label) if labelled else "", *map(operator.call, writers, row)]
            for label, *row in shown.itertuples()
        ]
        if cut:
            rows.insert(len(rows) // 2, ["", *[_CUT] * frame.shape[1]])
        return cls([str(name) for name in frame.columns], rows, f"[{len(frame)} rows]" * cut)

    @classmethod
    def with_covariates(
        cls, newdata: pd.DataFrame | None, frame: pd.DataFrame, formats: Formats | None = None
    ) -> Table:
        """Write a frame whose first columns are the covariates in `newdata`."""
        covariates = _visible_rows(frame).iloc[:, : 0 if newdata is None else newdata.shape[1]]
        exact = {
            name: _covariate_format(column)
            for name, column in covariates.items()
            if column.dtype.kind == "f"
        }
        return cls.from_frame(frame, has_labels(newdata), {**exact, **(formats or {})})

    @classmethod
    def by_limit(
        cls,
        newdata: pd.DataFrame | None,
        keys: Mapping[str, ArrayLike],
        values: Mapping[str, Floats],
        formats: Formats | None = None,
    ) -> Table:
        """Write limits below their estimates, since beside them many would be too wide.

        Each of the `values` is as (est/ql/qh, row, point), and the `keys` tell its points apart.
        """
        layers = ({**keys, **{name: value[k] for name, value in values.items()}} for k in range(3))
        tables = [cls.with_covariates(newdata, tidy(newdata, layer), formats) for layer in layers]
        first, varying, rows = tables[0], len(values), []
        for alike in zip(*(table.rows for table in tables), strict=True):
            shared = alike[0][:-varying]
            for name, row in zip(LABELS, alike, strict=True):
                if row[-1] == _CUT:
                    rows.append([*row, _CUT])
                    break
                rows.append([*shared, name, *row[-varying:]])
                shared = [""] * len(shared)
        return cls([*first.header[:-varying], "", *first.header[-varying:]], rows, first.footer)

    def __str__(self) -> str:
        lines = [["", *self.header], *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        gap = _GAP if len(widths) <= 3 else _GAP // 2
        body = "\n".join(
            label.ljust(first) + "".join(c.rjust(w + gap) for c, w in zip(row, widths, strict=True))
            for label, *row in lines
        )
        return f"{body}\n{self.footer}" if self.footer else body

    def html(self) -> str:
        def cells(tag: str, texts: Iterable[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        body = "".join(f"<tr>{cells('th', r[:1])}{cells('td', r[1:])}</tr>" for r in self.rows)
        head = cells("th", ["", *self.header])
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        return table + cells("div", filter(None, [self.footer]))


Block = str | Table


class Summary(Savable):
    """What ``summary()`` returns. It shows as text, or as HTML in a notebook.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> str(fit.summary()).splitlines()[-2].split()
    ['Number', 'of', 'observations', '271', '149']
    """

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._blocks = tuple(blocks)

    def __repr__(self) -> str:
        return "\n".join(map(str, self._blocks))

    def _repr_html_(self) -> str:
        return _html(self._blocks)


class Report:
    """A result that shows as its summary."""

    def summary(self) -> Summary:
        """Return the result as it prints.

        Returns
        -------
        Summary
            It shows as text, or as HTML in a notebook.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> found = rocnreg.compute_threshold_pooledROC(fit, "YI")
        >>> str(found.summary()) == repr(found)
        True
        """
        return Summary(self._blocks())

    def __repr__(self) -> str:
        return repr(Summary(self._blocks()))

    def _repr_html_(self) -> str:
        return _html(self._blocks())

    def _blocks(self) -> list[Block]:
        raise NotImplementedError


def _html(blocks: Iterable[Block]) -> str:
    parts = (block.html() if isinstance(block, Table) else _line_html(block) for block in blocks)
    # The classes keep a notebook from reading a pair of dollar signs as mathematics.
    return f'<div class="rocnreg tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _line_html(line: str) -> str:
    if line and not line.strip("-"):
        return "<hr>"
    return f"<div>{html.escape(line)}</div>" if line else '<div style="height:0.6em"></div>'


def numbers(labels: Iterable[str], values: Floats, decimals: int) -> list[list[str]]:
    """Return the rows of a `Table`, one for each label."""
    rows = zip(labels, values, strict=True)
    return [[label, *(fixed(float(value), decimals) for value in row)] for label, row in rows]


def group_header(groups: Sequence[Group]) -> list[str]:
    return [group.heading for group in groups]


def level_line(level: float, bayesian: bool) -> str:
    return f" * {'Credible' if bayesian else 'Confidence'} level:  {level:g}"


def fixed(value: float, decimals: int) -> str:
    """Write a number with this many decimals, and NaN and infinities as R does."""
    if not np.isfinite(value):
        return {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}[str(float(value))]
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def p_value(p: float) -> str:
    return "<0.0001" if p < 1e-4 else fixed(p, 4)


def cutoff(markers: Floats, value: float) -> str:
    """Write a cut-off with enough digits that the text splits the sorted `markers` as it does."""

    def sides(cut: float) -> tuple[int, int]:
        return int(markers.searchsorted(cut, "left")), int(markers.searchsorted(cut, "right"))

    if not np.isfinite(value) or (sides(float(_cell(value))) == sides(value) and value % 1):
        return _cell(value)
    for digits in range(max(len(f"{value:.0f}"), 5), 17):
        # A cut-off that lies very near a marker must be rounded away from it.
        for rounding in _ROUNDINGS if digits >= 7 else _ROUNDINGS[:1]:
            near = float(decimal.Context(digits, rounding).create_decimal_from_float(value))
            if sides(near) == sides(value):
                return f"{near:.{digits}g}"
    return repr(value)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:#.4g}".rstrip(".") if abs(value) < 1e4 else fixed(value, 0)


def _covariate_format(column: pd.Series) -> Callable[[float], str]:
    """Return a format that keeps whole numbers whole, and tells other values apart."""
    values = np.unique(column.to_numpy(float))
    if (values == values.round()).all() and np.abs(values).max() < 1e15:
        return partial(fixed, decimals=0)
    writers = [_cell, *(f"{{:#.{digits}g}}".format for digits in range(5, _MOST_DIGITS + 1))]
    distinguishing = (
        write for write in writers if len(set(map(write, values.tolist()))) == len(values)
    )
    return next(distinguishing, writers[-1])


def _visible_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that pandas would show: all, or the first and last few."""
    most, fewest = pd.get_option("display.max_rows"), pd.get_option("display.min_rows")
    if not most or len(frame) <= max(most, 2):
        return frame
    half = max(min(fewest or most, most) // 2, 1)
    return frame.iloc[np.r_[:half, -half:0]]
