"""A posterior's draws, for ArviZ. That is an optional extra, imported on first use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._analysis import surfaces
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc
from rocnreg._analysis.designs import regressions
from rocnreg._arrays import Floats, require_memory
from rocnreg._data.privacy import are_private
from rocnreg._diagnostics.convergence import marker_moments
from rocnreg._diagnostics.posterior_predictive import Replicates
from rocnreg._models.mixture import batches
from rocnreg._random.randomness import NumpyRandomness

InferenceData = Any  # ArviZ's class, which depends on its version
_Labelled = tuple[tuple[str, ...], ArrayLike]  # the names of an array's axes, and the array


def require_arviz() -> ModuleType:
    try:
        import arviz
    except ModuleNotFoundError as error:
        if error.name != "arviz":
            raise
        raise ModuleNotFoundError(
            "to_arviz needs ArviZ, which is an optional extra. Run: pip install arviz", name="arviz"
        ) from None
    found: ModuleType = arviz
    return found


@dataclass
class Export:
    """Labelled arrays, gathered in the groups that ArviZ expects."""

    chains: int
    groups: dict[str, dict[str, _Labelled]] = field(default_factory=dict)
    coordinates: dict[str, _Labelled] = field(default_factory=dict)

    def add(self, group: str, name: str, draws: Floats, *axes: str) -> None:
        """`draws` has one chain after another along its first axis."""
        split = draws.reshape(self.chains, -1, *draws.shape[1:])
        self.groups.setdefault(group, {})[name] = ("chain", "draw", *axes), split
        self.label("chain", np.arange(self.chains))
        self.label("draw", np.arange(split.shape[1]))

    def label(self, axis: str, labels: ArrayLike) -> None:
        self.coordinates[axis] = (axis,), labels

    def to_inference_data(self, arviz: ModuleType, call: str) -> InferenceData:
        import xarray

        groups, attrs = {}, {"inference_library": "rocnreg", "call": call}
        for name, variables in self.groups.items():
            used = {axis for axes, _ in variables.values() for axis in axes}
            labels = {key: value for key, value in self.coordinates.items() if value[0][0] in used}
            groups[name] = xarray.Dataset(variables, labels, attrs)
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
        return xarray.DataTree.from_dict(groups)


def add_areas(export: Export, curves: Curves[AnyAnalysis], newdata: pd.DataFrame | None) -> None:
    """These are the very draws that the fit summarised."""
    analysis = curves.analysis
    assert analysis.draws is not None
    require_memory((analysis.draws.total, len(curves.rows)), "The draws", "the rows of newdata")
    for name, draws in analysis.draws.read(analysis.areas(curves.rows))[1].items():
        if newdata is None:
            export.add("posterior", name, draws[0, 0])
        else:
            export.add("posterior", name, draws[:, 0].T, "row")
            export.label("row", _labels(newdata.index))
    if middle := surfaces.adjusted(analysis):
        assert middle.draws is not None
        draws = middle.draws.read(middle.areas(curves.rows[:1]))[1]["VUS"]
        export.add("posterior", "adjusted_VUS", draws[0, 0])


def add_models(export: Export, analysis: AnyMcmc, places: Sequence[int]) -> None:
    """Of the modelled groups at these places, what does not depend on the components' labels."""
    dataset, groups = analysis.dataset, analysis.groups()
    parts = [part for place in places for part in groups[place].strata]
    keys = [part.group.key + f" ({part.group.within})" * bool(dataset.strata) for part in parts]
    moments = [marker_moments(part, dataset.orientation) for part in parts]
    for name in moments[0]:
        export.add("posterior", name, np.column_stack([one[name] for one in moments]), "group")
    export.label("group", keys)
    designs = {(g.key, g.within): design for g, design in regressions(dataset, analysis.designs)}
    normal = {
        f"{key}: {name}": dataset.orientation.signed(part.model.beta[:, 0, column])
        for key, part in zip(keys, parts, strict=True)
        if analysis.designs and part.model.components == 1
        for column, name in enumerate(designs[part.group.key, part.group.within].names)
    }
    if normal:
        export.add("posterior", "beta", np.column_stack(list(normal.values())), "coefficient")
        export.label("coefficient", list(normal))


def require_pointwise_memory(analysis: AnyMcmc, places: Sequence[int]) -> None:
    rows = sum(len(analysis.dataset.modelled[place]) for place in places)
    require_memory(
        (2, analysis.draws.total, rows), "The pointwise draws", "nsave, or pass pointwise=False"
    )


def add_pointwise(
    export: Export, analysis: AnyMcmc, places: Sequence[int], random: NumpyRandomness
) -> None:
    """One variable for all the groups, in the data's order, so that `loo` needs no name."""
    dataset, orientation, all_draws = (
        analysis.dataset,
        analysis.dataset.orientation,
        analysis.groups(),
    )
    groups = [dataset.modelled[place] for place in places]
    rows = np.sort(np.concatenate([group.rows for group in groups]))
    log_likelihood, replicated = np.empty((2, analysis.draws.total, len(rows)))
    marker, keys = np.empty(len(rows)), np.empty(len(rows), object)
    for group, draws in zip(groups, (all_draws[place] for place in places), strict=True):
        at, start = rows.searchsorted(group.rows), 0
        marker[at], keys[at] = group.marker, group.key
        # Of the user's marker, so that fits with different transforms can be compared.
        log_jacobian = orientation.log_jacobian(group.marker)
        for design, y in batches(draws.design, draws.y):
            part, start = slice(start, start + len(y)), start + len(y)
            log_likelihood[:, at[part]] = draws.model.log_density(design, y) + log_jacobian[part]
        replicated[:, at] = (
            Replicates.draw(draws.model, draws.design, orientation, random).to_array().T
        )
    export.add("log_likelihood", "marker", log_likelihood, "subject")
    export.add("posterior_predictive", "marker", replicated, "subject")
    export.groups["observed_data"] = {"marker": (("subject",), marker)}
    export.label("subject", _labels(dataset.index)[rows])
    export.coordinates["status"] = ("subject",), keys.astype(str)


def _labels(index: pd.Index) -> np.ndarray:
    """Row numbers that differ, or else positions. An export is for sharing, so it has no names."""
    if index.is_unique and not are_private(index):
        return np.asarray(index, np.int64)
    return np.arange(len(index))
