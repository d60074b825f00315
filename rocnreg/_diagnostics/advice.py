"""What mends each finding, for the kind of fit at hand."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rocnreg._core.area_warnings import wider_interval
from rocnreg._core.chains import Chains
from rocnreg._diagnostics.atoms import with_atoms
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._diagnostics.logarithms import BOXCOX, LOG, Logarithms
from rocnreg._diagnostics.scores import Scored
from rocnreg._errors import capitalised
from rocnreg._metrics.placements import Placed

_MORE_COMPONENTS = "Leave L out of the priors, so that the errors can be a mixture."
_STRONG = 0.35  # of the errors' standard deviation, over the marker's


class Adviser:
    """The arguments that were `left` to the data have been tried, and are not advised."""

    def __init__(
        self, exam: Examination, findings: Sequence[Finding], left: frozenset[str] = frozenset()
    ) -> None:
        self._exam, self._study, self._left = exam, exam.study, left
        self._detected = {one.check for one in findings if one.detected}
        self._family = "AROC" if isinstance(exam.analysis.typical, Placed) else "cROC"
        self._pooled = "pooledROC"
        if self._study.order:
            self._family = self._pooled = "surface"
        self._placed = self._study.models == 1  # whether the healthy alone have a model
        self._findings, self._logs = findings, Logarithms(exam, allowed="transform" not in left)

    def on(self, finding: Finding) -> str:
        check = finding.check
        if check is Check.FREE:
            causes = (f for f in self._findings if f.check in (Check.MEAN, Check.SPREAD))
            return self.on(next(f for f in causes if f.detected and f.group is finding.group))
        if check in (Check.RHAT, Check.ESS):
            if "mcmc" in self._left:
                return f"Ten times the usual chain did not mend that: use {self._without_chains}."
            return "Raise nsave, nburn or nskip in mcmc, tenfold at first."
        if check is Check.SIZE:
            return self._for_size()
        if check is Check.SUPPORT:
            if self._study.is_factor(str(finding.covariate)):
                return "Correct that level if it is mistyped; otherwise merge it, or leave it out."
            what = "Keep the subjects to" if finding.of_subjects else "Read the fit only within"
            return f"{what} the range of {finding.covariate} that the groups share."
        if check is Check.EFFECT:
            return f"Write {self._spline(finding)} for {finding.covariate} in formula_roc."
        if check is Check.LINK:
            return self._for_link()
        if check is Check.STEEP:
            return self._for_bandwidths() if "regtype" in self._left else 'Pass regtype="LL".'
        if check is Check.OUTLIERS:
            return self._for_outliers(finding)
        if not self._exam.analysis.designs:
            return self._for_pooled()
        if self._exam.groups[0].is_mixture:
            return self._for_mixture(finding)
        if not self._exam.groups[0].is_linear:
            return self._for_kernel(check)
        return self._for_linear(finding)

    def _for_size(self) -> str:
        if other := wider_interval(self._exam.analysis, self._left):
            return f"Use {other}, whose interval holds there."
        chance = "1/6" if self._study.order else "0.5"
        return f"Only more subjects mend that: until then, doubt the limit nearer {chance}."

    def _for_outliers(self, finding: Finding) -> str:
        first = "Correct or drop what is an error of the data"
        if self._exam.groups and self._exam.groups[0].is_ordinal:
            return f"{first}. The ordinal model uses only its rank."
        if self._logs.advised and not self._logs.have_outliers:
            return f"Pass {self._logs.advised}, as the marker is skewed."
        if self._logs.advised:
            return f"{first}; otherwise pass {self._logs.advised}."
        if self._may_select:
            return (
                f"{first}; otherwise leave {self._est_cdf} out, so that a model is chosen to suit."
            )
        if "transform" in self._left and self._exam.analysis.designs and not self._is_linear:
            return f"{first}; otherwise use {self._family}_sp."
        mixture = self._exam.groups and self._exam.groups[0].is_mixture
        if mixture and finding.group is not None and "prior" not in self._left:
            own = next(one for one in self._exam.groups if one.group is finding.group)
            spread = own.residual_sd / finding.value
            return f"{first}; otherwise pass {self._narrow_prior(own, spread)}."
        if not self._exam.analysis.designs:
            return f"{first}; otherwise use {self._pooled}_emp."
        if self._logs.exist:
            return f"{first}; otherwise pass {BOXCOX}."
        return f"{first}; otherwise cap the marker at a plausible value."

    def _for_pooled(self) -> str:
        if self._logs.advised:
            return f"Pass {self._logs.advised}, or use {self._pooled}_emp."
        if isinstance(self._exam.analysis, Chains) and Check.PRIOR in self._detected:
            return f"Use {self._pooled}_BB or {self._pooled}_emp{self._or_prior}."
        if self._is_one_normal:
            return _MORE_COMPONENTS
        return f"Use {self._pooled}_emp or {self._pooled}_BB, which do not smooth."

    def _for_linear(self, finding: Finding) -> str:
        empirical, shape = self._empirical, finding.check in (Check.SHAPE, Check.UNIFORM)
        if shape and self._exam.groups[0].is_ordinal:
            return self._for_ordinal()
        if shape and "est_cdf" in self._left:  # it was chosen for other rows than these
            return "Fit again with these covariate values, so that a model is chosen for them."
        if self._may_select and (not shape or self._detected & {Check.MEAN, Check.SPREAD}):
            return f"Leave {self._est_cdf} out, so that a model and a scale are chosen to suit."
        if self._logs.suit:
            alone = shape and not self._detected & {Check.MEAN, Check.SPREAD}
            return f"Pass {LOG}{f', or {empirical}' * alone}."
        if shape:
            return f"Pass {empirical}{f' and {self._logs.advised}' * bool(self._logs.advised)}."
        both = self._has_one_number and not self._study.order  # a kernel fit mends mean and spread
        if Check.SPREAD in (self._detected if both else [finding.check]):
            return self._for_spread(finding)
        misshapen = Check.SHAPE in self._detected and "est_cdf" not in self._left
        also = f", and pass {empirical}" * (misshapen and not self._exam.groups[0].is_ordinal)
        return f"Write {self._spline(finding)} for {finding.covariate} in {self._formulas}{also}."

    def _for_ordinal(self) -> str:
        if "est_cdf" not in self._left and with_atoms(self._study) is None:
            return f"Pass {self._empirical}."
        if self._placed:
            return "Move the covariates from formula_h to strata, cutting numbers into ranges."
        return "Add what the formula may lack, or fit ranges of the covariates apart."

    def _spline(self, finding: Finding) -> str:
        return f"ns({_quoted(finding)}, {4 if self._is_plain(finding) else 8})"

    def _for_link(self) -> str:
        request = self._exam.analysis.request
        low, high = request.limits
        may_narrow = "fpf_range" not in self._left and high < self._exam.analysis.span[1]
        if request.focus == "FPF" and may_narrow:
            return f"Pass fpf_range=({low:g}, {high:g}) for the partial area, or use cROC_sp."
        return "Use cROC_sp, whose curves have no set shape."

    def _for_mixture(self, finding: Finding) -> str:
        if self._logs.advised:
            return f"Pass {self._logs.advised}."
        if finding.check is Check.MEAN and Check.PRIOR not in self._detected:
            term = f"f({_quoted(finding)}, K = {3 if self._is_plain(finding) else 8})"
            return f"Write {term} for {finding.covariate} in {self._formulas}."
        if finding.check is Check.SPREAD and Check.PRIOR not in self._detected:
            return self._for_spread(finding)
        analysis = self._exam.analysis
        strong = any(own.residual_sd < _STRONG * own.y.std() for own in self._exam.groups)
        standardised = isinstance(analysis, Chains) and analysis.standardised
        if strong and standardised and "standardise" not in self._left:
            return "Pass standardise=False, whose default priors follow the errors' own scale."
        if self._is_one_normal and Check.PRIOR not in self._detected:
            return _MORE_COMPONENTS
        return f"Use {self._family}_sp with {self._empirical}{self._or_prior}."

    def _for_kernel(self, check: Check) -> str:
        if self._logs.advised:
            return f"Pass {self._logs.advised}."
        if check is Check.MEAN and "regtype" not in self._left:
            return 'Pass regtype="LL", and leave the bandwidths to be chosen.'
        return self._for_bandwidths()

    def _for_bandwidths(self) -> str:
        if "bandwidths" in self._left:
            return f"Use {self._family}_sp, with a spline."
        return "Pass smaller bandwidths, or leave them to be chosen."

    def _for_spread(self, finding: Finding) -> str:
        if self._has_one_number and self._has_kernel:
            given = self._study.orientation.transform
            scale = (
                f'transform="{given.name}"' if given and not given.is_chosen else self._logs.advised
            )
            with_it = f" with {scale}" * bool(scale)
            return f"Use {self._family}_kernel{with_it}, whose mean and spread both vary."
        name = str(finding.covariate)
        other = f"use {self._family}_kernel on {name}"
        if not self._has_kernel:
            other = f"fit ranges of {name} apart" + ", each as a subset" * bool(self._study.survey)
        if self._study.is_factor(name):
            if self._placed and self._exam.groups[0].is_linear:
                return f"Move {name} from formula_h to strata."
            other = f"fit each level of {name} apart"
        return f"Try {BOXCOX}, or {other}." if self._logs.exist else f"{capitalised(other)}."

    def _narrow_prior(self, own: Scored, spread: float) -> str:
        """The default, had the marker no more than this spread."""
        analysis = self._exam.analysis
        scale = own.y.std() if isinstance(analysis, Chains) and analysis.standardised else 1.0
        prior = f'{{"b": {0.5 * (spread / scale) ** 2:.1g}}}'
        if not self._study.order:
            return f"prior_{own.group.key}={prior}"
        each = (prior if group is own.group else "None" for group in self._study.groups)
        return f"prior=[{', '.join(each)}]"

    def _is_plain(self, finding: Finding) -> bool:
        """Whether the covariate has no spline yet."""
        spline = re.compile(rf"\b(f|ns|bs|poly)\(`?{re.escape(str(finding.covariate))}\b")
        designs, models = self._exam.analysis.designs, self._study.models
        designs = designs[models:] if finding.check is Check.EFFECT else designs[:models]
        names = (n for one in designs for n in getattr(one, "names", ()))
        return not any(map(spline.search, names))

    @property
    def _is_one_normal(self) -> bool:
        analysis = self._exam.analysis
        return isinstance(analysis, Chains) and any(m.components == 1 for m in analysis.models)

    @property
    def _empirical(self) -> str:
        return f'{self._est_cdf}="empirical"'

    @property
    def _est_cdf(self) -> str:
        return "est_cdf_h" if self._placed else "est_cdf"

    @property
    def _is_linear(self) -> bool:
        return bool(self._exam.groups) and self._exam.groups[0].is_linear

    @property
    def _may_select(self) -> bool:
        """Whether the errors were given, and kept the data from a scale that suits them better."""
        given = self._is_linear and "transform" in self._left and "est_cdf" not in self._left
        logs = Logarithms(self._exam)
        return given and bool(logs.advised or logs.suit)

    @property
    def _or_prior(self) -> str:
        return ", or give a vaguer prior" * ("prior" not in self._left)

    @property
    def _without_chains(self) -> str:
        return f"{self._family}_sp" if self._exam.analysis.designs else f"{self._pooled}_BB"

    @property
    def _formulas(self) -> str:
        if self._study.order:
            return "formula"
        return "formula_h" if self._placed else "both formulas"

    @property
    def _has_kernel(self) -> bool:
        """Whether a kernel fit could take these data."""
        return not (self._study.survey or self._study.order or with_atoms(self._study))

    @property
    def _has_one_number(self) -> bool:
        names = list(self._study.covariates)
        return len(names) == 1 and not self._study.is_factor(names[0])


def _quoted(finding: Finding) -> str:
    name = str(finding.covariate)
    return name if re.fullmatch(r"[A-Za-z][\w.]*", name) else f"`{name}`"
