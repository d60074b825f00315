import numpy as np
import pytest
from fits import AGES, CHAINS, quick_fit


def summarised(draws):
    return draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)


def negated(sim, direction):
    return sim.assign(y=-sim["y"]) if direction == "lower" else sim


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_pooled_densities_over_the_histogram(sim, drawn, direction):
    data = negated(sim, direction)
    fit = quick_fit("pooledROC_dpm", data, density={"compute": True}, direction=direction)
    for ax, key in zip(fit.plot("density").axes, "hd", strict=True):
        own = getattr(fit.dens, key)
        drawn.check(ax, own.grid, *summarised(own.dens))
        heights, edges, _ = ax.patches[0].get_data()
        np.testing.assert_allclose(
            heights, np.histogram(getattr(fit.marker, key), edges, density=True)[0]
        )


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_conditional_densities_and_means(sim, drawn, direction):
    data = negated(sim, direction)
    fit = quick_fit("cROC_bnp", data, density={"compute": True}, direction=direction)
    for row, ax in enumerate(fit.plot("density", group="d").axes):
        assert ax.get_title() == f"Diseased\nage = {AGES['age'][row]:g}"
        drawn.check(ax, fit.dens.d.grid, *summarised(fit.dens.d.dens[..., row].T))
    for ax, table in zip(fit.plot("regression").axes, (fit.reg_fun.h, fit.reg_fun.d), strict=True):
        drawn.check(ax, AGES["age"], *table.to_numpy().T)


def test_adjusted_fit_needs_no_densities_asked_for(fitted, sim, drawn):
    plain = fitted("AROC_bnp")
    asked = quick_fit("AROC_bnp", sim, density={"compute": True, "newdata": AGES})
    drawn.check(plain.plot("regression", at=AGES), AGES["age"], *asked.reg_fun_h.to_numpy().T)
    ax = plain.plot("density", at={"age": 50})
    drawn.check(ax, asked.dens.grid, *summarised(asked.dens.dens[..., 1].T))


def test_histogram_is_of_similar_subjects(sim):
    data = sim.assign(y=sim["y"] + 100 * (sim["sex"] == "male") + 10 * sim["age"])
    fit = quick_fit("AROC_bnp", data, formula_h="y ~ age + sex")
    edges = fit.plot("density", at={"age": 50, "sex": "male"}).patches[0].get_data().edges
    men = data.query("status == 0 and sex == 'male'")
    nearest = men["y"][(men["age"] - 50).abs().nsmallest(max(len(men) // 4, 30)).index]
    assert (edges[0], edges[-1]) == (nearest.min(), nearest.max())


@pytest.mark.parametrize("name", CHAINS)
def test_quantile_residuals(fitted, drawn, name):
    fit = fitted(name)
    drawn.check(fit.plot("qq", group="h"), *fit.quantile_residuals().h.to_numpy().T)


@pytest.mark.parametrize("name", CHAINS)
def test_traces_are_the_quantities_of_diagnostics(sim, drawn, name):
    fit = quick_fit(name, sim, mcmc={"nsave": 60, "nburn": 20, "nchains": 2})
    chains = [[line.get_ydata() for line in drawn.lines(ax)] for ax in fit.plot("trace").axes]
    assert np.shape(chains)[1:] == (2, 60)
    np.testing.assert_allclose(np.mean(chains, axis=(1, 2)), fit.diagnostics()["mean"])


def test_an_adjusted_fit_is_drawn_where_its_densities_were_asked_for(sim, drawn):
    fit = quick_fit("AROC_bnp", sim, density={"compute": True, "newdata": AGES})
    axes = fit.plot("density").axes
    assert [ax.get_title() for ax in axes] == [f"Healthy\nage = {age:g}" for age in AGES["age"]]
    for row, ax in enumerate(axes):
        drawn.check(ax, fit.dens.grid, *summarised(fit.dens.dens[..., row].T))
    drawn.check(fit.plot("regression"), AGES["age"], *fit.reg_fun_h.to_numpy().T)


@pytest.mark.parametrize("name", CHAINS)
def test_a_density_is_drawn_along_the_grid_that_was_asked_for(sim, name):
    fit = quick_fit(name, sim, density={"compute": True, "grid_h": [30, 20, 25]})
    ax = fit.plot("density", group="h", **({} if "dpm" in name else {"at": {"age": 50}}))
    assert ax.lines[0].get_xdata().tolist() == [20, 25, 30]
