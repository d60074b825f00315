"""Array types, weighted summaries, splines, searching and minimising."""
