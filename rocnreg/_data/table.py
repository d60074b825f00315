"""Finding a column by name, and saying why it is not there."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data.arguments import is_number, shown
from rocnreg._data.frames import open_frame
from rocnreg._data.text import is_numeral, missing_codes
from rocnreg._errors import InputError, listing, suggestion

# A byte-order mark, as it is and as it reads in a Western code page.
_MARKS = ("\ufeff", "\xef\xbb\xbf")
_SEPARATORS = ";\t|,"
_TITLE_ROWS = 20
_KEPT_AT_EACH_END = 25


@dataclass(frozen=True)
class Field:
    """One column as the user gave it. `what` names it in a message."""

    name: str
    series: pd.Series
    what: str

    def __getitem__(self, rows: Ints) -> Field:
        """Select rows, given in increasing order."""
        if len(rows) == len(self.series):
            return self
        return Field(self.name, self.series.iloc[rows], self.what)


@dataclass(frozen=True, eq=False)
class Subgroup:
    """Some rows of the data. The others stay, since a survey's design needs them."""

    data: object
    rows: Flags
    columns: tuple[str, ...]  # those that are constant in it
    label: str  # such as "sex = male"


class Table:
    """The user's data. A column answers to its label, and to that label without padding."""

    def __init__(self, data: object, argument: str = "data", *, scalars: bool = False) -> None:
        if data is None:
            raise TypeError(f"{argument} is required: pass the data frame as {argument}=...")
        self.argument = argument
        self._frame = open_frame(data, argument, scalars=scalars)
        self.index = self._frame.index
        self.snapshot = self._frame.snapshot
        self.numeric, self.block = self._frame.numeric, self._frame.block
        self._labels = [str(label) for label in self._frame.labels]
        self.names = [_tidy(label) for label in self._labels]
        if self.names != self._labels:
            # Where tidying would merge two names, both stay as they are.
            uses = Counter(self.names)
            pairs = zip(self.names, self._labels, strict=True)
            self.names = [name if uses[name] == 1 else label for name, label in pairs]

    def __len__(self) -> int:
        return len(self.index)

    def spellings(self) -> list[str]:
        """Return the labels that differ from their column's name."""
        pairs = zip(self.names, self._labels, strict=True)
        return [label for name, label in pairs if name != label]

    def name(self, given: object, role: str) -> str:
        """Return the name of the column that an argument refers to."""
        if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
            raise TypeError(
                f"{role} must be the name of a column of {self.argument}, not {shown(given)}."
            )
        name = str(given)
        if name not in self.names:
            name = _tidy(name)
        if name not in self.names:
            raise InputError(
                f"The {role} column {given!r} is not in {self.argument}.{self._why_absent(name)}"
            )
        if self.names.count(name) > 1:
            raise InputError(
                f"{self.argument} has {self.names.count(name)} columns named {name!r}, so the "
                f"{role} is ambiguous. Rename or drop the duplicates."
            )
        return name

    def positions(self, given: Sequence[object], role: str) -> list[int]:
        """Return the positions of many named columns. A call of `name` for each would be slow."""
        uses = Counter(self.names)
        places = {name: j for j, name in enumerate(self.names) if uses[name] == 1}
        names = (_tidy(str(label)) if str(label) not in places else str(label) for label in given)
        pairs = zip(given, names, strict=True)
        return [places[name if name in places else self.name(label, role)] for label, name in pairs]

    def field(self, given: object, role: str) -> Field:
        """Return the column that an argument refers to."""
        name = self.name(given, role)
        where = "" if self.argument == "data" else f" of {self.argument}"
        series = self._frame.column(self.names.index(name))
        return Field(name, series, f"The {role} column {name!r}{where}")

    def take(self, rows: Ints, changed: Mapping[str, Floats]) -> Table:
        """Return these rows, which may repeat, with other values in the `changed` columns."""
        by_position = {self.names.index(name): values for name, values in changed.items()}
        return Table(self._frame.take(rows, by_position), self.argument)

    def ends(self) -> list[str]:
        """Return the names; of a wide table, only the first and last, where its ids stand."""
        return [self.names[j] for j in self._ends()]

    def kept(self, needed: Collection[str], spare: Collection[str]) -> object:
        """Return a copy of the `ends` and the needed columns, by which `compare` pairs subjects."""
        return self._frame.kept(
            sorted({*self._ends(), *map(self.names.index, needed)}), {*map(self.names.index, spare)}
        )

    def _ends(self) -> list[int]:
        places = range(len(self.names))
        return sorted({*places[:_KEPT_AT_EACH_END], *places[-_KEPT_AT_EACH_END:]})

    def units_hint(self) -> str:
        """Return advice if the first row has no numbers, and stands above columns of them."""
        units = []
        for j in range(min(len(self.names), 200) * (len(self) > 2)):
            first, *below = self._frame.column(j).iloc[:_TITLE_ROWS].tolist()
            if _is_numeral(first):
                return ""
            if isinstance(first, str) and first.strip() and not missing_codes([first]):
                filled = [c for c in below if isinstance(c, str) or _is_numeral(c)]
                if filled and all(map(_is_numeral, filled)):
                    units.append(first)
        if not units:
            return ""
        return (
            f" The first row holds {listing(units)} above numbers, so it seems to be a row of "
            "units under the header: read the file with skiprows=[1]."
        )

    def shift_hint(self) -> str:
        """Return advice if the values seem to stand one column left of their names."""
        if self._frame.native is None or self.index.equals(pd.RangeIndex(len(self))):
            return ""
        if self.index.name is not None or self._frame.column(len(self.names) - 1).notna().any():
            return ""
        return (
            " The last column is empty. If the file's rows end with a separator, pandas has "
            "shifted every column by one: read it with index_col=False."
        )

    def _why_absent(self, name: str) -> str:
        if not self.names:
            return " It has no columns."
        if name in self.index.names:
            return f" It is the index: use {self.argument}.reset_index()."
        if any("\0" in label or label.startswith(("\xff\xfe", "\xfe\xff")) for label in self.names):
            return " The file seems to be in UTF-16: read it with encoding='utf-16'."
        if advice := self._title_advice(name):
            return advice
        # A space or a comma is common inside a name, so it counts only in a lone column.
        separators = _SEPARATORS + " " if len(self.names) == 1 else _SEPARATORS.replace(",", "")
        for label in self.names:
            if separator := _separator(label, name, separators):
                return (
                    f" Several names have run together in {listing([label])}: read the file with "
                    f"{_options(separator)}."
                )
        if len(self.names) == 1 and not len(self):
            return (
                f" It holds nothing but the heading {listing(self.names)}. If it comes from a "
                "workbook, choose the sheet with sheet_name=."
            )
        return f"{suggestion(name, self.names)} The columns are {listing(self.names, 12)}."

    def _title_advice(self, name: str) -> str | None:
        """Look for the name in the first rows, where it lands when a title is taken as header."""
        width = min(len(self.names), 200)
        columns = [self._frame.column(j).iloc[:_TITLE_ROWS].tolist() for j in range(width)]
        for row, label in enumerate(self.index[:_TITLE_ROWS]):
            # With a header shorter than the rows, pandas puts the first fields in the index.
            cells = [*(label if isinstance(label, tuple) else [label]), *(c[row] for c in columns)]
            for cell in (cell for cell in cells if isinstance(cell, str)):
                separator = _separator(cell, name, _SEPARATORS)
                if separator or _tidy(cell) == name:
                    also = f" and {_options(separator)}" if separator else ""
                    return (
                        f" That name stands in row {row + 1} of the values, so the file seems to "
                        "have a title above its header. Read it with skiprows= set to the number "
                        f"of lines above the header{also}."
                    )
        return None


def _is_numeral(cell: object) -> bool:
    return is_numeral(cell) if isinstance(cell, str) else is_number(cell) and cell == cell


def _tidy(label: str) -> str:
    if label.isidentifier():
        return label
    for mark in _MARKS:
        label = label.removeprefix(mark)
    label = label.strip()
    # Quotes survive reading when a space or a byte-order mark stands before them.
    return label[1:-1].strip() if len(label) > 2 and label[0] == label[-1] == '"' else label


def _separator(line: str, name: str, separators: str) -> str | None:
    """Return the separator that joins `name` to other names in `line`, if there is one."""
    for separator in separators:
        parts = line.split(separator)
        if len(parts) > 1 and name in (_tidy(part).strip('"') for part in parts):
            return separator
    return None


def _options(separator: str) -> str:
    if separator == ";":
        return "sep=';' (and decimal=',' if it has decimal commas)"
    return r"sep=r'\s+'" if separator == " " else f"sep={separator!r}"
