"""A table of counts, as the rows that it stands for.

A regression's checks, knots and residuals are defined by rows, so its table is expanded. An
empirical curve needs only the counts, so a large table stays *grouped*: its rows keep their counts
as weights, and are resampled by the multinomial distribution.
"""

from __future__ import annotations

import numpy as np

from rocnreg._arrays import Floats, Ints, require_memory
from rocnreg._data import cells
from rocnreg._data.table import Field
from rocnreg._errors import InputError, listing
from rocnreg._numerics.microaggregation import FEWEST_SUBJECTS

# Up to so many subjects, rows cost no time, and give the very digits of repeated rows for a seed.
MOST_UNGROUPED = 50_000
_MOST_REPEATED, _MOST_COUNTED = 10**7, 10**12


def read_frequencies(field: Field, group: Field) -> Floats:
    """Return each row's count. A row with no group needs none, and is dropped as one subject."""
    counts, labels = cells.read_numbers(field), field.series.index
    cells.require_finite(counts, field.what)
    counts = np.where(np.isnan(counts) & (cells.distinct(group).codes < 0), 1.0, counts)
    faults = {
        "is missing": (np.isnan(counts), "Write 0 for an empty cell."),
        "is negative": (counts < 0, "A count is 0 or more."),
        "is fractional": (
            np.abs(counts - counts.round()) > 1e-9 * counts,
            "A count is a whole number; sampling weights belong in weights=.",
        ),
    }
    for fault, (flags, remedy) in faults.items():
        if flags.any():
            raise InputError(
                f"{field.what} {fault} in {flags.sum()} of its rows (labelled "
                f"{listing(labels[flags])}). {remedy}"
            )
    if len(counts) and not counts.any():
        raise InputError(f"{field.what} is 0 in every row.")
    return counts.round()


def repeat_rows(field: Field, counts: Floats, width: int, may_group: bool) -> tuple[Ints, Floats]:
    """Return the rows of an equivalent table, and their counts, which are 1 unless it is grouped.

    A grouped table has up to three copies of a row. Whatever asks if a value is tied, or is one
    subject's own, then needs no counts.
    """
    total, most = counts.sum(), _MOST_COUNTED if may_group else _MOST_REPEATED
    if total > most:
        others = " pooledROC_emp and surface_emp take more, with no cluster, weights or survey."
        raise InputError(
            f"{field.what} adds up to {total:,.0f} subjects, and the most for this call is "
            f"{most:,}.{others * (not may_group)}"
        )
    is_grouped = may_group and total > MOST_UNGROUPED
    copies = (np.minimum(counts, FEWEST_SUBJECTS) if is_grouped else counts).astype(np.intp)
    shape = int(copies.sum()), width
    require_memory(shape, "The repeated rows", "the number of columns in data")
    left = np.ones(shape[0])
    left[copies.cumsum()[copies > 0] - 1] += (counts - copies)[copies > 0]
    return np.repeat(np.arange(len(counts)), copies), left
