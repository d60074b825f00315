"""Tests of heterogeneity: whether subgroups have the same areas, and the same rates at a cut-off.

Subgroups that share clusters or a survey's units are correlated, so those are resampled together.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._arrays import Floats
from rocnreg._data.dataset import Dataset
from rocnreg._inference.compare import Proportions, equality_tests
from rocnreg._inference.decision_rules import beyond_zero
from rocnreg._inference.joint_bootstrap import ComparedFits, JointBootstrap, Statistic
from rocnreg._inference.operating_points import tabulate
from rocnreg._inference.pairing import PairedSet
from rocnreg._inference.two_by_two import CASES, CONTROLS, TN, TP
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._intervals.wald import min_degrees
from rocnreg._metrics.fitted import NO_COVARIATES
from rocnreg._random.randomness import NumpyRandomness

RATES = {"sensitivity": (TP, CASES), "specificity": (TN, CONTROLS)}
_FOR_CORRELATIONS = 1000  # replicates

Tests = dict[str, list[ChiSquare]]  # of each measure, at each row


def heterogeneity_of_areas(curves: Sequence[Curves[AnyAnalysis]], random: NumpyRandomness) -> Tests:
    analyses = [one.analysis for one in curves]
    draws = _joint_draws(analyses, [one.analysis.areas(one.rows) for one in curves], random)
    return {
        name: equality_tests(
            [Proportions.of(c.analysis, c.rows, name, c.intervals[name], c.level) for c in curves],
            draws.get(name),
            min_degrees(*(analysis.dataset.degrees for analysis in analyses)),
        )
        for name in curves[0].areas
    }


def heterogeneity_of_rates(
    analyses: Sequence[AnyAnalysis], level: float, random: NumpyRandomness
) -> Tests:
    """The analyses are of `Applied` datasets. Counts always take the score test."""
    question, datasets = beyond_zero(level), [analysis.dataset for analysis in analyses]
    draws = _joint_draws(analyses, [partial(question, rows=NO_COVARIATES)] * len(analyses), random)
    tables, tests = [tabulate(dataset, question) for dataset in datasets], {}
    for name, cells in RATES.items():
        found = (table.proportion(*cells) for table in tables)
        values = [Proportions(p.share, p.variance**0.5, p.size, np.array([True])) for p in found]
        degrees = min_degrees(*(dataset.degrees for dataset in datasets))
        tests[name] = equality_tests(values, draws.get(name), degrees)
    return tests


def _joint_draws(
    analyses: Sequence[AnyAnalysis], statistics: Sequence[Statistic], random: NumpyRandomness
) -> dict[str, list[Floats]]:
    """Return each subgroup's draws as (row, draw), or nothing if they are independent."""
    fits = ComparedFits(analyses, (), _share_clusters([one.dataset for one in analyses]), None)
    if len(fits.samples) == len(analyses):
        return {}
    replicates = analyses[0].dataset.replicates(_FOR_CORRELATIONS)
    drawn = JointBootstrap(fits.for_joint_draws(), replicates, random).evaluate(statistics)
    return {name: [fit.draws[name][:, 0] for fit in drawn] for name in drawn[0].draws}


def _share_clusters(datasets: Sequence[Dataset]) -> list[PairedSet]:
    """A survey's units, clusters included, are shared by `ComparedFits` itself."""
    ids = [
        dataset.subject_labels[dataset.subject_codes]
        for dataset in datasets
        if dataset.subject_labels is not None and not dataset.survey
    ]
    if ids:
        codes, labels = pd.factorize(ids[0].append(ids[1:]))
        if len(labels) < sum(own.nunique() for own in ids):
            subjects = np.split(codes, np.cumsum(list(map(len, ids)))[:-1])
            return [PairedSet(list(range(len(datasets))), datasets, (), subjects)]
    return [PairedSet([k], [dataset]) for k, dataset in enumerate(datasets)]
