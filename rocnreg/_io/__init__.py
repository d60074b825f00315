"""Results in files: the format, what may be left out of it, and the pickles of 0.2.0."""
