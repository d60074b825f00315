"""Values as JSON, with large arrays beside it. Only the kinds in a table are written or built."""

from __future__ import annotations

import hashlib
import inspect
import io
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocnreg._data import cells
from rocnreg._errors import InputError

_DOCUMENT = "result.json"
_MOST_INLINE = 48  # numbers; a longer array takes less room as a member of its own
_NOT_FINITE = {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}  # as R reads them


@dataclass(frozen=True)
class Kind:
    """One kind of JSON object: its `name` there, how to take a value apart, and how to build it."""

    name: str
    type: type
    parts: Callable[[Any], Mapping[str, object]]
    build: Callable[..., object]


def record(name: str, type_: type) -> Kind:
    """Return the kind whose parts are its constructor's arguments."""
    return Kind(name, type_, arguments_of, lambda **parts: construct(type_, parts))


def arguments_of(value: object) -> dict[str, Any]:
    """Return what would construct it. A file's names have no leading underscore."""
    names = inspect.signature(type(value)).parameters
    return {name.lstrip("_"): getattr(value, name) for name in names}


def construct(type_: type, parts: Mapping[str, object]) -> Any:
    names = {name.lstrip("_"): name for name in inspect.signature(type_).parameters}
    return type_(**{names[name]: part for name, part in parts.items()})


def encode(document: Mapping[str, object], kinds: Iterable[Kind]) -> dict[str, bytes]:
    """Return the members of a file: its JSON, and its large arrays, each of them once."""
    by_type, members, names = {kind.type: kind for kind in kinds}, {}, dict[bytes, str]()

    def of_array(array: NDArray[Any]) -> dict[str, object]:
        array = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
        about = {"is": "array", "type": array.dtype.name, "shape": array.shape}
        if array.size <= _MOST_INLINE:
            return about | {"values": [_NOT_FINITE.get(str(v), v) for v in array.ravel().tolist()]}
        np.lib.format.write_array(stream := io.BytesIO(), array, (1, 0), allow_pickle=False)
        content = stream.getvalue()
        name = names.setdefault(hashlib.sha256(content).digest(), f"{len(names)}.npy")
        members[name] = content
        return about | {"file": name}

    def of(value: Any) -> object:
        if isinstance(value, np.bool_ | np.integer | np.floating):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"is": "number", "value": _NOT_FINITE[str(value)]}
        if value is None or isinstance(value, str | int | float):
            return value
        if type(value) is tuple:
            return [item if type(item) is str else of(item) for item in value]
        if type(value) is dict:
            return {"is": "map", "entries": {key: of(item) for key, item in value.items()}}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return of_array(value)
        if kind := next((by_type[base] for base in type(value).__mro__ if base in by_type), None):
            return {"is": kind.name} | {n: of(part) for n, part in kind.parts(value).items()}
        if callable(value) or type(value).__module__.startswith("rocnreg"):
            raise InputError(f"The format of saved results has no place for {type(value)}.")
        return cells.label(value)  # a user's own label, which is matched by this text anyway

    tree = {name: of(part) for name, part in document.items()}
    return {_DOCUMENT: json.dumps(tree, allow_nan=False, separators=(",", ":")).encode(), **members}


def decode(members: Mapping[str, bytes], entry: str, kinds: Iterable[Kind]) -> object:
    """Build one entry of the document."""
    builders = {kind.name: kind.build for kind in kinds}

    def to_array(node: dict[str, Any]) -> NDArray[Any]:
        if "file" in node:
            array = np.lib.format.read_array(io.BytesIO(members[node["file"]]), allow_pickle=False)
        else:
            array = np.array(node["values"], node["type"])
        if array.dtype.kind not in "biuf":
            raise ValueError(f"an array is of the type {array.dtype}")
        return np.asarray(array, array.dtype.newbyteorder("=")).reshape(node["shape"])

    def to(node: Any) -> object:
        if isinstance(node, list):
            return tuple(item if type(item) is str else to(item) for item in node)
        if not isinstance(node, dict):
            return node
        match node.pop("is"):
            case "number":
                return float(node["value"])
            case "map":
                return {key: to(item) for key, item in node["entries"].items()}
            case "array":
                return to_array(node)
            case kind:
                return builders[kind](**{name: to(part) for name, part in node.items()})

    return to(json.loads(members[_DOCUMENT])[entry])
