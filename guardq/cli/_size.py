from typing import Annotated

import guardq
from guardq.cli._solve import solution_document, solution_text
from guardq.cli.options import Format, FormatOption, Given, number_option, with_model_options
from guardq.cli.output import emit, emit_json
from guardq.model import keywords
from guardq.support.numbers import exact, exact_text


@with_model_options
def size(
    given: Given,
    max_handover_blocking: Annotated[str, number_option("A target such as 0.001 or 0.1%.", "X")] = "1",
    max_fresh_blocking: Annotated[str, number_option("A target such as 0.02 or 2%.", "Y")] = "1",
    max_loss_probability: Annotated[str, number_option("A target for the share that leaves unserved.", "Z")] = "1",
    max_mean_wait: Annotated[str | None, number_option("A target for the mean wait of all calls.", "W")] = None,
    service_level: Annotated[str | None, number_option("The share to be served in time, such as 80%.", "S")] = None,
    within: Annotated[str | None, number_option("The time for --service-level, in the unit of the rates.", "T")] = None,
    max_channels: Annotated[str | None, number_option("Search no further than this.", "C")] = None,
    max_guards: Annotated[str | None, number_option("Try no more guards than this.", "G")] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """The fewest channels, and then guards, that meet the targets.

    Given --guards, it keeps them. Given --channels, it finds the most traffic that the cell carries.

    \b
    Examples:
      guardq size --handover-rate 20 --fresh-rate 80 --retrial-rate 1 \\
        --max-handover-blocking 0.1% --max-fresh-blocking 2%
      guardq size --guards 0 --fresh-rate 1/6 --service-rate 1/180 --retrial-rate 1/10 \\
        --service-level 80% --within 20
    """
    request = given | {
        "max_handover_blocking": max_handover_blocking,
        "max_fresh_blocking": max_fresh_blocking,
        "max_loss_probability": max_loss_probability,
        "max_mean_wait": max_mean_wait,
        "service_level": service_level,
        "within": within,
    }
    caps = {name: cap for name, cap in (("max_channels", max_channels), ("max_guards", max_guards)) if cap is not None}
    if "channels" not in given:
        solution = guardq.size(**keywords(request | caps))
        answer = f"The smallest cell: channels = {solution.model.channels}, guards = {solution.model.guards}."
    elif caps:
        raise guardq.InputError(f"channels and {min(caps)} contradict each other: give one")
    else:
        solution = guardq.capacity(**keywords(request))
        rate = solution.model.arrival_rate
        erlangs = rate / solution.model.service_rate
        answer = f"The most traffic is an arrival rate of {float(rate):.9g}, or {float(erlangs):.6g} erlangs."
    reached = (
        {}
        if within is None
        else {f"service_level_{exact_text(exact(within, 'within'))}": solution.service_level(within)}
    )
    if output_format is Format.JSON:
        emit_json(solution_document(solution, reached))
    else:
        emit(f"{answer}\n\n{solution_text(solution, reached)}")
