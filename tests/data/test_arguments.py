"""Single arguments and the control functions."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import rocnreg
from rocnreg import InputError, RocnregWarning
from rocnreg._data import arguments, controls
from rocnreg._data.controls import resolve


@pytest.mark.parametrize("value", [1000, 1e3, np.int16(1000), np.float32(1000), np.array(1000)])
def test_count_takes_whole_numbers_of_any_type(value):
    result = arguments.count(value, "B")
    assert (result, type(result)) == (1000, int)


@pytest.mark.parametrize(
    ("check", "value", "error", "message"),
    [
        (arguments.count, True, TypeError, "not True"),
        (arguments.count, "10", TypeError, "not '10'"),
        (arguments.count, 1.5, InputError, "whole number"),
        (arguments.count, -1, InputError, "at least 0"),
        (arguments.count, np.nan, InputError, "finite"),
        (arguments.count, 10**400, InputError, "finite"),
        (arguments.flag, 1, TypeError, "True or False"),
        (arguments.flag, "FALSE", TypeError, "True or False"),
        (arguments.positive, 0, InputError, "greater than 0"),
        (arguments.positive, np.inf, InputError, "finite"),
        (arguments.fraction, 1, InputError, "strictly"),
        (arguments.fraction, 0, InputError, "strictly"),
        (arguments.fraction, 95, InputError, "write 0.95"),
        (arguments.vector, [], InputError, "empty"),
        (arguments.vector, None, TypeError, "None"),
        (arguments.vector, [[1, 2]], InputError, "one-dimensional"),
        (arguments.vector, [1, [2, 3]], TypeError, "only numbers"),
        (arguments.vector, [1, None], InputError, "position 1"),
        (arguments.vector, pd.Series([1, None], dtype="Int8"), InputError, "position 1"),
        (arguments.vector, np.ma.array([1, 2], mask=[0, 1]), InputError, "position 1"),
        (arguments.vector, [0.5, True], TypeError, "True"),
        (arguments.vector, np.array([True]), TypeError, "True"),
        (arguments.vector, "0.5", TypeError, "'0.5'"),
        (arguments.vector, [np.inf], InputError, "finite"),
        (arguments.fractions, [0.1, 20], InputError, "write 0.2"),
        (arguments.fractions, -1e-300, InputError, "between 0 and 1"),
        (arguments.covariance, [1, 2], InputError, "np.diag"),
        (arguments.covariance, 0, InputError, "positive definite"),
        (arguments.covariance, [[1, 1], [1, 1]], InputError, "positive definite"),
        (arguments.covariance, [[1e-30, 1], [1, 1e-30]], InputError, "positive definite"),
        (arguments.covariance, [[1e-20, 0], [1e-21, 1e-20]], InputError, "symmetric"),
        (arguments.covariance, [[1, np.nan], [np.nan, 1]], InputError, "finite"),
    ],
)
def test_bad_values_are_named(check, value, error, message):
    with pytest.raises(error, match=f"^name .*{message}"):
        check(value, "name")


def test_choice_suggests_what_r_would_have_matched():
    with pytest.raises(InputError, match="Did you mean 'empirical'"):
        arguments.choice("emp", "est_cdf", ["normal", "empirical"])
    with pytest.raises(TypeError, match="est_cdf must be one of 'normal', 'empirical'"):
        arguments.choice(None, "est_cdf", ["normal", "empirical"])


def test_vectors_are_copies_in_the_order_given():
    p = np.array([0.9, 0.0, 1.0])
    assert arguments.fpf_grid(p).tolist() == [0.9, 0, 1]
    assert not np.shares_memory(arguments.fpf_grid(p), p)
    assert np.array_equal(arguments.fpf_grid(None), np.linspace(0, 1, 101))
    assert arguments.vector(-np.inf, "x", finite=False).tolist() == [-np.inf]
    assert arguments.vector(range(2), "x").tolist() == [0, 1]


@pytest.mark.parametrize(("focus", "value"), [("FPF", 0), ("FPF", 10), ("TPF", 1), ("TPF", -0.1)])
def test_partial_area_out_of_range(focus, value):
    with pytest.raises(InputError, match=f"focus '{focus}'"):
        rocnreg.pauccontrol(True, focus, value)


def test_partial_area_may_span_the_whole_range():
    assert rocnreg.pauccontrol(True).value == 1
    assert rocnreg.pauccontrol(True, "TPF", 0).value == 0


@pytest.mark.parametrize(
    ("build", "setting"),
    [
        (rocnreg.pauccontrol, {"value": 0.1}),
        (rocnreg.pauccontrol, {"scale": "none"}),
        (rocnreg.densitycontrol, {"grid_d": [1, 2]}),
        (rocnreg.densitycontrol_aroc, {"newdata": {"age": 50}}),
    ],
)
def test_a_setting_asks_for_what_it_describes(build, setting):
    assert (build().compute, build(**setting).compute) == (False, True)
    with pytest.warns(RocnregWarning, match=f"{next(iter(setting))}.*compute=True") as caught:
        assert not build(compute=False, **setting).compute
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "kind",
    [
        controls.PaucControl,
        controls.DensityControl,
        controls.DensityControlAroc,
        controls.McmcControl,
        controls.PriorDpm,
        controls.PriorBnp,
    ],
)
def test_controls_are_frozen_and_picklable(kind):
    control = resolve(None, kind, "control")
    assert resolve(control, kind, "control") is control
    assert vars(pickle.loads(pickle.dumps(control))) == vars(resolve({}, kind, "control"))
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(control, next(iter(vars(control))), 1)


def test_resolve_takes_r_keys_and_names_mistakes():
    kind = controls.DensityControl
    assert resolve({"compute": True, "grid.h": 2}, kind, "density").grid_h.tolist() == [2]
    with pytest.raises(InputError, match="twice"):
        resolve({"grid.h": 2, "grid_h": 3}, kind, "density")
    with pytest.raises(InputError, match=r"mcmc has the unknown key 'nsaves'.*mean 'nsave'"):
        resolve({"nsaves": 1}, controls.McmcControl, "mcmc")
    with pytest.raises(InputError, match="In prior_d: L must"):
        resolve({"L": 0}, controls.PriorDpm, "prior_d")
    with pytest.raises(TypeError, match=r"prior_h .*priorcontrol_bnp.*priorcontrol_dpm"):
        resolve(rocnreg.priorcontrol_dpm(), controls.PriorBnp, "prior_h")


def test_nan_is_r_na():
    assert rocnreg.priorcontrol_dpm(np.nan, np.nan, b=np.nan) == rocnreg.priorcontrol_dpm()
    assert rocnreg.priorcontrol_bnp(Psi=np.nan).Psi is None
    assert rocnreg.densitycontrol_aroc(grid_h=np.nan, newdata=np.nan).newdata is None


def test_prior_matrices_are_frozen_copies_in_any_units():
    units = np.array([1e-9, 1e9])
    given = np.array([[1, 0.9], [0.9, 1]]) * units * units[:, None]
    prior = rocnreg.priorcontrol_bnp(m0=1, S0=given, Psi=3)
    np.testing.assert_allclose(prior.S0, given, rtol=1e-15)
    assert not np.shares_memory(prior.S0, given)
    assert not prior.S0.flags.writeable
    assert not prior.m0.flags.writeable
    assert prior.Psi.tolist() == [[3]]


def test_density_newdata_is_a_snapshot():
    newdata = pd.DataFrame({"age": [40.0]})
    control = rocnreg.densitycontrol_aroc(True, newdata=newdata)
    newdata.loc[0, "age"] = 0
    assert control.newdata.age.tolist() == [40]
