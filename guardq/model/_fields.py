"""The one table of a model's parameters, how a user's values are read, and which must be given.

Every other list of them is derived from it. Typed signatures cannot be, so a test compares those with it.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import Any, Generic, TypeAlias, TypeVar

from guardq.support import limits
from guardq.support.errors import InputError, quoted, unknown_name
from guardq.support.numbers import exact, exact_text, nonnegative, positive, probability, unwrapped, whole

Rate = TypeVar("Rate", covariant=True)
Field: TypeAlias = int | bool | Fraction | None  # a field's exact value. None is an orbit without a bound
Plain: TypeAlias = int | bool | str | None  # the same, ready for JSON

BY_RATES, BY_LOAD = ("handover_rate", "fresh_rate"), ("load", "fresh_per_handover")
_TRAFFIC = "state the traffic by handover_rate and fresh_rate, or by load and fresh_per_handover"
_INFINITY = ("inf", "+inf", "infinity", "∞")


@dataclass(frozen=True, kw_only=True)
class Fields(Generic[Rate]):
    """A model's fields in any arithmetic, so that SymPy reads the same transitions. Nothing here is validated."""

    channels: int | Rate
    handover_rate: Rate
    fresh_rate: Rate
    retrial_rate: Rate
    service_rate: Rate
    guards: int
    retrials_use_guards: bool
    handover_persistence: Rate
    fresh_persistence: Rate
    retrial_persistence: Rate
    patience_rate: Rate
    orbit_capacity: int | None


class Kind(Enum):
    COUNT = auto()
    SWITCH = auto()
    RATE = auto()
    PROBABILITY = auto()
    RATIO = auto()  # not a field: the two ratios stand in for the two arrival rates


@dataclass(frozen=True)
class Parameter:
    """A field of `Model`, or one of the ratios that `Model.from_load` takes."""

    name: str
    kind: Kind
    read: Callable[[object, str], Field]  # validates a value, given the name for its message
    _: KW_ONLY
    help: str
    symbol: str = ""  # as it is printed
    ascii_symbol: str = ""  # as it is typed
    default: Field = None
    is_required: bool = False  # unless it cannot matter: see `needless`
    is_always_written: bool = True  # false for a later addition, so that the files of other models keep their shape
    synonyms: str = ""  # with spaces between. Only names that mean one thing in the literature: not mu, or rho
    instead_of_zero: str = ""  # advice for someone who gives a limiting case as a rate
    instead_of_infinity: str = ""


def _is_infinite(value: object) -> bool:
    return isinstance(value, float | str | Decimal) and str(value).strip().lower() in _INFINITY


def read_bound(value: object, name: str, most: int = limits.LEVELS) -> int | None:
    """A highest level, or None for no bound."""
    if value is None or _is_infinite(value) or (isinstance(value, str) and value.strip().lower() == "none"):
        return None
    if isinstance(value, float) and math.isnan(value):
        raise InputError(f"{name} is {quoted(value)}: give a whole number, or inf or None for no bound")
    return whole(value, name, 0, most)


def _truth(value: object, name: str) -> bool:
    if not isinstance(unwrapped(value), bool):
        raise InputError(f"{name} is {quoted(value)}: give True or False")
    return bool(value)


_TABLE = (
    Parameter(
        "channels",
        Kind.COUNT,
        lambda value, name: whole(value, name, 1, limits.CHANNELS),
        help="the number of channels.",
        symbol="c",
        ascii_symbol="c",
        is_required=True,
        synonyms="c servers trunks n_channels num_channels number_of_channels n_servers num_servers number_of_servers",
    ),
    Parameter(
        "load",
        Kind.RATIO,
        nonnegative,
        help="which is λ/(cν). With --fresh-per-handover, in place of the two rates.",
        symbol="ρ",
        ascii_symbol="rho",
    ),
    Parameter(
        "fresh_per_handover",
        Kind.RATIO,
        nonnegative,
        help="the mix of calls. Not needed with --guards 0.",
        symbol="λ₂/λ₁",
    ),
    Parameter(
        "handover_rate",
        Kind.RATE,
        nonnegative,
        help="calls that may take any free channel. Not needed with --guards 0.",
        symbol="λ₁",
        ascii_symbol="lambda_1",
        is_required=True,
        synonyms="handoff_rate handover_arrival_rate handoff_arrival_rate handover_call_rate handoff_call_rate",
    ),
    Parameter(
        "fresh_rate",
        Kind.RATE,
        nonnegative,
        help="calls that may not take a guard channel.",
        symbol="λ₂",
        ascii_symbol="lambda_2",
        is_required=True,
        synonyms="fresh_arrival_rate fresh_call_rate new_call_rate new_call_arrival_rate",
    ),
    Parameter(
        "retrial_rate",
        Kind.RATE,
        positive,
        help="for each call in the orbit. Not needed if nobody retries.",
        symbol="μ",
        ascii_symbol="mu",
        is_required=True,
        synonyms="retry_rate redial_rate",
        instead_of_zero="If nobody retries, leave it out and set orbit_capacity to 0 (--orbit-capacity 0).",
        instead_of_infinity="For an ordinary queue, as in Erlang C, give a rate far above the others and no guard "
        "(--retrial-rate 1e30 --guards 0).",
    ),
    Parameter(
        "service_rate",
        Kind.RATE,
        positive,
        help="for each channel.",
        symbol="ν",
        ascii_symbol="nu",
        default=Fraction(1),
    ),
    Parameter(
        "guards",
        Kind.COUNT,
        lambda value, name: whole(value, name, 0, limits.CHANNELS),
        help="the number of guard channels; 0 gives the classical queues.",
        symbol="g",
        ascii_symbol="g",
        default=1,
        synonyms="g guard guard_channels reserved_channels n_guards num_guards n_guard_channels num_guard_channels",
    ),
    Parameter(
        "retrials_use_guards",
        Kind.SWITCH,
        _truth,
        help="Whether a retrial may take a guard channel. Default: it may.",
        default=True,
    ),
    Parameter(
        "handover_persistence",
        Kind.PROBABILITY,
        probability,
        help="the chance that a blocked handover joins the orbit.",
        symbol="p₁",
        ascii_symbol="p_1",
        default=Fraction(1),
    ),
    Parameter(
        "fresh_persistence",
        Kind.PROBABILITY,
        probability,
        help="the same for a fresh call.",
        symbol="p₂",
        ascii_symbol="p_2",
        default=Fraction(1),
    ),
    Parameter(
        "retrial_persistence",
        Kind.PROBABILITY,
        probability,
        help="the chance that a blocked retrial stays in the orbit.",
        symbol="q",
        ascii_symbol="q",
        default=Fraction(1),
    ),
    Parameter(
        "patience_rate",
        Kind.RATE,
        nonnegative,
        help="at which each call in the orbit gives up.",
        symbol="θ",
        ascii_symbol="theta",
        default=Fraction(0),
        is_always_written=False,
        synonyms="abandonment_rate impatience_rate reneging_rate",
        instead_of_infinity="If nobody waits, leave it out and set orbit_capacity to 0 (--orbit-capacity 0).",
    ),
    Parameter(
        "orbit_capacity",
        Kind.COUNT,
        read_bound,
        help="the most calls that the orbit holds; 0 gives a loss system. Default: no bound.",
        symbol="K",
        ascii_symbol="K",
        is_always_written=False,
    ),
)
PARAMETERS = {parameter.name: parameter for parameter in _TABLE}
FIELDS = tuple(row.name for row in _TABLE if row.kind is not Kind.RATIO)
RATES = tuple(row.name for row in _TABLE if row.kind is Kind.RATE)
COUNTS = tuple(row.name for row in _TABLE if row.kind is Kind.COUNT)
REQUIRED = tuple(row.name for row in _TABLE if row.is_required)
OPTIONAL = {name: PARAMETERS[name].default for name in FIELDS if name not in REQUIRED}  # with their defaults
DEFAULTS = {name: default for name, default in OPTIONAL.items() if PARAMETERS[name].is_always_written}
UNWRITTEN = {name: default for name, default in OPTIONAL.items() if name not in DEFAULTS}


def read_parameter(name: str, value: object) -> Field:
    """The exact, validated value of one parameter."""
    parameter = PARAMETERS[name]
    try:
        return parameter.read(value, name)
    except InputError as error:
        if parameter.instead_of_infinity and _is_infinite(value):
            advice = f"finite. {parameter.instead_of_infinity}"
        elif parameter.instead_of_zero and exact(value, name) == 0:
            advice = f"above 0. {parameter.instead_of_zero}"
        else:
            raise
        raise InputError(f"{name} is {quoted(value)}, but must be {advice}") from error


def read_parameters(parameters: Mapping[str, object]) -> dict[str, Field]:
    """Those that are known; `require_complete` names the others."""
    return {name: read_parameter(name, value) for name, value in parameters.items() if name in PARAMETERS}


def read_number(name: str, value: object) -> Fraction:
    number = read_parameter(name, value)
    return number if isinstance(number, Fraction) else Fraction(number or 0)


def needless(name: str, fields: Mapping[str, object]) -> bool:
    """Whether a parameter cannot matter, given these exact fields or the defaults."""
    known = {**DEFAULTS, **fields}
    has_no_orbit = known.get("orbit_capacity") == 0
    handovers_stay, fresh_stay = known["handover_persistence"], known["fresh_persistence"]
    if name == "retrial_rate":
        has_handovers = known.get("handover_rate", "load" in known)
        return has_no_orbit or not ((handovers_stay and has_handovers) or (fresh_stay and known.get("fresh_rate", 1)))
    kinds_are_alike = known["guards"] == 0 and (has_no_orbit or handovers_stay == fresh_stay)
    return name in ("handover_rate", "fresh_per_handover") and kinds_are_alike


def missing(names: Sequence[str]) -> InputError:
    remedies = ["give a value"]
    if {*names} - {"channels", "retrial_rate"}:
        remedies = [_TRAFFIC]
    if {*names} & {"handover_rate", "fresh_per_handover"}:
        remedies.append(
            "For one kind of call, set guards to 0, with equal persistences; then fresh_rate or load will do"
        )
    if "retrial_rate" in names:
        remedies.append("If nobody retries, set orbit_capacity to 0")
    return InputError(f"missing {' and '.join(names)}: {'. '.join(remedies)}")


def require_complete(names: Collection[str], values: Iterable[Mapping[str, object]] = ({},)) -> None:
    """Refuse names that do not state exactly one model, with any of these exact values for them."""
    for name in names:
        if name not in PARAMETERS:
            raise unknown_name("parameter", name, PARAMETERS)
    by_rates, by_load = ([name for name in way if name in names] for way in (BY_RATES, BY_LOAD))
    if by_rates and by_load:
        raise InputError(f"{by_rates[0]} and {by_load[0]} contradict each other: {_TRAFFIC}")
    needed = ("channels", *BY_LOAD, "retrial_rate") if by_load else REQUIRED
    if absent := [name for name in needed if name not in names]:
        for fields in values:
            if lacking := [
                name for name in absent if not needless(name, dict.fromkeys(by_rates + by_load, 1) | {**fields})
            ]:
                raise missing(lacking)


def plain(value: Field) -> Plain:
    return exact_text(value) if isinstance(value, Fraction) else value


def keywords(values: Mapping[str, object]) -> Mapping[str, Any]:
    """Values to pass by name to a function that validates each itself, where a type checker cannot follow."""
    return values
