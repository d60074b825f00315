"""R's formula language: text to a `Formula`, and a formula with data to a `Design`."""

from rocnreg._formula.design import Design
from rocnreg._formula.formula import Formula, RightSide, parse_formula, parse_right_side

__all__ = ["Design", "Formula", "RightSide", "parse_formula", "parse_right_side"]
