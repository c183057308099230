"""A model from loose parameters: a command line, a row of a file, a point of a sweep."""

from collections.abc import Collection, Iterable, Mapping

from guardq.model._fields import PARAMETERS, REQUIRED, TRAFFIC, Field, keywords, missing, needless, read_parameter
from guardq.model._model import Model
from guardq.support.errors import InputError, unknown_name

BY_RATES, BY_LOAD = ("handover_rate", "fresh_rate"), ("load", "fresh_per_handover")


def require_complete(names: Collection[str], values: Iterable[Mapping[str, object]] = ({},)) -> None:
    """Refuse names that do not state exactly one model, with any of these exact values for them."""
    for name in names:
        if name not in PARAMETERS:
            raise unknown_name("parameter", name, PARAMETERS)
    by_rates, by_load = ([name for name in way if name in names] for way in (BY_RATES, BY_LOAD))
    if by_rates and by_load:
        raise InputError(f"{by_rates[0]} and {by_load[0]} contradict each other: {TRAFFIC}")
    needed = ("channels", *BY_LOAD, "retrial_rate") if by_load else REQUIRED
    if absent := [name for name in needed if name not in names]:
        for fields in values:
            if lacking := [
                name for name in absent if not needless(name, dict.fromkeys(by_rates + by_load, 1) | {**fields})
            ]:
                raise missing(lacking)


def read_parameters(parameters: Mapping[str, object]) -> dict[str, Field]:
    """Those that are known; `require_complete` names the others."""
    return {name: read_parameter(name, value) for name, value in parameters.items() if name in PARAMETERS}


def model_from(parameters: Mapping[str, object]) -> Model:
    require_complete(parameters, map(read_parameters, [parameters]))
    return (Model.from_load if "load" in parameters else Model)(**keywords(parameters))


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"the model is of type {type(model).__name__}: give a guardq.Model")
