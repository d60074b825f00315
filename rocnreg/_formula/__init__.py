"""R's formula language: text to a `Formula`, and a formula with data to a `Design`.

Text is parsed to a tree (`parser`), whose right side expands into terms (`formula`). Each variable
of those is evaluated on the data (`evaluator`, `transforms`) and coded as columns (`design`).
No part of a formula is ever run as Python.
"""
