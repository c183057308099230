"""Grading other people's results: from a file in any language, from a Python callable, or from a program.

A file becomes records of text (`files`), whose columns get our names (`names`). A solver's answer becomes the same
cells. `grades` holds the cells against proved values, to one of the `standards`.
"""

from verification.grading.callables import calling, load_solver
from verification.grading.files import read_sheet
from verification.grading.grades import Grade
from verification.grading.names import Naming
from verification.grading.programs import Program
from verification.grading.records import RESULTS
from verification.grading.regimes import where_it_fails
from verification.grading.sheets import grade_sheet
from verification.grading.solvers import Trial, assert_solver, grade_solver, read_timeout, read_trials
from verification.grading.standards import DEFAULT_RTOL, Standard
from verification.grading.stated import stated_model

__all__ = [
    "DEFAULT_RTOL",
    "RESULTS",
    "Grade",
    "Naming",
    "Program",
    "Standard",
    "Trial",
    "assert_solver",
    "calling",
    "grade_sheet",
    "grade_solver",
    "load_solver",
    "read_sheet",
    "read_timeout",
    "read_trials",
    "stated_model",
    "where_it_fails",
]
