"""The parts of `paper.py`: one module per part of the paper, and the report that they fill."""
