"""Every kind of call that takes workers, to compare with the same call without them."""

import functools
import warnings

import numpy as np
import pandas as pd
from fits import ALL, CHAINS, CONDITIONAL, FREQUENTIST, numbers, thresholds
from parallel.support import DATA, assert_same, fit

import rocnreg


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
