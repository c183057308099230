"""The balance equations of the rate matrices of a level-dependent QBD (Bright and Taylor 1995), from its transitions.

Row j of R^(n) holds the weights of level n that one unit of weight in blocking phase c − g + j of level n − 1
gives rise to. So each state of level n has one equation: what flows in, flows out.
"""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Generic, NamedTuple, TypeVar, cast

import sympy
from sympy import Expr

from guardq import InputError, Model, UnstableModelError
from guardq.model import (
    OPTIONAL,
    PARAMETERS,
    Fields,
    Kind,
    keywords,
    orbit_is_joined,
    plain,
    read_parameter,
    require_model,
    transitions,
)
from guardq.support.errors import quoted
from guardq.support.numbers import Number

Rate = TypeVar("Rate")

_SYMBOLS = {
    name: sympy.Symbol(parameter.ascii_symbol, positive=True)
    for name, parameter in PARAMETERS.items()
    if parameter.kind in (Kind.RATE, Kind.PROBABILITY)
}
# A Cell always leaves these four rates as symbols, and the others only on request.
_FREE_RATES = {name: _SYMBOLS[name] for name in ("handover_rate", "fresh_rate", "retrial_rate", "service_rate")}
OPTIONAL_SYMBOLS = {name: symbol for name, symbol in _SYMBOLS.items() if name not in _FREE_RATES}
HANDOVER, FRESH, RETRIAL, SERVICE = _FREE_RATES.values()
ARRIVAL = sympy.Symbol("lambda", positive=True)
CHANNELS, LEVEL = sympy.symbols("c n", positive=True, integer=True)


@dataclass(frozen=True, repr=False)
class Cell:
    """A model in the symbols λ₁, λ₂, μ and ν. Give it in place of a `guardq.Model`. The defaults are the paper's.

    Parameters
    ----------
    channels : int, optional
        Without it, c is a symbol too.
    guards, retrials_use_guards
        As for `guardq.Model`.
    handover_persistence, fresh_persistence, retrial_persistence, patience_rate : number or str
        A number; or "p_1", "p_2", "q" and "theta" for symbols, which stand for values inside their ranges.

    Raises
    ------
    InputError
        If a field is not valid.

    Examples
    --------
    >>> symbolic.tail(symbolic.Cell(3))
    ratio = λ/(3·ν)
    exponent = λ/(3·μ)
    >>> symbolic.tail(symbolic.Cell(3, guards=2, patience_rate="theta"))["ratio"]
    (lambda_1 + lambda_2)/theta
    """

    channels: Number | None = None
    _: KW_ONLY
    guards: Number = 1
    retrials_use_guards: bool = True
    handover_persistence: Number = 1
    fresh_persistence: Number = 1
    retrial_persistence: Number = 1
    patience_rate: Number = 0

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, value in fields.items():
            if isinstance(value, str | sympy.Symbol) and name in OPTIONAL_SYMBOLS and str(value)[:1].isalpha():
                fields[name] = str(OPTIONAL_SYMBOLS[name])
                if str(value) != fields[name]:
                    raise InputError(f"{name} is {quoted(value)}: give a number, or {fields[name]} for a symbol")
            elif (name, value) != ("channels", None):
                fields[name] = read_parameter(name, value)
        if self.channels is not None and fields["guards"] > self.channels:
            raise InputError(f"guards is {self.guards}: give at most the number of channels, {self.channels}")

    def __repr__(self) -> str:
        stated = {name: value for name, value in vars(self).items() if name == "channels" or value != vars(Cell)[name]}
        shown = (f"{name}={plain(value)!r}" for name, value in stated.items())
        return f"Cell({', '.join(shown)})"


@dataclass(frozen=True, kw_only=True)
class Exact(Fields[Expr]):
    """A model's fields as SymPy expressions."""

    channels: Expr

    @property
    def rates(self) -> tuple[Expr, ...]:
        """λ₁, λ₂, μ and ν."""
        return self.handover_rate, self.fresh_rate, self.retrial_rate, self.service_rate

    @property
    def symbols(self) -> set[sympy.Basic]:
        return {symbol for value in vars(self).values() if isinstance(value, Expr) for symbol in value.free_symbols}

    def has_phase(self, idle: int) -> bool:
        """Where c is a symbol, it is taken to be large."""
        return idle >= 0 and not (self.channels.is_number and idle > self.channels)


class Flow(NamedTuple):
    """A transition out of a state with `idle` free channels, at level n."""

    idle: int
    idle_after: int
    level_change: int
    rate: Expr


def exact_fields(model: Model | Cell) -> Exact:
    if not isinstance(model, Cell):
        require_model(model)
        if model.orbit_capacity is not None:
            raise InputError(
                f"the symbolic results are for an unbounded orbit, not {model}: "
                "drop orbit_capacity, or use guardq.precise or `guardq reference` for this model"
            )

    stated = {**OPTIONAL, **_FREE_RATES, **vars(model)}
    for name, symbol in {"channels": CHANNELS, **_SYMBOLS}.items():
        if stated[name] is None or isinstance(stated[name], str | sympy.Symbol):
            stated[name] = symbol
        else:
            stated[name] = sympy.Rational(stated[name])
    fields = Exact(**keywords(stated))
    if orbit_is_joined(fields) and fields.channels == fields.guards and slow_phases(fields) > fields.guards:
        raise UnstableModelError(f"{model} is unstable: retrials may use no channel. Use fewer guards")
    return fields


def flows(fields: Exact, idle: int) -> Iterator[Flow]:
    """The transitions that change a state, with rates in the symbol n."""
    busy = fields.channels - idle
    for event in transitions(fields, busy, LEVEL):
        flow = Flow(idle, int(fields.channels - event.busy), int(event.orbit - LEVEL), cast(Expr, event.rate))
        if flow.rate != 0 and (flow.idle_after, flow.level_change) != (idle, 0):
            yield flow


def slow_phases(fields: Exact) -> int:
    """The number of phases, from the full cell down, in which no call leaves the orbit. The others are *fast*."""
    idle = 0
    while fields.has_phase(idle) and all(flow.level_change >= 0 for flow in flows(fields, idle)):
        idle += 1
    return idle


class Equation(NamedTuple, Generic[Rate]):
    """For row j:  source[j] + Σ own[k]·r(j, k) + Σ_(l, k) returning[k]·r(j, blocking phase l)·r⁺(l, k) = 0.

    Here r(j, k) is the entry of R^(n) with k idle channels, and r⁺ belongs to R^(n+1).
    """

    source: dict[int, Rate]
    own: dict[int, Rate]
    returning: dict[int, Rate]


def balance(fields: Exact, idle: int) -> Equation[Expr]:
    """The balance of the state of level n that has `idle` free channels."""
    equation = Equation[Expr]({}, {}, {})
    for neighbour in filter(fields.has_phase, range(idle - 1, idle + 2)):
        for flow in flows(fields, neighbour):
            if neighbour == idle:
                _add(equation.own, idle, -flow.rate)
            if flow.idle_after != idle:
                continue
            if flow.level_change == 1:
                _add(equation.source, fields.guards - neighbour, flow.rate)
            elif flow.level_change == 0:
                _add(equation.own, neighbour, flow.rate)
            else:
                _add(equation.returning, neighbour, cast(Expr, flow.rate.subs(LEVEL, LEVEL + 1)))
    return equation


def level_crossing(fields: Exact, most_idle: int) -> Equation[Expr]:
    """What enters level n from below must go back down. This picks the minimal solution for R."""
    equation = Equation[Expr]({}, {}, {})
    for flow in (flow for idle in range(most_idle + 1) for flow in flows(fields, idle)):
        if flow.level_change == 1:
            _add(equation.source, fields.guards - flow.idle, flow.rate)
        elif flow.level_change == -1:
            _add(equation.own, flow.idle, -flow.rate)
    return equation


def _add(rates: dict[int, Expr], key: int, rate: Expr) -> None:
    rates[key] = rates.get(key, 0) + rate
