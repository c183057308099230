"""`guardq derive`. SymPy is imported only when it runs."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

import symbolic
from guardq import InputError, Model
from guardq.cli.options import Given, number_option, with_model_options
from guardq.cli.output import emit, emit_json
from guardq.model import model_from

if TYPE_CHECKING:
    from symbolic import Cell, Formulas


# Code is redirected into files, in whatever encoding the shell has. Only ASCII survives them all.
_SPELT_OUT = str.maketrans(
    {"λ": "lambda", "θ": "theta", "π": "pi", "Σ": "sum", "₁": "_1", "₂": "_2", "·": "*", "−": "-"}
)


class Subject(StrEnum):
    ALL = "all"
    CLOSED_FORMS = "closed-forms"
    TAYLOR = "taylor"
    TAIL = "tail"


class Notation(StrEnum):
    TEXT = "text"
    LATEX = "latex"
    PYTHON = "python"
    JSON = "json"


@with_model_options
def derive(
    given: Given,
    subject: Annotated[Subject, typer.Argument(help="What to derive.")] = Subject.ALL,
    order: Annotated[str, number_option("The highest Taylor order m.", "M")] = "1",
    most_idle: Annotated[
        str | None, number_option("The highest k in θ. Default: c, or 3 if c is a symbol.", "K")
    ] = None,
    constants: Annotated[bool, typer.Option("--constants", help="Also extrapolate the C_i of a whole model.")] = False,
    notation: Annotated[Notation, typer.Option("--format", help="How to write the formulas.")] = Notation.TEXT,
) -> None:
    """Closed forms for c = 2, Taylor coefficients and the exact tail, from the balance equations.

    The results are in symbols, unless you give a whole model. With --channels alone, c is fixed.

    \b
    Example:
      guardq derive taylor --channels 3 --order 2 --format latex
    """
    model = model_from(given) if given.keys() - {"channels"} else symbolic.Cell(given.get("channels"))
    sections = _sections(model, subject, order, most_idle)
    values = _constants(model) if constants else []
    if notation is Notation.JSON:
        document: dict[str, object] = {formulas._title: formulas._records() for formulas in sections.values()}
        emit_json(document | ({"tail_constants": values} if values else {}))
        return
    mark = {Notation.TEXT: "", Notation.LATEX: "% ", Notation.PYTHON: "# "}[notation]
    blocks = [f"{mark}{title}\n{getattr(formulas, notation)()}" for title, formulas in sections.items()]
    if values:
        lines = ["The constants, by extrapolation", *(f"C_{i} = {value}" for i, value in enumerate(values))]
        blocks.append("\n".join(mark + line for line in lines))
    text = ("\n\n\n" if notation is Notation.PYTHON else "\n\n").join(blocks)
    emit(text if notation is Notation.TEXT else text.translate(_SPELT_OUT))


def _sections(model: "Model | Cell", subject: Subject, order: str, most_idle: str | None) -> dict[str, "Formulas[Any]"]:
    if most_idle is not None and subject not in (Subject.ALL, Subject.TAYLOR):
        raise InputError(f"--most-idle contradicts {subject}: it belongs to taylor")
    sections: dict[str, Formulas[Any]] = {}
    if subject is Subject.CLOSED_FORMS or (subject is Subject.ALL and model.channels in (None, 2)):
        title = "The rows of R^(n) for c = 2, with λ = λ₁ + λ₂"
        sections[title] = symbolic.closed_forms(model) if model.channels else symbolic.closed_forms()
    if subject in (Subject.ALL, Subject.TAYLOR):
        title = "Taylor coefficients: r_(c−k)^(row,n) = Σ_m θ_m^(row,k)·(−1)^m/n^(k+m)"
        sections[title] = symbolic.taylor_coefficients(model, order, most_idle=most_idle)
    if subject in (Subject.ALL, Subject.TAIL):
        sections["The tail: π(i,n) ~ C_i·n^(exponent − c + i)·ratio^n"] = symbolic.tail(model)
    return sections


def _constants(model: "Model | Cell") -> list[str]:
    import mpmath

    if not isinstance(model, Model):
        raise InputError("--constants are numbers: give a whole model")
    return [mpmath.nstr(value, 12) for value in symbolic.tail_constants(model, digits=13)]
