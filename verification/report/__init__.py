"""The audit for readers: an HTML page and its figures. `errata` writes the same in Markdown."""

from verification.report.figures import accuracy_figure, paper_figure
from verification.report.grades import grades_figure, grades_page
from verification.report.page import report_page

__all__ = ["accuracy_figure", "grades_figure", "grades_page", "paper_figure", "report_page"]
