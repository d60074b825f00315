"""How far seeded results have moved from those of another commit, on many simulated data sets.

    python benchmarks/drift.py COMMIT [--sets 40]

Run it after a change to a compiled loop. A difference is relative to the value, if that is above 1.
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np
from processes import process
from table import header, line

import rocnreg

if hasattr(rocnreg, "set_config"):  # so that R, and a commit without it, fit the same models
    rocnreg.set_config(defaults="R")

_AGES = {"age": np.linspace(30, 70, 5)}
_CHAIN = {"mcmc": {"nsave": 400, "nburn": 100}, "compute_WAIC": True, "compute_lpml": True}


def results(seed: int) -> dict[str, np.ndarray]:
    """One data set in ten is large enough for the ways that are kept for many rows."""
    generator, large = np.random.default_rng(seed), seed % 10 == 9
    n = 80_000 if large else int(generator.choice([80, 300, 1000, 5000]))
    ages = (
        generator.uniform(20, 80, n),
        generator.integers(20, 80, n),
        generator.lognormal(4, 0.3, n),
    )
    age, status = ages[seed % 3].astype(float), (generator.random(n) < 0.3).astype(int)
    y = 25 + 3 * status + 2 * np.sin(age / 12) + generator.gamma(4, 1 + age / 100)
    given = {"group": "status", "tag_h": 0, "data": {"y": y, "age": age, "status": status}}
    given |= {"rng": seed, "progress": False, "pauc": {"compute": True, "value": 0.2}}
    smooth = {"B": 4 if large else 20, "regtype": ["LC", "LL"][seed % 2]}
    warnings.simplefilter("ignore")
    fits = {
        "pooledROC_kernel": rocnreg.pooledROC_kernel("y", B=4, **given),
        "pooledROC_dpm": rocnreg.pooledROC_dpm("y", **_CHAIN, **given),
        "cROC_bnp": rocnreg.cROC_bnp(
            "y ~ f(age, K=2)", "y ~ age", newdata=_AGES, **_CHAIN, **given
        ),
        "AROC_bnp": rocnreg.AROC_bnp("y ~ f(age, K=2)", **_CHAIN, **given),
        "AROC_sp": rocnreg.AROC_sp("y ~ age", B=50, **given),
        "AROC_sp, empirical": rocnreg.AROC_sp("y ~ age", est_cdf_h="empirical", B=50, **given),
        "cROC_kernel": rocnreg.cROC_kernel("y", "age", newdata=_AGES, **smooth, **given),
        "AROC_kernel": rocnreg.AROC_kernel("y", "age", **smooth, **given),
    }
    found = {
        name: np.concatenate([np.ravel(one) for one in (fit.AUC, fit.pAUC, *_curve(fit))])
        for name, fit in fits.items()
    }
    groups = fits["cROC_kernel"].fit.h, fits["cROC_kernel"].fit.d
    found["bandwidths"] = np.array([[own.bw_mean.bw, own.bw_var.bw] for own in groups]).ravel()
    found["criteria"] = np.array([fits["AROC_bnp"].WAIC.WAIC, fits["AROC_bnp"].lpml.lpml])
    return found


def _curve(fit: rocnreg.Fit) -> list[np.ndarray]:
    conditional = isinstance(fit, rocnreg.ConditionalFit)
    return [fit.ROC.est, fit.ROC.ql, fit.ROC.qh] if conditional else [fit.ROC]


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare seeded results with another commit's.")
    parser.add_argument("--sets", type=int, default=40)
    parser.add_argument("commit")
    options = parser.parse_args()
    seeds = range(options.sets)
    with process(options.commit) as old, process() as new:
        pairs = list(zip(old.map(results, seeds), new.map(results, seeds), strict=True))
    header("Result", "Largest difference", "Its seed")
    for name in pairs[0][0]:
        both = ((then[name].clip(max=1e300), now[name].clip(max=1e300)) for then, now in pairs)
        gaps = [(np.abs(now - then) / np.maximum(np.abs(then), 1)).max() for then, now in both]
        line(name, f"{np.max(gaps):.1e}", np.argmax(gaps))


if __name__ == "__main__":
    main()
