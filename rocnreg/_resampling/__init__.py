"""The sources of draws, bootstrap or posterior, and how their draws are replayed."""
