"""Clean, untied data earn no warning, except in a paired cROC_kernel comparison."""

import numpy as np
import pandas as pd
import pytest
from fits import ADJUSTED, ALL, CHAINS, quick_fit, thresholds

import rocnreg


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("size", [50, 100, 173])
@pytest.mark.filterwarnings("ignore:Youden's index is greatest at several")
def test_clean_data_raise_no_warning(name, size):
    generator = np.random.default_rng(size)
    status, age = np.repeat([0, 1], size), generator.uniform(20, 80, 2 * size)
    y, other = 1.2 * status + age / 50 + generator.normal(size=(2, 2 * size))
    data = pd.DataFrame({"y": y, "other": other, "age": age, "status": status})
    options = {"pauc": {"compute": True, "value": 0.2}} | (
        {"mcmc": {"nsave": 400, "nburn": 100}} if name in CHAINS else {"B": 100}
    )
    fit = quick_fit(name, data, **options)
    rules = [(rule, {}) for rule in ("YI", "closest", "equal")] + [("YI", {"cost_ratio": 2})]
    rules += [("FPF", {"FPF": [0.05, 0.1, 0.3]}), ("TPF", {"TPF": [0.7, 0.8, 0.85, 0.9, 0.95]})]
    for criterion, given in rules:
        assert np.isfinite(thresholds(fit, criterion, **given).to_frame().thresholds).all()
    if name not in ADJUSTED:
        rocnreg.operating_points(fit, 1.6)
    if name not in CHAINS:
        second = quick_fit(name, data, "other", **options)
        assert rocnreg.compare(fit, second, B=30, rng=1).paired
    fit.plot("roc")
