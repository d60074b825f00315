"""The cache of compiled code. Whatever is wrong with it costs a compilation, and no more.

numba's own raises on a damaged file or a full disk, and watches only a function's own file, though
helpers and constants are compiled in. It also numbers its files through a shared index, so that two
processes can give one name to the code for different types.
"""

from __future__ import annotations

import functools
import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (rocnreg[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        sources = _fingerprint(Path(function.__code__.co_filename))
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, sources)

    def load_overload(self, signature: object, context: object) -> object:
        with suppress(Exception):  # a damaged pickle can raise any
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    """No index: a file is named after all that its code depends on, and holds its own checksum."""

    def save(self, key: object, compiled: object) -> None:
        name, content = self._name(key), self._dump(compiled)
        self._save_data(name, (_digest(name.encode() + content), content))

    def load(self, key: object) -> object:
        name = self._name(key)
        checksum, content = self._load_data(name)
        return pickle.loads(content) if checksum == _digest(name.encode() + content) else None

    def _name(self, key: object) -> str:
        stamp = _digest(repr((key, self._source_stamp, numba.__version__)).encode())
        return f"{Path(self._index_name).stem}.{stamp}.nbc"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@functools.cache
def _fingerprint(file: Path) -> str:
    """Of a file and all that it imports from the package, directly or not."""
    texts, waiting = {}, [file]
    while waiting:
        if (one := waiting.pop()) not in texts:
            texts[one], imported = _source(one)
            waiting += imported
    return _digest("".join(texts.values()).encode())


@functools.cache
def _source(file: Path) -> tuple[str, list[Path]]:
    """A file's text as it was on import, and the package's files that it imports."""
    text, found = file.read_text(encoding="utf-8"), []
    for module, names in _IMPORT.findall(text):
        path = _ROOT.joinpath(*module.split("."))
        inside = ["__init__", *re.findall(r"\w+", names)] if path.is_dir() else []
        found += [path.with_suffix(".py"), *(path / f"{name}.py" for name in inside)]
    return text, [path for path in dict.fromkeys(found) if path.is_file()]
