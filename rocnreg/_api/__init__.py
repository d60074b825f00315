"""The public functions: they check arguments and wire the steps together."""
