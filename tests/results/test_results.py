import copy
import pickle
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from fits import ADJUSTED, ALL, CHAINS, CONDITIONAL, EVERY, area, numbers, quick_fit, thresholds
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import rocnreg
from rocnreg._analysis import analysis

DENSITY = {"density": {"compute": True}}


def arrays_in(record):
    for name in (name for name in vars(record) if name[0] != "_"):
        value = getattr(record, name)
        if isinstance(value, np.ndarray):
            yield value
        elif type(value).__module__.startswith("rocnreg") and hasattr(value, "__dict__"):
            yield from arrays_in(value)


@pytest.mark.parametrize("name", EVERY)
def test_a_fit_cannot_be_changed(name, sim):
    fit = quick_fit(name, sim, **(DENSITY if name in CHAINS else {}))
    before, cuts = numbers(fit), numbers(thresholds(fit, "FPF", FPF=0.1))
    with pytest.raises(AttributeError):
        fit.AUC = 1
    assert not any(array.flags.writeable for array in arrays_in(fit))
    table = fit.AUC
    table.iloc[0] = 0
    sim.loc[:, ["y", "age"]] = 0.0
    assert area(fit)[0, 0] > 0
    assert_array_equal(numbers(fit), before)
    assert_array_equal(numbers(thresholds(fit, "FPF", FPF=0.1)), cuts)


@pytest.mark.parametrize("name", ["pooledROC_emp", "cROC_sp"])
def test_renaming_in_place_reaches_no_other_fit(name, sim):
    labels = quick_fit(name, sim).AUC.axes[-1]
    with suppress(ValueError):  # where pandas itself forbids it
        labels.values[0] = "mine"
    labels.name = "mine"
    later = quick_fit(name, sim).AUC.axes[-1]
    assert later[0] in ("est", "AUC")
    assert later.name is None


@pytest.mark.parametrize("name", ALL)
def test_a_pickled_fit_answers_as_before(name, sim):
    fit = quick_fit(name, sim, **(DENSITY if name in CHAINS else {}))
    size, arrays = len(pickle.dumps(fit)), list(arrays_in(fit))
    assert len(pickle.dumps(fit)) < 1.1 * size  # what was computed on reading is not stored
    for again in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert str(again.summary()) == str(fit.summary())
        for ours, theirs in zip(arrays_in(again), arrays, strict=True):
            assert_array_equal(ours, theirs)
        found = pickle.loads(pickle.dumps(thresholds(again, "TPF", TPF=0.8)))
        assert_array_equal(numbers(found), numbers(thresholds(fit, "TPF", TPF=0.8)))


@pytest.mark.parametrize("name", EVERY)
def test_printing(name, sim, capsys):
    fit = quick_fit(name, sim)
    text = str(rocnreg.summary(fit))
    assert capsys.readouterr().out == ""
    opening = repr(fit).partition("\nRows used: 271 healthy and 149 diseased; dropped: none")
    assert opening[1]
    assert text.startswith(opening[0].partition("\nArea under each")[0])  # which R leaves out
    assert f"{name}(" in fit.call
    assert "data=<data>" in fit.call
    assert {"AUC", "ROC", "pAUC", "missing_ind"} <= set(dir(fit))
    assert fit.pAUC is None


def test_users_text_stays_text_in_html(sim):
    name = "<b>a&b</b>"
    data = sim.rename(columns={"y": name}).assign(site=sim.site.map(lambda s: f"<script>{s}"))
    model = f"`{name}` ~ site"
    fit = rocnreg.cROC_sp(model, model, "status", 0, data, B=0)
    shown = fit, fit.summary(), thresholds(fit, "YI", newdata=None), rocnreg.compare(fit, fit, B=2)
    for page in (result._repr_html_() for result in (*shown, rocnreg.operating_points(fit, 28))):
        assert "<script>" not in page
        assert "<b>" not in page
        assert "&lt;" in page


def test_the_table_of_a_conditional_fit(sim):
    fit = quick_fit(
        "cROC_sp",
        sim.assign(p=sim.sex),
        formula_h="y ~ p",
        newdata={"age": [40, 60], "p": "male"},
        pauc={"compute": True, "value": 0.2},
    )
    table = fit.to_frame()
    assert list(table[["p_covariate", "age", "p"]].iloc[102]) == ["male", 60, 0.01]
    assert_array_equal(table["qh"], fit.ROC.qh.ravel())
    assert_array_equal(table[["pAUC", "pAUCql", "pAUCqh"]][::101], fit.pAUC)
    assert fit.pAUC.attrs == {"focus": "FPF", "value": 0.2}


@pytest.mark.parametrize("name", CONDITIONAL)
def test_predict_gives_what_a_refit_would(name, sim, monkeypatch):
    for limit in "_HELD_VALUES", "_WORKING_VALUES":  # so that the rows are taken in several parts
        monkeypatch.setattr(analysis, limit, getattr(analysis, limit) // 10)
    at, options = {"age": np.linspace(30, 70, 70)}, DENSITY if name in CHAINS else {}
    options = options | ({"B": 100} if name == "cROC_sp" else {})
    ours, refit = (
        quick_fit(name, sim, **options).predict(at),
        quick_fit(name, sim, newdata=at, **options),
    )
    assert_allclose(numbers(ours), numbers(refit), atol=1e-12)
    assert_allclose(area(ours)[-1], area(ours.predict({"age": 70}))[0], atol=1e-12)
    if name in CHAINS:
        assert_allclose(ours.reg_fun.d, refit.reg_fun.d)
        assert ours.dens.h.dens.shape == (200, 120, 70)


@pytest.mark.parametrize("name", ADJUSTED)
def test_placement_values_give_the_area(name, sim):
    fit = quick_fit(name, sim.set_axis(sim.index + 100))
    values = fit.placement_values()
    assert list(values.index) == list(sim.index[sim.status == 1] + 100)
    assert 1 - values.mean() == pytest.approx(
        fit.AUC["est"], abs=0.005 if name in CHAINS else 1e-12
    )
    new = sim[sim.status == 1][:5].assign(age=lambda d: d.age.mask(d.index == d.index[1]))
    assert_allclose(fit.placement_values(new), values[:5].mask([False, True, False, False, False]))


def test_densities_are_the_mixtures(sim):
    fit = quick_fit(
        "cROC_bnp", sim, standardise=False, density={"compute": True, "grid_d": [27, 30]}
    )
    draws = fit.fit.d
    direct = (draws.probs * stats.norm.pdf(30, draws.beta @ [1, 65], draws.sd)).sum(axis=1)
    assert_allclose(fit.dens.d.dens[1, :, 2], direct)
    assert fit.reg_fun.d["est"][2] == pytest.approx(
        (draws.probs * (draws.beta @ [1, 65])).sum(axis=1).mean()
    )


@pytest.mark.parametrize("name", CHAINS)
def test_diagnostics_tell_mixed_chains_from_unmixed(name, sim):
    normal = dict.fromkeys(["prior_h", "prior_d"][: 1 + (name != "AROC_bnp")], {"L": 1})  # noqa: RUF024
    fit = quick_fit(name, sim, mcmc={"nsave": 500, "nburn": 50, "nchains": 3}, **normal)
    table = fit.diagnostics()
    assert len(getattr(fit.fit, "h", fit.fit).sd) == 1500
    assert table["mean"].iloc[0] == pytest.approx(area(fit)[0, 0])
    assert (table.rhat < 1.01).all()
    assert table.ess_bulk.between(1000, 2200).all()
    assert (table.geweke_z.abs() < 4).all()
    skewed = sim.assign(y=np.exp(sim.y / 2))
    assert quick_fit(name, skewed, mcmc={"nsave": 40, "nburn": 0}).diagnostics().rhat.max() > 1.1


@pytest.mark.parametrize("sign", [1, -1])
def test_quantile_residuals_of_a_normal_model(sign, sim):
    data, direction = sim.assign(y=sign * sim.y), "higher" if sign > 0 else "lower"
    fit = quick_fit("pooledROC_dpm", data, prior_d={"L": 1}, direction=direction)
    direct = (np.sort(fit.marker.d)[:, None] - fit.fit.d.mu) / fit.fit.d.sd
    expected = pd.DataFrame(
        {
            "theoretical": stats.norm.ppf((np.arange(149) + 0.5) / 149),
            "est": direct.mean(axis=1),
            "ql": np.quantile(direct, 0.025, axis=1),
            "qh": np.quantile(direct, 0.975, axis=1),
        }
    )
    pd.testing.assert_frame_equal(fit.quantile_residuals().d, expected, atol=1e-8)
