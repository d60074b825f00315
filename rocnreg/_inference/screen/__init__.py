"""Many markers at once: their areas, intervals and tests, a block of markers at a time."""
