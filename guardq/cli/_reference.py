"""`guardq reference`."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

import typer

from guardq.cli.options import ChainOption, Format, FormatOption, Given, chain_from, number_option, with_model_options
from guardq.cli.output import emit, emit_json
from guardq.display.tables import text_table
from guardq.model import fresh_limit, model_from
from guardq.model.chains import Chain
from guardq.support import limits
from guardq.support.errors import InputError
from guardq.support.numbers import whole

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
    arrays = {} if last is None else {"joint": result.joint(last)}
    if distributions:
        arrays |= {"busy_distribution": result.busy_distribution(), "orbit_distribution": result.orbit_distribution()}
    if level is not None:
        arrays["rate_rows"] = result.rate_rows(level)
    if output_format is Format.JSON:
        emit_json(
            {
                "model": model.as_dict(),
                "digits": result.digits,
                "guarantee": result.guarantee,
                "measures": _texts(result.measures),
                "bounds": _texts(result.bounds),
                "truncation_level": result.truncation_level,
                **({} if level is None else {"rate_level": level}),
                **_texts(arrays),
            }
        )
    else:
        headers = {
            "joint": ("orbit", "busy", "probability"),
            "busy_distribution": ("busy", "probability"),
            "orbit_distribution": ("orbit", "probability"),
            "rate_rows": ("from busy", "to busy", f"R^({level})"),
        }
        tables = [text_table(("measure", "value"), _texts(result.measures).items())]
        for name, array in _texts(arrays).items():
            tables.append(text_table(headers[name], _entries(array, fresh_limit(model) if name == "rate_rows" else 0)))
        verdict = f"{result.digits} digits, {result.guarantee}: {_GUARANTEES[result.guarantee]}."
        emit("\n\n".join([str(model), *tables, verdict]))


def _chain_reference(chain: Chain, digits: str, output_format: Format) -> None:
    from guardq import precise

    result = precise.chain_reference(chain, digits)
    if output_format is Format.JSON:
        known = {"digits": result.digits, "guarantee": result.guarantee, "truncation_level": result.truncation_level}
        means = {name: getattr(result, name) for name in vars(result.bounds)}
        emit_json(known | _texts(means) | {"bounds": _texts(vars(result.bounds))})
        return
    table = text_table(("phase", "probability", "E[n; phase]"), result.rows())
    levels = f"Levels up to {result.truncation_level} were solved, and any above them bounded."
    verdict = f"{result.digits} digits, proved: each value is within one unit of its last digit. {levels}"
    emit("\n\n".join([f"A chain of {chain}", table, f"mean_level  {result.mean_level:g}", verdict]))


def _texts(value: object) -> Any:
    """The same nest of dicts and sequences, with each number as text."""
    if isinstance(value, dict):
        return {str(key): _texts(part) for key, part in value.items()}
    return [*map(_texts, value)] if isinstance(value, Iterable) else f"{value:g}"


def _entries(texts: list[object], first_row: int) -> Iterator[list[object]]:
    for row, part in enumerate(texts, first_row):
        yield from ([row, *rest] for rest in (_entries(part, 0) if isinstance(part, list) else [[part]]))
