"""Array types, compiling, and special functions that vectorise."""
