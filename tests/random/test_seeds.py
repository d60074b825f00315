"""What `set_seed` and `rng=` promise."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from fits import EVERY, numbers, quick_fit
from tqdm import tqdm

import rocnreg
from rocnreg._random import randomness

LECUYER = "L'Ecuyer-CMRG"
# Successive calls of ROCnReg 1.0-9 after one set.seed, on the first 160 simulated rows:
# each call's (first) AUC, and the uniform that R would have drawn next. An AUC is null where, in
# one replicate, R's search for a bandwidth stops at a local minimum.
SESSIONS = json.loads(Path(__file__).with_name("sessions_in_r.json").read_text())


def next_uniform():
    return randomness._r_stream.copy().uniforms(1)[0]


def draws(data, name="pooledROC_emp", rng=None, **changes):
    return numbers(quick_fit(name, data, rng=rng, **changes))


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


@pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")  # of so few replicates
@pytest.mark.parametrize("session", SESSIONS, ids=["twister", "lecuyer", "multicore", "snow"])
def test_successive_calls_follow_r(sim, session, threads, in_r):
    rocnreg.set_seed(session["seed"], session["kind"])
    for call in session["calls"]:
        # The layout decides the numbers, wherever the work runs.
        fit = quick_fit(call["name"], sim[:160], rng=None, cl=threads, **call["args"])
        # R's searches for kernel bandwidths and quantiles stop early.
        tolerance = 1e-3 if call["name"].endswith("kernel") else 1e-9
        found = np.atleast_2d(fit.AUC.to_numpy())[0]
        if call["AUC"] is not None:
            assert found == pytest.approx(call["AUC"], abs=tolerance), call
        assert next_uniform() == pytest.approx(call["next_uniform"], rel=1e-13), call


@pytest.mark.parametrize("name", ["cROC_bnp", "AROC_bnp"])
def test_fits_that_cannot_follow_r_still_repeat_and_move_on(sim, name):
    rocnreg.set_seed(3)
    first, second = draws(sim, name), draws(sim, name)
    rocnreg.set_seed(3)
    np.testing.assert_array_equal(draws(sim, name), first)
    assert not np.array_equal(first, second)


def test_none_goes_back_to_fresh_numbers(sim):
    found = []
    for _ in range(2):
        rocnreg.set_seed(3)
        rocnreg.set_seed(None)
        found.append(draws(sim))
    assert not np.array_equal(*found)


def test_rng_wins_and_leaves_the_stream_alone(sim):
    expected = draws(sim, rng=5)
    rocnreg.set_seed(3)
    before = next_uniform()
    np.testing.assert_array_equal(draws(sim, rng=5), expected)
    assert next_uniform() == before


def test_a_generator_is_its_seed_and_moves_on(sim):
    generator = np.random.default_rng(5)
    first = draws(sim, rng=generator)
    np.testing.assert_array_equal(first, draws(sim, rng=5))
    assert not np.array_equal(first, draws(sim, rng=generator))


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_dpm", "AROC_kernel"])
def test_a_call_that_fails_leaves_the_stream_unmoved(sim, monkeypatch, name, error):
    def fail_after_drawing(bar, *_):
        bar.close()
        if bar.desc.startswith(("Draws", "Sampling")):
            raise error

    monkeypatch.setattr(tqdm, "__exit__", fail_after_drawing)
    rocnreg.set_seed(3)
    before = next_uniform()
    with pytest.raises(error):
        draws(sim, name, progress=True)
    assert next_uniform() == before


@pytest.mark.parametrize(
    ("arguments", "error", "named"),
    [
        *(((seed,), TypeError, "seed") for seed in ("1", True, [1], 1j)),
        *(((seed,), ValueError, "seed") for seed in (1.5, np.nan, np.inf, 2**31, -(2**31))),
        ((1, "Knuth-TAOCP"), ValueError, "kind"),
    ],
)
def test_a_bad_seed_is_refused_and_changes_nothing(arguments, error, named):
    rocnreg.set_seed(3)
    before = next_uniform()
    with pytest.raises(error, match=named):
        rocnreg.set_seed(*arguments)
    assert next_uniform() == before


@pytest.mark.parametrize("seed", [123, 123.0, np.int32(123), np.uint8(123)])
def test_any_whole_number_is_a_seed(seed):
    rocnreg.set_seed(seed, LECUYER)
    assert next_uniform() == pytest.approx(0.166374215531591, rel=1e-13)


@pytest.mark.parametrize("rng", [-1, 0.5, np.nan, np.inf, "1", True, np.random.RandomState(1)])
def test_a_bad_rng_is_refused(sim, rng):
    with pytest.raises((TypeError, ValueError), match="rng must be"):
        draws(sim, rng=rng)


@pytest.mark.parametrize(("rng", "seed"), [(None, None), (1, None), (None, 1)])
def test_global_generators_are_untouched(sim, rng, seed):
    def states():
        return np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002

    before = states()
    rocnreg.set_seed(seed)
    for name in EVERY:
        quick_fit(name, sim, rng=rng)
    np.testing.assert_equal(states(), before)
