"""NumPy's and R's random numbers, and how a call's replicates share them."""
