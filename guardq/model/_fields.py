"""The fields of a model: their names, their defaults, and how a user's value for one is read."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, TypeVar

from guardq.support import limits
from guardq.support.errors import InputError, quoted
from guardq.support.numbers import exact_text, nonnegative, positive, probability, unwrapped, whole

Rate = TypeVar("Rate", covariant=True)
Field: TypeAlias = int | bool | Fraction  # a field's exact value
Plain: TypeAlias = int | bool | str  # the same, ready for JSON

REQUIRED = ("channels", "handover_rate", "fresh_rate", "retrial_rate")
DEFAULTS: dict[str, Field] = {
    "service_rate": Fraction(1),
    "guards": 1,
    "retrials_use_guards": True,
    "handover_persistence": Fraction(1),
    "fresh_persistence": Fraction(1),
    "retrial_persistence": Fraction(1),
}
FIELDS = (*REQUIRED, *DEFAULTS)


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


def read_parameter(name: str, value: object) -> Field:
    """The exact, validated value of one field, or of `load` or `fresh_per_handover`."""
    if name in ("channels", "guards"):
        return whole(value, name, int(name == "channels"), limits.CHANNELS)
    if name in ("retrial_rate", "service_rate"):
        return positive(value, name)
    if name.endswith("persistence"):
        return probability(value, name)
    if name != "retrials_use_guards":
        return nonnegative(value, name)
    if not isinstance(unwrapped(value), bool):
        raise InputError(f"{name} is {quoted(value)}: give True or False")
    return bool(value)


def plain(value: Field) -> Plain:
    return exact_text(value) if isinstance(value, Fraction) else value


def keywords(values: Mapping[str, object]) -> Mapping[str, Any]:
    """Values to pass by name to a function that validates each itself, where a type checker cannot follow."""
    return values
