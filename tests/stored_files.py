"""Add to the files that every later release must open. It never replaces one.

    python tests/stored_files.py

Run by this package, it writes format-1/. Run by release 0.2.0, it writes release-0.2.0/.
"""

import datetime
import decimal
import gzip
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from saved import facts

import rocnreg

FORMAT_1 = Path(__file__).parent / "saving" / "format-1"
RELEASE_0_2 = FORMAT_1.with_name("release-0.2.0")
NEW = {"age": [40.0, 60.0], "sex": ["female", "male"], "y": [10.0, 12.0], "rating": [10, 11]}
F = "y ~ sex + f(age, K = 0)"
CALLS = {
    "emp": "pooledROC_emp('y', **boot)",
    "other": "pooledROC_emp('z', **boot, ci_method='delong')",
    "survey": "pooledROC_emp('y', **boot, weights='w', survey=surveycontrol('sex', 'id'))",
    "replicates": "AROC_sp('y ~ age', **boot, weights='w', survey=replicated)",
    "kernel": "pooledROC_kernel('y', **boot, bw='UCV', transform='log', cluster='id')",
    "bb": "pooledROC_BB('y', **boot | dict(tag_h=1), direction='lower', pauc=part)",
    "dpm": "pooledROC_dpm('y', **chain, prior_h=two, prior_d=two, density=dict(compute=True))",
    "csp": "cROC_sp('y ~ poly(age, 2)', 'y ~ factor(sex) + scale(age)', newdata=nd, **boot)",
    "twister": "as_in_r('Mersenne-Twister', cROC_sp, 'y ~ age', 'y ~ age', est_cdf='empirical')",
    "ecuyer": "as_in_r(\"L'Ecuyer-CMRG\", cROC_kernel, 'y', 'age')",
    "cbnp": "cROC_bnp(F, 'y ~ age', newdata=nd, **chain, prior_h=two, prior_d=two)",
    "glm": "cROC_glm('y ~ age', '~ age', newdata=nd, strata='sex', **boot)",
    "asp": "AROC_sp('y ~ f(age, by = sex, K = c(0, 0)) + poly(w, 1, raw = TRUE)', **boot)",
    "boxcox": "AROC_sp('y ~ age', est_cdf_h='empirical', transform='boxcox', **boot)",
    "akernel": "AROC_kernel('y', 'age', regtype='LL', **boot)",
    "abnp": "AROC_bnp(F, **chain, prior_h=dict(L=1), density=dict(compute=True, newdata=nd))",
    "semp": "surface_emp('y', **three)",
    "sbb": "surface_BB('y', B=10, **three)",
    "sdpm": "surface_dpm('y', mcmc=short, prior=two, **three)",
    "ssp": "surface_sp('y ~ age', newdata=nd, B=10, **three)",
    "sbnp": "surface_bnp('y ~ age', newdata=nd, mcmc=short, prior=two, **three)",
    "own rule": "compute_threshold_pooledROC(emp, sum_of_rates, B=10, rng=1, out_of_bag=True)",
    "targets": "compute_threshold_cROC(cbnp, FPF=[0.1, 0.2], newdata=nd)",
    "pair": "compute_threshold_surface(semp)",
    "points": "operating_points(emp, [10, 11])",
    "paired": "compare(emp, other, method='delong')",
    "curves": "compare(emp, other, measure='curve', method='venkatraman', B=10, rng=1)",
    "effect": "covariate_test(glm)",
    "checks": "boxcox.check()",
    "checked": "predictive_checks(abnp, ndensity=4, plot=False, rng=1)",
    "summary": "emp.summary()",
    "regressions": "ssp.fit",
    "parts": "Pair(h=Pair(h=targets.thresholds, d=targets.attained), d=akernel.fit)",
    "more parts": "Pair(h=Pair(h=csp.coeff, d=csp.ROC), d=Pair(h=boxcox.transform, d=glm.fit))",
    "drawn parts": "Pair(h=Pair(h=dpm.fit, d=dpm.dens.h), d=Pair(h=cbnp.fit, d=abnp.data_model))",
}
SINCE_0_2 = {
    "ordinal": "AROC_sp('rating ~ age', est_cdf_h='ordinal', **boot)",
    "ranks": "AROC_sp('y ~ age', est_cdf_h='ordinal', **boot | dict(data=narrow))",
    "labels": "Pair(h=labelled, d=labelled['when'])",
    "out of bag": "compute_threshold_pooledROC(emp, 'YI', B=10, rng=1, out_of_bag=True).out_of_bag",
    "counts": "pooledROC_emp('rating', **boot | dict(data=table), frequencies='w')",
    "rule": "compute_threshold_AROC(asp, 'YI', newdata=nd.assign(w=2.0))",
    "margin": "compare(emp, other, counts, paired=False, alternative='less', margin=0.1, B=10)",
    "rates": "compare(emp, other, thresholds=[10.5, 0])",
    "by sex": "subgroups(emp, boot['data'], 'sex', 10.5)",
    "validated": "validate(compute_threshold_AROC(boxcox, FPF=0.2), boot['data'])",
    "panel": "combine('y + z', 'status', 0, boot['data'], base='z', adjust='age', rng=1)",
    "imputed": "pool([emp, emp])",
    "zones": "grey_zone(emp, 0.9, 0.9)",
    "precision": "precision_recall(emp, 0.4)",
    "best by age": "compute_threshold_cROC(cbnp, 'YI', newdata=nd)",
    "target by age": "compute_threshold_cROC(csp, 'TPF', TPF=0.8, newdata=nd)",
    "grid of R": "with_defaults_of_r(compute_threshold_cROC, csp, 'YI', newdata=nd)",
    "target of R": "with_defaults_of_r(compute_threshold_cROC, csp, FPF=0.1, newdata=nd)",
    "followed": "AROC_sp('y ~ age', **boot | dict(group=by_age, tag_h='none'))",
    "over time": "followed.over_time([3, 4])",
    "bagged": "AROC_bnp('y ~ age', **brief, prior_h=two, strata='sex', cluster='id')",
    "both": "pooledROC_emp('y', **boot, direction='both')",
    "both ends": "compute_threshold_pooledROC(both, 'YI', B=10, rng=1)",
}


def study():
    k = np.arange(60)
    stage, noise = k % 3, np.sin(k**2.0)
    data = pd.DataFrame({"id": k // 2, "age": 30.0 + k * 7 % 41, "w": 1.0 + k % 4})
    return data.assign(
        y=10 + 0.6 * stage + data.age / 100 + noise,
        z=0.3 * stage + np.cos(k**2.0),
        rating=lambda d: d.y.round().clip(10, 11),
        status=np.minimum(stage, 1),
        time=1 + k * 11 % 17 / 3,
        stage=np.array(["none", "mild", "severe"])[stage],
        sex=np.array(["female", "male"])[k // 2 % 2],
        name=[f"Patient {one}" for one in k],
        **{f"r{j}": data.w * ((k + j) % 5) / 2 for j in range(5)},
    )


def results(calls):
    d, nd, short = study(), pd.DataFrame(NEW), {"nsave": 12, "nburn": 10}
    given = {"group": "status", "tag_h": 0, "data": d, "p": [0.1, 0.5], "check": False}
    has_type = hasattr(rocnreg, "load")
    cells = [datetime.date(2024, 1, 2), decimal.Decimal("1.5"), pd.NA, pd.Timestamp("2024")]

    def as_in_r(kind, function, *first, **options):
        rocnreg.set_seed(1, kind)
        fit = function(*first, newdata=nd, B=2, **given | options)
        rocnreg.set_seed(None)
        return fit

    def with_defaults_of_r(function, *first, **options):
        with rocnreg.config_context(defaults="R"):
            return function(*first, **options)

    def sum_of_rates(se, sp, prevalence):
        return se + sp

    scope = {name: getattr(rocnreg, name) for name in rocnreg.__all__} | {
        **{"F": F, "nd": nd, "short": short, "two": {"L": 2}, "as_in_r": as_in_r},
        **{"sum_of_rates": sum_of_rates, "with_defaults_of_r": with_defaults_of_r},
        "part": {"compute": True, "value": 0.2},
        "boot": given | {"B": 10, "rng": 1},
        "brief": given | {"rng": 1, "mcmc": short},
        "chain": given | {"mcmc": short, "rng": 1, "compute_WAIC": True, "compute_lpml": True},
        "three": {"group": "stage", "order": ["none", "mild", "severe"], "data": d, "rng": 1},
        "replicated": {"replicates": [f"r{j}" for j in range(5)]}
        | ({"type": "bootstrap"} if has_type else {}),
        "table": d.assign(w=1000 * d.w),
        "narrow": d.astype({"y": "float32"}).set_axis(pd.date_range("2024", periods=60)),
        "labelled": pd.DataFrame(
            {
                "when": pd.date_range("2024", periods=4, tz="Asia/Tokyo"),
                "month": pd.period_range("2024", periods=4, freq="M"),
                "bin": pd.cut(np.arange(4), 2),
                "cell": cells,
                "count": pd.array([1, None, 3, 4], "Int64"),
            }
        ).set_index(["month", "bin"]),
    }
    if has_type:
        scope["by_age"] = rocnreg.Surv("time", "stage", 4, "severe", "event-free", "~ age")
    scope["chain"]["compute_DIC"], scope["three"]["p"] = True, [0.1, 0.5]
    for name, call in calls.items():
        scope[name] = eval(call, scope)
        yield name, scope[name]


def shown(result, *, answers):
    """A file without data has its answers recorded, since it cannot be checked against a refit."""
    found = facts(result)
    if answers and isinstance(result, rocnreg.AdjustedFit):
        new = pd.DataFrame(NEW).assign(w=2.0)
        placed = result.placement_values(new)
        found |= facts({"placed": placed})
        found |= facts(
            {"cut": rocnreg.compute_threshold_AROC(result, "YI", newdata=new).thresholds}
        )
    return found


def record_format_1(folder):
    index = folder / "shown.json.gz"
    known = json.loads(gzip.decompress(index.read_bytes())) if index.exists() else {}
    for name, result in results(CALLS | SINCE_0_2):
        is_whole = hasattr(result, "summary") and hasattr(result, "to_frame")
        for data in (True, False) if is_whole else (True,):
            if (file := f"{name}{' without data' * (not data)}.zip".replace(" ", "-")) not in known:
                result.save(folder / file, data=data)
                known[file] = shown(
                    result if data else rocnreg.load(folder / file), answers=not data
                )
    index.write_bytes(gzip.compress(json.dumps(known).encode(), mtime=0))


def record_pickles(folder):
    found = dict(results(CALLS))
    contents = {
        "results.pkl.gz": pickle.dumps(found),
        "shown.json.gz": json.dumps({name: facts(one) for name, one in found.items()}).encode(),
    }
    for name, content in contents.items():
        with open(folder / name, "xb") as file:
            file.write(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    is_current = hasattr(rocnreg, "load")
    place = FORMAT_1 if is_current else RELEASE_0_2
    place.mkdir(exist_ok=True)
    (record_format_1 if is_current else record_pickles)(place)
