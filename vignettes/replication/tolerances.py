"""How far a figure may lie from the printed one, and why."""

import math

from .verdicts import Rule

DIGITS = Rule(
    "Digits",
    "Half a unit of the last printed digit. For figures that use no random numbers, or that "
    "follow R's stream draw for draw.",
)

# The default `tol` of npregbw, in the R package np, which finds ROCnReg's bandwidths.
NP_TOL = 1.490116e-4
SEARCH = Rule(
    "Search",
    "The rounding, plus 0.0149% of the bandwidth: the precision to which R's package np locates "
    "a minimum by default. These bandwidths are printed with more digits than that search "
    "settles, and ours differ from most of them in the fifth or sixth decimal. The "
    "cross-validation criterion is flat there.",
    lambda label, position, printed: NP_TOL * printed,
)

RESAMPLES = Rule(
    "Resamples",
    "The rounding, plus one unit of the last digit for the limits (not the estimate) of "
    "AROC_kernel's area. The resamples are R's, but in some of them R's bandwidth search stops at "
    "a local minimum, where ours takes the global one. This margin is empirical; the note in "
    "Appendix C gives the evidence.",
    lambda label, position, printed: 0.001 if position else 0.0,
)

COUNTS = dict.fromkeys(["Observations", "Missing"], DIGITS)
BANDWIDTHS = dict.fromkeys(["Bandwidth of the mean", "Bandwidth of the variance"], SEARCH)

# The standard deviation of each figure from seed to seed, as `spread` measures it.
SPREAD = {
    "linear": {
        "H: (Intercept)": [0.0018, 0.0036, 0.0037],
        "H: genderWomen": [0.0019, 0.0065, 0.0064],
        "H: age": [0.0014, 0.0035, 0.0041],
        "H: genderWomen:age": [0.0014, 0.0062, 0.0039],
        "D: (Intercept)": [0.002, 0.0045, 0.0077],
        "D: genderWomen": [0.0032, 0.01, 0.01],
        "D: age": [0.0024, 0.0083, 0.0049],
        "D: genderWomen:age": [0.0054, 0.011, 0.012],
        "ROC: (Intercept)": [0.00069, 0.0024, 0.0021],
        "ROC: genderWomen": [0.001, 0.0024, 0.0027],
        "ROC: age": [0.00067, 0.0015, 0.0021],
        "ROC: genderWomen:age": [0.0013, 0.0036, 0.003],
        "ROC: b": [0.00036, 0.0008, 0.00071],
        "WAIC": [0.099, 0.061],
        "WAIC penalty": [0.058, 0.035],
        "LPML": [0.049, 0.031],
        "DIC": [0.083, 0.057],
        "DIC penalty": [0.042, 0.028],
    },
    "splines": {
        "WAIC": [1.4, 1.4],
        "WAIC penalty": [0.9, 1.8],
        "LPML": [0.64, 0.72],
        "DIC": [1.4, 1.2],
        "DIC penalty": [0.92, 1.5],
    },
    "adjusted": {
        "AUC": [0.00075, 0.00068, 0.00081],
        "WAIC": [1.4],
        "WAIC penalty": [0.9],
        "LPML": [0.64],
        "DIC": [1.4],
        "DIC penalty": [0.92],
    },
}


def monte_carlo(model: str) -> Rule:
    # The paper's run and ours each carry Monte Carlo error, hence the root of 2.
    return Rule(
        "Monte Carlo",
        "The rounding, plus four standard deviations of the difference between two independent "
        "runs, measured beforehand for each figure from 20 seeds. For cROC_bnp and AROC_bnp, "
        "whose draws in R depend on its linear algebra library and so cannot be followed.",
        lambda label, position, printed: 4 * math.sqrt(2) * SPREAD[model][label][position],
    )
