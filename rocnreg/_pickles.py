"""A pickle, which serves workers and caches, opens only in the build that wrote it.

Pickles name this module, `_blank` and `_require`, so that any other build can refuse them clearly.
Those three names must stay.
"""

from __future__ import annotations

import copy
import functools
import hashlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Self, TypeVar

from rocnreg._errors import InputError

RELEASE_0_2 = ("0.2.0", "f1d90cc23d7f")  # its version and `build`


class Versioned:
    """Its pickle checks the version before it names any class, since that may have moved."""

    def __reduce__(self) -> tuple[object, ...]:
        return _blank, (_VERSION_CHECK, type(self)), (self._pickled(),)

    def _pickled(self) -> dict[str, object]:
        """The fields to pickle. A subclass may leave out private data, which copies still keep."""
        return vars(self)

    def __copy__(self) -> Self:
        return with_fields(self, vars(self))

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return with_fields(self, copy.deepcopy(vars(self), memo))

    def __setstate__(self, state: tuple[dict[str, object]] | dict[str, object]) -> None:
        if isinstance(state, dict):  # as pickle stores any object, with no version
            raise _refusal("an earlier version")
        vars(self).update(state[0])


_Kind = TypeVar("_Kind", bound=Versioned)


def with_fields(model: _Kind, fields: Mapping[str, object]) -> _Kind:
    """Return an object of the same class that has just these fields."""
    other = object.__new__(type(model))
    vars(other).update(fields)
    return other


class _VersionCheck:
    """Unpickling it calls `_require`."""

    def __reduce__(self) -> tuple[object, ...]:
        return _require, (version(), build())


_VERSION_CHECK = _VersionCheck()


def _blank(checked: object, kind: type[object]) -> object:
    return object.__new__(kind)


def _require(writer: str, source: str) -> None:
    if (writer, source) == RELEASE_0_2:
        raise InputError("This pickle is from rocnreg 0.2.0. Open it with rocnreg.load(path).")
    if writer != version():
        raise _refusal(f"version {writer}")
    if source != build():
        raise _refusal(f"another build of version {writer}")


def _refusal(writer: str) -> InputError:
    return InputError(
        f"This pickle was written by {writer} of rocnreg, and this is version {version()}. A "
        "pickle opens only in the build that wrote it. Open it there and use result.save(path), "
        "whose files open in every later release; or refit the model here."
    )


def version() -> str:
    return str(sys.modules["rocnreg"].__version__)


@functools.cache
def build() -> str:
    """A hash of the source, since installs from two commits can bear one version number."""
    files = sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix)
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class Uncached:
    """A base class whose cached properties are not pickled: they are large, and quick to make."""

    def __getstate__(self) -> dict[str, object]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }
