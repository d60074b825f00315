"""The remedy for each failed check, in words, for the kind of fit at hand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.warnings import USE_OWN_DEFAULTS
from rocnreg._arrays import Floats, as_floats
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult
from rocnreg._diagnostics.model_selection import SKEWED, SYMMETRIC, group_with_point_mass
from rocnreg._diagnostics.residual_tests import find_outliers, shapiro_francia, skewness
from rocnreg._diagnostics.residuals import GroupResiduals
from rocnreg._errors import capitalised
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._models.linear import LeastSquares
from rocnreg._models.strata import Stratified

_LOG, _BOXCOX = 'transform="log"', 'transform="boxcox"'
_MORE_COMPONENTS = "Leave L out of the priors, so that the errors can be a mixture."
_STRONG_COVARIATES = 0.35  # the errors' standard deviation, over the marker's


class Adviser:
    """Words the remedies for one fit, whose models' checks gave these `results`.

    The arguments that were `left` to the data have been tried already, and are not advised.
    """

    def __init__(
        self,
        context: CheckContext,
        results: Sequence[CheckResult],
        left: frozenset[str] = frozenset(),
    ) -> None:
        self._context, self._results, self._left = context, results, left
        self._analysis, self._dataset, self._groups = (
            context.analysis,
            context.dataset,
            context.groups,
        )
        self._detected = {result.check for result in results if result.detected}
        self._log = _LogScale(context, allowed="transform" not in left)
        self._only_healthy = self._dataset.models == 1  # whether no other group has a model
        self._est_cdf = "est_cdf_h" if self._only_healthy else "est_cdf"
        self._empirical = f'{self._est_cdf}="empirical"'
        self._or_prior = "" if "prior" in left else ", or give a vaguer prior"
        if self._dataset.order:
            self._family, self._pooled, self._formulas = "surface", "surface", "formula"
        else:
            self._family = (
                "AROC" if isinstance(self._analysis.point_fit, FittedAdjusted) else "cROC"
            )
            self._pooled = "pooledROC"
            self._formulas = "formula_h" if self._only_healthy else "both formulas"

    def advise(self, result: CheckResult) -> str:
        match result.check:
            case Check.CENSORING | Check.WEIGHTS:
                return result.advice
            case Check.INDEPENDENT:
                causes = (r for r in self._results if r.check in (Check.MEAN, Check.SPREAD))
                return self.advise(
                    next(r for r in causes if r.detected and r.group is result.group)
                )
            case Check.RHAT | Check.ESS:
                return self._for_mixing()
            case Check.SIZE:
                return USE_OWN_DEFAULTS
            case Check.SUPPORT:
                return self._for_support(result)
            case Check.EFFECT:
                return f"Write {self._spline(result)} for {result.covariate} in formula_roc."
            case Check.LINK:
                return self._for_link()
            case Check.STEEP:
                return self._for_bandwidths() if "regtype" in self._left else 'Pass regtype="LL".'
            case Check.OUTLIERS:
                return self._for_outliers(result)
        if not self._analysis.designs:
            return self._for_pooled()
        if self._groups[0].is_mixture:
            return self._for_mixture(result)
        return self._for_linear(result) if self._is_linear else self._for_kernel(result)

    # The remedies that depend on the check alone

    def _for_mixing(self) -> str:
        if "mcmc" not in self._left:
            return "Raise nsave, nburn or nskip in mcmc, tenfold at first."
        other = f"{self._family}_sp" if self._analysis.designs else f"{self._pooled}_BB"
        return f"Ten times the usual chain was not enough: use {other}."

    def _for_support(self, result: CheckResult) -> str:
        if self._dataset.is_factor(str(result.covariate)):
            return "Correct that level if it is mistyped; otherwise merge it, or leave it out."
        what = "Keep the subjects to" if result.of_subjects else "Read the fit only within"
        return f"{what} the range of {result.covariate} that the groups share."

    def _for_link(self) -> str:
        request = self._analysis.request
        low, high = request.limits
        may_narrow = "fpf_range" not in self._left and high < self._analysis.span[1]
        if request.focus == "FPF" and may_narrow:
            return f"Pass fpf_range=({low:g}, {high:g}) for the partial area, or use cROC_sp."
        return "Use cROC_sp, whose curves have no set shape."

    def _for_outliers(self, result: CheckResult) -> str:
        first = "Correct or drop what is an error of the data"
        if self._groups and self._groups[0].is_ordinal:
            return f"{first}. The ordinal model uses only its rank."
        if self._log.advised and not self._log.has_outliers:
            return f"Pass {self._log.advised}, as the marker is skewed."
        return f"{first}; otherwise {self._for_true_outliers(result)}."

    def _for_true_outliers(self, result: CheckResult) -> str:
        if self._log.advised:
            return f"pass {self._log.advised}"
        if self._selection_would_help:
            return f"leave {self._est_cdf} out, so that a model is chosen to suit"
        if "transform" in self._left and self._analysis.designs and not self._is_linear:
            return f"use {self._family}_sp"
        if self._groups and self._groups[0].is_mixture and "prior" not in self._left:
            group = next(group for group in self._groups if group.group is result.group)
            return f"pass {self._narrow_prior(group, group.residual_sd / result.value)}"
        if not self._analysis.designs:
            return f"use {self._pooled}_emp"
        return f"pass {_BOXCOX}" if self._log.is_possible else "cap the marker at a plausible value"

    # The remedies for a misfit of the mean, the spread or the errors, by the kind of model

    def _for_pooled(self) -> str:
        if self._log.advised:
            return f"Pass {self._log.advised}, or use {self._pooled}_emp."
        if Check.PRIOR in self._detected:
            return f"Use {self._pooled}_BB or {self._pooled}_emp{self._or_prior}."
        if self._has_one_component:
            return _MORE_COMPONENTS
        return f"Use {self._pooled}_emp or {self._pooled}_BB, which do not smooth."

    def _for_linear(self, result: CheckResult) -> str:
        is_shape = result.check in (Check.SHAPE, Check.UNIFORM)
        only_shape = is_shape and not self._detected & {Check.MEAN, Check.SPREAD}
        is_ordinal, was_selected = self._groups[0].is_ordinal, "est_cdf" in self._left
        if is_shape and is_ordinal:
            return self._for_ordinal()
        if is_shape and was_selected:  # then it was selected for other rows than these
            return "Fit again with these covariate values, so that a model is chosen for them."
        if self._selection_would_help and not only_shape:
            return f"Leave {self._est_cdf} out, so that a model and a scale are chosen to suit."
        if self._log.passes_tests:
            return f"Pass {_LOG}, or {self._empirical}." if only_shape else f"Pass {_LOG}."
        if is_shape:
            return f"Pass {' and '.join(filter(None, [self._empirical, self._log.advised]))}."
        # A kernel fit would serve for both the mean and the spread.
        kernel_serves = self._has_one_numeric_covariate and not self._dataset.order
        if Check.SPREAD in (self._detected if kernel_serves else [result.check]):
            return self._for_spread(result)
        spline = f"Write {self._spline(result)} for {result.covariate} in {self._formulas}"
        if Check.SHAPE in self._detected and not (was_selected or is_ordinal):
            return f"{spline}, and pass {self._empirical}."
        return f"{spline}."

    def _for_ordinal(self) -> str:
        if "est_cdf" not in self._left and group_with_point_mass(self._dataset) is None:
            return f"Pass {self._empirical}."
        if self._only_healthy:
            return "Move the covariates from formula_h to strata, cutting numbers into ranges."
        return "Add what the formula may lack, or fit ranges of the covariates apart."

    def _for_mixture(self, result: CheckResult) -> str:
        if self._log.advised:
            return f"Pass {self._log.advised}."
        prior_is_sound = Check.PRIOR not in self._detected
        if result.check is Check.MEAN and prior_is_sound:
            term = f"f({_quote(result)}, K = {8 if self._has_spline(result) else 3})"
            return f"Write {term} for {result.covariate} in {self._formulas}."
        if result.check is Check.SPREAD and prior_is_sound:
            return self._for_spread(result)
        strong = any(g.residual_sd < _STRONG_COVARIATES * g.y.std() for g in self._groups)
        if strong and self._is_standardised and "standardise" not in self._left:
            return "Pass standardise=False, whose default priors follow the errors' own scale."
        if self._has_one_component and prior_is_sound:
            return _MORE_COMPONENTS
        return f"Use {self._family}_sp with {self._empirical}{self._or_prior}."

    def _for_kernel(self, result: CheckResult) -> str:
        if self._log.advised:
            return f"Pass {self._log.advised}."
        if result.check is Check.MEAN and "regtype" not in self._left:
            return 'Pass regtype="LL", and leave the bandwidths to be chosen.'
        return self._for_bandwidths()

    def _for_bandwidths(self) -> str:
        if "bandwidths" in self._left:
            return f"Use {self._family}_sp, with a spline."
        return "Pass smaller bandwidths, or leave them to be chosen."

    def _for_spread(self, result: CheckResult) -> str:
        dataset, name = self._dataset, str(result.covariate)
        allows_kernel = not (dataset.is_weighted or dataset.order or group_with_point_mass(dataset))
        if allows_kernel and self._has_one_numeric_covariate:
            given = dataset.orientation.transform
            if given and not given.is_chosen:
                scale = f'transform="{given.name}"'
            else:
                scale = self._log.advised
            with_scale = f" with {scale}" if scale else ""
            return f"Use {self._family}_kernel{with_scale}, whose mean and spread both vary."
        if dataset.is_factor(name):
            if self._only_healthy and self._is_linear:
                return f"Move {name} from formula_h to strata."
            other = f"fit each level of {name} apart"
        elif allows_kernel:
            other = f"use {self._family}_kernel on {name}"
        else:
            other = f"fit ranges of {name} apart{', each as a subset' if dataset.survey else ''}"
        return f"Try {_BOXCOX}, or {other}." if self._log.is_possible else f"{capitalised(other)}."

    # Parts of remedies, and facts about the fit

    def _spline(self, result: CheckResult) -> str:
        return f"ns({_quote(result)}, {8 if self._has_spline(result) else 4})"

    def _narrow_prior(self, group: GroupResiduals, spread: float) -> str:
        """The default prior, had the marker no more than this spread."""
        scale = group.y.std() if self._is_standardised else 1.0
        prior = f'{{"b": {0.5 * (spread / scale) ** 2:.1g}}}'
        if not self._dataset.order:
            return f"prior_{group.group.key}={prior}"
        priors = (prior if other is group.group else "None" for other in self._dataset.groups)
        return f"prior=[{', '.join(priors)}]"

    def _has_spline(self, result: CheckResult) -> bool:
        """Whether the formula that this result concerns has a spline of its covariate."""
        spline = re.compile(rf"\b(f|ns|bs|poly)\(`?{re.escape(str(result.covariate))}\b")
        designs, models = self._analysis.designs, self._dataset.models
        designs = designs[models:] if result.check is Check.EFFECT else designs[:models]
        return any(spline.search(name) for one in designs for name in getattr(one, "names", ()))

    @property
    def _is_linear(self) -> bool:
        return bool(self._groups) and self._groups[0].is_linear

    @property
    def _is_standardised(self) -> bool:
        return isinstance(self._analysis, McmcAnalysis) and self._analysis.standardised

    @property
    def _has_one_component(self) -> bool:
        analysis = self._analysis
        return isinstance(analysis, McmcAnalysis) and any(
            m.components == 1 for m in analysis.models
        )

    @property
    def _has_one_numeric_covariate(self) -> bool:
        names = list(self._dataset.covariates)
        return len(names) == 1 and not self._dataset.is_factor(names[0])

    @property
    def _selection_would_help(self) -> bool:
        """Whether the errors were given, and kept the data from a scale that suits them better."""
        if not (self._is_linear and "transform" in self._left and "est_cdf" not in self._left):
            return False
        log = _LogScale(self._context, allowed=True)
        return bool(log.advised or log.passes_tests)


def _quote(result: CheckResult) -> str:
    """The covariate's name as a formula needs it."""
    name = str(result.covariate)
    return name if re.fullmatch(r"[A-Za-z][\w.]*", name) else f"`{name}`"


class _LogScale:
    """Whether a transform would help, judged by a linear model of the marker's logarithm."""

    def __init__(self, context: CheckContext, *, allowed: bool) -> None:
        self._context, self._dataset, self._groups = context, context.dataset, context.groups
        self._allowed = allowed and not any(group.is_ordinal for group in self._groups)
        # A pooled fit that has weights has no model, and so gets no advice.
        self._weights = [g.weights_tested for g in self._groups] or [None] * len(
            self._dataset.groups
        )

    @cached_property
    def is_possible(self) -> bool:
        """Whether the marker is positive, and not transformed already."""
        positive = all(group.marker.min() > 0 for group in self._dataset.groups)
        return self._allowed and positive and self._dataset.orientation.transform is None

    @cached_property
    def advised(self) -> str:
        """The argument that would take away most of a clear skew, if there is one."""
        if not self.is_possible:
            return ""
        raw = max(map(skewness, self._residuals(logged=False), self._weights))
        logged = max(map(skewness, self._log_residuals, self._weights), key=abs)
        if raw < SKEWED or logged > raw / 2 + SYMMETRIC / 2:
            return ""
        return _LOG if abs(logged) < SYMMETRIC else _BOXCOX

    @cached_property
    def passes_tests(self) -> bool:
        if not self.is_possible:
            return False
        alpha, tests = self._context.alpha, self._context.covariate_tests
        for group, by_name, z in zip(self._groups, tests, self._log_residuals, strict=True):
            if not group.is_empirical and shapiro_francia(z, group.weights_tested) < alpha:
                return False
            if any(p < alpha for one in by_name.values() for p in one.p_values(z)):
                return False
        return True

    @property
    def has_outliers(self) -> bool:
        found = map(find_outliers, self._log_residuals, self._weights)
        return any(len(outliers.rows) for outliers in found)

    @cached_property
    def _log_residuals(self) -> list[Floats]:
        return self._residuals(logged=True)

    def _residuals(self, *, logged: bool) -> list[Floats]:
        """Of the marker or its logarithm, about a linear model, in the user's direction."""
        scale = np.log if logged else as_floats
        if not self._groups:
            return [y - y.mean() for y in (scale(group.marker) for group in self._dataset.groups)]
        found = []
        for group in self._groups:
            if isinstance(group.fit, Stratified) and not group.is_kernel:
                found.append(group.fit.scores_of(scale(group.group.marker))[group.tested])
                continue
            y, weights = scale(group.group.marker[group.tested]), group.weights_tested
            if group.projection is None or weights is not None:
                design = np.c_[np.ones(len(y)), group.design[group.tested]]
                found.append(LeastSquares(design, y, weights=weights).residuals)
            else:
                found.append(group.projection.residuals_of(y))
        return found
