"""The report of `guardq check`: another solver's error by regime."""

import math
from collections.abc import Mapping, Sequence
from html import escape

from matplotlib.figure import Figure

from guardq.display.tables import html_table
from verification._results import result_text
from verification.grading import Grade
from verification.report._document import document, figure
from verification.report.accuracy import accuracy_figure

_LISTED = 200


def grades_figure(grades: Sequence[Grade]) -> Figure:
    drawn = [(grade.model, grade) for grade in grades if grade.model and not grade.skipped]
    errors = {model: math.inf if grade.worst_error is None else grade.worst_error for model, grade in drawn}
    tolerances = {grade.tolerance for _, grade in drawn if grade.tolerance and grade.passed}
    failed = {model for model, grade in drawn if not grade.passed}
    return accuracy_figure(errors, tolerances.pop() if len(tolerances) == 1 else None, failed)


def grades_page(grades: Sequence[Grade], paragraphs: Sequence[str], reading: Mapping[str, str]) -> str:
    caption = "Each model's worst error. An error above 1, or a model without an answer, is drawn at 1."
    failed = [(grade.id, result_text(grade), grade.title, grade.detail) for grade in grades if not grade.passed]
    title = f"The first {_LISTED} of {len(failed)}" if len(failed) > _LISTED else ""
    table = html_table(("row", "result", "model", "why"), failed[:_LISTED], title) if failed else ""
    lead = "".join(f"<p>{escape(text)}</p>" for text in paragraphs if text)
    if reading:
        lead = html_table(("topic", "how it was read"), reading.items(), "How the file was read") + lead
    return document("The error by regime", lead + figure(grades_figure(grades), caption) + table)
