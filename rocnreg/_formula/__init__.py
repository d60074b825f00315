"""R's formula language: text to a `Formula`, and a formula with data to a `Design`."""

from rocnreg._formula.design import Design
from rocnreg._formula.formula import Formula, parse_formula

__all__ = ["Design", "Formula", "parse_formula"]
