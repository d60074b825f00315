"""The schemes and estimators take any number of groups."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from studies import read_pooled

from rocnreg._core.pooled import each_group, ranked
from rocnreg._metrics.fitted import NO_COVARIATES
from rocnreg._models.distributions import points
from rocnreg._models.linear import LeastSquares
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import Block
from rocnreg._resampling.bootstrap import Cases, Dirichlet, Residuals
from rocnreg._resampling.refits import EachRegression

DRAWS = 7


def three_groups(sim, cluster, direction="higher"):
    """The diseased, cut in two."""
    data = sim.assign(id=np.arange(len(sim)) // 3)
    study = read_pooled(data, "y", "status", cluster=cluster, direction=direction)
    early, late = (study.diseased.restricted(np.arange(start, 149, 2)) for start in (0, 1))
    return replace(study, groups=[study.healthy, early, late], models=3)


def realised(scheme):
    """What a block draws, and what is fitted to that."""
    stream = NumpyRandomness([1]).stream()
    fitted, _ = scheme.realise(Block(range(DRAWS), stream), stream.copy())
    return scheme.draw(stream.copy(), DRAWS), fitted


@pytest.mark.parametrize("direction", ["higher", "lower"])
@pytest.mark.parametrize("cluster", [None, "id"])
@pytest.mark.parametrize("kind", [Cases, Dirichlet])
def test_each_of_three_groups_is_reweighted(kind, cluster, direction, sim):
    study = three_groups(sim, cluster, direction)
    weights, fitted = realised(kind.of(each_group(ranked, study)[0], study, stratified=True))
    cut = study.orientation.inward(np.array([27.123]))
    for group, own, found in zip(study.groups, weights, fitted.at(NO_COVARIATES), strict=True):
        negative = group.marker <= 27.123 if direction == "higher" else group.marker >= 27.123
        assert_allclose(found.cdf(points(cut)).ravel(), own @ negative / own.sum(axis=1))
    if cluster:
        subjects, together = np.concatenate(study.subjects), np.hstack(weights)
        first = np.unique(subjects, return_index=True)[1]
        assert_array_equal(together, together[:, first[subjects]])
    elif kind is Cases:
        assert [set(own.sum(axis=1)) for own in weights] == [{271}, {75}, {74}]


def test_each_of_three_regressions_has_its_residuals_resampled(sim):
    study = three_groups(sim, None)
    fits = [LeastSquares(np.ones((len(group), 1)), group.marker) for group in study.groups]
    indices, fitted = realised(Residuals(EachRegression(fits), study.sizes))
    for group, own, found in zip(study.groups, indices, fitted.at(NO_COVARIATES), strict=True):
        assert_allclose(found.mean.ravel(), group.marker[own].mean(axis=1))


def test_three_groups_are_restricted_with_their_subjects(sim):
    study = three_groups(sim, "id")
    keep = [np.array([5, 0]), np.array([9]), np.array([9, 3, 4])]
    part = study.restricted(keep)
    assert part.sizes == [2, 1, 3]
    for old, new, rows in zip(study.groups, part.groups, keep, strict=True):
        assert_array_equal(new.marker, old.marker[rows])
        assert list(part.subject_labels[new.subjects]) == list(old.rows[rows] // 3)
