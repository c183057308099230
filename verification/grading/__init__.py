"""Grading other people's results: from a file in any language, or from a Python callable."""

from verification.grading.files import read_sheet
from verification.grading.grades import Grade
from verification.grading.records import RESULTS
from verification.grading.sheets import grade_sheet
from verification.grading.solvers import assert_solver, grade_solver, load_solver

__all__ = ["RESULTS", "Grade", "assert_solver", "grade_sheet", "grade_solver", "load_solver", "read_sheet"]
