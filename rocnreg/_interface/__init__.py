"""How the public names explain themselves: docstrings, spelling, and a notebook's status line."""
