"""The draws that ArviZ gets are those that the fit summarised."""

import sys

import numpy as np
import pytest
from fits import BAYESIAN, CHAINS, area, quick_fit
from scipy.stats import norm

import rocnreg

MCMC = {"nsave": 150, "nburn": 100, "nchains": 2}
ORDER = ["none", "mild", "severe"]


def summarised(draws):
    """As (row, [est, ql, qh])."""
    flat = draws.to_numpy().reshape(draws.sizes["chain"] * draws.sizes["draw"], -1)
    return np.c_[flat.mean(axis=0), np.quantile(flat, [0.025, 0.975], axis=0).T]


@pytest.mark.parametrize("name", BAYESIAN)
def test_the_areas_are_the_fits(name, sim):
    options = {"mcmc": MCMC} if name in CHAINS else {}
    fit = quick_fit(name, sim, pauc={"compute": True, "value": 0.3, "scale": "none"}, **options)
    posterior = fit.to_arviz().posterior
    assert posterior.sizes["chain"] == (2 if name in CHAINS else 1)
    for one in "AUC", "pAUC":
        np.testing.assert_allclose(summarised(posterior[one]), area(fit, one), rtol=1e-9)


@pytest.mark.parametrize("name", ["surface_BB", "surface_dpm", "surface_bnp"])
def test_so_are_the_volumes(name):
    options = {"B": 50} if name == "surface_BB" else {"mcmc": MCMC}
    model = "tau ~ age" if name == "surface_bnp" else "tau"
    if name == "surface_bnp":
        options["newdata"] = {"age": [60, 80]}
    fit = getattr(rocnreg, name)(
        model, "stage", ORDER, rocnreg.datasets.load_stages(), **options, rng=1
    )
    posterior = fit.to_arviz().posterior
    for one in ["VUS", *["adjusted_VUS"] * (name == "surface_bnp")]:
        np.testing.assert_allclose(summarised(posterior[one]), area(fit, one), rtol=1e-9)
    if name != "surface_BB":
        assert fit.to_arviz("mild").log_likelihood.sizes["subject"] == 130


@pytest.mark.parametrize("options", [{}, {"transform": "log"}, {"direction": "lower", "tag_h": 1}])
def test_the_log_likelihood_is_that_of_the_draws_in_the_datas_order(sim, options):
    data = sim.sample(frac=1, random_state=1)
    fit = quick_fit("pooledROC_dpm", data, "y_gaps", mcmc=MCMC, **options)
    found, kept = fit.to_arviz(rng=1), data.dropna(subset="y_gaps")
    assert found.observed_data["subject"].to_numpy().tolist() == kept.index.tolist()
    np.testing.assert_array_equal(found.observed_data["marker"], kept.y_gaps)
    logs = found.log_likelihood["marker"].to_numpy().reshape(300, -1)
    copies = found.posterior_predictive["marker"].to_numpy().reshape(300, -1)
    for key in "hd":
        own = ((kept.status == options.get("tag_h", 0)) == (key == "h")).to_numpy()
        assert (found.log_likelihood["status"].to_numpy()[own] == key).all()
        y, draws = kept.y_gaps.to_numpy()[own], fit.fit[key]
        x, slope = (np.log(y), 1 / y) if fit.transform else (y, 1)
        densities = draws.probs * norm.pdf(x[:, None, None], draws.mu, draws.sd)
        np.testing.assert_allclose(logs[:, own], np.log(densities.sum(axis=2).T * slope), atol=1e-9)
        assert np.median(copies[:, own]) == pytest.approx(np.median(y), abs=0.5)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.parametrize("name", CHAINS)
def test_loo_agrees_with_waic_and_rhat_with_the_diagnostics(name, sim):
    import arviz

    fit = quick_fit(name, sim, mcmc=MCMC, compute_WAIC=True, transform="log")
    waic = {"h": fit.WAIC} if name == "AROC_bnp" else {key: fit.WAIC[key] for key in "hd"}
    for group in None, "h":
        loo = arviz.loo(fit.to_arviz(group, rng=1))
        total = sum(one.WAIC for key, one in waic.items() if group in (None, key))
        elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
        assert -2 * elpd == pytest.approx(total, abs=3)
    rhat = arviz.rhat(fit.to_arviz(pointwise=False))["sd"].sel(group="h")
    assert float(rhat) == pytest.approx(fit.diagnostics().loc["H: sd", "rhat"])


def test_a_normal_regression_has_its_coefficients_and_arviz_draws_them(sim):
    import arviz

    lower = {"direction": "lower", "tag_h": 1}
    fit = quick_fit("cROC_bnp", sim, mcmc=MCMC, prior_h={"L": 1}, prior_d={"L": 1}, **lower)
    found = fit.to_arviz(rng=1)
    assert found.posterior["coefficient"].to_numpy().tolist()[1:3] == ["h: age", "d: (Intercept)"]
    np.testing.assert_allclose(summarised(found.posterior["beta"]), np.r_[fit.coeff.h, fit.coeff.d])
    assert len(arviz.summary(found)) == 3 + 2 + 2 + 4
    assert arviz.plot_forest(found, var_names=["AUC", "beta"]) is not None


def test_refusals(sim, monkeypatch):
    fit = quick_fit("AROC_bnp", sim)
    with pytest.raises(rocnreg.InputError, match="group must be one of 'h'"):
        fit.to_arviz("d")
    with pytest.raises(rocnreg.InputError, match="pointwise=False"):
        fit.to_arviz(pointwise=False, rng=1)
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        fit.to_arviz()
