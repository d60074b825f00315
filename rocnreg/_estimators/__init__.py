"""A file per method: its public functions, its fitting and its results."""
