"""Grading other people's results: from a file in any language, from a Python callable, or from a program.

`verification.reading` turns a file into records, whose columns have guardq's names. A solver's answer becomes the same
cells. Each value is then compared with a proved one, by a `Criterion`.
"""

from verification.grading._callables import calling, load_solver
from verification.grading._criteria import DEFAULT_RTOL, Criterion
from verification.grading._files import grade_file
from verification.grading._foreign import kept_apart
from verification.grading._grades import Grade
from verification.grading._programs import Program
from verification.grading._regimes import features_of, narrowest_condition, where_it_fails, where_it_holds
from verification.grading._solved_for import read_solved_for
from verification.grading._solvers import Trial, assert_solver, grade_solver, read_timeout, read_trials
