"""A row's weight reaches the estimate and every replicate. Whole weights are repeated rows."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from fits import AGES, area, quick_fit
from numpy.testing import assert_allclose, assert_array_equal
from studies import read_modelled, read_pooled

from rocnreg._analysis import regressions
from rocnreg._analysis.pooled import pooled, ranked
from rocnreg._estimators import linear
from rocnreg._inputs.request import read_request
from rocnreg._measures.accuracy import from_ranks
from rocnreg._measures.fitted import NO_COVARIATES
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._workers.scheduler import Scheduler

PAUC = {"compute": True, "value": 0.3}


def weighted(study, weights):
    return replace(study, groups=[replace(g, weights=weights[g.rows]) for g in study.groups])


def analysis_of(name, errors, data, weights):
    request = read_request(None, PAUC)
    if name == "pooledROC_emp":
        study = weighted(read_pooled(data, "y", "status"), weights)
        accuracy = partial(from_ranks, ties="half")
        return pooled(study, request, ranked, accuracy=accuracy, stratified=True)
    study, formulas = read_modelled(data, ["y ~ age"] * (1 + (name == "cROC_sp")), "status")
    study = weighted(study, weights)
    regress = partial(linear._regress, formulas=formulas, errors=errors)
    family = regressions.specific if name == "cROC_sp" else regressions.adjusted
    return family(study, request, *regress(study), regress=regress, ties="half")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("pooledROC_emp", None),
        ("cROC_sp", "normal"),
        ("cROC_sp", "empirical"),
        ("AROC_sp", "normal"),
        ("AROC_sp", "empirical"),
    ],
)
def test_whole_weights_give_the_curve_of_repeated_rows(name, errors, seed, sim):
    counts = np.random.default_rng(seed).integers(0, 4, len(sim))
    analysis = analysis_of(name, errors, sim, counts.astype(float))
    rows = analysis.locate(AGES)[1] if name == "cROC_sp" else NO_COVARIATES
    with Scheduler() as scheduler:
        curves = analysis.curves(0.95, scheduler, rows)
    options = {"B": 0, "pauc": PAUC, "ties": "half"} | ({"est_cdf": errors} if errors else {})
    repeated = quick_fit(name, sim.loc[sim.index.repeat(counts)], **options)
    assert_allclose(curves.auc[0], area(repeated), atol=1e-12)
    assert_allclose(curves.pauc[0], area(repeated, "pAUC"), atol=1e-12)
    assert_allclose(curves.roc.ravel(), repeated.to_frame()["est"], atol=1e-12)


@pytest.mark.parametrize("name", ["pooledROC_emp", "cROC_sp", "AROC_sp"])
def test_a_replicate_multiplies_the_weights(name, sim):
    """Residuals are never resampled under weights, nor on the rows that `compare` keeps."""
    weights = np.random.default_rng(1).uniform(0.5, 2, len(sim))
    whole = analysis_of(name, "normal", sim, weights)
    for analysis in (whole, whole.refitted(whole.study.restricted([np.arange(50, 0, -1)] * 2))):
        drawn = analysis.scheme.draw(NumpyRandomness([1]).stream(), 5)
        for group, own in zip(analysis.study.groups, drawn, strict=True):
            counts = own / weights[group.rows]
            assert_allclose(counts, counts.round(), atol=1e-12)
            assert_array_equal(counts.round().sum(axis=1), len(group))
