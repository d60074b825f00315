"""From the arguments of any estimator to its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rocnreg._data import arguments
from rocnreg._data.call_text import text_of_call
from rocnreg._data.controls import DensityControl, DensityControlAroc, resolve
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.spec import Curve, FitSpec
from rocnreg._results.base import Fit, fit

_Fit = TypeVar("_Fit", bound=Fit)
# R matches the start of an argument's name, and the paper's scripts lean on that.
_ALIASES = {"est_cdf_h": "est_cdf", "prior_h": "prior"}


def estimate(
    function: Callable[..., _Fit],
    given: Mapping[str, Any],
    curve: Curve,
    method: str,
    result: type[_Fit],
) -> _Fit:
    """Set the data and the workers apart from the options, and run the pipeline on those."""
    options = dict(given)
    data, newdata = options.pop("data"), options.pop("newdata", None)
    if data is None:  # where it follows optional arguments, as in ROCnReg, it has a default
        raise TypeError(f"{function.__name__}() needs data: a data frame or a dict of columns.")
    scheduler = Scheduler(*map(options.pop, ("parallel", "ncpus", "cl", "progress")))
    for name, alias in _ALIASES.items():
        if name in options and alias in options:
            options[name] = arguments.aliased(
                options[name], options.pop(alias), names=(name, alias), default=None
            )
    if curve == "adjusted" and "density" in options:
        density = resolve(options["density"], DensityControlAroc, "density")
        options["density"] = DensityControl(density.compute, density.grid_h, None)
        newdata = density.newdata
    spec = FitSpec.from_call(curve, method, options)
    return fit(result, text_of_call(function, given), spec, data, newdata, scheduler)
