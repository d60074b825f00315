"""Short names for the types of the public functions' arguments."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from rocnreg._data import controls

Data = object  # a data frame of pandas, polars or pyarrow, or a dict of columns
Cluster = object  # an executor, a multiprocessing pool or a Dask client
Classes = Iterable[object]  # three values of the group column
Bandwidths = object  # numbers, a dict of them, or a field of an earlier fit

Settings = Mapping[str, object] | None
PaucLike = controls.PaucControl | Settings
DensityLike = controls.DensityControl | Settings
DensityArocLike = controls.DensityControlAroc | Settings
SurveyLike = controls.SurveyControl | Settings
McmcLike = controls.McmcControl | Settings
PriorDpmLike = controls.PriorDpm | Settings
PriorBnpLike = controls.PriorBnp | Settings
