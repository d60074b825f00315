"""A linear model whose errors are from a family that the package does not know."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from rocnreg._compiled.jit import MIN_JIT_SIZE
from rocnreg._models.distributions import Parametric, points
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture import as_mixture
from rocnreg._models.strata import Stratified

SCALE = math.sqrt(3) / math.pi
X, LEVELS = points(np.linspace(-6, 8, 15)), points(np.linspace(0, 1, 11))


class Logistic(Parametric):
    def standard_cdf(self, error):
        return special.expit(error / SCALE)

    def standard_quantile(self, q):
        return SCALE * special.logit(q)

    def standard_log_pdf(self, error):
        return stats.logistic.logpdf(error, scale=SCALE)


def regression(n=60):
    generator = np.random.default_rng(n)
    design = np.c_[np.ones(n), generator.normal(size=n)]
    return design, design @ [1, 2] + generator.logistic(size=n), generator


def assert_logistic(distribution, normal):
    """It has the mean and sd of the same fit with normal errors, and the logistic's shape."""
    law = stats.logistic(normal.mean[..., None], SCALE * normal.sd[..., None])
    assert not distribution.has_steps
    assert_allclose(distribution.cdf(X), law.cdf(X), rtol=1e-12)
    assert_allclose(distribution.cdf_before(X), law.cdf(X), rtol=1e-12)
    assert_allclose(distribution.quantile(LEVELS), law.ppf(LEVELS), rtol=1e-12)


@pytest.mark.parametrize("n", [60, MIN_JIT_SIZE])
def test_every_refit_keeps_the_family(n):
    design, y, generator = regression(n)
    ours, normal = LeastSquares(design, y, Logistic.standard()), LeastSquares(design, y)
    for refit, arguments in {
        "estimate": (),
        "with_residuals": [generator.integers(n, size=(3, n))],
        "with_weights": [generator.poisson(1, (3, n)).astype(float)],
        "with_markers": [y + generator.normal(size=(3, n))],
    }.items():
        assert_logistic(*(getattr(fit, refit)(*arguments).at(design[:4]) for fit in (ours, normal)))


def test_strata_keep_the_family():
    design, y, _ = regression()
    halves, rows = np.split(np.arange(60), 2), np.c_[[1, 0, 1], design[:3]]

    def fitted(*errors):
        parts = [(LeastSquares(design[half], y[half], *errors), half) for half in halves]
        return Stratified(parts).estimate().at(rows)

    assert_logistic(fitted(Logistic.standard()), fitted())


def test_standardised_markers_follow_the_models_errors():
    design, y, _ = regression()
    model = LeastSquares(design, y, Logistic.standard()).estimate()
    distribution, x = model.at(design[:4]), np.r_[-np.inf, X.ravel(), np.inf][None, None]
    z = distribution.standardised(x)
    assert model.has_quantile_residuals
    assert not LeastSquares(design, y).estimate().has_quantile_residuals
    assert_allclose(model.errors.cdf(z), distribution.cdf(x), rtol=1e-12)
    assert_allclose(distribution.restored(z), np.broadcast_to(x, z.shape), atol=1e-9)
    assert np.isfinite(distribution.standardised(points(np.array([-1e9, 1e9])))).all()


def test_information_criteria_use_its_density():
    design, y, _ = regression()
    for errors, law, scale in ([Logistic.standard()], stats.logistic, SCALE), ([], stats.norm, 1):
        fit = LeastSquares(design, y, *errors)
        deviance = -2 * law.logpdf(fit.residuals, scale=scale * fit.residuals.std()).sum()
        assert_allclose(fit.information_criteria(), [deviance + 6, deviance + 3 * math.log(60)])


def test_it_does_not_pass_for_a_normal_mixture():
    with pytest.raises(TypeError, match="not a mixture of normals"):
        as_mixture(Logistic.standard())
