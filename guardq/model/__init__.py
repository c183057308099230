"""The queue itself: `Model`, its transitions, its stability and its measures. Every solver starts from here.

`chains` has any other level-structured Markov chain that a user states by its transitions.
"""

from guardq.model._call_distributions import CallDistributions
from guardq.model._fields import (
    BY_LOAD,
    BY_RATES,
    COUNTS,
    DEFAULTS,
    FIELDS,
    OPTIONAL,
    PARAMETERS,
    RATES,
    UNWRITTEN,
    Field,
    Fields,
    Kind,
    keywords,
    plain,
    read_number,
    read_parameter,
    read_parameters,
    require_complete,
)
from guardq.model._measures import MEANINGS, MEASURES, Averages, Measures, measure_index, measures_from
from guardq.model._model import Model, exact_model, model_from, require_model
from guardq.model._retrials import Retrials
from guardq.model._tagged_call import CALLS, Amount, Amounts, Arrival, Calls, TaggedCall, read_calls
from guardq.model._transitions import (
    fresh_limit,
    has_paper_structure,
    highest_phase,
    is_paper_model,
    orbit_is_joined,
    persistences,
    retrial_limit,
    transitions,
)
from guardq.model._wait import Wait, time_to_fall
