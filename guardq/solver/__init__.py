"""The float64 solver.

Level n is the set of states with n calls in the orbit, and the phase is the number of busy channels.
Only the *corner* phases, from c − g up, lead to the next level. Working down from a top level N, each
level finds the mean time T_n[i, j] spent in its phase i before the chain first drops below it, having
entered at corner phase j. With u_j the rate of joining the orbit, row j of R^(n) is u_j T_n[·, j].

A level is a birth-death chain plus one dense row for each corner phase: the trips to the levels above.
Its exit rates are known, so every pivot is formed as a sum of rates, as in the method of Grassmann, Taksar
and Heyman. Nothing is subtracted, and small probabilities keep their relative accuracy.
"""

from guardq.solver._cost import level_cost
from guardq.solver._interface import predicted_level, rate_rows, require_float_range, solve, solve_small
from guardq.solver._solution import Solution, measure_text
from guardq.solver._tuning import TUNING, Tuning, tuned

__all__ = [
    "TUNING",
    "Solution",
    "Tuning",
    "level_cost",
    "measure_text",
    "predicted_level",
    "rate_rows",
    "require_float_range",
    "solve",
    "solve_small",
    "tuned",
]
