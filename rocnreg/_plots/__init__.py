"""Figures. Importing any module here imports matplotlib, so results do that on first use."""
