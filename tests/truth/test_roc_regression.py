"""The ROC-GLM against a general optimiser, quadrature and counts."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from counting import WEIGHTS, groups, placed, study
from scipy import integrate, optimize, special, stats

import rocnreg
from rocnreg._analysis.analysis import NO_COVARIATES
from rocnreg._results.base import curves_of

# As in scipy.stats, whose checks of each call would take most of the time here.
LINKS = {
    "probit": SimpleNamespace(cdf=special.ndtr, logcdf=special.log_ndtr, ppf=special.ndtri),
    "logit": SimpleNamespace(cdf=special.expit, logcdf=special.log_expit, ppf=special.logit),
}


GIVEN = {"B": 0, "rng": 1, "est_cdf_h": "empirical"}


def glm(data, healthy="y ~ age", curve="~ age", **options):
    return rocnreg.cROC_glm(healthy, curve, "status", 0, data, **GIVEN | options)


def with_residuals(data):
    healthy = data[data.status == 0]
    return data.assign(e=data.y - np.polyval(np.polyfit(healthy.age, healthy.y, 1), data.age))


def maximised(values, x, link, p):
    """The intercept and the coefficient of x, of the level and then of the slope."""
    signs, g, x = np.where(values[:, None] <= p + 1e-12, 1, -1), LINKS[link], x[:, None]

    def loss(b):
        return -g.logcdf(signs * (b[0] + b[1] * x + (b[2] + b[3] * x) * g.ppf(p))).mean()

    return optimize.minimize(loss, [0, 0, 1, 0], jac="3-point", tol=1e-10).x


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("seed", "ties"), list(enumerate(WEIGHTS)))
@pytest.mark.parametrize("model", ["linear", "strata", "normal"])
def test_the_coefficients_maximise_the_likelihood(seed, ties, link, model):
    data = with_residuals(study(seed, step=0.5)).assign(x=lambda d: d.age / 50 - 1)
    span, points = [(0, 1), (0, 0.4), (0.1, 0.8)][seed], 7 + 4 * seed
    options = {"link": link, "fpf_range": span, "fpf_points": points, "formula_slope": "~ x"}
    if model == "strata":
        fit = glm(data, "y ~ 1", "~ x", strata="site", ties=ties, **options)
        values = placed(data, ties, within="site")
    elif model == "linear":
        fit, values = glm(data, curve="~ x", ties=ties, **options), placed(data, ties, "e")
    else:
        fit = glm(data, curve="~ x", est_cdf_h="normal", **options)
        healthy, diseased = groups(data, "e")
        values = stats.norm.sf(diseased / healthy.std(ddof=2))
    p = np.linspace(*span, points + 2)[1:-1]
    assert list(fit.coeff.index) == ["(Intercept)", "x", "slope", "slope:x"]
    expected = maximised(values, groups(data, "x")[1], link, p)
    np.testing.assert_allclose(fit.coeff.est, expected, atol=2e-5)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("focus", "value"), [("FPF", 0.15), ("TPF", 0.7)])
@pytest.mark.parametrize("spread", [0.3, 1, 3])
def test_curves_and_areas_follow_from_the_coefficients(link, focus, value, spread):
    data = study(4)
    data["y"] = data.y.where(data.status == 0, data.y.mean() + spread * (data.y - data.y.mean()))
    pauc = {"compute": True, "focus": focus, "value": value}
    fit, g = glm(data, newdata={"age": [45, 60]}, link=link, pauc=pauc), LINKS[link]
    level, effect, slope = fit.coeff.est
    for row, age in enumerate([45, 60]):

        def curve(p, age=age):
            return g.cdf(level + effect * age + slope * g.ppf(p))

        np.testing.assert_allclose(fit.ROC.est[row], curve(fit.p), atol=1e-12)
        assert fit.AUC.AUC.iloc[row] == pytest.approx(integrate.quad(curve, 0, 1)[0], abs=1e-7)
        if focus == "FPF":
            partial = integrate.quad(curve, 0, value)[0] / value
        else:
            start = optimize.brentq(lambda p: curve(p) - value, 0, 1)
            partial = integrate.quad(lambda p: curve(p) - value, start, 1)[0] / (1 - value)
        assert fit.pAUC.pAUC.iloc[row] == pytest.approx(partial, abs=1e-7)


@pytest.mark.parametrize("options", [{}, {"strata": "site"}, {"est_cdf_h": "normal"}])
def test_a_replicate_is_the_fit_of_its_resample(options):
    data = study(5, step=0.25).sort_values("status", kind="stable")
    counts = np.random.default_rng(1).poisson(1.0, len(data))
    weights = [own[None] * 1.0 for own in groups(data.assign(n=counts), "n")]
    analysis = curves_of(glm(data, **options)).analysis
    replicate = analysis.parameters(analysis.estimator.with_weights(weights), NO_COVARIATES)
    again = glm(data.loc[data.index.repeat(counts)], **options)
    np.testing.assert_allclose(replicate["coefficients"].ravel(), again.coeff.est, atol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_leaves_its_share_of_the_healthy_above_it(sign):
    data = with_residuals(study(6))
    direction = "higher" if sign > 0 else "lower"
    fit = glm(data.assign(y=sign * data.y), direction=direction, p=[0.1, 0.3])
    healthy = data[data.status == 0]
    found = rocnreg.compute_threshold_cROC(fit, "FPF", FPF=[0.1, 0.3], newdata=healthy)
    for place, fpf in enumerate([0.1, 0.3]):
        above = (healthy.y > sign * found.thresholds[fpf].est + 1e-9).mean()
        assert fpf - 1 / len(healthy) < above <= fpf
        np.testing.assert_allclose(found.attained.FPF[fpf].squeeze(), above)
        np.testing.assert_allclose(found.TPF[fpf].est, fit.predict(healthy).ROC.est[:, place])


def test_rows_repeated_within_subjects_add_no_information():
    data = study(7).assign(id=lambda d: d.index)
    errors = [
        glm(table, B=400, **options).coeff.se
        for table, options in [(data, {}), (pd.concat([data] * 4), {"cluster": "id"})]
    ]
    np.testing.assert_allclose(*errors, rtol=0.2)
