from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from guardq.cli.options import (
    ChainOption,
    Format,
    FormatOption,
    Given,
    SetOption,
    number_option,
    require_other_file,
    stated_model,
    with_model_options,
)
from guardq.cli.output import as_texts, chain_text, emit, emit_json
from guardq.display.tables import text_table
from guardq.model import fresh_limit
from guardq.model.chains import ChainModel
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
    settings: SetOption = None,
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
        require_other_file(chain, "--certificate", certificate)
    model = stated_model(chain, settings, given, {"estimate": estimate, "rate_rows": rate_rows})
    if isinstance(model, ChainModel):
        _chain_reference(model, digits, distributions, last, certificate, output_format)
        return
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

        certified = certify_model(model, result.digits, result.bounds, 0 if last is None else last + 1)
        write_atomically(certificate, certified.text())
        result = replace(result, bounds={name: certified.bounds[name] for name in result.bounds})
    if output_format is Format.JSON:
        emit_json(
            {
                "model": model.as_dict(),
                "digits": result.digits,
                "guarantee": result.guarantee,
                "measures": as_texts(result.measures),
                "bounds": as_texts(result.bounds),
                "truncation_level": result.truncation_level,
                **({} if level is None else {"rate_level": level}),
                **as_texts(arrays),
            }
        )
    else:
        headers = {
            "joint": ("orbit", "busy", "probability"),
            "busy_distribution": ("busy", "probability"),
            "orbit_distribution": ("orbit", "probability"),
            "rate_rows": ("from busy", "to busy", f"R^({level})"),
        }
        tables = [text_table(("measure", "value"), as_texts(result.measures).items())]
        for name, array in as_texts(arrays).items():
            tables.append(text_table(headers[name], _entries(array, fresh_limit(model) if name == "rate_rows" else 0)))
        verdict = f"{result.digits} digits, {result.guarantee}: {_GUARANTEES[result.guarantee]}."
        emit("\n\n".join([str(model), *tables, verdict]))


def _chain_reference(
    model: ChainModel,
    digits: str,
    distributions: bool,
    last: int | None,
    certificate: Path | None,
    output_format: Format,
) -> None:
    from guardq import precise

    result = precise.chain_reference(model.chain, digits)
    arrays = {"level_distribution": result.level_distribution(result.truncation_level)} if distributions else {}
    if last is not None:
        arrays["joint"] = result.joint(last)
    if certificate is not None:
        write_atomically(certificate, result.certificate())
    means = as_texts({name: getattr(result, name) for name in vars(result.bounds)} | arrays)
    if output_format is Format.JSON:
        known = {"digits": result.digits, "guarantee": result.guarantee, "truncation_level": result.truncation_level}
        emit_json({"model": model.as_dict()} | known | means | {"bounds": as_texts(vars(result.bounds))})
        return
    levels = f"Levels up to {result.truncation_level} were solved, and any above them bounded."
    verdict = f"{result.digits} digits, proved: each value is within one unit of its last digit. {levels}"
    emit(f"{chain_text(model, means)}\n\n{verdict}")


def _entries(texts: list[object], first_row: int) -> Iterator[list[object]]:
    for row, part in enumerate(texts, first_row):
        yield from ([row, *rest] for rest in (_entries(part, 0) if isinstance(part, list) else [[part]]))
