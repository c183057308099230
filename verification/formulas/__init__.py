"""A verdict on a reader's own formula.

Text is parsed into a tree (`reading`), and a SymPy expression is copied into one. Nothing is run as code. `values`
evaluates a tree, exactly or in balls. `points` has the models that a claim is about; `identity` and `verdict` judge it.
"""

from verification.formulas.points import Point
from verification.formulas.reading import read_expression
from verification.formulas.values import ball_value
from verification.formulas.verdict import check_formula, judge

__all__ = ["Point", "ball_value", "check_formula", "judge", "read_expression"]
