"""The balance equations of the rate matrices, read off the model's transition list.

Row j of R^(n) holds the weights of level n that one unit of weight in corner phase c − 1 + j of level n − 1
gives rise to. So each state of level n has one equation: what flows in, flows out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

import sympy
from sympy import Expr

from guardq import InputError, Model
from guardq.model import has_paper_structure, require_model, transitions
from guardq.support import limits
from guardq.support.numbers import Number, whole

Entries: TypeAlias = Callable[[int, int], Expr]  # of a rate matrix, by row and idle channels

HANDOVER, FRESH, RETRIAL, SERVICE, ARRIVAL = sympy.symbols("lambda_1 lambda_2 mu nu lambda", positive=True)
CHANNELS, LEVEL = sympy.symbols("c n", positive=True, integer=True)


@dataclass(frozen=True)
class Cell:
    """The paper's model in the symbols λ₁, λ₂, μ and ν. Give it in place of a `guardq.Model`.

    Parameters
    ----------
    channels : int, optional
        Without it, c is a symbol too.

    Raises
    ------
    InputError
        If `channels` is not a whole number, 1 or more.

    Examples
    --------
    >>> symbolic.tail(symbolic.Cell(3))
    ratio = λ/(3·ν)
    exponent = λ/(3·μ)
    """

    channels: Number | None = None

    def __post_init__(self) -> None:
        if self.channels is not None:
            object.__setattr__(self, "channels", whole(self.channels, "channels", 1, limits.CHANNELS))


class Exact(NamedTuple):
    """A model's fields as SymPy expressions."""

    channels: Expr
    handover_rate: Expr = HANDOVER
    fresh_rate: Expr = FRESH
    retrial_rate: Expr = RETRIAL
    service_rate: Expr = SERVICE
    handover_persistence: Expr = sympy.S.One
    fresh_persistence: Expr = sympy.S.One
    retrial_persistence: Expr = sympy.S.One
    guards: int = 1
    retrials_use_guards: bool = True
    patience_rate: Expr = sympy.S.Zero
    orbit_capacity: int | None = None


class Flow(NamedTuple):
    """A transition out of a state with `idle` free channels, at level n."""

    idle: int
    idle_after: int
    level_change: int
    rate: Expr


def exact_fields(model: Model | Cell) -> Exact:
    if isinstance(model, Cell):
        return Exact(CHANNELS if model.channels is None else sympy.Integer(model.channels))
    require_model(model)
    if not has_paper_structure(model):
        raise InputError(
            f"the symbolic results need one guard channel, open to an unbounded orbit of calls that never give up, "
            f"not {model}: "
            "use guardq.precise or `guardq reference` for this model"
        )
    return Exact(*(sympy.Rational(getattr(model, name)) for name in Exact._fields[:7]))


def flows(fields: Exact, idle: int) -> Iterator[Flow]:
    """The transitions that change a state, with rates in the symbol n."""
    busy = fields.channels - idle
    for event in transitions(fields, busy, LEVEL):
        flow = Flow(idle, int(fields.channels - event.busy), int(event.orbit - LEVEL), cast(Expr, event.rate))
        if flow.rate != 0 and (flow.idle_after, flow.level_change) != (idle, 0):
            yield flow


class Equation(NamedTuple):
    """For row j:  source[j] + Σ own[k]·r(j, k) + Σ_(l, k) returning[k]·r(j, corner l)·r⁺(l, k) = 0.

    Here r(j, k) is the entry of R^(n) with k idle channels, and r⁺ belongs to R^(n+1).
    """

    source: tuple[Expr, Expr]
    own: dict[int, Expr]
    returning: dict[int, Expr]


def balance(fields: Exact, idle: int) -> Equation:
    """The balance of the state of level n that has `idle` free channels."""
    zero: Expr = sympy.S.Zero
    source, own, returning = [zero, zero], {idle: zero}, {}
    for neighbour in range(max(idle - 1, 0), idle + 2):
        if (fields.channels - neighbour).is_negative and fields.channels.is_number:
            continue
        for flow in flows(fields, neighbour):
            if neighbour == idle:
                own[idle] -= flow.rate
            if flow.idle_after != idle:
                continue
            if flow.level_change == 1:
                source[1 - neighbour] += flow.rate
            elif flow.level_change == 0:
                own[neighbour] = own.get(neighbour, 0) + flow.rate
            else:
                returning[neighbour] = flow.rate.subs(LEVEL, LEVEL + 1)
    return Equation((source[0], source[1]), own, returning)


def level_crossing(fields: Exact, most_idle: int) -> Equation:
    """What enters level n from below must go back down. This picks the minimal solution for R."""
    every = [flow for idle in range(most_idle + 1) for flow in flows(fields, idle)]
    up = [sympy.Add(*(flow.rate for flow in every if (flow.level_change, flow.idle) == (1, idle))) for idle in (1, 0)]
    down = {flow.idle: -flow.rate for flow in every if flow.level_change == -1}
    return Equation((up[0], up[1]), down, {})


def residual(equation: Equation, row: int, here: Entries, above: Entries) -> Expr:
    """The left side of an equation, for entries given as functions of (row, idle)."""
    own = sum(rate * here(row, idle) for idle, rate in equation.own.items())
    returning = sum(
        rate * here(row, 1 - corner) * above(corner, idle)
        for idle, rate in equation.returning.items()
        for corner in (0, 1)
    )
    return sympy.Add(equation.source[row], own, returning)
