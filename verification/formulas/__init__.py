"""A verdict on a reader's own formula.

Text is parsed into a tree (`reading`), and a SymPy expression is copied into one. Nothing is run as code. `values`
evaluates a tree, exactly or in balls. `points` has the models that a claim is about; `identity` and `verdict` judge it.
"""

from verification.formulas._points import Point
from verification.formulas._reading import read_expression
from verification.formulas._values import ball_value
from verification.formulas._verdict import check_formula, judge
