"""Fields that answer as those of an R list do: to ``x["h"]`` as well as to ``x.h``."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

from rocnreg._errors import listing
from rocnreg._interface.spelling import hint_for_field


class ByName:
    """A name that is wrong gets the right spelling."""

    __iter__ = None  # or Python would take `__getitem__` for a sequence's

    def __getitem__(self, name: str) -> Any:  # of whatever type the user's name picks
        field = name.replace(".", "_") if isinstance(name, str) else name
        if field not in fields_of(self):
            raise KeyError(_Unquoted(_lacking(self, name)))
        return getattr(self, field)

    def _ipython_key_completions_(self) -> list[str]:
        return fields_of(self)

    if not TYPE_CHECKING:  # or a misspelt field would pass the type checker

        def __getattr__(self, name: str) -> object:
            if name.startswith("_") or hasattr(type(self), name):
                return object.__getattribute__(self, name)  # and fail as it did
            # With a name but no object, Python adds no guess of its own.
            raise AttributeError(_lacking(self, name), name=name)


def fields_of(value: object) -> list[str]:
    """The public names that are not methods."""
    return [
        name
        for name in dir(value)
        if name[0] != "_" and not inspect.isfunction(getattr(type(value), name, None))
    ]


class _Unquoted(str):
    """A KeyError shows the repr of its message."""

    __repr__ = str.__str__


def _lacking(value: object, name: object) -> str:
    fields, public = fields_of(value), [one for one in dir(value) if one[0] != "_"]
    hint = hint_for_field(str(name), public) or f" Its fields are {listing(fields, len(fields))}."
    return f"This {type(value).__name__} has no field {name!r}.{hint}"
