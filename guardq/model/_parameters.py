"""A model from loose parameters: a command line, a row of a file, a point of a sweep."""

from collections.abc import Collection, Mapping

from guardq.model._fields import FIELDS, REQUIRED, keywords
from guardq.model._model import Model
from guardq.support.errors import InputError, unknown_name

BY_RATES, BY_LOAD = ("handover_rate", "fresh_rate"), ("load", "fresh_per_handover")
PARAMETERS = (FIELDS[0], *BY_LOAD, *FIELDS[1:])


def require_complete(names: Collection[str]) -> None:
    """Refuse a set of names that does not state exactly one model."""
    for name in names:
        if name not in PARAMETERS:
            raise unknown_name("parameter", name, PARAMETERS)
    by_rates, by_load = ([name for name in way if name in names] for way in (BY_RATES, BY_LOAD))
    ways = "state the traffic by handover_rate and fresh_rate, or by load and fresh_per_handover"
    if by_rates and by_load:
        raise InputError(f"{by_rates[0]} and {by_load[0]} contradict each other: {ways}")
    needed = ("channels", *BY_LOAD, "retrial_rate") if by_load else REQUIRED
    if missing := [name for name in needed if name not in names]:
        remedy = ways if {*missing} - {"channels", "retrial_rate"} else "give a value"
        raise InputError(f"missing {' and '.join(missing)}: {remedy}")


def model_from(parameters: Mapping[str, object]) -> Model:
    require_complete(parameters)
    return (Model.from_load if "load" in parameters else Model)(**keywords(parameters))


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"the model is of type {type(model).__name__}: give a guardq.Model")
