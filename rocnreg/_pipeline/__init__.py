"""The one path from a call to its estimates, and each method's part in it."""
