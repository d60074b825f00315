"""The ROC curves of a marker whose mean and variance are kernel regressions on one covariate."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._core import area_warnings, regressions
from rocnreg._core.designs import Covariate
from rocnreg._core.powers import flexible, with_power
from rocnreg._core.resampled import Frequentist, Resampled
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Bandwidths, Cluster, Data, PaucLike
from rocnreg._data.bandwidths import read_bandwidths
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.newdata import read_newdata
from rocnreg._data.orientation import Orientation
from rocnreg._data.read import read_smooth
from rocnreg._data.requirements import (
    require_replicable,
    require_residuals,
    require_spread,
    require_subjects,
    require_varying,
)
from rocnreg._data.study import Study
from rocnreg._diagnostics.findings import Check
from rocnreg._diagnostics.selection import Candidate, Locate, is_flattened
from rocnreg._estimators.choices import Choices
from rocnreg._interface.parameters import ADJUSTED, KERNEL, REGRESSION
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import F, Fitted, Modelled
from rocnreg._metrics.placements import Placed
from rocnreg._models.kernel_regression import KernelModel, KernelRegression
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Randomness, Seed
from rocnreg._results import sections
from rocnreg._results.families import AdjustedFit, ConditionalFit
from rocnreg._results.fit import Fit
from rocnreg._results.printed_table import Table
from rocnreg._results.record import Pair, Record, pair
from rocnreg._results.text import Block, group_header, numbers

_RULES = {
    "LS": "Least Squares Cross-Validation",
    "AIC": "Expected Kullback-Leibler Cross-Validation",
}
_ESTIMATORS = {"LC": "Local-Constant", "LL": "Local-Linear"}
_FEWEST_ROWS = 5  # below it, the AIC of a local line is never finite
_UNIFORMS_PER_GROUP = 8  # that R's two bandwidth searches take from the stream


@public(KERNEL, REGRESSION)
@recorded
def cROC_kernel(
    marker: str,
    covariate: str,
    group: str,
    tag_h: object,
    bw: str = "LS",
    regtype: str | None = None,
    data: Data = None,
    newdata: Data = None,
    pauc: PaucLike = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    bandwidths: Bandwidths = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
) -> ConditionalKernelFit:
    """Estimate covariate-specific ROC curves by kernel regression on one covariate.

    The method is that of González-Manteiga and others (2011) and Rodríguez-Álvarez and others
    (2011): each group's mean and variance are smooth functions of the covariate.

    Parameters
    ----------
    bandwidths : dict, optional
        Those of each group's mean and variance, as ``{"h": (mean, var), "d": (mean, var)}``. They
        are fixed for the replicates too.

    Returns
    -------
    ConditionalKernelFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_kernel("y", "age", "status", 0, data=data, B=0)
    >>> round(fit.fit.h.bw_mean.bw, 2), fit.AUC.shape
    (6.08, (30, 1))
    """
    _require_data(data, "cROC_kernel")
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    replicates, rule = arguments.count(B, "B"), choices.ties(ties, "cROC")
    smoothing = _Smoothing(bw=bw, regtype=regtype, bandwidths=bandwidths, models=2)
    study = read_smooth(
        data,
        marker,
        covariate,
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        transform=choices.transform(transform),
        models=2,
    )
    if newdata is not None:
        read_newdata(newdata, study)  # its faults show before the bandwidth search

    def make(study: Study, own: _Smoothing) -> Frequentist[Modelled[KernelModel]]:
        fits, designs = own.regress(study)
        return regressions.specific(
            study, request, fits, designs, regress=own.regress, ties=rule, discard=own.discard
        )

    with running(scheduler, rng) as random:
        analysis, smoothing = smoothing.first_fit(
            study, make, choices, replicates, random, lambda one: one.locate(newdata)[1]
        )
        analysis = analysis.resampled(replicates, random)
        frame, rows = analysis.locate(newdata)
        area_warnings.warn_of_specific_ties(analysis, rows)
        curves = analysis.curves(level, scheduler, rows)
        choices.review(curves, check)
    return ConditionalKernelFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        newdata=frame,
        _checked=check,
        _smoothing=smoothing,
        fit=pair(_reported(analysis)),
    )


@public(KERNEL, ADJUSTED, REGRESSION)
@recorded
def AROC_kernel(
    marker: str,
    covariate: str,
    group: str,
    tag_h: object,
    bw: str = "LS",
    regtype: str | None = None,
    pauc: PaucLike = None,
    data: Data = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str | None = None,
    bandwidths: Bandwidths = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
) -> AdjustedKernelFit:
    """Estimate the covariate-adjusted ROC curve by kernel regression on one covariate.

    The method is that of Rodríguez-Álvarez and others (2011): the healthy group's mean and variance
    are smooth functions of the covariate.

    Parameters
    ----------
    bandwidths : pair of float, optional
        Those of the healthy group's mean and variance, fixed for the replicates too.

    Returns
    -------
    AdjustedKernelFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.AROC_kernel("y", "age", "status", 0, data=data, B=0).AUC.round(3).tolist()
    [0.853]
    """
    _require_data(data, "AROC_kernel")
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    replicates, rule = arguments.count(B, "B"), choices.ties(ties, "AROC")
    smoothing = _Smoothing(bw=bw, regtype=regtype, bandwidths=bandwidths, models=1)
    study = read_smooth(
        data,
        marker,
        covariate,
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        transform=choices.transform(transform),
        models=1,
    )

    def make(study: Study, own: _Smoothing) -> Frequentist[Placed[KernelModel]]:
        fits, designs = own.regress(study)
        return regressions.adjusted(
            study, request, fits, designs, regress=own.regress, ties=rule, discard=own.discard
        )

    with running(scheduler, rng) as random:
        analysis, smoothing = smoothing.first_fit(study, make, choices, replicates, random)
        curves = analysis.resampled(replicates, random).curves(level, scheduler)
        choices.review(curves, check)
    return AdjustedKernelFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        _smoothing=smoothing,
        fit=_reported(analysis)[0],
    )


class _Smoothing:
    """How the modelled groups are smoothed, from the arguments of those names."""

    def __init__(self, *, bw: object, regtype: object, bandwidths: object, models: int) -> None:
        self.rule = arguments.choice(bw, "bw", list(_RULES))
        self._is_left = regtype is None
        self.regtype = arguments.choice(
            "LC" if regtype is None else regtype, "regtype", list(_ESTIMATORS)
        )
        self.fixed = read_bandwidths(bandwidths, (models, 2))
        self.discard = _UNIFORMS_PER_GROUP * models

    def first_fit(
        self,
        study: Study,
        make: Callable[[Study, _Smoothing], Frequentist[F]],
        choices: Choices,
        replicates: int,
        random: Randomness,
        locate: Locate | None = None,
    ) -> tuple[Frequentist[F], _Smoothing]:
        """By local constants, or by local lines where those fail their check; in step with R."""
        if replicates:  # before the long search
            require_replicable(study)
        random.discard(self.discard)
        designs = [Covariate.of(own) for own in study.modelled]
        study = choices.for_density(study, lambda: [flexible(one.matrix[:, 0]) for one in designs])
        study = with_power(study, designs)
        free = choices.leave("bandwidths", self.fixed is None and choices.usual.adapts)
        usual = Candidate(lambda: make(study, self), locate)
        left = choices.leave("regtype", self._is_left and choices.usual.adapts) and free
        if not (left and (is_flattened(usual) or usual.is_poor(Check.STEEP, Check.MEAN))):
            return usual.taken(), self
        sloped = copy.copy(self)
        choices.made["regtype"] = sloped.regtype = "LL"
        return make(study, sloped), sloped

    def regress(self, study: Study) -> tuple[list[KernelRegression], list[Covariate]]:
        designs, fits = [Covariate.of(group) for group in study.modelled], []
        for group, design in zip(study.modelled, designs, strict=True):
            require_varying(study, group, _FEWEST_ROWS, "a kernel regression")
            require_spread(design.matrix[:, 0], f"the covariate {design.name!r}", group.where)
            if self.fixed is None:
                least = _FEWEST_ROWS if self.rule == "AIC" else 2
                require_subjects(study, group, least, "choosing a bandwidth")
        for place, (group, design) in enumerate(zip(study.modelled, designs, strict=True)):
            fit = KernelRegression(
                design.matrix[:, 0],
                study.oriented(group),
                linear=self.regtype == "LL",
                rule=self.rule,
                fixed=None if self.fixed is None else tuple(self.fixed[place].tolist()),
                subjects=group.subjects,
            )
            require_residuals(study, group, exact=fit.exact)
            fits.append(fit)
        return fits, designs


def _require_data(data: object, function: str) -> None:
    """It follows optional arguments, as in ROCnReg, and so has a default."""
    if data is None:
        raise TypeError(f"{function}() needs data: a data frame or a dict of columns.")


def _reported(analysis: Resampled[Fitted[Model]]) -> list[KernelFit]:
    fits = cast(Sequence[KernelRegression], analysis.estimator.fits)
    return [_of_group(fit, analysis.study.orientation) for fit in fits]


def _of_group(fit: KernelRegression, orientation: Orientation) -> KernelFit:
    return KernelFit(
        bw_mean=Bandwidth(bw=float(fit.bandwidths[0])),
        bw_var=Bandwidth(bw=float(fit.bandwidths[1])),
        fit_mean=Smooth(mean=orientation.signed(fit.mean), resid=orientation.signed(fit.residuals)),
        fit_var=Smooth(mean=fit.variance, resid=fit.residuals**2 - fit.variance),
    )


class Bandwidth(Record):
    """That of one kernel regression.

    Attributes
    ----------
    bw : float
        In the covariate's units.
    """

    bw: float


class Smooth(Record):
    """A kernel regression at each of a group's complete rows.

    Attributes
    ----------
    mean, resid : numpy.ndarray
        The fitted values, and the residuals.
    """

    mean: Floats
    resid: Floats


class KernelFit(Record):
    """One group's regressions in `cROC_kernel` or `AROC_kernel`.

    Attributes
    ----------
    bw_mean, bw_var : Bandwidth
        Of the mean, and of the variance.
    fit_mean, fit_var : Smooth
        The regression of the marker, and that of its squared residuals.
    """

    bw_mean: Bandwidth
    bw_var: Bandwidth
    fit_mean: Smooth
    fit_var: Smooth


class _KernelRegressionFit(Fit):
    """A fit by kernel regression.

    Attributes
    ----------
    covariate, bw, regtype : str
        The covariate's name, the rule for the bandwidths, and the kind of regression.
    """

    _smoothing: _Smoothing

    @cached_property
    def covariate(self) -> str:
        return next(iter(self._study.covariates))

    @cached_property
    def bw(self) -> str:
        return self._smoothing.rule

    @cached_property
    def regtype(self) -> str:
        return self._smoothing.regtype

    def _sections(self, fits: Sequence[KernelFit]) -> list[Block]:
        blocks: list[Block] = []
        header = group_header(self._study.modelled)
        rule = _RULES[self.bw] if self._smoothing.fixed is None else sections.FIXED
        for title, regtype, widths in (
            ("Regression", self.regtype, [fit.bw_mean.bw for fit in fits]),
            ("Variance", "LC", [fit.bw_var.bw for fit in fits]),
        ):
            blocks += [
                "",
                f"{title} function{'s' * (len(fits) > 1)}:",
                "",
                Table(header, numbers(["Bandwidth:"], np.array([widths]), 6)),
                "",
                f"Kernel Estimator: {_ESTIMATORS[regtype]}",
                f"Bandwidth Selection Method: {rule}",
                "Continuous Kernel Type: Second-Order Gaussian",
            ]
        return blocks


class ConditionalKernelFit(_KernelRegressionFit, ConditionalFit):
    """The `ConditionalFit` that `cROC_kernel` returns.

    Attributes
    ----------
    fit : Pair of KernelFit
        ``.h`` and ``.d`` hold each group's bandwidths, ``bw_mean.bw`` and ``bw_var.bw``, and its
        regressions, `fit_mean` and `fit_var`.
    """

    _approach = "Conditional ROC curve - Kernel-based"
    _legend = "kernel-based"
    _usual_ties = "failure"

    fit: Pair[KernelFit]

    def _details(self) -> list[Block]:
        return self._sections([self.fit.h, self.fit.d])


class AdjustedKernelFit(_KernelRegressionFit, AdjustedFit):
    """The `AdjustedFit` that `AROC_kernel` returns.

    Attributes
    ----------
    fit : KernelFit
        The healthy group's bandwidths, ``bw_mean.bw`` and ``bw_var.bw``, and its regressions,
        `fit_mean` and `fit_var`.
    """

    _approach = "AROC Kernel-based"
    _legend = "adjusted, kernel-based"

    fit: KernelFit

    def _details(self) -> list[Block]:
        return self._sections([self.fit])
