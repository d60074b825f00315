"""The pair of cut-offs that sorts a surface's three classes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

from numpy.typing import ArrayLike

from rocnreg._core import surfaces
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.costs import read_losses
from rocnreg._errors import InputError
from rocnreg._inference.thresholds import pairs
from rocnreg._interface.public import public
from rocnreg._metrics.pairs import CRITERIA, PairRule
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results.cutoffs import Caption
from rocnreg._results.families import require_thresholds_of
from rocnreg._results.fit import curves_of
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.surface_thresholds import Classes, SurfaceThresholds, named, title


@public()
@recorded
def compute_threshold_surface(
    fit: SurfaceFit,
    criterion: str = "YI",
    *,
    newdata: Data = None,
    costs: ArrayLike | None = None,
    prevalence: ArrayLike | Mapping[object, float] | str | None = None,
    B: int | None = None,
    ci_level: float | None = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> SurfaceThresholds:
    """Choose the two cut-offs that sort three ordered classes best.

    A marker up to `c1` means the first class, one beyond `c2` the last, and any other the middle
    one. With ``direction="lower"`` that is mirrored, so `c1` is the greater. The search is exact.
    Of equally good pairs in a sample, it takes the `c1` nearest the healthy end, and then the `c2`.

    Parameters
    ----------
    fit : SurfaceFit
        The fit.
    criterion : {"YI", "closest", "product"}
        With T the three true class fractions: maximise Youden's index, ``T1 + T2 + T3 - 1`` (Nakas,
        Alonzo and Yiannoutsos 2010); minimise the distance of T from (1, 1, 1); or maximise
        ``T1 * T2 * T3`` (Attwood, Tian and Xiong 2014).
    newdata : data frame or dict of columns, optional
        The covariate values. The default is the fit's own.
    costs : 3 x 3 array_like, optional
        The cost of each decision, with a row for each true class and a column for each assigned
        one. "YI" then minimises the expected cost (Skaltsa and others 2012). By default, every
        mistake costs 1. A data frame may be labelled by the classes.
    prevalence : three shares, dict of them, or "sample", optional
        Of the classes among the people to be tested, for "YI", and taken as known. The default is
        a third each. "sample" is wrong for a study that recruited by class.
    B : int, optional
        New bootstrap replicates for the intervals of a frequentist fit, or 0 for none. The default
        is the fit's own replicates or draws, if it has any. The interval of an empirical Youden
        index is lowered, as a sample's maximum runs high.
    ci_level : float, optional
        The level of the intervals. The default is the fit's.

    Returns
    -------
    SurfaceThresholds

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> found = rocnreg.compute_threshold_surface(rocnreg.surface_emp("tau", "stage", order, data))
    >>> found.c1, found.c2, round(found.YI, 3)
    (29.57, 36.24, 1.108)
    """
    require_thresholds_of(fit, SurfaceFit, "fit")
    scheduler, curves = Scheduler(parallel, ncpus, cl, progress), curves_of(fit)
    analysis, frame, rows = cast(pairs.Surface, curves.analysis), fit.newdata, curves.rows
    criterion = arguments.choice(criterion, "criterion", list(CRITERIA))
    rule = PairRule(criterion, read_losses(costs, prevalence, analysis.study))
    if rule.losses is not None and criterion != "YI":
        raise InputError(f'costs and prevalence go with criterion="YI", not with "{criterion}".')
    level = arguments.optional(arguments.fraction, ci_level, "ci_level") or fit.ci_level
    replicates = arguments.optional(arguments.count, B, "B")
    if newdata is not None:
        frame, rows = surfaces.locate(analysis.study, analysis.designs, newdata)
    with running(scheduler, rng) as random:
        analysis = analysis.with_replicates(replicates, random).for_jumps()
        values = pairs.find(analysis, rule, rows, level, scheduler)
        pairs.warn_of_doubts(analysis, rows, values)
    return SurfaceThresholds(
        call=call_text(),
        newdata=frame,
        ci_level=level,
        criterion=criterion,
        _values=named(values),
        _caption=Caption.of(title(rule), fit, values["thresholds"][0], inclusive=False),
        _classes=Classes.of(analysis.study),
    )
