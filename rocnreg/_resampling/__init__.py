"""Where draws come from (a bootstrap, a chain), how they are replayed, and their reduction."""
