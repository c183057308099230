"""The fields of a model: their names, their defaults, and how a user's value for one is read."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, TypeVar

from guardq.support import limits
from guardq.support.errors import InputError, quoted
from guardq.support.numbers import exact, exact_text, nonnegative, positive, probability, unwrapped, whole

Rate = TypeVar("Rate", covariant=True)
Field: TypeAlias = int | bool | Fraction | None  # a field's exact value. None is an orbit without a bound
Plain: TypeAlias = int | bool | str | None  # the same, ready for JSON

REQUIRED = ("channels", "handover_rate", "fresh_rate", "retrial_rate")
DEFAULTS: dict[str, Field] = {
    "service_rate": Fraction(1),
    "guards": 1,
    "retrials_use_guards": True,
    "handover_persistence": Fraction(1),
    "fresh_persistence": Fraction(1),
    "retrial_persistence": Fraction(1),
}
# These are written only where they are set, so that what is written of other models keeps its shape.
UNWRITTEN: dict[str, Field] = {"patience_rate": Fraction(0), "orbit_capacity": None}
FIELDS = (*REQUIRED, *DEFAULTS, *UNWRITTEN)
RATES = tuple(name for name in FIELDS if name.endswith("_rate"))

TRAFFIC = "state the traffic by handover_rate and fresh_rate, or by load and fresh_per_handover"
_INFINITY = ("inf", "+inf", "infinity", "∞")
_RECIPES = {  # what someone is after who gives a limit as a rate
    ("retrial_rate", "0"): "If nobody retries, leave it out and set orbit_capacity to 0 (--orbit-capacity 0).",
    ("retrial_rate", "inf"): "For an ordinary queue, as in Erlang C, give a rate far above the others and no guard "
    "(--retrial-rate 1e12 --guards 0).",
    ("patience_rate", "inf"): "If nobody waits, leave it out and set orbit_capacity to 0 (--orbit-capacity 0).",
}


class Fields(Protocol[Rate]):
    """A model's fields in any arithmetic, so that SymPy reads the same transitions."""

    @property
    def channels(self) -> int | Rate: ...
    @property
    def handover_rate(self) -> Rate: ...
    @property
    def fresh_rate(self) -> Rate: ...
    @property
    def retrial_rate(self) -> Rate: ...
    @property
    def service_rate(self) -> Rate: ...
    @property
    def guards(self) -> int: ...
    @property
    def retrials_use_guards(self) -> bool: ...
    @property
    def handover_persistence(self) -> Rate: ...
    @property
    def fresh_persistence(self) -> Rate: ...
    @property
    def retrial_persistence(self) -> Rate: ...
    @property
    def patience_rate(self) -> Rate: ...
    @property
    def orbit_capacity(self) -> int | None: ...


def read_parameter(name: str, value: object) -> Field:
    """The exact, validated value of one field, or of `load` or `fresh_per_handover`."""
    try:
        return _READERS[name](value, name)
    except InputError as error:
        limit = "inf" if _is_infinite(value) else "0" if "above 0" in str(error) and not exact(value, name) else ""
        if recipe := _RECIPES.get((name, limit)):
            bound = "finite" if limit == "inf" else "above 0"
            raise InputError(f"{name} is {quoted(value)}, but must be {bound}. {recipe}") from error
        raise


def read_number(name: str, value: object) -> Fraction:
    number = read_parameter(name, value)
    return number if isinstance(number, Fraction) else Fraction(number or 0)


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


_READERS: dict[str, Callable[[object, str], Field]] = {
    "channels": lambda value, name: whole(value, name, 1, limits.CHANNELS),
    "guards": lambda value, name: whole(value, name, 0, limits.CHANNELS),
    "retrials_use_guards": _truth,
    "orbit_capacity": read_bound,
    **dict.fromkeys(("retrial_rate", "service_rate"), positive),
    **dict.fromkeys(("handover_rate", "fresh_rate", "patience_rate", "load", "fresh_per_handover"), nonnegative),
    **dict.fromkeys(("handover_persistence", "fresh_persistence", "retrial_persistence"), probability),
}


def needless(name: str, fields: Mapping[str, object]) -> bool:
    """Whether a parameter cannot matter, given these exact fields or the defaults."""
    known = {**DEFAULTS, **fields}
    has_no_room = known.get("orbit_capacity") == 0
    handovers_stay, fresh_stay = known["handover_persistence"], known["fresh_persistence"]
    if name == "retrial_rate":
        has_handovers = known.get("handover_rate", "load" in known)
        return has_no_room or not ((handovers_stay and has_handovers) or (fresh_stay and known.get("fresh_rate", 1)))
    kinds_are_alike = known["guards"] == 0 and (has_no_room or handovers_stay == fresh_stay)
    return name in ("handover_rate", "fresh_per_handover") and kinds_are_alike


def missing(names: Sequence[str]) -> InputError:
    remedies = ["give a value"]
    if {*names} - {"channels", "retrial_rate"}:
        remedies = [TRAFFIC]
    if {*names} & {"handover_rate", "fresh_per_handover"}:
        remedies.append(
            "For one kind of call, set guards to 0, with equal persistences; then fresh_rate or load will do"
        )
    if "retrial_rate" in names:
        remedies.append("If nobody retries, set orbit_capacity to 0")
    return InputError(f"missing {' and '.join(names)}: {'. '.join(remedies)}")


def plain(value: Field) -> Plain:
    return exact_text(value) if isinstance(value, Fraction) else value


def keywords(values: Mapping[str, object]) -> Mapping[str, Any]:
    """Values to pass by name to a function that validates each itself, where a type checker cannot follow."""
    return values
