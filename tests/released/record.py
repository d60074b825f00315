"""What a release offered: its signatures, fields and seeded values.

python tests/released/record.py 0.2.0     # record what the installed package adds
"""

import functools
import inspect
import json
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rocnreg

HERE = Path(__file__).resolve().parent
TOLERANCE = 1e-6
GIVEN = """
d = datasets.load_simulated().assign(id=lambda d: np.arange(len(d)) // 2)
nd = pd.DataFrame({"age": [35.0, 60.0], "sex": ["female", "male"]})
boot = dict(group="status", tag_h=0, data=d, B=40, rng=1, pauc=dict(compute=True, value=0.2))
chain = dict(group="status", tag_h=0, data=d, rng=1, mcmc=dict(nsave=120, nburn=40, nchains=2),
             compute_WAIC=True, compute_lpml=True, compute_DIC=True, density=dict(compute=True))
f = "y ~ sex + f(age, K = 1)"
stages = dict(group="stage", order=["none", "mild", "severe"], data=datasets.load_stages(), rng=1)
short, ages = dict(nsave=60, nburn=20), dict(age=[60, 80])
design = dict(weights="dose.mg", survey=dict(strata="site", psu="id"))
"""
CALLS = {
    "emp": "pooledROC_emp('y', **boot)",
    "emp2": "pooledROC_emp('y.alt', **boot)",
    "delong": "pooledROC_emp('y_gaps', 'status', 0, d, B=0, ci_method='delong')",
    "lower": "pooledROC_emp('y', **boot | dict(tag_h=1), direction='lower', cluster='id')",
    "kernel": "pooledROC_kernel('y', **boot)",
    "bb": "pooledROC_BB('y', **boot, ties='half')",
    "dpm": "pooledROC_dpm('y', **chain)",
    "csp": "cROC_sp('y ~ sex * age', 'y ~ age', newdata=nd, **boot)",
    "cemp": "cROC_sp(f, f, newdata=nd, est_cdf='empirical', cluster='id', **boot)",
    "ckernel": "cROC_kernel('y', 'age', newdata=nd, **boot)",
    "cbnp": "cROC_bnp(f, f, newdata=nd, **chain)",
    "cone": "cROC_bnp('y ~ age', 'y ~ age', newdata=nd, prior_h={'L': 1}, prior_d={'L': 1}, "
    "**chain)",
    "asp": "AROC_sp(f, **boot)",
    "asp2": "AROC_sp('y.alt ~ age', **boot)",
    "akernel": "AROC_kernel('y', 'age', regtype='LL', **boot)",
    "abnp": "AROC_bnp(f, **chain)",
    "youden": "compute_threshold_pooledROC(emp, 'YI')",
    "costs": "compute_threshold_pooledROC(emp, 'YI', cost_ratio=3, prevalence=0.2, B=30, rng=1)",
    "closest": "compute_threshold_pooledROC(dpm, 'closest')",
    "targets": "compute_threshold_pooledROC(bb, 'TPF', TPF=[0.8, 0.9])",
    "equal": "compute_threshold_cROC(csp, 'equal', newdata=nd, grid='exact')",
    "cfpf": "compute_threshold_cROC(cbnp, FPF=0.1, newdata=nd)",
    "ayouden": "compute_threshold_AROC(abnp, 'YI', newdata=nd)",
    "atpf": "compute_threshold_AROC(asp, 'TPF', TPF=0.8, newdata=nd, B=30, rng=1)",
    "points": "operating_points(emp, [27, 29], prevalence=0.1)",
    "cpoints": "operating_points(cbnp, 28, nd)",
    "paired": "compare(asp, asp2, B=60, rng=1)",
    "delongs": "compare(emp, emp2, method='delong')",
    "predicted": "cbnp.predict({'age': 50, 'sex': 'male'})",
    "placed": "abnp.placement_values()",
    "diagnosed": "dpm.diagnostics()",
    "residuals": "cbnp.quantile_residuals()",
    "checked": "predictive_checks(dpm, plot=False, rng=1)",
    "grid": "cROCData(d, ['age', 'sex'], 'status')",
    "drawn": "[type(x.plot()).__name__ for x in (emp, csp, abnp, cfpf, paired, checked)]",
    # From 0.2.0 on.
    "logged": "AROC_sp('y ~ age', strata='sex', transform='log', **boot)",
    "weighted": "pooledROC_emp('y', **boot, **design)",
    "glm": "cROC_glm(f, '~ age + sex', newdata=nd, **boot)",
    "wald": "covariate_test(glm, B=40, rng=1)",
    "contrast": "csp.contrast(nd[:1], nd[1:])",
    "band": "asp.simultaneous_band()",
    "checks": "csp.check().to_frame().drop(columns='advice')",
    "curves": "compare(emp, emp2, measure='curve', B=40, rng=1)",
    "ruled": "compute_threshold_pooledROC(emp, 'specificity', at_least={'sensitivity': 0.9}, "
    "B=30, rng=1, out_of_bag=True)",
    "screened": "screen(['y', 'y.alt'], 'status', 0, d, adjust='age', B=20, rng=1)",
    "planned": "power_analysis(delongs, power=0.9)",
    "lines": "pd.concat([x.to_frame(summary=True) for x in (csp, paired)])",
    "semp": "surface_emp('tau', **stages)",
    "sbb": "surface_BB('tau', B=40, **stages)",
    "sdpm": "surface_dpm('tau', mcmc=short, **stages)",
    "ssp": "surface_sp('tau ~ age', newdata=ages, B=40, **stages)",
    "sbnp": "surface_bnp('tau ~ age', newdata=ages, mcmc=short, **stages)",
    "cuts": "compute_threshold_surface(ssp)",
}


def facts(value, path):
    """Everything public under `value`, as (path, what stands there)."""
    if isinstance(value, pd.DataFrame):
        for name in value:
            yield from facts(value[name], f"{path}[{name}]")
    elif isinstance(value, pd.Series):
        yield f"{path}.index", [str(label) for label in value.index[:6]]
        yield from facts(value.to_numpy(), path)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from facts(item, f"{path}[{key}]")
    elif type(value).__module__.startswith("rocnreg"):
        yield (
            f"{path}.kinds",
            [n for n in rocnreg.__all__ if vars(rocnreg)[n] in type(value).__mro__],
        )
        for name in dir(value):
            if name[0] != "_" and name != "call":
                item = getattr(value, name)
                if name == "to_frame":
                    item = item()
                yield from (
                    [(f"{path}.{name}", "method")]
                    if callable(item)
                    else facts(item, f"{path}.{name}")
                )
    elif (array := np.asarray(value)).dtype.kind in "biuf":
        flat = np.nan_to_num(array.astype(float).ravel(), nan=-7.0, posinf=1e9, neginf=-1e9)
        yield f"{path}.shape", str(array.shape)
        yield path, float(f"{flat @ np.cos(np.arange(flat.size)) / max(flat.size, 1) ** 0.5:.10g}")
    else:
        yield path, str(array.ravel()[:6].tolist())


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in parameters
    ]


@functools.cache
def observe():
    plt.switch_backend("Agg")
    names = {name: getattr(rocnreg, name) for name in rocnreg.__all__}
    found = {f"name {name}": True for name in [*names, *rocnreg.datasets.__all__]}
    for name, item in names.items():
        members = inspect.getmembers(item) if inspect.isclass(item) else []
        for label, one in [(name, item), *((f"{name}.{n}", m) for n, m in members if n[0] != "_")]:
            if inspect.isfunction(one):
                found[f"signature {label}"] = signature(one)
    scope = names | {"np": np, "pd": pd}
    exec(GIVEN, scope)
    for name, call in CALLS.items():
        scope[name] = eval(call, scope)
        found.update(facts(scope[name], name))
    return found


def same(old, new):
    return new == old or new.startswith(old + "=")


def holds(path, then, now):
    if path.startswith("signature") and now:
        # An argument keeps its place and its default; a required one may become optional.
        placed = [p for p in then if p.startswith("POSITIONAL")]
        return all(map(same, placed, now)) and all(any(same(p, q) for q in now) for p in then)
    if path.endswith(".kinds") and now is not None:
        return set(then) <= set(now)
    if isinstance(then, float) and isinstance(now, float):
        return abs(now - then) <= TOLERANCE * max(1, abs(then))
    return then == now


def write(release):
    warnings.simplefilter("ignore")
    earlier = {}
    for file in sorted(set(HERE.glob("[0-9]*.json")) - {HERE / f"{release}.json"}):
        earlier |= json.loads(file.read_text())
    # A signature or a list of classes may grow, but a value is recorded once.
    new = (
        (path, fact)
        for path, fact in observe().items()
        if path not in earlier or (isinstance(fact, list) and fact != earlier[path])
    )
    lines = ",\n".join(f"{json.dumps(path)}: {json.dumps(fact)}" for path, fact in new)
    (HERE / f"{release}.json").write_text("{\n" + lines + "\n}\n")


if __name__ == "__main__":
    write(sys.argv[1])
