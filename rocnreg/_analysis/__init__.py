"""What a fit keeps for later intervals, cut-offs and tests: its dataset, models and draws."""
