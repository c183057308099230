"""`guardq reference`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from guardq.cli.options import ChainOption, Format, FormatOption, Given, chain_from, number_option, with_model_options
from guardq.cli.output import chain_text, emit, emit_json
from guardq.display.tables import text_table
from guardq.model import fresh_limit, model_from
from guardq.model.chains import Chain
from guardq.support import limits
from guardq.support.errors import InputError
from guardq.support.files import require_writable, write_atomically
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
    distributions: Annotated[bool, typer.Option("--distributions", help="Also give the marginals.")] = False,
    joint: Annotated[str | None, number_option("Also give the joint distribution, up to level L.", "L")] = None,
    rate_rows: Annotated[str | None, number_option("Also give the rows of the rate matrix R^(N).", "N")] = None,
    chain: ChainOption = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a proof of the bounds, which anyone can check.")
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """The measures and distributions of one model, or of your own chain, to any number of proved digits.

    \b
    Examples:
      guardq reference --channels 5 --load 0.7 --fresh-per-handover 4 --retrial-rate 1 --digits 40
      guardq reference --chain moves.csv --certificate proof.json
    """
    last = None if joint is None else whole(joint, "joint", 0, limits.LEVELS)
    if certificate is not None:
        require_writable(certificate)
        if chain is not None and certificate.resolve() == chain.resolve():
            raise InputError(f"--certificate {certificate} would overwrite the moves: name another file")
    if chain is not None:
        extras = {"estimate": estimate, "rate_rows": rate_rows}
        stated = chain_from(chain, [*given, *filter(extras.get, extras)])
        _chain_reference(stated, digits, distributions, last, certificate, output_format)
        return
    model = model_from(given)
    if estimate and (distributions or joint is not None or rate_rows is not None or certificate):
        raise InputError("--estimate gives only the measures, and no proof: drop it, to have the rest proved")
    level = None if rate_rows is None else whole(rate_rows, "rate_rows", 1, limits.RATE_ROW_LEVEL)
    from guardq import precise

    result = precise.reference(model, digits=digits, prove=not estimate)
    arrays = {} if last is None else {"joint": result.joint(last)}
    if distributions:
        arrays |= {"busy_distribution": result.busy_distribution(), "orbit_distribution": result.orbit_distribution()}
    if level is not None:
        arrays["rate_rows"] = result.rate_rows(level)
    if certificate is not None:
        from guardq.precise.certificates import certify_model

        certified = certify_model(model, result.digits, result.bounds)
        write_atomically(certificate, certified.text())
        result = replace(result, bounds=certified.bounds)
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


def _chain_reference(
    chain: Chain, digits: str, distributions: bool, last: int | None, certificate: Path | None, output_format: Format
) -> None:
    from guardq import precise

    result = precise.chain_reference(chain, digits)
    arrays = {"level_distribution": result.level_distribution(result.truncation_level)} if distributions else {}
    if last is not None:
        arrays["joint"] = result.joint(last)
    if certificate is not None:
        write_atomically(certificate, result.certificate())
    means = _texts({name: getattr(result, name) for name in vars(result.bounds)} | arrays)
    if output_format is Format.JSON:
        known = {"digits": result.digits, "guarantee": result.guarantee, "truncation_level": result.truncation_level}
        emit_json(known | means | {"bounds": _texts(vars(result.bounds))})
        return
    levels = f"Levels up to {result.truncation_level} were solved, and any above them bounded."
    verdict = f"{result.digits} digits, proved: each value is within one unit of its last digit. {levels}"
    emit(f"{chain_text(chain, means)}\n\n{verdict}")


def _texts(value: object) -> Any:
    """The same nest of dicts and sequences, with each number as text."""
    if isinstance(value, dict):
        return {str(key): _texts(part) for key, part in value.items()}
    return [*map(_texts, value)] if isinstance(value, Iterable) else f"{value:g}"


def _entries(texts: list[object], first_row: int) -> Iterator[list[object]]:
    for row, part in enumerate(texts, first_row):
        yield from ([row, *rest] for rest in (_entries(part, 0) if isinstance(part, list) else [[part]]))
