"""Distributions, and the models of one group that give them. Arrays in, arrays out."""
