"""Grading other people's results: from a file in any language, from a Python callable, or from a program.

A file becomes records of text (`files`), whose columns get our names (`names`). A solver's answer becomes the same
cells. `grades` holds the cells against proved values, to one of the `standards`.
"""

from verification.grading._callables import calling, load_solver
from verification.grading._files import read_sheet
from verification.grading._grades import Grade
from verification.grading._hunt import search
from verification.grading._names import Naming, close_name, our_name, read_pairs
from verification.grading._programs import Program
from verification.grading._records import RESULTS
from verification.grading._regimes import where_it_fails, where_it_holds
from verification.grading._sheets import grade_sheet
from verification.grading._solvers import Trial, assert_solver, grade_solver, read_timeout, read_trials
from verification.grading._standards import DEFAULT_RTOL, Standard
from verification.grading._stated import stated_model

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
    "close_name",
    "grade_sheet",
    "grade_solver",
    "load_solver",
    "our_name",
    "read_pairs",
    "read_sheet",
    "read_timeout",
    "read_trials",
    "search",
    "stated_model",
    "where_it_fails",
    "where_it_holds",
]
