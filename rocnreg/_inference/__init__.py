"""The verbs: thresholds, comparisons, tests of covariates, and screening."""
