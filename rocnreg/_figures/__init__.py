"""Which plots a fit has, and the numbers that each needs. `_plots` draws them."""
