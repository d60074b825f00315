"""From draws, or from a standard error, to limits and p-values."""
