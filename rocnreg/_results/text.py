"""Printed results: lines and tables, shown together as text or as HTML."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from rocnreg._data.study import Group
from rocnreg._numerics.arrays import Floats
from rocnreg._pickles import Versioned
from rocnreg._results.printed_table import Table, fixed

Block = str | Table


class Summary(Versioned):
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


def p_value(p: float) -> str:
    return "<0.0001" if p < 1e-4 else fixed(p, 4)


def numbers(labels: Iterable[str], values: Floats, decimals: int) -> list[list[str]]:
    """Rows of a table, one per label."""
    rows = zip(labels, values, strict=True)
    return [[label, *(fixed(float(value), decimals) for value in row)] for label, row in rows]


def group_header(groups: Sequence[Group]) -> list[str]:
    return [group.heading for group in groups]


def level_line(level: float, bayesian: bool) -> str:
    return f" * {'Credible' if bayesian else 'Confidence'} level:  {level:g}"


def _html(blocks: Iterable[Block]) -> str:
    parts = (block.html() if isinstance(block, Table) else _line_html(block) for block in blocks)
    # The classes keep a notebook from reading a pair of dollar signs as mathematics.
    return f'<div class="rocnreg tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _line_html(line: str) -> str:
    if line and not line.strip("-"):
        return "<hr>"
    return f"<div>{html.escape(line)}</div>" if line else '<div style="height:0.6em"></div>'
