"""The options that state a model, shared by every command that takes one."""

import inspect
from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from guardq.cli.output import tell
from guardq.model import PARAMETERS, Kind
from guardq.model.chains import Chain, read_chain
from guardq.support.errors import InputError, quoted

# The model options that were given, as typed. Reading numbers is left to the library.
Given: TypeAlias = dict[str, str | bool]


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


FormatOption: TypeAlias = Annotated[Format, typer.Option("--format", help="A table to read, or JSON.")]

ChainOption: TypeAlias = Annotated[
    Path | None, typer.Option("--chain", metavar="FILE", help="In place of a model: a table of your own chain's moves.")
]
WithinOption: TypeAlias = Annotated[
    list[str] | None, typer.Option(metavar="T", help="Add the service level and P(W > T) at this time. Repeatable.")
]
QuantileOption: TypeAlias = Annotated[
    list[str] | None, typer.Option(metavar="Q", help="Add this quantile of the wait, such as 95%. Repeatable.")
]
CallsOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(metavar="KIND", help="Give the wait for all, handover or fresh calls. Repeatable. Default: all."),
]
ElasticitiesOption: TypeAlias = Annotated[
    bool, typer.Option("--elasticities", help="Add ∂ ln measure / ∂ ln rate, for each measure and rate.")
]


def chain_from(path: Path, others: Iterable[str]) -> Chain:
    """`others` are the options that were given, but are only for a model."""
    for name in others:
        raise InputError(f"--chain and --{name.replace('_', '-')} contradict each other: that flag is for a model")
    chain = read_chain(path)
    entered = {chain.phases[0], *(move.target for move in chain.moves if move.target != move.source)}
    for phase in (phase for phase in chain.phases if phase not in entered):
        tell(
            f"guardq: no move leads to phase {quoted(phase)}, so its moves do nothing. Check the spelling of its label"
        )
    if end := chain.reach.absorbing():
        level, place = end
        advice = "List its true start first" if len(chain.states(1)) == 1 else "Check the moves out of it"
        tell(f"guardq: the chain never leaves phase {quoted(chain.phases[place])} at level {level}. {advice}")
    return chain


def listed(values: list[str] | None) -> list[str]:
    """The values of a repeatable option, each of which may also be a list with commas."""
    return [part.strip() for value in values or () for part in value.split(",")]


def number_option(help_text: str, metavar: str = "NUMBER") -> object:
    return typer.Option(help=help_text, metavar=metavar)


def with_model_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter by the model options, and pass those that were given as one dict."""

    @wraps(command)
    def wrapper(**options: object) -> None:
        given = {name: value for name in PARAMETERS if (value := options.pop(name)) is not None}
        command(given, **options)

    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [*map(_model_option, PARAMETERS), *(option.replace(kind=option.KEYWORD_ONLY) for option in own)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _model_option(name: str) -> inspect.Parameter:
    parameter = PARAMETERS[name]
    text = f"{parameter.symbol}, {parameter.help}" if parameter.symbol else parameter.help
    if parameter.default is not None and parameter.kind is not Kind.SWITCH:
        text += f" Default: {parameter.default}."
    metavar, kind = (None, bool | None) if parameter.kind is Kind.SWITCH else ("NUMBER", str | None)
    option = typer.Option(help=text, metavar=metavar, show_default=False)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option])
