"""What a `Session` can be asked to do, on the kind of workers that it was started with."""

import gc
import itertools
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from unittest import mock

import numpy as np
from fits import ALL, CHAINS, CONDITIONAL, FREQUENTIST, numbers, quick_fit, thresholds
from workers import clusters, probes
from workers.session import say

import rocnreg
from rocnreg._core import analysis
from rocnreg._parallel import backend, scheduler
from rocnreg._parallel.progress import Progress

DATA = rocnreg.datasets.load_simulated()
WORKERS = {}
BLAS_THREADS = probes.blas_threads()
_cluster = ExitStack()
# The checks of a fit use no workers, and would cost the import of ArviZ.
unchecked_fit = partial(quick_fit, check=False)


def heed_warnings():
    warnings.simplefilter("error", RuntimeWarning)
    warnings.filterwarnings("error", "parallel=")
    warnings.filterwarnings("ignore", "(?!parallel=)", rocnreg.RocnregWarning)


def start(kind):
    spawn = multiprocessing.get_context("spawn")
    if kind == "thread executor":
        WORKERS["cl"] = _cluster.enter_context(ThreadPoolExecutor(2))
    elif kind == "process executor":
        WORKERS["cl"] = ProcessPoolExecutor(2, spawn)
        _cluster.callback(WORKERS["cl"].shutdown)
    elif kind == "pool":
        WORKERS["cl"] = _cluster.enter_context(spawn.Pool(2))
    elif kind == "dask":
        WORKERS["cl"] = _cluster.enter_context(clusters.local("spawn", n_workers=2))
    elif kind == "forked dask":
        WORKERS["cl"] = _cluster.enter_context(clusters.local(n_workers=2))
    else:
        WORKERS.update(parallel=kind, ncpus=2)


def stop():
    WORKERS.clear()
    _cluster.close()


def run(job, count):
    with scheduler.Scheduler(**WORKERS) as workers:
        return workers.map(job, range(count), "")


def every_kind_of_call(rng, **workers):
    """Yield the name and numbers of each."""
    fits = {}
    for name in ALL:
        criteria = {"compute_WAIC": True} if name in CHAINS else {}
        fit = fits[name] = unchecked_fit(name, DATA, rng=rng, **criteria, **workers)
        yield name, np.append(numbers(fit), fit.ROC.ql if name in CONDITIONAL else fit.ROC)
        again = {"B": 12} if name in FREQUENTIST else {}
        yield f"{name} thresholds", numbers(thresholds(fit, "YI", rng=rng, **again, **workers))
        if name in CONDITIONAL:
            yield f"{name} predict", numbers(fit.predict({"age": [40.0, 60.0]}, **workers))
    for name in ("pooledROC_emp", "pooledROC_BB", "cROC_kernel", "AROC_sp"):
        other = unchecked_fit(name, DATA, "y.alt")
        yield (
            f"{name} compare",
            numbers(rocnreg.compare(fits[name], other, B=24, rng=rng, **workers)),
        )
    glm, ranks = unchecked_fit("cROC_glm", DATA, rng=rng, **workers), fits["pooledROC_emp"]
    yield "cROC_glm", numbers(glm)
    yield "band", glm.simultaneous_band(**workers).to_numpy()
    yield "contrast", numbers(glm.contrast({"age": 40.0}, {"age": 60.0}, **workers))
    for fit in glm, fits["cROC_kernel"]:
        yield (
            f"{type(fit).__name__} test",
            rocnreg.covariate_test(fit, B=12, rng=rng, **workers).to_frame().p_value,
        )
    for method in "bootstrap", "venkatraman":
        pair, how = (ranks, unchecked_fit("pooledROC_emp", DATA, "score")), {"method": method}
        yield (
            method,
            numbers(rocnreg.compare(*pair, measure="curve", B=24, rng=rng, **how | workers)),
        )
    # Rows are read a few at a time, as many would be.
    ages = {"age": np.linspace(35, 65, 12)}
    with mock.patch.object(analysis, "_HELD_VALUES", 10**4):
        fit = unchecked_fit("cROC_sp", DATA, rng=rng, newdata=ages, **workers)
    yield "rows", numbers(fit)


def seeded_calls(seed, **workers):
    rocnreg.set_seed(seed)
    try:
        yield from every_kind_of_call(None if seed else 1, **workers)
    finally:
        rocnreg.set_seed(None)


@cache
def serial_results(seed):
    return dict(seeded_calls(seed))


def disagreements(seed=None, **changes):
    """The calls that differ from a serial run, or of which the workers did nothing."""
    expected, found = serial_results(seed), []
    with mock.patch.object(scheduler, "_outcome", wraps=scheduler._outcome) as answers:
        for name, values in seeded_calls(seed, **WORKERS | changes):
            if not np.allclose(values, expected[name], rtol=0, atol=1e-10):
                found.append(f"{name} differs")
            if not answers.called:
                found.append(f"{name} ran here")
            answers.reset_mock()
    return found


def same_layout_on_threads():
    def fit(**cl):
        rocnreg.set_seed(7, "L'Ecuyer-CMRG")
        return numbers(unchecked_fit("pooledROC_BB", DATA, rng=None, **WORKERS, **cl))

    own = fit()
    with ThreadPoolExecutor(3) as threads:
        borrowed = fit(cl=threads)
    rocnreg.set_seed(None)
    return np.allclose(own, borrowed, rtol=0, atol=1e-10)


def still_works():
    serial, shared = (unchecked_fit("pooledROC_dpm", DATA, **workers) for workers in ({}, WORKERS))
    return np.allclose(numbers(serial), numbers(shared), rtol=0, atol=1e-10)


def describe_workers():
    with tempfile.TemporaryDirectory() as folder:
        found = run(partial(probes.meet, folder, probes.place(), 2), 8)
    return [one for one in found if one["place"] != probes.place()]


def worker_ids():
    return sorted({one["place"][0] for one in describe_workers()})


def deliveries(tasks):
    """How often the job was sent, and how often each worker unpacked it."""
    submit = mock.patch.object(
        backend.Remote, "submit", autospec=True, side_effect=backend.Remote.submit
    )
    with tempfile.TemporaryDirectory() as folder, submit as calls:
        log = Path(folder, "log")
        log.touch()
        assert run(probes.Counted(log), tasks) == list(range(tasks))
        unpacked = Counter(log.read_text().split())
    return sum(call.args[2] for call in calls.call_args_list), list(unpacked.values())


def with_fault(name):
    return run(partial(getattr(probes, name), 3, bytes(10**6)), 12)


def side_by_side(seed):
    """Whether two fits at once give what they give one after the other, in either order."""
    names = "pooledROC_dpm", "cROC_kernel"

    def fit(name, **workers):
        return numbers(unchecked_fit(name, DATA, rng=None if seed else 1, **workers))

    def at_once(name):
        gate.wait()
        return fit(name, **WORKERS)

    orders, gate = [], threading.Barrier(2)
    for order in itertools.permutations(names):
        rocnreg.set_seed(seed)
        orders.append({name: fit(name) for name in order})
    rocnreg.set_seed(seed)
    with ThreadPoolExecutor(2) as threads:
        found = dict(zip(names, threads.map(at_once, names), strict=True))
    rocnreg.set_seed(None)
    return any(all(np.allclose(found[n], o[n], rtol=0, atol=1e-10) for n in names) for o in orders)


def endless_fit(name, data=DATA):
    """Says "under way" after a few tasks, and takes far longer than any test waits."""
    stage, steps = Progress.stage, itertools.count(1)

    @contextmanager
    def reporting(*arguments):
        with stage(*arguments):
            yield lambda: next(steps) == 4 and say("under way")

    many = 200_000 if "kernel" in name else 10**6
    long = {"mcmc": {"nburn": 10**7}} if name in CHAINS else {"B": many, "p": [0, 0.5, 1]}
    with mock.patch.object(Progress, "stage", reporting):
        unchecked_fit(name, data, **long, **WORKERS)


def still_running():
    threads = [one.name for one in threading.enumerate() if one.name.startswith("rocnreg")]
    return threads + [child.pid for child in multiprocessing.active_children()]


def interrupted_at_random(name, times):
    """The exceptions that end a loop of short fits, as Ctrl-C lands anywhere in them."""
    gc.set_threshold(700)  # Python's own, so that finalisers run as often as for a user
    fit, endings = partial(quick_fit, name, DATA, **WORKERS), Counter()
    fit()
    began = time.monotonic()
    fit()
    length = time.monotonic() - began
    signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))

    def swallowed(event):
        # Python drops what a finaliser raises. Outside our handler that is not ours to mend.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.setitimer(signal.ITIMER_REAL, 0.001)

    sys.unraisablehook = swallowed
    for _ in range(times):
        try:
            signal.setitimer(signal.ITIMER_REAL, length * (0.01 + random.random()))
            while signal.getitimer(signal.ITIMER_REAL)[0]:
                fit()
            for _ in range(2000):  # until the signal arrives
                time.sleep(0.01)
            return ["lost"]
        except BaseException as error:
            endings[type(error).__name__] += 1
    return sorted(endings)
