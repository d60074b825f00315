"""Cut-offs from a fit: its draws drive the searches of `_metrics`, and the answers are checked."""
