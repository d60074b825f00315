"""Whatever a result holds is of a class that users can import."""

import pytest
from fits import ADJUSTED, ALL, CHAINS, CONDITIONAL, quick_fit, thresholds

import rocnreg

EVERYTHING = dict.fromkeys(["compute_WAIC", "compute_lpml", "compute_DIC"], True) | {
    "density": {"compute": True}
}


def fields(value):
    return [name for name in dir(value) if name[0] != "_" and not callable(getattr(value, name))]


def classes_in(value):
    if type(value).__module__.startswith("rocnreg"):
        yield type(value)
        for name in fields(value):
            yield from classes_in(getattr(value, name))


@pytest.mark.parametrize("name", ALL)
def test_every_class_in_a_result_is_public(name, sim):
    fit = quick_fit(name, sim, **(EVERYTHING if name in CHAINS else {}))
    results = [fit, fit.summary(), thresholds(fit, "FPF", FPF=0.2)]
    results.append(rocnreg.compare(fit, quick_fit(name, sim, "y.alt"), paired=False, B=4, rng=1))
    if name in CHAINS:
        results += [fit.quantile_residuals(), rocnreg.predictive_checks(fit, plot=False, rng=1)]
    if name not in ADJUSTED:
        results.append(rocnreg.operating_points(fit, 28))
    for kind in {kind for result in results for kind in classes_in(result)}:
        assert getattr(rocnreg, kind.__name__) is kind
        assert kind.__doc__
        assert not kind.__doc__.startswith(f"{kind.__name__}(")


@pytest.mark.parametrize("name", ALL)
def test_a_fit_is_of_one_family(name, sim):
    fit = quick_fit(name, sim)
    assert isinstance(fit, rocnreg.Fit)
    assert isinstance(fit, rocnreg.PooledFit) == name.startswith("pooled")
    assert isinstance(fit, rocnreg.ConditionalFit) == (name in CONDITIONAL)
    assert isinstance(fit, rocnreg.AdjustedFit) == (name in ADJUSTED)
    assert isinstance(fit, rocnreg.MixtureFit) == (name in CHAINS)
    assert {field for field in vars(fit) if field[0] != "_"} == set(fields(fit))


def test_a_call_inside_another_keeps_both_texts(sim):
    class Targets:
        def __array__(self, dtype=None, copy=None):
            self.inner = quick_fit("pooledROC_emp", sim, B=0)
            return self.inner.p[10:11].copy()

    targets = Targets()
    found = thresholds(quick_fit("AROC_sp", sim), "FPF", FPF=targets)
    assert found.call == "compute_threshold_AROC(object=<fit>, FPF=<Targets>, newdata=<newdata>)"
    assert targets.inner.call.startswith('pooledROC_emp(marker="y"')
