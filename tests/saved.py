"""What a result shows, in a form that can be compared or stored; and what a file holds."""

import io
import json
import zipfile
from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rocnreg


def reopened(result, folder, **options):
    result.save(folder / "result.zip", **options)
    return rocnreg.load(folder / "result.zip")


def facts(result):
    """Every public value under a result, by its path. An array is one weighted sum of it."""
    return dict(_facts(result, ""))


def _facts(value, path):
    if isinstance(value, pd.DataFrame):
        for name in value:
            yield from _facts(value[name], f"{path}[{name}]")
    elif isinstance(value, pd.Series):
        yield f"{path}.index", [str(label) for label in value.index[:4]]
        yield from _facts(value.to_numpy(), path)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _facts(item, f"{path}[{key}]")
    elif type(value).__module__.startswith("rocnreg"):
        for name in (name for name in dir(value) if name[0] != "_" and name != "data"):
            try:
                item = value.to_frame() if name == "to_frame" else getattr(value, name)
            except rocnreg.InputError:  # It was saved without the rows for that.
                continue
            yield from () if callable(item) else _facts(item, f"{path}.{name}")
    elif (array := np.asarray(value)).dtype.kind in "biuf":
        flat = np.nan_to_num(array.astype(float).ravel(), nan=-7.0, posinf=1e9, neginf=-1e9)
        yield f"{path}.shape", list(array.shape)
        yield path, float(np.sum(flat * np.cos(np.arange(flat.size))))
    else:
        yield path, [None if pd.isna(item) else str(item) for item in array.ravel()[:4]]


def lines_of(drawn):
    """The titles, labels and points of a plot, which is then closed."""
    figure = drawn.figure
    found = [
        (ax.get_title(), line.get_label(), np.nan_to_num(line.get_xydata()).tolist())
        for ax in figure.axes
        for line in ax.lines
    ]
    plt.close(figure)
    return found


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def nodes(path):
    """Every JSON object in a file."""
    found = []
    json.loads(members(path)["result.json"], object_hook=lambda node: found.append(node) or node)
    return found


def arrays(path):
    """Every array in a file."""
    inside = members(path)
    return [
        np.load(io.BytesIO(inside[node["file"]]), allow_pickle=False)
        if "file" in node
        else np.array(node["values"], node["type"]).reshape(node["shape"])
        for node in nodes(path)
        if node.get("is") == "array"
    ]
