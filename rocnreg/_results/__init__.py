"""What the results of several methods share, the results of the verbs, and their text."""
