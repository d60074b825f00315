"""The right name for one that R would take; and fields that answer as an R list's do."""

from __future__ import annotations

import inspect
import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from rocnreg._errors import listing, suggestion

# Names from elsewhere, and what they may stand for here.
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
    "seed": ["rng"],
    "random_state": ["rng"],
    "n_jobs": ["ncpus"],
    "conf_level": ["ci_level"],
    "level": ["ci_level"],
    "stratum": ["strata"],
    "repweights": ["replicates"],
    "fay_rho": ["rho"],
    "id": ["psu"],
    "ids": ["psu"],
    "youden": ["YI"],
}
_WEIGHTED = (
    "pooledROC_emp, cROC_sp, AROC_sp, cROC_glm, surface_emp and surface_sp do, and all that is "
    "asked of such a fit is then weighted."
)
_PLAIN_AREA = 'with scale="none" for an area that is not normalised, as in the AROC package'
_TWO_SAMPLES = "Put both samples in one column of data, and pass marker, group and tag_h."
# What to do about an argument that is missing from a function which has the first name.
_ADVICE = {
    "group": {
        **dict.fromkeys(["weights", "survey"], _WEIGHTED),
        "newdata": "The cROC fits do. For an AROC fit, pass it to compute_threshold_AROC.",
        "defaults": "Pass it to set_config or config_context.",
        "strata": "AROC_sp and cROC_glm do. A survey's sampling strata go in surveycontrol.",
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
        "cluster": "The fits by Markov chains need independent rows. The other fits take it.",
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
_MOVED_FIELDS = {
    "fit_h": "fit, or in a cROC fit .fit.h,",
    **{name: f"fit.{name}" for name in ("bw_mean", "bw_var", "fit_mean", "fit_var")},
    **{f"thresholds_{one}": f'thresholds[target]["{one}"]' for one in ("est", "ql", "qh")},
    "y0": "y.h",
}
_FUNCTIONS = {
    "AROC_bsp": 'AROC_bnp with prior_h={"L": 1}',
    "paauccontrol": f"pauccontrol, {_PLAIN_AREA}",
    "compute_threshold_AROC_.+": "compute_threshold_AROC",
    "compute_threshold_pooledROC_.+": "compute_threshold_pooledROC",
    "predictive_checks_.+": "predictive_checks",
    "(?:plot|summary)_.+": "the fit's own plot() or summary()",
    "psa": "datasets.load_psa()",
    "endosyn": "datasets.load_endosyn()",
}


def hint_for_word(word: str, known: Collection[str]) -> str:
    """Like all hints, it starts with a space or is empty."""
    meant = [one for one in (word.lower(), *_RENAMED.get(word.lower(), ())) if one in known]
    return suggestion(meant[0] if meant else word, known)


def hint_for_argument(name: str, known: Collection[str]) -> str:
    name = name.replace(".", "_")
    for sign, advice in reversed(_ADVICE.items()):  # the more particular come later
        if sign in known and name in advice and name not in known:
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
    if begun := [one for one in known if one.startswith(f"{name}_")]:
        return f" R's dots are underscores here, as in {', '.join(begun)}."
    return suggestion(name, known)


class ByName:
    """A name that is wrong gets the right spelling."""

    __iter__ = None  # or Python would take `__getitem__` for a sequence's

    def __getitem__(self, name: str) -> Any:  # of whatever type the user's name picks
        field = name.replace(".", "_") if isinstance(name, str) else name
        if field not in fields_of(self):
            raise KeyError(_Unquoted(_lacking(self, name)))
        return getattr(self, field)

    def _ipython_key_completions_(self) -> list[str]:
        return fields_of(self)

    if not TYPE_CHECKING:  # or a misspelt field would pass the type checker

        def __getattr__(self, name: str) -> object:
            if name.startswith("_") or hasattr(type(self), name):
                return object.__getattribute__(self, name)  # and fail as it did
            # With a name but no object, Python adds no guess of its own.
            raise AttributeError(_lacking(self, name), name=name)


def fields_of(value: object) -> list[str]:
    """The public names that are not methods."""
    return [
        name
        for name in dir(value)
        if name[0] != "_" and not inspect.isfunction(getattr(type(value), name, None))
    ]


class _Unquoted(str):
    """A KeyError shows the repr of its message."""

    __repr__ = str.__str__


def _lacking(value: object, name: object) -> str:
    fields, public = fields_of(value), [one for one in dir(value) if one[0] != "_"]
    hint = hint_for_field(str(name), public) or f" Its fields are {listing(fields, len(fields))}."
    return f"This {type(value).__name__} has no field {name!r}.{hint}"
