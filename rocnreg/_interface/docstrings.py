"""Builds the public docstrings from shared parts, so that each is complete but written once."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import re
import textwrap
from collections.abc import Sequence

_WIDTH = 92
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ORDER = ["", "Parameters", "Attributes", "Returns", "Raises", "Examples"]


@dataclasses.dataclass(frozen=True)
class _Entry:
    """Names that share a description, in NumPy's style."""

    names: tuple[str, ...]
    kind: str
    text: str

    def __str__(self) -> str:
        head = ", ".join(self.names) + f" : {self.kind}" * bool(self.kind)
        return f"{head}\n{textwrap.indent(self.text, '    ')}"

    def as_item(self) -> str:
        names = ", ".join(f"`{name}`" for name in self.names)
        whole = f"{names}{f' ({self.kind})' * bool(self.kind)}: {' '.join(self.text.split())}"
        return _wrapped(whole, initial_indent="    - ", subsequent_indent="      ")


def with_parameters(doc: str | None, names: Sequence[str], shared: Sequence[str]) -> str | None:
    """Return the docstring with an entry for each parameter in `names`, in their order."""
    if doc is None:  # under python -OO
        return None
    sections = _sections(doc)
    documented, entries = _entries(sections.get("Parameters", "")), {}
    for name in names:
        usual = next((part[name] for part in map(_entries, shared) if name in part), None)
        entry = documented.get(name)
        if entry and usual and not entry.kind:
            entry = _Entry(entry.names, usual.kind, _wrapped(f"{usual.text} {entry.text}"))
        if chosen := entry or usual:
            entries[name] = chosen
    return _joined(sections | {"Parameters": "\n".join(map(str, _grouped(entries)))})


def add_fields(public: Sequence[object]) -> None:
    """Give each class the fields that it inherits, and each function those that it returns.

    This waits until all are defined, since a result's class stands below its function.
    """
    classes = {
        member.__name__: member for member in public if isinstance(member, type) and member.__doc__
    }
    fields = {name: _fields(kind) for name, kind in classes.items()}
    for name, kind in classes.items():
        if fields[name]:
            _list_fields(kind, "\n".join(map(str, fields[name])))
    bases = {base for kind in classes.values() for base in kind.mro()}
    methods = [member for base in bases for name, member in vars(base).items() if name[0] != "_"]
    for function in filter(inspect.isfunction, [*public, *methods]):
        sections = _sections(function.__doc__)
        returned, _, text = sections.get("Returns", "").partition("\n")
        if fields.get(returned):
            parts = [text] * bool(text) + ["    Its fields are:"]
            parts += ["\n".join(entry.as_item() for entry in fields[returned])]
            parts += _methods(classes[returned])
            described = {"Returns": f"{returned}\n" + "\n\n".join(parts)}
            function.__doc__ = _joined(sections | described)
        elif returned in classes and dataclasses.is_dataclass(classes[returned]):
            _list_fields(classes[returned], sections["Parameters"])  # a control


def _list_fields(kind: type, listed: str) -> None:
    kind.__doc__ = _joined(_sections(kind.__doc__) | {"Attributes": listed})


def _fields(kind: type) -> list[_Entry]:
    """Return a class's documented fields: the areas, then its own, then the inherited ones."""
    parts = [_sections(vars(base).get("__doc__")).get("Attributes", "") for base in kind.mro()]
    fields: dict[str, _Entry] = {}
    for entries in map(_entries, parts):
        fields |= {name: entry for name, entry in entries.items() if name not in fields}
    areas = [name for name in ("AUC", "pAUC", "ROC", "VUS", "adjusted_VUS") if name in fields]
    return _grouped({name: fields[name] for name in areas} | fields)


def _methods(kind: type) -> list[str]:
    names = [f"`{n}`" for n, _ in inspect.getmembers(kind, inspect.isfunction) if n[0] != "_"]
    text = _wrapped(f"Its methods are {', '.join(names)}.")
    return [textwrap.indent(text, "    ")] * bool(names)


@functools.cache
def _sections(doc: str | None) -> dict[str, str]:
    """Split a docstring by its headings. The opening text has an empty heading."""
    opening, *others = _HEADING.split(inspect.cleandoc(doc or ""))
    texts = (text.strip("\n") for text in (opening, *others[1::2]))
    return dict(zip(["", *others[::2]], texts, strict=True))


def _joined(sections: dict[str, str]) -> str:
    parts = (
        f"{name}\n{'-' * len(name)}\n" * bool(name) + sections[name]
        for name in sorted(sections, key=_ORDER.index)
    )
    return "\n\n".join(parts) + "\n"


@functools.cache
def _entries(section: str) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    for part in filter(None, re.split(r"\n(?=\S)", section.strip())):
        head, _, text = part.partition("\n")
        names, _, kind = head.partition(" : ")
        entry = _Entry(tuple(names.split(", ")), kind, textwrap.dedent(text).strip("\n"))
        entries |= dict.fromkeys(entry.names, entry)
    return entries


def _grouped(entries: dict[str, _Entry]) -> list[_Entry]:
    """Return each distinct entry once, with only the names that map to it here."""
    return [
        _Entry(tuple(name for name in entries if entries[name] == entry), entry.kind, entry.text)
        for entry in dict.fromkeys(entries.values())
    ]


@functools.cache
def _wrapped(text: str, initial_indent: str = "", subsequent_indent: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=initial_indent,
        subsequent_indent=subsequent_indent,
        break_on_hyphens=False,
    )
