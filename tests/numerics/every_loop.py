"""Small calls that between them enter every compiled loop of the package."""

import sys
from contextlib import ExitStack
from unittest import mock

import numpy as np
from fits import EVERY, numbers, quick_fit, thresholds
from mixtures import random_mixture

import rocnreg
from rocnreg._compiled import jit
from rocnreg._compiled.special import normal_cdfs
from rocnreg._intervals.percentile import percentile_interval
from rocnreg._metrics.generalised import best_curve
from rocnreg._models.distributions import points
from rocnreg._models.empirical import bin_sample
from rocnreg._models.smoother import Smoother

SHORT, BANDWIDTHS = {"nsave": 3, "nburn": 2}, (9.0, 20.0)
MANY = 2500  # rows that count as many here, which is several chunks of the loops for those


def name_of(function):
    return f"{function.__module__}.{function.__name__}"


def package_modules():
    return [module for name, module in list(sys.modules.items()) if name.startswith("rocnreg.")]


def all_loops():
    """Return the names of the functions that `jit` or `jit_no_alloc` has decorated."""
    wrapper = jit.jit(name_of).__code__
    members = (member for module in package_modules() for member in vars(module).values())
    return {name_of(one) for one in members if getattr(one, "__code__", None) is wrapper}


def watch():
    """Return a set that gains the name of each loop which is entered from now on."""
    entered, entry = set(), jit.enter_numba

    class Noting:
        def get(self):
            def enter(function, *arguments):
                entered.add(name_of(function))
                return entry.get()(function, *arguments)

            return enter

    jit.enter_numba = Noting()
    return entered


def slow_loops():
    """Call the loops that a whole fit would repeat too often, once on each of their paths."""
    generator = np.random.default_rng(1)
    x, mass = np.sort(generator.uniform(0, 5, 40)), np.full(40, 2.0)
    y, scatter = np.sin(x)[None] + generator.normal(0, 0.4, 40), generator.random((1, 40))
    for linear, rule in (True, "LS"), (False, "AIC"):
        smoother = Smoother(x, mass, y, linear)
        yield rule, np.append(*smoother.bandwidths(scatter, rule, np.arange(5.0), precision=0.1))
    levels = points(np.array([0, 0.3, 1]))
    for components in 2, 65:  # a vector runs across the cells, or across the components
        mixture = random_mixture(1, components, 1.5)
        if components > 2:
            mixture = type(mixture)(*(array[:1] for array in mixture.arrays()))
        yield f"{components} quantiles", mixture.quantile(levels)
        yield f"{components} CDFs", mixture.cdf(levels)
    yield "splits", np.ravel(best_curve(*np.sort(generator.random((2, 3, 9)).round(1))))
    yield "bins", bin_sample(np.r_[0, generator.random(9), 1][None], None, levels.ravel()).values


def calls():
    yield from slow_loops()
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
        if name in ("cROC_kernel", "AROC_kernel"):
            both = {"h": BANDWIDTHS, "d": BANDWIDTHS}
            size["bandwidths"] = both if name == "cROC_kernel" else BANDWIDTHS
        yield name, numbers(fits.setdefault(name, quick_fit(name, data, **size, **brief)))
    for name, rule in ("pooledROC_dpm", "YI"), ("cROC_sp", "equal"):
        yield f"{name} {rule}", numbers(thresholds(fits[name], rule))
    with rocnreg.config_context(defaults="R"):
        yield "on a grid", numbers(thresholds(fits["pooledROC_dpm"], "YI"))
    paired_rows = data.assign(id=np.arange(len(data)) // 2)
    yield "bagged", numbers(quick_fit("AROC_bnp", paired_rows, cluster="id", mcmc=SHORT, **brief))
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
        "AROC_kernel": {"B": 2, "bandwidths": BANDWIDTHS},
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
        for module in package_modules():
            if hasattr(module, "MIN_JIT_SIZE"):
                patches.enter_context(mock.patch.object(module, "MIN_JIT_SIZE", MANY))
        for errors in "normal", "empirical":
            yield errors, numbers(quick_fit("AROC_sp", many, B=2, est_cdf_h=errors, **brief))
    yield "many draws", percentile_interval(generator.normal(size=(132, 2000)), 0.95)
    yield "many CDFs", normal_cdfs(generator.normal(size=jit.MIN_JIT_SIZE))


def results():
    return {name: np.nan_to_num(values).ravel().tolist() for name, values in calls()}
