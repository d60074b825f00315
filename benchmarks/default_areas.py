"""Is the mean area right, when a call names nothing but its data?

    python benchmarks/default_areas.py

A latent value rises with age, and the diseased are ten years older. Each marker is a rising
function of that value. It is useless if disease adds nothing to the latent value, and good if it
adds 1.2 standard deviations. Each cell is the mean estimate less the truth, in hundredths, for the
useless and for the good marker.

The run fails if one is beyond 0.02 by more than twice its standard error, or
if a refusal names no estimator that is within it.
"""

import functools
import re
import sys

import numpy as np
import pandas as pd
import simulation
import table
from scipy import stats

import rocnreg

SIZE, SHIFTS, AGE, AIM = 200, (0.0, 1.2), 55.0, 0.02
MARKERS = {
    "continuous": lambda z, _: 20 + z,
    "skewed": lambda z, _: np.exp(z),
    "very skewed": lambda z, _: np.exp(1.5 * z),
    "skewed, not positive": lambda z, _: np.exp(z) - 1,
    "long lower tail": lambda z, _: 100 - np.exp(-1.5 * z),
    "skewed errors": lambda z, trend: 20 + 2 * trend + np.exp(z - trend),
    "rounded": lambda z, _: np.round(20 + 3 * z),
    "five-point": lambda z, _: np.digitize(z, [-0.5, 0.3, 1.0, 1.8]),
    "yes/no": lambda z, _: 1.0 * (z > 0.8),
    "sparse counts": lambda z, _: stats.poisson.ppf(stats.norm.cdf(z.clip(max=8)), 0.1),
    "a third below a limit": lambda z, _: np.exp(z.clip(min=-0.1)),
}
AT, CHAIN, THREE = {"age": [AGE]}, {"mcmc": {"nsave": 500, "nburn": 300}}, [0, 0.5, 1]
F, TWO = "y ~ age", ("status", 0)
# Each one's estimand, and its call.
ESTIMATORS = {
    "pooledROC_emp": ("pooled", lambda f, d: f("y", *TWO, d, B=0)),
    "pooledROC_BB": ("pooled", lambda f, d: f("y", *TWO, d, B=200, rng=1)),
    "pooledROC_kernel": ("pooled", lambda f, d: f("y", *TWO, d, B=0)),
    "pooledROC_dpm": ("pooled", lambda f, d: f("y", *TWO, d, rng=1, **CHAIN)),
    "cROC_sp": ("specific", lambda f, d: f(F, F, *TWO, d, AT, B=0)),
    "cROC_kernel": ("specific", lambda f, d: f("y", "age", *TWO, data=d, newdata=AT, B=0)),
    "cROC_bnp": ("specific", lambda f, d: f(F, F, *TWO, d, AT, rng=1, **CHAIN)),
    "cROC_glm": ("specific", lambda f, d: f(F, "~ age", *TWO, d, AT, B=0)),
    "AROC_sp": ("adjusted", lambda f, d: f(F, *TWO, d, B=0)),
    "AROC_kernel": ("adjusted", lambda f, d: f("y", "age", *TWO, data=d, B=0)),
    "AROC_bnp": ("adjusted", lambda f, d: f(F, *TWO, d, rng=1, **CHAIN)),
    "screen": ("adjusted", lambda f, d: f(["y"], *TWO, d, adjust="age")),
    "surface_emp": ("pooled", lambda f, d: f("y", "status", THREE, d)),
    "surface_BB": ("pooled", lambda f, d: f("y", "status", THREE, d, B=200, rng=1)),
    "surface_dpm": ("pooled", lambda f, d: f("y", "status", THREE, d, rng=1, **CHAIN)),
    "surface_sp": ("specific", lambda f, d: f(F, "status", THREE, d, AT, B=0)),
    "surface_bnp": ("specific", lambda f, d: f(F, "status", THREE, d, AT, rng=1, **CHAIN)),
}


def classes(estimator):
    return THREE if estimator.startswith("surface") else [0, 1]


def drawn(marker, random, age, status, shift):
    trend = (age - 50) / 15
    return MARKERS[marker](trend + shift * status + random.normal(size=len(age)), trend)


def truth(estimator, marker, shift, size=1_000_000):
    """The share of pairs, or of triples, that are in order once ties are broken at random."""
    random, kind = np.random.default_rng(0), ESTIMATORS[estimator][0]
    shared = random.normal(60, 10, size) if kind == "adjusted" else np.full(size, AGE)
    keys = []
    for status in classes(estimator):
        age = random.normal(50 + 10 * status, 10, size) if kind == "pooled" else shared
        keys.append(drawn(marker, random, age, status, shift) + 1e-9 * random.random(size))
    return (np.diff(keys, axis=0) > 0).all(axis=0).mean()


def estimates(estimator, marker, seed):
    """For each shift: the area or NaN, the place of the estimator that a refusal names, and
    whether there was a warning."""
    random, found = np.random.default_rng(seed), []
    status = np.repeat(classes(estimator), SIZE)
    for shift in SHIFTS:
        age = random.normal(50 + 10 * status, 10)
        y = drawn(marker, random, age, status, shift)
        data = pd.DataFrame({"y": y, "age": age, "status": status})
        try:
            with simulation.listening() as seen:
                fit = ESTIMATORS[estimator][1](getattr(rocnreg, estimator), data)
        except rocnreg.InputError as error:
            named = re.search(rf"[Uu]se ({'|'.join(ESTIMATORS)})", str(error))[1]
            found.append([np.nan, list(ESTIMATORS).index(named), 0])
        else:
            area = fit.VUS if hasattr(fit, "VUS") else fit.AUC
            misfit = any(one.category is rocnreg.ModelWarning for one in seen)
            found.append([np.ravel(area)[0], -1, misfit])
    return found


def every_estimate(marker, estimators, seed):
    return [estimates(estimator, marker, seed) for estimator in estimators]


def column(marker, chosen):
    """Each estimator's text, and whether it meets the aim."""
    names = [name for name in ESTIMATORS if re.search(chosen.only, name)]
    study = functools.partial(every_estimate, marker, names)
    found = simulation.replicate(study, chosen, defaults="rocnreg").transpose(1, 3, 2, 0)
    texts, holds = {}, {}
    for name, (areas, _, warned) in zip(names, found, strict=True):
        given = [own[~np.isnan(own)] for own in areas]
        each = [(own, shift) for own, shift in zip(given, SHIFTS, strict=True) if len(own) > 1]
        errors = [(own.mean() - truth(name, marker, shift), stats.sem(own)) for own, shift in each]
        holds[name] = all(abs(bias) - 2 * error <= AIM for bias, error in errors)
        texts[name] = " ".join(f"{100 * bias:+.1f}" for bias, _ in errors) or "refused"
        if errors and (refused := np.isnan(areas).mean()) >= 0.005:
            texts[name] += f" (refuses {100 * refused:.0f})"
        texts[name] += simulation.warns(warned.mean() * (warned.mean() >= 0.05))
    for name, (_, named, _) in zip(names, found, strict=True):
        others = (list(ESTIMATORS)[int(place)] for place in np.unique(named[named >= 0]))
        holds[name] &= all(holds.get(other, True) for other in others)
    return {name: texts[name] + " **missed**" * (not holds[name]) for name in names}


def main():
    chosen = simulation.parser(__doc__.splitlines()[0], 200, by_row=True).parse_args()
    columns = {
        marker: column(marker, chosen) for marker in MARKERS if re.search(chosen.design, marker)
    }
    found = pd.DataFrame(columns)
    table.header("Estimator", *found)
    for name, cells in found.iterrows():
        table.line(name, *cells)
    return int(found.map(lambda text: "missed" in text).any(axis=None))


if __name__ == "__main__":
    sys.exit(main())
