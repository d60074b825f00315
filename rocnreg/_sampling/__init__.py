"""Random streams, and the scheduler that runs work on them."""
