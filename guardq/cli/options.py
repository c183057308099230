"""The options that state a model, shared by every command that takes one."""

import inspect
import re
from collections.abc import Callable, Mapping
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from guardq.cli.output import tell
from guardq.model import PARAMETERS, Kind, Model, model_from
from guardq.model.chains import ChainFamily, ChainModel
from guardq.support.errors import InputError, quoted
from guardq.support.numbers import exact, read_pairs

# The model options that were given, as typed. Reading numbers is left to the library.
Given: TypeAlias = dict[str, str | bool]
Flags: TypeAlias = Mapping[str, object]  # some of a command's own options, whether given or not


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


FormatOption: TypeAlias = Annotated[Format, typer.Option("--format", help="A table to read, or JSON.")]

ChainOption: TypeAlias = Annotated[
    str | None,
    typer.Option("--chain", metavar="SOURCE", help="In place of a model: a table of moves, or MODULE:FUNCTION."),
]
SetOption: TypeAlias = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="With --chain: a parameter. Repeatable.")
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


def chain_settings(source: str | None, settings: list[str] | None, given: Given, of_models: Flags) -> dict[str, str]:
    """What `--set` gives. With a chain, the options that are only for a model are refused."""
    if source is None and settings:
        raise InputError("--set is for the parameters of --chain: give a model's by their own flags, as --channels 5")
    for name in [*given, *filter(of_models.get, of_models)] if source is not None else ():
        raise InputError(f"--chain and --{name.replace('_', '-')} contradict each other: that flag is for a model")
    return read_pairs(settings or (), "--set", "NAME=VALUE", False)


def require_other_file(source: str | None, flag: str, path: Path | None) -> None:
    if source and path and path.resolve() == Path(source).resolve():
        raise InputError(f"{flag} {path} would overwrite the moves: name another file")


def chain_family(source: str, settings: Mapping[str, str], has_other_settings: bool = False) -> ChainFamily:
    """Of a list or a range of values, the first stands for all while the names of the measures are found."""
    family = ChainFamily(source, {name: exact(re.split("[,:]", text)[0], name) for name, text in settings.items()})
    if not has_other_settings:  # such as the runs of a simulation
        family.require_known(settings)
    return family


def stated_model(source: str | None, settings: list[str] | None, given: Given, of_models: Flags) -> Model | ChainModel:
    """The model of the flags; or the chain of --chain and --set, with a warning for what looks like a slip."""
    values = chain_settings(source, settings, given, of_models)
    if source is None:
        return model_from(given)
    model = chain_family(source, values).at(values)
    chain = model.chain
    entered = {chain.phases[0], *(move.target for move in chain.moves if move.target != move.source)}
    for phase in (phase for phase in chain.phases if phase not in entered):
        tell(
            f"guardq: no move leads to phase {quoted(phase)}, so its moves do nothing. Check the spelling of its label"
        )
    if end := chain.reach.absorbing():
        level, place = end
        advice = "List its true start first" if len(chain.states(1)) == 1 else "Check the moves out of it"
        tell(f"guardq: the chain never leaves phase {quoted(chain.phases[place])} at level {level}. {advice}")
    return model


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
