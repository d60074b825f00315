"""What mends each finding, for the kind of fit at hand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rocnreg._analysis.chains import Chains
from rocnreg._checks import statistics
from rocnreg._checks.examination import Examination
from rocnreg._checks.findings import Check, Finding
from rocnreg._checks.scores import Scored
from rocnreg._columns import Factor
from rocnreg._measures.placements import Placed
from rocnreg._models.kinds import has_steps
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics.arrays import Floats, as_floats

_LOG, _BOXCOX = 'transform="log"', 'transform="boxcox"'
_MORE_COMPONENTS = "Leave L out of the priors, so that the errors can be a mixture."
_SKEWED, _SYMMETRIC = 1.0, 0.6
_STRONG = 0.35  # of the errors' standard deviation, over the marker's


class Adviser:
    def __init__(self, exam: Examination, findings: Sequence[Finding]) -> None:
        self._exam, self._study = exam, exam.study
        self._detected = {one.check for one in findings if one.detected}
        self._family = "AROC" if isinstance(exam.analysis.typical, Placed) else "cROC"
        self._findings = findings

    def on(self, finding: Finding) -> str:
        check = finding.check
        if check is Check.FREE:
            causes = (f for f in self._findings if f.check in (Check.MEAN, Check.SPREAD))
            return self.on(next(f for f in causes if f.detected and f.group is finding.group))
        if check in (Check.RHAT, Check.ESS):
            return "Raise nsave, nburn or nskip in mcmc, tenfold at first."
        if check is Check.SIZE:
            return self._for_size()
        if check is Check.SUPPORT:
            where = "subjects" if self._family == "AROC" else "rows of newdata"
            return f"Merge rare levels, and keep to {where} within both groups' range."
        if check is Check.STEEP:
            return 'Pass regtype="LL".'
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
        if self._study.subjects:
            return "Only more subjects mend that: until then, doubt the limit nearer 0.5."
        if self._exam.analysis.designs:
            return f"Use {self._family}_bnp, whose prior keeps the interval wide enough."
        return 'Use pooledROC_emp with ci_method="newcombe".'

    def _for_outliers(self, finding: Finding) -> str:
        first = "Correct or drop what is an error of the data"
        if self._transform and not any(len(statistics.outliers(own)[0]) for own in self._logged):
            return f"Pass {self._transform}, as the marker is skewed."
        if self._transform:
            return f"{first}; otherwise pass {self._transform}."
        if self._exam.groups and self._exam.groups[0].is_mixture and finding.group is not None:
            own = next(one for one in self._exam.groups if one.group is finding.group)
            spread = own.fit.residuals.std() / finding.value
            return f"{first}; otherwise pass {self._narrow_prior(own, spread)}."
        if not self._exam.analysis.designs:
            return f"{first}; otherwise use pooledROC_emp."
        return f"{first}; otherwise cap the marker at a plausible value."

    def _for_pooled(self) -> str:
        if self._transform:
            return f"Pass {self._transform}, or use pooledROC_emp."
        if isinstance(self._exam.analysis, Chains) and Check.PRIOR in self._detected:
            return "Use pooledROC_BB or pooledROC_emp, or give a vaguer prior."
        if self._is_one_normal:
            return _MORE_COMPONENTS
        return "Use pooledROC_emp or pooledROC_BB, which do not smooth."

    def _for_linear(self, finding: Finding) -> str:
        empirical, shape = self._empirical, finding.check in (Check.SHAPE, Check.UNIFORM)
        if self._logs_suit:
            alone = shape and not self._detected & {Check.MEAN, Check.SPREAD}
            return f"Pass {_LOG}{f', or {empirical}' * alone}."
        if shape:
            return f"Pass {empirical}{f' and {self._transform}' * bool(self._transform)}."
        if self._has_one_number and Check.SPREAD in self._detected:
            return self._for_spread(finding)
        if finding.check is Check.SPREAD:
            return self._for_spread(finding)
        also = f", and pass {empirical}" * (Check.SHAPE in self._detected)
        term = f"ns({_quoted(finding)}, {4 if self._is_plain(finding) else 8})"
        return f"Write {term} for {finding.covariate} in {self._formulas}{also}."

    def _for_mixture(self, finding: Finding) -> str:
        if self._transform:
            return f"Pass {self._transform}."
        if finding.check is Check.MEAN and Check.PRIOR not in self._detected:
            term = f"f({_quoted(finding)}, K = {3 if self._is_plain(finding) else 8})"
            return f"Write {term} for {finding.covariate} in {self._formulas}."
        if finding.check is Check.SPREAD and Check.PRIOR not in self._detected:
            return self._for_spread(finding)
        analysis = self._exam.analysis
        strong = any(own.fit.residuals.std() < _STRONG * own.y.std() for own in self._exam.groups)
        if strong and isinstance(analysis, Chains) and analysis.standardised:
            return "Pass standardise=False, whose default priors follow the errors' own scale."
        if self._is_one_normal and Check.PRIOR not in self._detected:
            return _MORE_COMPONENTS
        return f"Use {self._family}_sp with {self._empirical}, or give a vaguer prior."

    def _for_kernel(self, check: Check) -> str:
        if self._transform:
            return f"Pass {self._transform}."
        if check is Check.MEAN:
            return 'Pass regtype="LL", and leave the bandwidths to be chosen.'
        return "Pass smaller bandwidths, or leave them to be chosen."

    def _for_spread(self, finding: Finding) -> str:
        if self._has_one_number:
            given = self._study.orientation.transform
            scale = f'transform="{given.name}"' if given else self._transform
            with_it = f" with {scale}" * bool(scale)
            return f"Use {self._family}_kernel{with_it}, whose mean and spread both vary."
        name = str(finding.covariate)
        apart = (
            isinstance(self._study.covariates[name], Factor) or name in self._study.used_as_factor
        )
        other = (
            f"fit each level of {name} apart" if apart else f"use {self._family}_kernel on {name}"
        )
        return (
            f"Try {_BOXCOX}, or {other}."
            if self._can_transform
            else f"{other[0].upper()}{other[1:]}."
        )

    def _narrow_prior(self, own: Scored, spread: float) -> str:
        """The default, had the marker no more than this spread."""
        analysis = self._exam.analysis
        scale = own.y.std() if isinstance(analysis, Chains) and analysis.standardised else 1.0
        return f'prior_{own.group.key}={{"b": {0.5 * (spread / scale) ** 2:.1g}}}'

    def _is_plain(self, finding: Finding) -> bool:
        """Whether the covariate has no spline yet."""
        spline = re.compile(rf"\b(f|ns|bs|poly)\(`?{re.escape(str(finding.covariate))}\b")
        names = (n for one in self._exam.analysis.designs for n in getattr(one, "names", ()))
        return not any(map(spline.search, names))

    @property
    def _is_one_normal(self) -> bool:
        analysis = self._exam.analysis
        return isinstance(analysis, Chains) and any(m.components == 1 for m in analysis.models)

    @property
    def _empirical(self) -> str:
        return f'{"est_cdf_h" if self._family == "AROC" else "est_cdf"}="empirical"'

    @property
    def _formulas(self) -> str:
        return "formula_h" if self._family == "AROC" else "both formulas"

    @property
    def _has_one_number(self) -> bool:
        (name, column), *others = self._study.covariates.items()
        return not (others or isinstance(column, Factor) or name in self._study.used_as_factor)

    @cached_property
    def _can_transform(self) -> bool:
        positive = all(group.marker.min() > 0 for group in self._study.groups)
        return positive and self._study.orientation.transform is None

    @cached_property
    def _transform(self) -> str:
        """One that would take away most of a clear skew, if there is one."""
        if not self._can_transform:
            return ""
        raw = max(map(statistics.skewness, self._residuals(logged=False)))
        logged = max(map(statistics.skewness, self._logged), key=abs)
        if raw < _SKEWED or logged > raw / 2 + _SYMMETRIC / 2:
            return ""
        return _LOG if abs(logged) < _SYMMETRIC else _BOXCOX

    @cached_property
    def _logs_suit(self) -> bool:
        """Whether a linear model of the logarithms passes every test."""
        if not self._can_transform:
            return False
        exam = self._exam
        for own, trends, residuals in zip(exam.groups, exam.trends, self._logged, strict=True):
            if not has_steps(own.model) and statistics.normality(residuals) < exam.alpha:
                return False
            if any(p < exam.alpha for one in trends for p in one.p_values(residuals)):
                return False
        return True

    @cached_property
    def _logged(self) -> list[Floats]:
        return self._residuals(logged=True)

    def _residuals(self, *, logged: bool) -> list[Floats]:
        """Of the marker or its logarithm, about a linear model, in the user's direction."""
        scale = np.log if logged else as_floats
        if not self._exam.groups:
            return [y - y.mean() for y in (scale(group.marker) for group in self._study.groups)]
        found = []
        for own in self._exam.groups:
            y = scale(own.group.marker[own.tested])
            frame = own.frame or LeastSquares(np.c_[np.ones(len(y)), own.design[own.tested]], y)
            found.append(y - frame.basis @ (y @ frame.basis))
        return found


def _quoted(finding: Finding) -> str:
    name = str(finding.covariate)
    return name if re.fullmatch(r"[A-Za-z][\w.]*", name) else f"`{name}`"
