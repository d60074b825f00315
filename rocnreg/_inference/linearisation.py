"""Standard errors from each row's influence on an estimate, under any sampling design."""

from __future__ import annotations

import numpy as np

from rocnreg._analysis.sample_sizes import sample_sizes, tie_measures
from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._intervals import small_samples, wald
from rocnreg._intervals.interval import Interval


def case_flags(dataset: Dataset) -> Flags:
    return np.arange(len(dataset.values)) >= len(dataset.healthy)


def row_weights(dataset: Dataset) -> Floats:
    """Return weights that compare across the groups too."""
    if dataset.survey:
        return as_floats(dataset.survey.weights[dataset.rows])
    return np.ones(len(dataset.values)) if dataset.row_weights is None else dataset.row_weights


def design_covariance(dataset: Dataset, influences: Floats) -> Floats:
    """Return that of the sums of weighted `influences`, which are as (row, estimate)."""
    survey = dataset.survey
    if survey and survey.replication and survey.replicates is not None:
        ratios = survey.replicates[:, dataset.rows] / survey.weights[dataset.rows]
        totals = influences.T @ (ratios / ratios.mean()).T
        deviations = survey.replication.deviations(influences.sum(axis=0), totals)
        return deviations @ deviations.T
    if survey:
        return survey.covariance(dataset.rows, influences)
    if dataset.subject_codes is not None:
        sums = np.array([np.bincount(dataset.subject_codes, one) for one in influences.T])
        return as_floats(sums @ sums.T * sums.shape[1] / (sums.shape[1] - 1))
    totals = np.repeat(as_floats(dataset.totals), dataset.sizes)
    return as_floats(influences.T * (totals / (totals - 1) / row_weights(dataset)) @ influences)


def degrees_of(dataset: Dataset) -> wald.Degrees:
    """Return those of a survey, or of the group that has fewer clusters."""
    if dataset.survey or dataset.subject_codes is None:
        return dataset.degrees
    return max(min(group.units for group in dataset.groups) - 1, 1)


def area_interval(dataset: Dataset, area: float, se: float, level: float) -> Interval:
    """Return limits on the logit scale; or with few subjects who overlap, Newcombe's."""
    limits = wald.on_logit_scale(area, se, level, degrees_of(dataset))
    interval = Interval(
        np.r_[area, limits][:, None, None], np.array([[se]]), np.array("logit", object)
    )
    ties = tie_measures(dataset)
    sizes = sample_sizes(dataset, (), None, level, "counted", resamples_rows=True, ties=ties)
    return small_samples.for_area(interval, sizes)
