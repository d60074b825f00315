"""The models of one class, a file for each, and the distributions that they give."""
