"""The smooth pooled ROC curve of the groups' kernel density estimates."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._core.pooled import is_stratified, pooled
from rocnreg._core.powers import with_power
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Bandwidths, Cluster, Data, PaucLike
from rocnreg._data.bandwidths import read_bandwidths
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.read import read_pooled
from rocnreg._data.requirements import require_subjects, require_varying
from rocnreg._data.study import Group, Study
from rocnreg._estimators.choices import Choices
from rocnreg._interface.public import public
from rocnreg._metrics.accuracy import from_distributions
from rocnreg._models import kernel_density
from rocnreg._models.marginal import Smoothed
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results import sections
from rocnreg._results.families import PooledFit
from rocnreg._results.printed_table import Table
from rocnreg._results.record import Pair, pair
from rocnreg._results.text import Block, group_header, numbers

_RULES = {"SRT": "Silverman's rule-of-thumb", "UCV": "Unbiased cross-validation"}


@public()
@recorded
def pooledROC_kernel(
    marker: str,
    group: str,
    tag_h: object,
    data: Data,
    p: ArrayLike | None = None,
    bw: str = "SRT",
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    pauc: PaucLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    bandwidths: Bandwidths = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
) -> PooledKernelFit:
    """Estimate a smooth pooled ROC curve with Gaussian kernels (Zou, Hall and Shapiro 1997).

    Parameters
    ----------
    bw : {"SRT", "UCV"}
        Silverman's rule of thumb, or unbiased cross-validation, which leaves out whole subjects
        if there is a `cluster`. Each replicate chooses anew.
    bandwidths : pair of float, optional
        The healthy and the diseased group's bandwidth, fixed for the replicates too.
    transform
        Each replicate estimates the power anew. `bandwidths` are of the transformed marker.

    Returns
    -------
    PooledKernelFit

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_kernel("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> round(fit.bws.h, 3), fit.AUC.round(3).tolist()
    (0.724, [0.756])
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    replicates, stratified = arguments.count(B, "B"), is_stratified(method)
    rule, fixed = arguments.choice(bw, "bw", list(_RULES)), read_bandwidths(bandwidths, (2,))
    study = read_pooled(
        data,
        marker,
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        transform=choices.transform(transform, fixed=fixed is not None),
        by_rank=False,
    )
    smooth = partial(_smoothed, rule=rule, fixed=fixed)
    with running(scheduler, rng) as random:
        analysis = pooled(
            with_power(choices.for_density(study)),
            request,
            smooth,
            accuracy=from_distributions,
            stratified=stratified,
        )
        curves = analysis.resampled(replicates, random).curves(level, scheduler)
        choices.review(curves, check)
    return PooledKernelFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        bw=rule,
        bws=pair([float(model.sds[0, 0]) for model in analysis.estimate.models]),
        _rule=_RULES[rule] if fixed is None else sections.FIXED,
    )


def _smoothed(study: Study, group: Group, *, rule: str, fixed: Floats | None) -> Smoothed:
    require_varying(study, group, 2, "a kernel estimate")
    y = study.oriented(group)
    if fixed is not None:
        return Smoothed(y, float(fixed[study.groups.index(group)]))
    if rule == "SRT":
        return Smoothed(y, kernel_density.silverman)
    require_subjects(study, group, 2, "choosing a bandwidth")
    owners = None if group.subjects is None else group.subjects[np.argsort(y, kind="stable")]
    return Smoothed(y, partial(kernel_density.cross_validated, subjects=owners))


class PooledKernelFit(PooledFit):
    """The `PooledFit` that `pooledROC_kernel` returns.

    Attributes
    ----------
    bw : {"SRT", "UCV"}
        The rule for the bandwidths.
    bws : Pair of float
        The bandwidths of the healthy, ``.h``, and of the diseased, ``.d``.
    """

    _approach = "Pooled ROC curve - Kernel-based"
    _legend = "kernel-based"

    bw: str
    bws: Pair[float]
    _rule: str

    def _details(self) -> list[Block]:
        widths = numbers(["Bandwidths:"], np.array([[self.bws.h, self.bws.d]]), 3)
        table = Table(group_header(self._study.groups), widths)
        return ["", table, "", f"Bandwidth Selection Method: {self._rule}"]
