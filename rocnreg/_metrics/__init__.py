"""Curves, areas and thresholds, written once over distributions."""
