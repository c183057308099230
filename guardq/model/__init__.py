"""The queue itself: `Model`, its transitions, its stability and its measures. Every route starts from here."""

from guardq.model._fields import DEFAULTS, Field, Fields, keywords, plain, read_parameter
from guardq.model._measures import MEANINGS, MEASURES, Averages, Measures, measure_index, measures_from
from guardq.model._model import Model
from guardq.model._parameters import BY_LOAD, BY_RATES, PARAMETERS, model_from, require_complete, require_model
from guardq.model._transitions import (
    fresh_limit,
    has_paper_structure,
    highest_phase,
    is_paper_model,
    orbit_is_joined,
    retrial_limit,
    transitions,
)

__all__ = [
    "BY_LOAD",
    "BY_RATES",
    "DEFAULTS",
    "MEANINGS",
    "MEASURES",
    "PARAMETERS",
    "Averages",
    "Field",
    "Fields",
    "Measures",
    "Model",
    "fresh_limit",
    "has_paper_structure",
    "highest_phase",
    "is_paper_model",
    "keywords",
    "measure_index",
    "measures_from",
    "model_from",
    "orbit_is_joined",
    "plain",
    "read_parameter",
    "require_complete",
    "require_model",
    "retrial_limit",
    "transitions",
]
