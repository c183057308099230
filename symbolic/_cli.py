"""`guardq derive`. SymPy is imported only when it runs."""

import dataclasses
from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

import symbolic
from guardq import InputError, Model
from guardq.cli.options import Given, number_option, with_model_options
from guardq.cli.output import emit, emit_json, tell
from guardq.model import has_paper_structure, keywords, model_from

if TYPE_CHECKING:
    from symbolic import Cell, Formulas


# Code is redirected into files, in whatever encoding the shell has. Only ASCII survives them all.
_SPELT_OUT = str.maketrans(
    {"λ": "lambda", "θ": "theta", "π": "pi", "Σ": "sum", "₁": "_1", "₂": "_2", "·": "*", "−": "-"}
)


class Subject(StrEnum):
    ALL = "all"
    CLOSED_FORMS = "closed-forms"
    STATIONARY = "stationary"
    TAYLOR = "taylor"
    SERIES = "series"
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
    order: Annotated[str, number_option("The order of the Taylor coefficients, or of the series in 1/n.", "M")] = "1",
    most_idle: Annotated[
        str | None, number_option("The most idle channels in a Taylor coefficient. Default: c, or 3.", "K")
    ] = None,
    constants: Annotated[bool, typer.Option("--constants", help="Also extrapolate the C_i of a whole model.")] = False,
    notation: Annotated[Notation, typer.Option("--format", help="How to write the formulas.")] = Notation.TEXT,
) -> None:
    """Closed forms, series in 1/n and the exact tail, from the balance equations.

    The results are in symbols, unless you give a whole model. Without its rates, you may still fix c, the guards and
    how calls behave; p_1, p_2, q and theta stand for symbols.

    \b
    Examples:
      guardq derive taylor --channels 3 --order 2 --format latex
      guardq derive series --channels 3 --guards 2 --retrial-persistence q --order 2
      guardq derive stationary --channels 2 --guards 0
    """
    in_symbols = given.keys() <= {field.name for field in dataclasses.fields(symbolic.Cell)}
    model = symbolic.Cell(**keywords(given)) if in_symbols else model_from(given)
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
    """One subject, or all that the model has."""
    from symbolic._closed_forms import has_closed_forms
    from symbolic._stationary import has_stationary_forms
    from symbolic.balance import exact_fields

    two = model if model.channels or exact_fields(model).guards > 2 else dataclasses.replace(model, channels=2)
    is_the_papers = has_paper_structure(fields := exact_fields(model))
    if most_idle is not None and not (subject is Subject.TAYLOR or (subject is Subject.ALL and is_the_papers)):
        raise InputError(f"--most-idle contradicts {subject} for this model: it belongs to taylor")
    offers: dict[Subject, tuple[bool, str, Callable[[], Formulas[Any]]]] = {
        Subject.CLOSED_FORMS: (
            has_closed_forms(exact_fields(two)),
            f"The rows of R^(n) for c = {two.channels}, with λ = λ₁ + λ₂",
            lambda: symbolic.closed_forms(two),
        ),
        Subject.STATIONARY: (
            has_stationary_forms(exact_fields(two)),
            f"The stationary law for c = {two.channels}, with (a)_n the rising factorial",
            lambda: symbolic.stationary(two),
        ),
        Subject.TAYLOR: (
            is_the_papers,
            "Taylor coefficients: r_(c−k)^(row,n) = Σ_m θ_m^(row,k)·(−1)^m/n^(k+m)",
            lambda: symbolic.taylor_coefficients(model, order, most_idle=most_idle),
        ),
        Subject.SERIES: (
            not is_the_papers and bool(fields.channels.is_number),
            f"The rows of R^(n), up to and including 1/n^{order}",
            lambda: symbolic.rate_series(model, order),
        ),
        Subject.TAIL: (
            True,
            "The tail: π(i,n) ~ C_i·n^(exponent − c + i)·ratio^n"
            if is_the_papers
            else "The tail of the top phase: π(top,n) ~ C·n^exponent·ratio^n, over n! if factorial = 1",
            lambda: symbolic.tail(model),
        ),
    }
    sections: dict[str, Formulas[Any]] = {}
    for name, (applies, title, derivation) in offers.items():
        try:
            if subject is name or (subject is Subject.ALL and applies):
                sections[title] = derivation()
        except InputError as error:
            if subject is name or name in (Subject.TAYLOR, Subject.SERIES) or (name is Subject.TAIL and not sections):
                raise
            tell(f"guardq: {name} is left out, since {error}")
    return sections


def _constants(model: "Model | Cell") -> list[str]:
    import mpmath

    if not isinstance(model, Model):
        raise InputError("--constants are numbers: give a whole model")
    return [mpmath.nstr(value, 12) for value in symbolic.tail_constants(model, digits=13)]
