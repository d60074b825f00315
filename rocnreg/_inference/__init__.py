"""A file per verb: the public functions that ask something of a fit."""
