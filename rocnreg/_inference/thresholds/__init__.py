"""The search for thresholds: its rules, what the cut-offs attain, and when to doubt them."""
