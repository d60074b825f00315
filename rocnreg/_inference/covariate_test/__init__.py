"""Tests of whether covariates change a ROC curve."""
