"""Every kind of call that takes workers, to compare with the same call without them."""

import functools
import warnings
from concurrent.futures import Executor, Future

import numpy as np
import pandas as pd
from fits import ALL, CHAINS, CONDITIONAL, FREQUENTIST, numbers, thresholds
from parallel.support import DATA, assert_same, fit

import rocnreg

R_LAYOUTS = "snow", "multicore"


def _calls(rng, **workers):
    fits, both = {}, {"rng": rng, **workers}
    for name in ALL:
        criteria = {"compute_WAIC": True} if name in CHAINS else {}
        one = fits[name] = fit(name, **criteria, **both)
        yield name, np.append(numbers(one), one.ROC.ql if name in CONDITIONAL else one.ROC)
        again = {"B": 12} if name in FREQUENTIST else {}
        yield f"{name} thresholds", numbers(thresholds(one, "YI", **again, **both))
        if name in CONDITIONAL:
            yield f"{name} predict", numbers(one.predict({"age": [40.0, 60.0]}, **workers))
    for name in "pooledROC_emp", "pooledROC_BB", "cROC_kernel", "AROC_sp":
        other = fit(name, marker="y.alt")
        yield f"{name} compare", numbers(rocnreg.compare(fits[name], other, B=24, **both))
    glm = fit("cROC_glm", **both)
    yield "cROC_glm", numbers(glm)
    yield "band", glm.simultaneous_band(**workers).to_numpy()
    yield "contrast", numbers(glm.contrast({"age": 40.0}, {"age": 60.0}, **workers))
    for name, one in {"glm": glm, "kernel": fits["cROC_kernel"]}.items():
        yield f"{name} test", rocnreg.covariate_test(one, B=12, **both).to_frame().p_value
    pair = fits["pooledROC_emp"], fit("pooledROC_emp", marker="score")
    for method in "bootstrap", "venkatraman":
        yield method, numbers(rocnreg.compare(*pair, measure="curve", B=24, method=method, **both))
    # So many values are computed a few rows at a time.
    many = {"newdata": {"age": np.linspace(35, 65, 24)}, "p": np.linspace(0, 1, 1001)}
    yield "rows", numbers(fit("cROC_sp", B=200, **many, **both))
    markers = pd.DataFrame(np.random.default_rng(1).normal(size=(len(DATA), 800))).add_prefix("m")
    table = rocnreg.screen(list(markers), "status", 0, markers.join(DATA.status), **workers)
    yield "screen", table.to_numpy(float)


def every_call(seed, **workers):
    """Yield each call's name and numbers: from R's stream if there is a seed, or from NumPy's."""
    rocnreg.set_seed(seed)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?!parallel=)", rocnreg.RocnregWarning)
            yield from _calls(None if seed else 1, **workers)
    finally:
        rocnreg.set_seed(None)


@functools.cache
def serial_results(seed):
    return dict(every_call(seed))


def assert_serial_numbers(seed, **workers):
    expected = serial_results(seed)
    for name, values in every_call(seed, **workers):
        assert_same(values, expected[name], name)


class InPlace(Executor):
    """A cluster that runs each task at once, in the caller, and counts them."""

    tasks = 0

    def submit(self, function, /, *arguments):
        self.tasks += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def fits_from_rs_stream(generator, **workers):
    """Two bootstraps and a chain. Each takes up the stream where the one before it left off."""
    rocnreg.set_seed(7, generator)
    try:
        names = "AROC_sp", "pooledROC_dpm", "pooledROC_BB"
        return np.concatenate([numbers(fit(name, rng=None, **workers)).ravel() for name in names])
    finally:
        rocnreg.set_seed(None)


def assert_rs_numbers(**workers):
    """Under either of R's generators, the numbers do not depend on where the tasks run.

    Under L'Ecuyer's, "snow" and "multicore" share out R's streams in their own ways, even among the
    workers of `cl`. random/test_seeds.py compares each of these with what R gave.
    """
    layouts = [{}, *({"parallel": kind, "ncpus": 2} for kind in R_LAYOUTS)]
    for layout in layouts if "cl" in workers else [{}]:
        given = workers | layout
        found = fits_from_rs_stream("Mersenne-Twister", **given)
        assert_same(found, fits_from_rs_stream("Mersenne-Twister"), str(given))
        in_place = given | {"cl": InPlace()} if given.get("parallel") in R_LAYOUTS else {}
        found = fits_from_rs_stream("L'Ecuyer-CMRG", **given)
        assert_same(found, fits_from_rs_stream("L'Ecuyer-CMRG", **in_place), str(given))
