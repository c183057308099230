"""Grading other people's results: from a file in any language, from a Python callable, or from a program.

A file's tables become records, whose columns have guardq's names. A solver's answer becomes the same cells. Each
value is then compared with a proved one, by a `Criterion`.
"""

from verification.grading._callables import calling, load_solver
from verification.grading._criteria import DEFAULT_RTOL, Criterion
from verification.grading._files import grade_file
from verification.grading._grades import Grade
from verification.grading._hunt import search
from verification.grading._known import RESULTS
from verification.grading._naming import Naming, close_name, our_name, read_pairs
from verification.grading._programs import Program
from verification.grading._records import read_results
from verification.grading._regimes import where_it_fails, where_it_holds
from verification.grading._row_model import model_of
from verification.grading._solvers import Trial, assert_solver, grade_solver, read_timeout, read_trials
