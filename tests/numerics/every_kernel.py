"""Small calls that between them enter every kernel of the package."""

import re
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np
from fits import EVERY, numbers, quick_fit, thresholds

import rocnreg
from rocnreg._intervals.percentile import reduced
from rocnreg._numerics import compiling
from rocnreg._numerics.special import normal_cdfs

SHORT = {"nsave": 34, "nburn": 2}
MANY = 2500  # rows that count as many here: several stretches of the kernels for those


def all_kernels():
    files = Path(rocnreg.__file__).parent.rglob("*.py")
    each = (
        (file.stem, re.findall(r"kernel\ndef (\w+)", file.read_text("utf-8"))) for file in files
    )
    return {f"{module}.{name}" for module, names in each for name in names}


def watch():
    """The set that the kernels which are entered from now on are added to."""
    entered, entry = set(), compiling.enter_numba

    class Noting:
        def get(self):
            def enter(function, *arguments):
                entered.add(f"{function.__module__.rpartition('.')[2]}.{function.__name__}")
                return entry.get()(function, *arguments)

            return enter

    compiling.enter_numba = Noting()
    return entered


def calls():
    data, stages = rocnreg.datasets.load_simulated()[::8], rocnreg.datasets.load_stages()[::8]
    brief = {"p": [0, 0.25, 0.5, 0.75, 1], "check": False}
    fits = {}
    for name in EVERY:
        chain = name.endswith(("dpm", "bnp"))
        size = (
            {"mcmc": SHORT, "compute_WAIC": True} if chain else {"B": 2 if "kernel" in name else 9}
        )
        if name == "pooledROC_dpm":
            grid = np.linspace(data.y.min(), data.y.max(), 35)
            size["density"] = {"compute": True, "grid_h": grid, "grid_d": grid}
        if name == "AROC_kernel":  # whose search would be that of cROC_kernel again
            size["bandwidths"] = fits["cROC_kernel"].fit.h
        yield name, numbers(fits.setdefault(name, quick_fit(name, data, **size, **brief)))
    fits["short"] = quick_fit("pooledROC_dpm", data, mcmc=SHORT | {"nsave": 6}, **brief)
    for name, rule in ("short", "YI"), ("cROC_sp", "equal"):
        yield f"{name} {rule}", numbers(thresholds(fits[name], rule))
    with rocnreg.config_context(defaults="R"):
        yield "on a grid", numbers(thresholds(fits["short"], "YI"))
    yield "density", fits["pooledROC_dpm"].dens.h.dens
    other = quick_fit("pooledROC_emp", data, "score", **brief)
    for pair in (
        (fits["pooledROC_emp"], other),
        (
            other,
            quick_fit("pooledROC_emp", rocnreg.datasets.load_simulated()[1::8], "score", **brief),
        ),
    ):
        yield (
            f"venkatraman {pair[0] is other}",
            numbers(rocnreg.compare(*pair, measure="curve", method="venkatraman", B=20, rng=1)),
        )
    yield "screen", rocnreg.screen(["y", "score"], "status", 0, data).to_numpy(float)
    # Only the random numbers differ, so the bandwidths are given, and few sweeps are kept.
    sizes = {
        "pooledROC_dpm": {"mcmc": {"nsave": 2, "nburn": 34}},
        "pooledROC_BB": {"B": 2},
        "AROC_kernel": {"B": 2, "bandwidths": fits["cROC_kernel"].fit.h},
    }
    for kind in "Mersenne-Twister", "L'Ecuyer-CMRG":
        rocnreg.set_seed(1, kind)
        try:
            for name, size in sizes.items():
                yield f"{name} {kind}", numbers(quick_fit(name, data, rng=None, **size, **brief))
        finally:
            rocnreg.set_seed(None)
    classes = "tau", "stage", ["none", "mild", "severe"]
    for name, size in ("surface_emp", {}), ("surface_dpm", {"mcmc": {"nsave": 2, "nburn": 2}}):
        fit = getattr(rocnreg, name)(*classes, stages, rng=1, check=False, **size)
        yield name, numbers(fit)
        yield f"{name} pairs", numbers(rocnreg.compute_threshold_surface(fit, rng=1))
    generator = np.random.default_rng(1)
    age, status = generator.uniform(20, 80, 2 * MANY), np.arange(2 * MANY) % 2
    many = {"age": age, "status": status, "y": age / 20 + status + generator.normal(size=len(age))}
    with ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name.startswith("rocnreg.") and hasattr(module, "MANY"):
                patches.enter_context(mock.patch.object(module, "MANY", MANY))
        for errors in "normal", "empirical":
            yield errors, numbers(quick_fit("AROC_sp", many, B=2, est_cdf_h=errors, **brief))
    yield "many draws", reduced(generator.normal(size=(132, 2000)), 0.95)
    yield "many CDFs", normal_cdfs(generator.normal(size=compiling.MANY))


def results():
    return {name: np.nan_to_num(values).ravel().tolist() for name, values in calls()}
