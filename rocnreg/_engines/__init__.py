"""Each estimator's way from checked data to draws of its models."""
