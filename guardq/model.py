"""A cell and its traffic, held exactly."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, Self

import numpy as np

from guardq._chain import orbit_is_joined
from guardq._stability import require_stable
from guardq.display.tables import html_table
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.numbers import Number, exact_text, nonnegative, positive, probability, whole

__all__ = ["Model"]


@dataclass(frozen=True, kw_only=True, init=False, repr=False)
class Model:
    """A cell of `channels` channels, of which the last `guards` are closed to fresh calls.

    A blocked call joins an unbounded orbit with the chance given by its persistence, and retries at
    `retrial_rate`. The defaults are the model of Kajiwara and Phung-Duc. Numbers may be strings such as
    "1/70"; a float means the decimal that it prints as. A model that is not valid, or not stable, raises
    a `ValueError`.
    """

    channels: int
    handover_rate: Fraction
    fresh_rate: Fraction
    retrial_rate: Fraction
    service_rate: Fraction
    guards: int
    retrials_use_guards: bool
    handover_persistence: Fraction
    fresh_persistence: Fraction
    retrial_persistence: Fraction

    def __init__(
        self,
        *,
        channels: Number,
        handover_rate: Number,
        fresh_rate: Number,
        retrial_rate: Number,
        service_rate: Number = 1,
        guards: Number = 1,
        retrials_use_guards: bool = True,
        handover_persistence: Number = 1,
        fresh_persistence: Number = 1,
        retrial_persistence: Number = 1,
    ) -> None:
        given = locals()
        vars(self).update({name: _read_field(name, given[name]) for name in _FIELDS})
        if self.guards > self.channels:
            raise InputError(f"guards is {self.guards}: give at most the number of channels, {self.channels}")
        if self.guards > limits.GUARDS and orbit_is_joined(self):
            raise LimitError(
                f"guards is {self.guards}, past the limit of {limits.GUARDS} where callers retry: give fewer"
            )
        require_stable(self)

    @classmethod
    def from_load(
        cls, *, channels: Number, load: Number, fresh_per_handover: Number, service_rate: Number = 1, **others: Any
    ) -> Self:
        """A model stated as in the paper: by its load ρ = λ/(cν) and the ratio λ₂/λ₁."""
        if clash := {"handover_rate", "fresh_rate"} & others.keys():
            raise InputError(f"load and {min(clash)} contradict each other: give the load or the rates")
        capacity = _read_field("channels", channels) * _read_field("service_rate", service_rate)
        ratio = _read_field("fresh_per_handover", fresh_per_handover)
        handover = _read_field("load", load) * capacity / (1 + ratio)
        return cls(
            channels=channels, handover_rate=handover, fresh_rate=handover * ratio, service_rate=service_rate, **others
        )

    @property
    def arrival_rate(self) -> Fraction:
        """λ = λ₁ + λ₂."""
        return self.handover_rate + self.fresh_rate

    @property
    def load(self) -> Fraction:
        """ρ = λ/(cν)."""
        return self.arrival_rate / (self.channels * self.service_rate)

    def as_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON and exact: `Model(**model.as_dict()) == model`."""
        return {name: _plain(getattr(self, name)) for name in _FIELDS}

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{name}={value!r}' for name, value in self._stated().items())})"

    def __str__(self) -> str:
        return ", ".join(f"{_SYMBOLS[name]}={value}" for name, value in self._stated().items())

    def _repr_html_(self) -> str:
        rows = [(name, value) for name, value in self.as_dict().items()]
        return html_table(("field", "value"), rows, f"Model at load {float(self.load):.6g}")

    def _stated(self) -> dict[str, Any]:
        """The fields that differ from their defaults, all of which are 1 or True."""
        return {name: value for name, value in self.as_dict().items() if name in _REQUIRED or getattr(self, name) != 1}


_FIELDS = tuple(field.name for field in fields(Model))
_REQUIRED = _FIELDS[:4]
_SYMBOLS = dict(zip(_FIELDS, ("c", "λ₁", "λ₂", "μ", "ν", "g", "retrials_use_guards", "p₁", "p₂", "q"), strict=True))


def _plain(value: object) -> Any:
    return exact_text(value) if isinstance(value, Fraction) else value


def _read_field(name: str, value: object) -> Any:
    """The exact, validated value of one field, or of `load` or `fresh_per_handover`."""
    if name in ("channels", "guards"):
        return whole(value, name, int(name == "channels"), limits.CHANNELS)
    if name in ("retrial_rate", "service_rate"):
        return positive(value, name)
    if name.endswith("persistence"):
        return probability(value, name)
    if name != "retrials_use_guards":
        return nonnegative(value, name)
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {quoted(value)}: give True or False")
    return bool(value)
