"""`guardq reference`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from guardq.cli.options import ChainOption, Format, FormatOption, Given, chain_from, number_option, with_model_options
from guardq.cli.output import emit, emit_json
from guardq.display.tables import text_table
from guardq.model import fresh_limit, model_from
from guardq.model.chains import Chain
from guardq.support import limits
from guardq.support.errors import InputError
from guardq.support.numbers import whole

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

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
    distributions: Annotated[bool, typer.Option("--distributions", help="Also give both marginals.")] = False,
    joint: Annotated[
        str | None, number_option("Also give the joint distribution, up to L calls in the orbit.", "L")
    ] = None,
    rate_rows: Annotated[str | None, number_option("Also give the rows of the rate matrix R^(N).", "N")] = None,
    chain: ChainOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """The measures and distributions of one model, or the means of your own chain, to any number of proved digits.

    \b
    Examples:
      guardq reference --channels 5 --load 0.7 --fresh-per-handover 4 --retrial-rate 1 --digits 40
      guardq reference --chain moves.csv
    """
    if chain is not None:
        extras = {"estimate": estimate, "distributions": distributions, "joint": joint, "rate_rows": rate_rows}
        _chain_reference(chain_from(chain, [*given, *filter(extras.get, extras)]), digits, output_format)
        return
    model = model_from(given)
    if estimate and (distributions or joint is not None or rate_rows is not None):
        raise InputError("--estimate gives only the measures: drop it, to have the distributions and the rows proved")
    last = None if joint is None else whole(joint, "joint", 0, limits.LEVELS)
    level = None if rate_rows is None else whole(rate_rows, "rate_rows", 1, limits.RATE_ROW_LEVEL)
    from guardq import precise

    result = precise.reference(model, digits=digits, prove=not estimate)
    texts = {name: f"{value:g}" for name, value in result.measures.items()}
    arrays = {} if last is None else {"joint": result.joint(last)}
    if distributions:
        arrays |= {"busy_distribution": result.busy_distribution(), "orbit_distribution": result.orbit_distribution()}
    if level is not None:
        arrays["rate_rows"] = result.rate_rows(level)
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
                **({} if level is None else {"rate_level": level}),
                **{name: _texts(array) for name, array in arrays.items()},
            }
        )
    else:
        headers = {
            "joint": ("orbit", "busy", "probability"),
            "busy_distribution": ("busy", "probability"),
            "orbit_distribution": ("orbit", "probability"),
            "rate_rows": ("from busy", "to busy", f"R^({level})"),
        }
        tables = [text_table(("measure", "value"), texts.items())]
        for name, array in arrays.items():
            tables.append(text_table(headers[name], _entries(array, fresh_limit(model) if name == "rate_rows" else 0)))
        verdict = f"{result.digits} digits, {result.guarantee}: {_GUARANTEES[result.guarantee]}."
        emit("\n\n".join([str(model), *tables, verdict]))


def _chain_reference(chain: Chain, digits: str, output_format: Format) -> None:
    from guardq import precise

    result = precise.chain_reference(chain, digits)
    if output_format is Format.JSON:
        known = {"digits": result.digits, "guarantee": result.guarantee, "truncation_level": result.truncation_level}
        means = {name: getattr(result, name) for name in vars(result.bounds)}
        emit_json(known | _decimal_texts(means) | {"bounds": _decimal_texts(vars(result.bounds))})
        return
    table = text_table(("phase", "probability", "E[n; phase]"), result.rows())
    levels = f"Levels up to {result.truncation_level} were solved, and any above them bounded."
    verdict = f"{result.digits} digits, proved: each value is within one unit of its last digit. {levels}"
    emit("\n\n".join([f"A chain of {chain}", table, f"mean_level  {result.mean_level:g}", verdict]))


def _decimal_texts(values: Mapping[Any, object]) -> dict[str, object]:
    def text(value: object) -> object:
        if isinstance(value, dict):
            return _decimal_texts(value)
        return [*map(text, value)] if isinstance(value, tuple) else f"{value:g}"

    return {str(key): text(value) for key, value in values.items()}


def _texts(array: "NDArray[np.object_]") -> list[object]:
    return [_texts(part) if array.ndim > 1 else f"{part:g}" for part in array]


def _entries(array: "NDArray[np.object_]", first_row: int) -> Iterator[list[object]]:
    for row, part in enumerate(array, first_row):
        yield from ([row, *rest] for rest in (_entries(part, 0) if array.ndim > 1 else [[f"{part:g}"]]))
