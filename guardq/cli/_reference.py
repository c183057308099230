"""`guardq reference`."""

from typing import Annotated

import typer

from guardq.cli.options import Format, FormatOption, Given, number_option, with_model_options
from guardq.cli.output import emit, emit_json
from guardq.display.tables import text_table
from guardq.model import model_from

_GUARANTEES = {
    "proved": "each value is within one unit of its last digit, for the infinite orbit",
    "estimated": "two precisions of the continued fraction agree, which is evidence and not proof",
}


@with_model_options
def reference(
    given: Given,
    digits: Annotated[str, number_option("Significant digits.", "D")] = "30",
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Use the paper's continued fraction, which gives no proof.")
    ] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """The measures of one model to any number of proved digits.

    \b
    Example:
      guardq reference --channels 5 --load 0.7 --fresh-per-handover 4 --retrial-rate 1 --digits 40
    """
    model = model_from(given)
    from guardq import precise

    result = precise.reference(model, digits=digits, prove=not estimate)
    texts = {name: f"{value:g}" for name, value in result.measures.items()}
    if output_format is Format.JSON:
        bounds = {name: [f"{end:g}" for end in ends] for name, ends in result.bounds.items()}
        emit_json(
            {
                "model": model.as_dict(),
                "digits": result.digits,
                "guarantee": result.guarantee,
                "measures": texts,
                "bounds": bounds,
                "truncation_level": result.truncation_level,
            }
        )
    else:
        table = text_table(("measure", "value"), texts.items())
        emit(f"{model}\n\n{table}\n\n{result.digits} digits, {result.guarantee}: {_GUARANTEES[result.guarantee]}.")
