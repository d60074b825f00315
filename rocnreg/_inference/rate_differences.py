"""Differences in the counted sensitivity and specificity of tests, with no resampling.

Paired tests get McNemar's (1947) statistic and Tango's (1998) interval, which inverts it.
Independent ones get Pearson's statistic and Mee's (1984) interval, which inverts that.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr

from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._data.dataset import Group
from rocnreg._inference.compare import Differences, Estimand
from rocnreg._inference.joint_bootstrap import ComparedFits
from rocnreg._intervals import homogeneity, score
from rocnreg._intervals.differences import Difference
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._numerics import weighted


def can_count(fits: ComparedFits) -> bool:
    """Whether subjects are independent, and any two fits have the same ones or none in common."""
    is_plain = all(dataset.exchangeable for dataset in fits.datasets)
    return is_plain and not any(paired.subjects for paired in fits.sets)


def count_differences(fits: ComparedFits, estimand: Estimand, level: float) -> Differences:
    """Compare datasets in which a marker above 0 is positive."""
    by_measure, overall = {}, {}
    for name in estimand.areas:
        groups = [d.diseased if name == "sensitivity" else d.healthy for d in fits.datasets]
        right = [(group.marker > 0) == (name == "sensitivity") for group in groups]
        by_measure[name], test = _compare(fits, groups, right, estimand.hypothesis.margin, level)
        overall[name] = [test]
    methods = {"McNemar" if fits.set_pairing(*pair) else "Pearson" for pair in fits.pairs}
    return Differences(by_measure, " and ".join(sorted(methods)), overall)


def _compare(
    fits: ComparedFits, groups: list[Group], right: list[Flags], margin: float, level: float
) -> tuple[list[Difference], ChiSquare]:
    shares = np.array([weighted.mean(r, g.counts) for r, g in zip(right, groups, strict=True)])
    sizes = as_floats([group.total for group in groups])
    common = float(np.average(shares, weights=sizes))
    covariance, differences = np.diag(common * (1 - common) / sizes), []
    for i, j in fits.pairs:
        est = shares[i] - shares[j]
        z: Callable[[Floats], Floats]
        if fits.set_pairing(i, j):
            wins = weighted.mean(right[i] & ~right[j], groups[i].counts)
            losses = weighted.mean(right[j] & ~right[i], groups[i].counts)
            variance = (wins + losses - est**2) / sizes[i]
            z, method = partial(score.tango_statistic, wins, losses, sizes[i]), "tango"
            covariance[i, j] = covariance[j, i] = covariance[i, i] - (wins + losses) / sizes[i] / 2
        else:
            variance = (shares * (1 - shares) / sizes)[[i, j]].sum()
            z, method = partial(score.mee_statistic, shares[[i, j]], sizes[[i, j]]), "mee"
        low, high = score.invert_difference(z, est, level)
        numbers = {"first": shares[i], "second": shares[j], "est": est, "ql": low, "qh": high}
        numbers |= {"se": max(variance, 0) ** 0.5, "p_value": 2 * ndtr(-abs(z(np.array(margin))))}
        differences.append(
            Difference(
                **{name: np.array([value]) for name, value in numbers.items()},
                method=np.array([method], object),
                first_is_constant=np.array([False]),
            )
        )
    return differences, homogeneity.wald_test(shares, covariance)
