"""The subjects below, between and beyond two cut-offs (Coste and Pouchot 2003)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._inference.decision_rules import Applied, DecisionRule, beyond, beyond_zero
from rocnreg._inference.validation import count_tests
from rocnreg._intervals.interval import Intervals
from rocnreg._numerics import weighted

ZONES = ("negative", "grey", "positive")
_DRAWN_CUTOFFS = 400


@dataclass(frozen=True, eq=False)
class Zones:
    intervals: Intervals  # "healthy", "diseased" and "lr", with a point for each zone
    counts: dict[str, Ints]
    midpoints: Floats  # on the user's scale, wherever the two cut-offs cross


def count_zones(
    dataset: Dataset, rule_out: DecisionRule, rule_in: DecisionRule, level: float
) -> Zones:
    """Count each subject against their own cut-offs. Where those cross, their middle is both."""
    signed = dataset.orientation.signed
    low, high = (rule.at_subjects(dataset)[0][:, 0] for rule in (rule_out, rule_in))
    is_crossed = signed(low) >= signed(high)
    midpoints = (low[is_crossed] + high[is_crossed]) / 2
    low, high = low.copy(), high.copy()
    low[is_crossed] = high[is_crossed] = midpoints
    zone = np.sum([beyond(dataset, cuts).values > 0 for cuts in (low, high)], axis=0)
    # Being in a zone is a test, whose positive likelihood ratio is the zone's.
    flags = (dataset.with_score(as_floats(zone == k), dataset.marker) for k in range(len(ZONES)))
    rates, counts = count_tests([Applied(one, np.nan) for one in flags], beyond_zero(level))
    intervals = {
        "healthy": rates["specificity"].complement(),
        "diseased": rates["sensitivity"],
        "lr": rates["lr_positive"],
    }
    return Zones(intervals, {"n_h": counts["fp"], "n_d": counts["tp"]}, midpoints)


def rates_along_marker(dataset: Dataset) -> Floats:
    """Return some cut-offs in the order of disease, and the sensitivity and specificity of each."""
    signed = dataset.orientation.signed
    cuts = np.unique(signed(dataset.values[np.isfinite(dataset.values)]))
    cuts = cuts[np.unique(np.linspace(0, len(cuts) - 1, _DRAWN_CUTOFFS).astype(int))]
    ecdfs = (weighted.ecdf(signed(group.marker), group.weights) for group in dataset.groups)
    healthy, diseased = (shares[values.searchsorted(cuts, "right")] for values, shares in ecdfs)
    return np.array([signed(cuts), 1 - diseased, healthy])
