"""A cell and its traffic, held exactly."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from guardq.display.tables import html_table
from guardq.model._fields import DEFAULTS, FIELDS, Plain, keywords, plain, read_parameter
from guardq.model._stability import require_stable
from guardq.model._transitions import orbit_is_joined
from guardq.support import limits
from guardq.support.errors import InputError, LimitError
from guardq.support.numbers import Number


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
        vars(self).update({name: read_parameter(name, given[name]) for name in FIELDS})
        if self.guards > self.channels:
            raise InputError(f"guards is {self.guards}: give at most the number of channels, {self.channels}")
        if self.guards > limits.GUARDS and orbit_is_joined(self):
            raise LimitError(
                f"guards is {self.guards}, past the limit of {limits.GUARDS} where callers retry: give fewer"
            )
        require_stable(self)

    @classmethod
    def from_load(
        cls, *, channels: Number, load: Number, fresh_per_handover: Number, service_rate: Number = 1, **others: Number
    ) -> Self:
        """A model stated as in the paper: by its load ρ = λ/(cν) and the ratio λ₂/λ₁."""
        if clash := {"handover_rate", "fresh_rate"} & others.keys():
            raise InputError(f"load and {min(clash)} contradict each other: give the load or the rates")
        capacity = read_parameter("channels", channels) * read_parameter("service_rate", service_rate)
        ratio = Fraction(read_parameter("fresh_per_handover", fresh_per_handover))
        handover = read_parameter("load", load) * capacity / (1 + ratio)
        rates = {"handover_rate": handover, "fresh_rate": handover * ratio, "service_rate": service_rate}
        return cls(**keywords({"channels": channels, **rates, **others}))

    @property
    def arrival_rate(self) -> Fraction:
        """λ = λ₁ + λ₂."""
        return self.handover_rate + self.fresh_rate

    @property
    def load(self) -> Fraction:
        """ρ = λ/(cν)."""
        return self.arrival_rate / (self.channels * self.service_rate)

    def as_dict(self) -> dict[str, Plain]:
        """The fields, ready for JSON and exact: `Model(**model.as_dict()) == model`."""
        return {name: plain(getattr(self, name)) for name in FIELDS}

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{name}={value!r}' for name, value in self._stated().items())})"

    def __str__(self) -> str:
        return ", ".join(f"{_SYMBOLS[name]}={value}" for name, value in self._stated().items())

    def _repr_html_(self) -> str:
        return html_table(("field", "value"), self.as_dict().items(), f"Model at load {float(self.load):.6g}")

    def _stated(self) -> dict[str, Plain]:
        """The fields that differ from their defaults."""
        return {
            name: value
            for name, value in self.as_dict().items()
            if name not in DEFAULTS or getattr(self, name) != DEFAULTS[name]
        }


_SYMBOLS = dict(zip(FIELDS, ("c", "λ₁", "λ₂", "μ", "ν", "g", "retrials_use_guards", "p₁", "p₂", "q"), strict=True))
