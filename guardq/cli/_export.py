import csv
import io
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from guardq import Chain, InputError, Model
from guardq.cli.options import (
    ChainOption,
    Given,
    SetOption,
    number_option,
    require_other_file,
    stated_model,
    with_model_options,
)
from guardq.cli.output import emit
from guardq.support.files import require_writable


class Target(StrEnum):
    PRISM = "prism"
    MTX = "mtx"
    STATES = "states"


_ENDINGS = {".prism": Target.PRISM, ".sm": Target.PRISM, ".mtx": Target.MTX, ".csv": Target.STATES}
_STATES_VERSION = 1


@with_model_options
def export(
    given: Given,
    cut: Annotated[str, number_option("The truncation level: the highest to keep. `reference` reports one.", "N")],
    chain: ChainOption = None,
    settings: SetOption = None,
    target: Annotated[
        Target | None,
        typer.Option("--format", help="A PRISM program, a Matrix Market generator, or the latter's states as CSV."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here. .prism, .sm, .mtx or .csv tells the format.")
    ] = None,
) -> None:
    """A model or a chain up to a truncation level, for PRISM, Storm, MATLAB or R.

    \b
    Examples:
      guardq export --channels 5 --load 0.7 --fresh-per-handover 4 --retrial-rate 1 --cut 100 --output cell.prism
      guardq export --chain moves.csv --cut 100 --output generator.mtx
    """
    ending = _ENDINGS.get(output.suffix.lower()) if output else None
    if target and ending and target is not ending:
        raise InputError(f"--format {target} and --output {output} contradict each other: give one")
    if output:
        require_writable(output)
        require_other_file(chain, "--output", output)
        if not (target or ending):
            raise InputError(f"--output {output} does not tell the format: add --format, or end it in .prism or .mtx")
    model = stated_model(chain, settings, given, {})
    stated = Chain.of(model) if isinstance(model, Model) else model.chain
    writers = {Target.PRISM: Chain.to_prism, Target.MTX: Chain.to_matrix_market, Target.STATES: _states}
    emit(writers[target or ending or Target.PRISM](stated, cut), output)


def _states(chain: Chain, cut: str) -> str:
    """The phases are numbered too, since a label may read as anything in another tool."""
    text, numbers = io.StringIO(), {phase: number for number, phase in enumerate(chain.phases)}
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["state", "level", "phase", "label", "format_version"])
    for state, (level, phase) in enumerate(chain.states(cut), 1):
        is_formula = isinstance(phase, str) and phase.startswith(("=", "+", "-", "@"))  # to a spreadsheet
        writer.writerow([state, level, numbers[phase], f"'{phase}" if is_formula else str(phase), _STATES_VERSION])
    return text.getvalue()
