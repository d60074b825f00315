"""The public functions: their signatures and docstrings. R's spellings end here."""
