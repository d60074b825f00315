"""The steps from any estimator's arguments to its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rocnreg._data.call_text import text_of_call
from rocnreg._data.controls import DensityControl, DensityControlAroc, resolve
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.spec import Curve, FitSpec
from rocnreg._results.base import Fit, make_fit

_Fit = TypeVar("_Fit", bound=Fit)
# R accepts the start of an argument's name, and the scripts of ROCnReg's paper use these two.
_ALIASES = {"est_cdf_h": "est_cdf", "prior_h": "prior"}


def estimate(
    function: Callable[..., _Fit],
    given: Mapping[str, Any],
    curve: Curve,
    method: str,
    result: type[_Fit],
) -> _Fit:
    """Check an estimator's arguments, run the pipeline, and return a `result`.

    `given` is the estimator's `locals()`. All but the data, `newdata` and the workers become the
    `FitSpec`.
    """
    options = dict(given)
    data, newdata = options.pop("data"), options.pop("newdata", None)
    if data is None:  # where it follows optional arguments, as in ROCnReg, it has a default
        raise TypeError(f"{function.__name__}() needs data: a data frame or a dict of columns.")
    scheduler = Scheduler(*map(options.pop, ("parallel", "ncpus", "cl", "progress")))
    for name, alias in _ALIASES.items():
        if name in options and (value := options.pop(alias, None)) is not None:
            if options[name] is not None:
                raise TypeError(f"{alias} is another name for {name}. Give only one of them.")
            options[name] = value
    if curve == "adjusted" and "density" in options:
        # AROC_bnp takes its newdata inside `density`, and a FitSpec holds no data.
        density = resolve(options["density"], DensityControlAroc, "density")
        options["density"] = DensityControl(density.compute, density.grid_h, None)
        newdata = density.newdata
    spec = FitSpec.from_call(curve, method, options)
    return make_fit(result, text_of_call(function, given), spec, data, newdata, scheduler)
