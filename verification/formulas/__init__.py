"""A verdict on a reader's own formula: a search with the float64 solver, and then proofs.

`_claim` reads what is claimed, and `_region` has the models that it is about. `_comparison` judges it at one point, in
the `_arithmetic` of balls. `_trial` chooses the points, and `_verdict` says what they showed.
"""

from verification.formulas._arithmetic import ball_value
from verification.formulas._region import Point, read_expression
from verification.formulas._verdict import check_formula, judge
