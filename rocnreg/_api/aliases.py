"""Short names for the types of the public functions' arguments."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rocnreg._inputs import controls

Settings = Mapping[str, Any] | None
Pauc = controls.PaucControl | Settings
Density = controls.DensityControl | Settings
DensityAroc = controls.DensityControlAroc | Settings
Mcmc = controls.McmcControl | Settings
PriorDpm = controls.PriorDpm | Settings
PriorBnp = controls.PriorBnp | Settings
