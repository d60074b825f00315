"""The specification of a fit: its arguments, checked and frozen, with the defaults filled in.

Each option is one field, declared with the function that checks it. The data, `newdata` and the
workers are not part of it, so the same specification can be fitted to other rows.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeVar

import numpy as np

from rocnreg import _config
from rocnreg._config import AUTO, IN_R
from rocnreg._data import arguments
from rocnreg._data.arguments import read_bandwidths
from rocnreg._data.controls import (
    DensityControl,
    McmcControl,
    PaucControl,
    PriorBnp,
    PriorDpm,
    SurveyControl,
    mcmccontrol,
    resolve,
)
from rocnreg._data.orientation import Direction
from rocnreg._data.outcome import as_python_scalar, for_each_class, read_order
from rocnreg._data.requirements import not_independent
from rocnreg._data.surv import Surv, as_tags
from rocnreg._errors import InputError
from rocnreg._metrics.placements import TIES, Ties
from rocnreg._metrics.summaries import WHOLE, Request, read_request
from rocnreg._models.linear import ERRORS
from rocnreg._models.roc_glm import LINKS, Link
from rocnreg._random.randomness import SeedWords, read_seed

Curve = Literal["pooled", "specific", "adjusted", "surface"]
Prior = PriorDpm | PriorBnp
# Takes a user's value and the argument's name. Returns the value checked, or raises.
Reader = Callable[[Any, str], object]
_Value = TypeVar("_Value")

_DEFAULT_MCMC = mcmccontrol()
GLM_POINTS, _MAX_GLM_POINTS = 10, 10_000


def _as_given(value: object, name: str) -> object:
    """Pass on a name, a formula or a label. It is checked later, against the data."""
    return as_python_scalar(value)


def _as_list(value: object, name: str) -> object:
    return None if value is None else tuple(map(as_python_scalar, arguments.listed(value)))


def _one_of(*words: str) -> Reader:
    return partial(arguments.choice, options=words)


def _optional(read: Reader) -> Reader:
    return lambda value, name: None if value is None else read(value, name)


def _control(kind: type) -> Reader:
    return lambda value, name: resolve(value, kind, name)


def _control_if_computed(kind: type[PaucControl | DensityControl]) -> Reader:
    return lambda value, name: control if (control := resolve(value, kind, name)).compute else None


def _per_class(read: Reader) -> Reader:
    """Read a value for each of three classes. A shared one stays single, for messages to name."""

    def read_each(value: object, name: str) -> object:
        values = {label: read(item, label) for label, item in for_each_class(value, name)}
        return values[name] if name in values else tuple(values.values())

    return read_each


def _errors(value: object, name: str) -> str:
    return arguments.choice(value, name, [*ERRORS, "ordinal", AUTO])


def _fractions(value: object, name: str) -> object:
    return tuple(arguments.fractions(value, name).tolist())


def _bandwidths(*shape: int) -> Reader:
    return _optional(lambda value, name: tuple(read_bandwidths(value, shape).ravel().tolist()))


def _glm_points(value: object, name: str) -> int:
    if (points := arguments.count(value, name, 2)) > _MAX_GLM_POINTS:
        raise InputError(f"{name} must be at most {_MAX_GLM_POINTS:,}, not {points:,}.")
    return points


def option(default: _Value, read: Reader = _as_given) -> _Value:
    """Declare a field. `default` is its value for an estimator that lacks the argument."""
    return field(default=default, metadata={"read": read})


@dataclass(frozen=True, kw_only=True)
class FitSpec:
    """The options of a fit, as plain values or controls, under the public arguments' names.

    An option that is to be chosen from the data holds "auto" or ROCnReg's value, and is named in
    `left_open`. Model selection returns a copy with its choice.
    """

    curve: Curve
    method: str  # a key of the pipeline's `METHODS`
    defaults: str = option("rocnreg")  # as `set_config` had them at the call
    left_open: tuple[str, ...] = option((), _as_list)  # no warning may advise these arguments

    # The columns, and their roles
    marker: str | None = option(None)
    covariate: str | None = option(None)
    formula: str | tuple[str, ...] | None = option(None, _optional(_per_class(_as_given)))
    formula_h: str | None = option(None)
    formula_d: str | None = option(None)
    group: str | Surv | None = option(None)
    tag_h: object = option(None)
    tag_d: tuple[object, ...] | None = option(None, _as_list)
    order: tuple[object, ...] | None = option(None, lambda value, name: read_order(value))
    direction: Direction = option("higher", _one_of("higher", "lower", "both"))
    transform: str = option("none", _optional(_one_of("log", "boxcox", "none", AUTO)))
    strata: tuple[str, ...] | None = option(None, _as_list)
    cluster: str | None = option(None)
    weights: str | None = option(None)
    frequencies: str | None = option(None)
    survey: SurveyControl | None = option(None, _optional(_control(SurveyControl)))

    # The models
    est_cdf: str = option("normal", _optional(_errors))
    bw: str = option("LS", _one_of("LS", "AIC"))
    regtype: str = option("LC", _optional(_one_of("LC", "LL")))
    bandwidths: tuple[float, ...] | None = option(None, _bandwidths(2, 2))
    standardise: bool = option(True, arguments.flag)
    prior: Prior | tuple[Prior, ...] | None = option(None, _per_class(_control(PriorBnp)))
    prior_h: Prior | None = option(None, _control(PriorBnp))
    prior_d: Prior | None = option(None, _control(PriorBnp))
    formula_roc: str | None = option(None)
    formula_slope: str | None = option(None)
    link: Link = option("probit", _one_of(*LINKS))
    fpf_points: int = option(GLM_POINTS, _optional(_glm_points))
    fpf_range: tuple[float, float] = option(WHOLE, arguments.rate_range)

    # The curve, and what is reported
    ties: Ties = option("success", _optional(_one_of(*TIES)))
    p: tuple[float, ...] | None = option(None, _optional(_fractions))
    pauc: PaucControl | None = option(None, _control_if_computed(PaucControl))
    density: DensityControl | None = option(None, _control_if_computed(DensityControl))
    compute_lpml: bool = option(False, arguments.flag)
    compute_WAIC: bool = option(False, arguments.flag)
    compute_DIC: bool = option(False, arguments.flag)
    check: bool = option(True, arguments.flag)

    # The draws and the intervals
    B: int = option(0, arguments.count)
    resampling: str = option("ncoutcome", _one_of("ncoutcome", "coutcome"))
    mcmc: McmcControl = option(_DEFAULT_MCMC, _optional(_control(McmcControl)))
    ci_level: float = option(0.95, arguments.fraction)
    ci_method: str | None = option(None, _optional(_one_of("logit", "bootstrap")))
    # Last, so that a wrong argument takes nothing from the user's generator.
    rng: SeedWords | None = option(None, lambda value, name: read_seed(value))

    @classmethod
    def from_call(cls, curve: Curve, method: str, given: Mapping[str, object]) -> FitSpec:
        """Check a public function's arguments, and fill in those that are None."""
        spec = cls(curve=curve, method=method, defaults=_config.get_config()["defaults"])
        values = spec._read(given)
        spec = replace(spec, **{name: value for name, value in values.items() if value is not None})
        spec = spec._with_defaults({name for name, value in values.items() if value is None})
        spec._require_compatible()
        if isinstance(spec.group, Surv):
            spec._require_suited_to_time()
            spec = replace(spec, tag_h=as_tags(spec.tag_h))
        return spec

    @property
    def policy(self) -> _config.Defaults:
        """The table of defaults in force: this package's, or ROCnReg's."""
        return _config.TABLES[self.defaults]

    @property
    def group_column(self) -> str | None:
        """The column that tells the classes, or how each follow-up ended."""
        return self.group.event if isinstance(self.group, Surv) else self.group

    @property
    def keeps_percentiles(self) -> bool:
        """Whether the call or ROCnReg has chosen the kind of interval, so that the data may not."""
        return self.policy.keeps_percentiles or self.ci_method is not None

    @cached_property
    def request(self) -> Request:
        points = np.linspace(*self.fpf_range, 101) if self.p is None else np.array(self.p)
        return read_request(points, self.pauc, areas_on_p=self.policy.areas_on_p)

    @property
    def models(self) -> int:
        """How many of the classes get a model of their marker."""
        if self.curve == "surface":
            return 3
        return 1 if self.curve == "adjusted" or self.method == "glm" else 2

    @property
    def formulas(self) -> list[tuple[str, object]]:
        """Each modelled class's formula, as (argument's name, formula). Some methods have none."""
        if self.method not in ("linear", "glm", "mixture_regression"):
            return []
        return self._class_arguments("formula", self.formula, self.formula_h, self.formula_d)

    @property
    def priors(self) -> list[tuple[str, Any]]:
        """Each modelled class's prior, as (argument's name, prior)."""
        return self._class_arguments("prior", self.prior, self.prior_h, self.prior_d)

    @property
    def errors_argument(self) -> str:
        """What the public function calls `est_cdf`."""
        return "est_cdf_h" if self.models == 1 else "est_cdf"

    @property
    def errors_in_r(self) -> str:
        return IN_R.est_cdf_glm if self.method == "glm" else IN_R.est_cdf

    @property
    def shares_missing(self) -> bool:
        """Whether a row needs the covariates of the other classes' models too."""
        return self._shares_missing_in_r and self.policy.shares_missing

    @property
    def ties_in_r(self) -> Ties:
        """How ROCnReg counts a tie between the groups, with this estimator; or else nsROC."""
        if self.direction == "both":
            return "failure"
        if self.curve == "specific" and self.method in ("linear", "kernel_regression"):
            return "failure"
        return (
            "half" if self.method in ("empirical", "glm") and self.curve != "surface" else "success"
        )

    @property
    def _shares_missing_in_r(self) -> bool:
        return self.method == "linear" or (self.method == "mixture_regression" and self.models == 3)

    def _class_arguments(
        self, name: str, by_class: object, healthy: object, diseased: object
    ) -> list[tuple[str, object]]:
        if self.curve == "surface":
            return for_each_class(by_class, name)
        return [(f"{name}_h", healthy), (f"{name}_d", diseased)][: self.models]

    def _read(self, given: Mapping[str, object]) -> dict[str, Any]:
        """Check each value with its field's reader, in the order of the fields."""
        readers = _READERS | _METHOD_READERS.get(self.method, {})
        readers |= _METHOD_READERS.get(f"{self.curve} {self.method}", {})
        if str(given.get("direction")) == "both":
            readers["ties"] = _optional(_one_of("diagonal", "failure"))
        names = {_RENAMED.get(name, name): name for name in given}
        if unknown := names.keys() - readers.keys():
            raise TypeError(f"A fit has no option {unknown.pop()!r}.")
        return {
            field_name: read(given[names[field_name]], names[field_name])
            for field_name, read in readers.items()
            if field_name in names
        }

    def _with_defaults(self, unset: set[str]) -> FitSpec:
        """Fill in the arguments that the estimator has, and that the call left as None."""
        policy = self.policy
        ties = (policy.ties or self.ties_in_r) if "ties" in unset else self.ties
        errors = policy.est_cdf_glm if self.method == "glm" else policy.est_cdf
        errors = errors if "est_cdf" in unset else self.est_cdf
        transform = policy.transform if "transform" in unset else self.transform
        is_open = {
            "ties": "ties" in unset and ties != self.ties_in_r,
            "est_cdf": errors == AUTO,
            "transform": transform == AUTO,
            "missing": self._shares_missing_in_r and not self.shares_missing,
        }
        if policy.selects_models:
            is_mixture = self.method.startswith("mixture")
            is_open |= {name: name in unset for name in ("regtype", "fpf_points", "mcmc")}
            is_open |= {
                "bandwidths": "bandwidths" in unset and self.method == "kernel_regression",
                "fpf_range": self.method == "glm" and self.fpf_range == WHOLE,
                "censoring": isinstance(self.group, Surv) and self.group.censoring is None,
                "standardise": is_mixture,
                "prior": is_mixture and not self._sets_prior,
            }
        if "transform" in unset and self._fixes_scale:
            transform = "none"
        left = tuple(name for name in is_open if is_open[name])
        return replace(self, ties=ties, est_cdf=errors, transform=transform, left_open=left)

    @property
    def _sets_prior(self) -> bool:
        """Whether the call sets a part of a prior that depends on the marker's scale."""
        parts = (
            getattr(p, name, None) for _, p in self.priors for name in ("m0", "S0", "Psi", "b")
        )
        return any(part is not None for part in parts)

    @property
    def _fixes_scale(self) -> bool:
        """Whether a bandwidth or a prior is in the marker's units, which a transform changes."""
        if self.method == "kernel_density":
            return self.bandwidths is not None
        return self._sets_prior and not self.standardise

    def _require_suited_to_time(self) -> None:
        if self.curve == "surface":
            raise InputError("Surv gives two groups, and a surface needs three ordered classes.")
        if self.tag_d is not None:
            raise InputError("With Surv, its cause= says who is diseased. Leave out tag_d.")
        if self.resampling == "coutcome":
            raise InputError(
                'method="coutcome" resamples within the groups, but with Surv their sizes are '
                "random, and the censored are in neither. Leave method out."
            )

    def _require_one_curve(self, analytic: bool) -> None:
        if self.curve == "surface":
            raise InputError('Three ordered classes take direction="higher" or "lower".')
        if self.curve == "specific":
            raise InputError(
                'direction="both" is for the pooledROC and AROC fits. To see how such a curve '
                "differs between subjects, pass one of those to subgroups."
            )
        if analytic:
            raise InputError(
                f'ci_method="{self.ci_method}" is for an area that needs no search. With '
                'direction="both", leave it out.'
            )

    def _require_compatible(self) -> None:
        weighted = self.weights is not None or self.survey is not None
        analytic = self.ci_method not in (None, "bootstrap") and self.curve != "surface"
        if analytic and (weighted or self.cluster is not None):
            raise not_independent(f'ci_method="{self.ci_method}"', weighted=weighted)
        if self.direction == "both":
            self._require_one_curve(analytic)
        if self.method == "bayesian_bootstrap" and not self.B:
            function = "surface_BB" if self.curve == "surface" else "pooledROC_BB"
            raise InputError(
                f"B must be at least 1 in {function}: its estimate is a mean of B draws."
            )
        asked = [n for n in ("compute_lpml", "compute_WAIC", "compute_DIC") if getattr(self, n)]
        if asked and (weighted or self.cluster is not None or isinstance(self.group, Surv)):
            raise InputError(
                f"{asked[0]} needs a likelihood of independent rows, which cluster, weights, "
                "survey and Surv leave none of. Leave it out, and judge the model by fit.check()."
            )
        request, (low, high) = self.request, self.fpf_range
        inside = request.focus == "FPF" and low <= request.limits[0] and request.limits[1] <= high
        if request.focus and self.fpf_range != WHOLE and not inside:
            raise InputError(
                f"The partial area reaches beyond fpf_range=({low:g}, {high:g}), where the "
                "curve is not fitted. Take one over FPFs that the range holds, or widen it."
            )


_READERS: dict[str, Reader] = {f.name: f.metadata["read"] for f in fields(FitSpec) if f.metadata}
_RENAMED = {"est_cdf_h": "est_cdf", "method": "resampling"}
# These replace a field's reader for one method, or for one curve and method.
_METHOD_READERS: dict[str, dict[str, Reader]] = {
    "pooled empirical": {
        "ties": _optional(_one_of("diagonal", "half")),
        "ci_method": _optional(_one_of("bootstrap", "delong", "logit", "newcombe")),
    },
    "bayesian_bootstrap": {"ties": _optional(_one_of("diagonal", "half", "success"))},
    "kernel_density": {"bw": _one_of("SRT", "UCV", "AL", "PB"), "bandwidths": _bandwidths(2)},
    "adjusted kernel_regression": {"bandwidths": _bandwidths(1, 2)},
    "mixture": {
        "prior": _per_class(_control(PriorDpm)),
        "prior_h": _control(PriorDpm),
        "prior_d": _control(PriorDpm),
    },
}
