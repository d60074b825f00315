"""The input layer: data frames and arguments go in, checked samples and settings come out."""
