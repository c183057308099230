"""A multiserver retrial queue with guard channels, with exact parameters.

See Falin and Templeton, *Retrial Queues* (1997), chapter 2.
"""

from __future__ import annotations  # keeps the signatures in help() short

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from guardq.display.tables import html_table
from guardq.model._fields import (
    FIELDS,
    OPTIONAL,
    PARAMETERS,
    REQUIRED,
    UNWRITTEN,
    Field,
    Fields,
    Plain,
    keywords,
    missing,
    needless,
    plain,
    read_parameter,
    read_parameters,
    require_complete,
)
from guardq.model._stability import require_stable
from guardq.model._transitions import orbit_is_joined
from guardq.support import limits
from guardq.support.errors import InputError, LimitError
from guardq.support.numbers import Number


@dataclass(frozen=True, kw_only=True, init=False, repr=False)
class Model(Fields[Fraction]):
    """A cell and its traffic: frozen, exact and hashable. The defaults are the model of Kajiwara and Phung-Duc.

    A blocked call may join an orbit, from which it retries. A number may be a string such as "1/70" or "2%",
    and a float means the decimal that it prints as.

    Parameters
    ----------
    channels : int
        c, 1 or more.
    handover_rate, fresh_rate : number
        λ₁ and λ₂. A fresh call may not take a guard channel. Without guards, and with p₁ = p₂, λ₁ may be left out.
    retrial_rate : number
        μ, for each call in the orbit. Where nobody retries it may be left out, and then reads ν.
    service_rate : number
        ν, for each busy channel.
    guards : int
        g: fresh calls are blocked once c − g channels are busy.
    retrials_use_guards : bool
        If false, a retrial is blocked like a fresh call.
    handover_persistence, fresh_persistence : number
        p₁ and p₂, the chances that a blocked new call joins the orbit.
    retrial_persistence : number
        q, the chance that a blocked retrial stays in the orbit.
    patience_rate : number
        θ: each call in the orbit gives up at this rate, whatever the cell is doing.
    orbit_capacity : int, optional
        K: a blocked new call that finds K calls in the orbit is lost. With 0, the cell is a loss system.

    Raises
    ------
    InputError
        If a field is not valid.
    UnstableModelError
        If the orbit would grow without bound.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate="14/5", retrial_rate=1)
    >>> model.load
    Fraction(7, 10)
    """

    channels: int
    patience_rate: Fraction = Fraction(0)  # with defaults here, a model pickled without them still opens
    orbit_capacity: int | None = None

    def __init__(
        self,
        *,
        channels: Number,
        handover_rate: Number | None = None,
        fresh_rate: Number,
        retrial_rate: Number | None = None,
        service_rate: Number = 1,
        guards: Number = 1,
        retrials_use_guards: bool = True,
        handover_persistence: Number = 1,
        fresh_persistence: Number = 1,
        retrial_persistence: Number = 1,
        patience_rate: Number = 0,
        orbit_capacity: Number | None = None,
    ) -> None:
        given = (
            channels,
            handover_rate,
            fresh_rate,
            retrial_rate,
            service_rate,
            guards,
            retrials_use_guards,
            handover_persistence,
            fresh_persistence,
            retrial_persistence,
            patience_rate,
            orbit_capacity,
        )
        fields = vars(self)
        for name, value in zip(FIELDS, given, strict=True):
            if value is not _KEYWORD_DEFAULTS.get(name):  # most fields are left alone, and need no reading
                fields[name] = read_parameter(name, value)
            elif name in OPTIONAL:
                fields[name] = OPTIONAL[name]
        self._complete()

    def _complete(self) -> None:
        """Fill in what cannot matter, and refuse fields that do not go together."""
        fields = vars(self)
        if len(fields) < len(FIELDS):
            if lacking := [name for name in REQUIRED if name not in fields and not needless(name, fields)]:
                raise missing(lacking)
            stated = {"handover_rate": Fraction(0), "retrial_rate": self.service_rate, **fields}
            fields.clear()
            fields.update({name: stated[name] for name in FIELDS})
        if self.guards > self.channels:
            raise InputError(f"guards is {self.guards}: give at most the number of channels, {self.channels}")
        if self.guards > limits.GUARDS and orbit_is_joined(self):
            raise LimitError(
                f"guards is {self.guards}, past the limit of {limits.GUARDS} where calls retry: give fewer"
            )
        require_stable(self)

    @classmethod
    def from_load(
        cls,
        *,
        channels: Number,
        load: Number,
        fresh_per_handover: Number | None = None,
        service_rate: Number = 1,
        **others: Number | None,
    ) -> Self:
        """A model stated as in the paper.

        Parameters
        ----------
        channels, service_rate, **others
            As for `Model`, without the two arrival rates.
        load : number
            ρ = λ/(cν).
        fresh_per_handover : number
            λ₂/λ₁. Without guards, and with p₁ = p₂, it may be left out; all calls are then fresh.

        Returns
        -------
        Model

        Raises
        ------
        InputError
            As `Model` does, and if an arrival rate is given too.

        Examples
        --------
        >>> guardq.Model.from_load(channels=5, load=0.7, fresh_per_handover=4, retrial_rate=1).fresh_rate
        Fraction(14, 5)
        """
        if clash := {"handover_rate", "fresh_rate"} & others.keys():
            raise InputError(f"load and {min(clash)} contradict each other: give the load or the rates")
        given = {"channels": channels, "service_rate": service_rate, "load": load}
        exact = {name: read_parameter(name, value) for name, value in given.items()}
        if fresh_per_handover is not None:
            exact["fresh_per_handover"] = read_parameter("fresh_per_handover", fresh_per_handover)
        elif not needless("fresh_per_handover", {n: read_parameter(n, v) for n, v in others.items() if n in FIELDS}):
            raise missing(["fresh_per_handover"])
        return cls(**keywords(_by_rates(exact) | others))

    @property
    def arrival_rate(self) -> Fraction:
        """λ = λ₁ + λ₂."""
        return self.handover_rate + self.fresh_rate

    @property
    def load(self) -> Fraction:
        """ρ = λ/(cν)."""
        return self.arrival_rate / (self.channels * self.service_rate)

    def as_dict(self) -> dict[str, Plain]:
        """The fields, ready for JSON and exact: `Model(**model.as_dict()) == model`. θ and K appear only if set."""
        return self._apart_from(UNWRITTEN)

    def __repr__(self) -> str:
        stated = self._apart_from(OPTIONAL)
        return f"Model({', '.join(f'{name}={value!r}' for name, value in stated.items())})"

    def __str__(self) -> str:
        """It always shows g, so that nobody gets the default guard unawares."""
        idle = {} if orbit_is_joined(self) else {"retrial_rate": self.service_rate}
        stated = self._apart_from(OPTIONAL | idle | {"guards": None})
        return ", ".join(f"{PARAMETERS[name].symbol or name}={value}" for name, value in stated.items())

    def _repr_html_(self) -> str:
        return html_table(("field", "value"), self.as_dict().items(), f"Model at load {float(self.load):.6g}")

    def _apart_from(self, usual: Mapping[str, Field]) -> dict[str, Plain]:
        values = ((name, getattr(self, name)) for name in FIELDS)
        return {name: plain(value) for name, value in values if name not in usual or value != usual[name]}


def model_from(parameters: Mapping[str, object]) -> Model:
    """From loose parameters: a command line, or a row of a file."""
    require_complete(parameters, map(read_parameters, [parameters]))
    return (Model.from_load if "load" in parameters else Model)(**keywords(parameters))


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"the model is of type {type(model).__name__}: give a guardq.Model")


def exact_model(parameters: Mapping[str, Field]) -> Model:
    """The model of complete parameters that `read_parameter` gave. It saves reading them again."""
    model = object.__new__(Model)
    vars(model).update(OPTIONAL, **(_by_rates(dict(parameters)) if "load" in parameters else parameters))
    model._complete()
    return model


def _by_rates(exact: dict[str, Field]) -> dict[str, Field]:
    """Put the two arrival rates in place of the load and the mix. It works in integers, for speed."""
    numbers = keywords(exact)
    fresh, handovers = numbers["fresh_per_handover"].as_integer_ratio() if "fresh_per_handover" in exact else (1, 0)
    (load, load_unit), (service, service_unit) = (
        numbers["load"].as_integer_ratio(),
        numbers["service_rate"].as_integer_ratio(),
    )
    top, bottom = load * numbers["channels"] * service, load_unit * service_unit * (fresh + handovers)
    exact["handover_rate"], exact["fresh_rate"] = Fraction(top * handovers, bottom), Fraction(top * fresh, bottom)
    exact.pop("fresh_per_handover", None)
    del exact["load"]
    return exact


_KEYWORD_DEFAULTS = Model.__init__.__kwdefaults__ or {}
