"""Standard errors from each row's influence on an estimate, under any sampling design."""

from __future__ import annotations

import numpy as np

from rocnreg._analysis.sample_sizes import sample_sizes, tie_measures
from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._intervals import small_samples, wald
from rocnreg._intervals.interval import Interval
from rocnreg._intervals.small_samples import SampleSizes


def case_flags(dataset: Dataset) -> Flags:
    flags = np.zeros(len(dataset.values), bool)
    flags[dataset.outcome.classes[-1].members] = True
    return flags


def row_weights(dataset: Dataset) -> Floats:
    """Return weights that compare across the groups too. A row in neither has none."""
    weights = dataset.population_weights
    return np.where(np.arange(len(weights)) < dataset.outcome.classified.stop, weights, 0.0)


def design_covariance(dataset: Dataset, influences: Floats) -> Floats:
    """Return that of the sums of weighted `influences`, which are as (row, estimate).

    They may leave out the rows that have no class.
    """
    if lacking := len(dataset.values) - len(influences):
        influences = np.pad(influences, [(0, lacking), (0, 0)])
    deviations = deviations_of(dataset, influences)
    return deviations.T @ deviations


def deviations_of(dataset: Dataset, influences: Floats) -> Floats:
    """Return the `design_deviations` of direct influences, with what the weights add to them."""
    influences = dataset.outcome.with_estimation(influences)
    if not (dataset.survey or dataset.cluster):
        n = np.full(len(influences), float(len(influences)))
        if not dataset.outcome.is_censored:  # Each group is then a sample of its own.
            n = np.repeat(as_floats(dataset.totals), dataset.sizes)
        counts = 1.0 if dataset.counts is None else dataset.counts
        influences = influences * np.sqrt(n / (n - 1) / counts)[:, None]
    return design_deviations(dataset, influences)


def design_deviations(dataset: Dataset, influences: Floats) -> Floats:
    """Return values, as (unit, estimate), whose sums of products are that covariance.

    The units are a survey's, or its replicates, or the clusters. Independent rows stay as they are.
    """
    survey = dataset.survey
    if survey and survey.replication and survey.replicates is not None:
        ratios = survey.replicates[:, dataset.rows] / survey.weights[dataset.rows]
        totals = influences.T @ (ratios / ratios.mean()).T
        return survey.replication.deviations(influences.sum(axis=0), totals).T
    if survey:
        return survey.deviations(dataset.rows, influences)
    if dataset.subject_codes is None:
        return influences
    sums = np.array([np.bincount(dataset.subject_codes, one) for one in influences.T]).T
    return as_floats(sums * np.sqrt(len(sums) / (len(sums) - 1)))


def degrees_of(dataset: Dataset) -> wald.Degrees:
    """Return those of a survey, or of the group that has fewer clusters."""
    if dataset.survey or dataset.subject_codes is None:
        return dataset.degrees
    return max(min(group.units for group in dataset.groups) - 1, 1)


def area_interval(dataset: Dataset, area: float, se: float, level: float) -> Interval:
    ties = tie_measures(dataset)
    sizes = sample_sizes(dataset, (), None, level, "counted", resamples_rows=True, ties=ties)
    return logit_interval(area, se, sizes, degrees_of(dataset))


def logit_interval(area: float, se: float, sizes: SampleSizes, degrees: wald.Degrees) -> Interval:
    """Return limits on the logit scale; or with few subjects who overlap, Newcombe's."""
    limits = wald.on_logit_scale(area, se, sizes.level, degrees)
    interval = Interval(
        np.r_[area, limits][:, None, None], np.array([[se]]), np.array("logit", object)
    )
    return small_samples.for_area(interval, sizes)
