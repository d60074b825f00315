"""Hints for a wrong name of an argument, a field or a function, and fields read by name.

Every hint starts with a space, or is empty, so that it can be appended to a message.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from rocnreg._errors import listing, suggestion

# Names in R, or in another function of this package, and what they may stand for here.
_RENAMED = {
    "tag_healthy": ["tag_h"],
    "tag_diseased": ["tag_d"],
    "formula_healthy": ["formula_h"],
    "est_surv_h": ["est_cdf_h"],
    "est_surv": ["est_cdf_h", "est_cdf"],
    "est_cdf_h": ["est_cdf"],
    "est_cdf": ["est_cdf_h"],
    "newcovariate": ["newdata"],
    "fit": ["object"],
    "object": ["fit"],
    "repweights": ["replicates"],
    "youden": ["YI"],
}
_ESTIMATORS_DO = "The estimators do, and all that is asked of their fits then allows for it."
_PLAIN_AREA = 'with scale="none" for an area that is not normalised, as in the AROC package'
_TWO_SAMPLES = "Put both samples in one column of data, and pass marker, group and tag_h."
# Advice on an argument that a function lacks. The outer key is an argument that it does have,
# which tells what kind of function it is.
_ADVICE = {
    "group": {
        **dict.fromkeys(["weights", "survey", "frequencies"], _ESTIMATORS_DO),
        **dict.fromkeys(
            ["time", "times", "event", "delta", "horizon", "cause", "controls", "censoring"],
            "For an outcome that takes time, pass Surv(time, event, horizon, ...) as group.",
        ),
        "newdata": "The cROC fits do. For an AROC fit, pass it to compute_threshold_AROC.",
        "defaults": "Pass it to set_config or config_context.",
        "strata": "The AROC fits and cROC_glm do. For a curve in each, use subgroups. "
        "A survey's sampling strata go in surveycontrol.",
    },
    "formula_h": dict.fromkeys(["formula_d", "prior_d"], "It has no model of the diseased marker."),
    "marker": dict.fromkeys(["y0", "y1"], _TWO_SAMPLES),
    "order": {
        **dict.fromkeys(["tag_h", "tag_d"], "List the three classes in order."),
        "ties": "A volume always shares a tie evenly among the orders that it could stand for.",
        "pauc": "There is no partial volume.",
    },
    "tag_h": {"order": "For three ordered classes, use surface_emp or another surface function."},
    "survey": {
        name: f'Write survey={{"{name}": ...}}.'
        for name in ("psu", "subset", "replicates", "rho", "rscales")
    },
    "pauc": {"paauc": f"Write pauc, {_PLAIN_AREA}."},
    "standardise": {"scale": "Write standardise, which centres the marker too."},
    "mcmc": {
        "nsim": 'Write mcmc={"nsave": nsim - nburn, "nburn": nburn}.',
        "B": 'Its intervals come from the chains; set their length with mcmc={"nsave": ...}.',
        **{n: f'Write mcmc={{"{n}": ...}}.' for n in ("nsave", "nburn", "nskip", "nchains")},
    },
    "nsave": {"nsim": "Write nsave, which is nsim less nburn."},
    **{
        prior: {
            name: f'Write {prior}={{"{name}": ...}}.'
            for name in ("m0", "S0", "nu", "Psi", "alpha", "a", "b", "L")
        }
        for prior in ("prior", "prior_h")
    },
}
# The AROC package's fields, and where they are here.
_MOVED_FIELDS = {
    "fit_h": "fit, or in a cROC fit .fit.h,",
    **{name: f"fit.{name}" for name in ("bw_mean", "bw_var", "fit_mean", "fit_var")},
    **{f"thresholds_{key}": f'thresholds[target]["{key}"]' for key in ("est", "ql", "qh")},
    "y0": "y.h",
}
# Patterns of R's names of functions and data sets, and what to use here.
_FUNCTIONS = {
    "AROC_bsp": 'AROC_bnp with prior_h={"L": 1}',
    "paauccontrol": f"pauccontrol, {_PLAIN_AREA}",
    "compute_threshold_AROC_.+": "compute_threshold_AROC",
    "compute_threshold_pooledROC_.+": "compute_threshold_pooledROC",
    "predictive_checks_.+": "predictive_checks",
    "(?:plot|summary)_.+": "the fit's own plot() or summary()",
    "timeROC|survivalROC|cdROC|cumulative_dynamic_auc": "pooledROC_emp, with Surv as its group",
    "psa": "datasets.load_psa()",
    "endosyn": "datasets.load_endosyn()",
}


def hint_for_word(word: str, known: Collection[str]) -> str:
    """Suggest the known names or values that a word may stand for."""
    meant = [name for name in (word.lower(), *_RENAMED.get(word.lower(), ())) if name in known]
    return suggestion(meant[0] if meant else word, known)


def hint_for_argument(name: str, known: Collection[str]) -> str:
    name = name.replace(".", "_")
    for telltale, advice in reversed(_ADVICE.items()):  # the more particular come later
        if telltale in known and name in advice and name not in known:
            return f" {advice[name]}"
    return hint_for_word(name, known)


def hint_for_field(name: str, known: Collection[str]) -> str:
    moved = _MOVED_FIELDS.get(name := name.replace(".", "_"), "")
    if re.split(r"\W", moved)[0] in known:
        return f" Write .{moved} for it."
    return suggestion(name, known)


def hint_for_function(name: str, known: Collection[str]) -> str:
    for pattern, advice in _FUNCTIONS.items():
        if re.fullmatch(pattern, name):
            return f" Use {advice}."
    if longer := [function for function in known if function.startswith(f"{name}_")]:
        return f" R's dots are underscores here, as in {', '.join(longer)}."
    return suggestion(name, known)


class ByName:
    """Lets fields be read as `x["name"]`, as in an R list, and gives a hint for a wrong name."""

    __iter__ = None  # or Python would take `__getitem__` for a sequence's

    def __getitem__(self, name: str) -> Any:
        field = name.replace(".", "_") if isinstance(name, str) else name
        if field not in fields_of(self):
            raise KeyError(_Unquoted(_no_such_field(self, name)))
        return getattr(self, field)

    def _ipython_key_completions_(self) -> list[str]:
        return fields_of(self)

    if not TYPE_CHECKING:  # or a misspelt field would pass the type checker

        def __getattr__(self, name: str) -> object:
            if name.startswith("_") or hasattr(type(self), name):
                return object.__getattribute__(self, name)  # and fail as it did
            # With a name but no object, Python adds no guess of its own.
            raise AttributeError(_no_such_field(self, name), name=name)


def fields_of(value: object) -> list[str]:
    """Return an object's public names that are not methods."""
    return [
        name
        for name in dir(value)
        if name[0] != "_" and not inspect.isfunction(getattr(type(value), name, None))
    ]


class _Unquoted(str):
    """A message that prints without quotes in a KeyError, which shows its repr."""

    __repr__ = str.__str__


def _no_such_field(value: object, name: object) -> str:
    fields, public = fields_of(value), [n for n in dir(value) if n[0] != "_"]
    hint = hint_for_field(str(name), public) or f" Its fields are {listing(fields, len(fields))}."
    return f"This {type(value).__name__} has no field {name!r}.{hint}"
