"""Whether a model suits its data, how far a misfit moves the answer, and what mends it."""
