"""The model that a row states."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeAlias

from guardq import InputError, Model
from guardq.model import BY_LOAD, BY_RATES, PARAMETERS, Field, Kind, model_from, read_number, read_parameter
from guardq.model.chains import ChainFamily, ChainModel
from guardq.support.numbers import exact, exact_text
from guardq.tables.cells import number_text, truth_value
from verification._compare import relative_error
from verification.reading.known import schema

# By our name for the column, or else by its heading. A number may carry factors, as in 2.5*1%, and keeps its digits.
Cells: TypeAlias = Mapping[str, str]
AnyModel: TypeAlias = Model | ChainModel

_ROUNDED_LOAD = 1e-3
_ROUNDED_RATIO = 1e-6  # a spreadsheet may have saved the file again


def defining_parameters(names: list[str]) -> list[str]:
    """The parameters that state the model. Beside both rates, a load is only a remark."""
    return [name for name in names if name not in BY_LOAD] if {*BY_RATES} <= {*names} else names


def parameter_text(name: str, cell: str) -> str | bool:
    if not schema().family and PARAMETERS[name].kind is Kind.SWITCH:
        return truth_value(cell, name)
    text, *factors = number_text(cell).split("*")
    for factor in factors:
        text = exact_text(exact(text, name) * exact(factor, name))
    return text


def parameter_value(name: str, cell: str) -> Field:
    text = parameter_text(name, cell)
    return exact(text, name) if schema().family else read_parameter(name, text)


def model_of(cells: Cells) -> AnyModel | InputError:
    try:
        given = parameters_of(cells)
        if family := schema().family:
            return _member(family, tuple(given.items()))
        model = model_from({name: given[name] for name in defining_parameters(list(given))})
        if "load" in given and relative_error(read_number("load", given["load"]), model.load) > _ROUNDED_LOAD:
            raise InputError(f"load {given['load']} contradicts the rates, which give {float(model.load):g}: drop one")
    except InputError as error:
        return error
    return model


@lru_cache(256)
def _member(family: ChainFamily, values: tuple[tuple[str, str | bool], ...]) -> ChainModel | InputError:
    """As for a `Model`, an unstable one is an error."""
    from guardq.precise.certificates import Search, Wanted  # SciPy is imported on first use

    try:
        Search((model := family.at(dict(values))).chain, Wanted())
    except InputError as error:
        return error
    return model


def parameters_of(cells: Cells) -> dict[str, str | bool]:
    """With the ratios that guardq's own CSV keeps beside their decimals."""
    given = {
        name: parameter_text(name, cell)
        for name, cell in cells.items()
        if name in schema().parameters and (cell or name == "channels")
    }
    for name, ratio in re.findall(r"(\w+)=([0-9]+/[0-9]+)", cells.get("exact", "")):
        if name in given:
            if relative_error(exact(given[name], name), exact(ratio, name)) > _ROUNDED_RATIO:
                raise InputError(
                    f"{name} is {given[name]}, but {ratio} in the column exact: mend one, or empty that cell"
                )
            given[name] = ratio
    return given
