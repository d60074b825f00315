"""Laying out the panels of each group."""

from __future__ import annotations

from rocnreg._data.study import Group
from rocnreg._errors import capitalised
from rocnreg._plotting.panels import Sheet, stacked


def title(group: Group, below: str = "") -> str:
    return f"{capitalised(group.name)}\n{below}".strip()


def by_group(rows: Sheet) -> Sheet:
    """Side by side if each group has one narrow panel, and otherwise one above the other."""
    if all(len(row) == 1 for row in rows) and not rows[0][0].fixed_height:
        return [[panel for (panel,) in rows]]
    return stacked(*rows)
