"""Mean sojourn times, by linear level reduction (Gaver, Jacobs and Latouche 1984) in rounded floats.

This is step 5 of the proof in docs/enclosures.md. T_n[i, j] is the mean time in phase i of level n, from blocking phase
j until the chain first drops below n. An excursion that rises above the first level is *lost*: it ends there.
"""

from flint import arb

from guardq.model import Model
from guardq.precise.proof._balls import Balls
from guardq.precise.proof._multiword import Rows, entry, load, put, reciprocal, store, whole
from guardq.precise.proof._rounding import Floats, kernel_view
from guardq.precise.proof._rows import (
    GIVING_UP,
    HANDOVER,
    PATIENCE,
    RETRIAL,
    Phases,
    add_multiple,
    columns,
    joining,
    pieces,
    plus_mix,
    service,
)
from guardq.support.compiled import inlined, kernel


class SojournTimes:
    """T_n for the phases up to `top`, from the level `first` down."""

    def __init__(self, model: Model, top: int, floats: Floats, first: int) -> None:
        self.level, self._floats = first + 1, floats
        self.phases, self._rates = kernel_view(model, top, floats)
        width = self.phases.width
        self._times = floats.zeros(top + 3, width)  # T_n, a row of zeros, and the sum over the phases
        # Each phase's time over a whole excursion, and last the chance that the excursion is lost.
        self._excursions = floats.zeros(top + 2, width)
        self._scratch = floats.zeros(top + 1, width), floats.zeros(top + 1, 1), floats.zeros(2 * width + 3, width)
        self.lose([int(first != model.orbit_capacity)] * width)

    def lose(self, chances: list[int]) -> None:
        """Go on as if an excursion from each blocking phase were lost with this chance."""
        self._excursions[..., -1:, :] = self._floats.rows([chances])

    def descend_to(self, level: int, *, sums_excursions: bool = False) -> None:
        skipped = 0 if sums_excursions else self.phases.top + 1
        for first, last in pieces(range(self.level - 1, level - 1, -1), self._times.size * self.phases.width):
            arrays = (self._rates, self._times, self._excursions, *self._scratch)
            self._floats.run(_descend, self.phases, first, last, skipped, *arrays)
            self.level = last

    def times(self, first: int = 0) -> Balls:
        """T_n from this phase up, and then its sum over all phases."""
        *times, _, sums = self._balls(self._times[..., first:, :])
        return [*times, sums]

    def excursions(self) -> Balls:
        """[phase][blocking phase], over the levels at which they were summed."""
        return self._balls(self._excursions[..., :-1, :])

    def lost(self) -> list[arb]:
        return self._balls(self._excursions[..., -1:, :])[0]

    def _balls(self, rows: Rows) -> Balls:
        return self._floats.balls(rows, slice(self.phases.width))


def sojourn_updates(phases: Phases, levels: int) -> int:
    """A level takes (top + 1)(width + 4) updates. Its error alters `width` rows below, and its own weights."""
    return levels * 2 * (phases.width + 1) * (phases.top + 1) * (phases.width + 4)


@kernel
def _descend(
    phases: Phases,
    first: int,
    last: int,
    skipped: int,
    rates: Rows,
    times: Rows,
    excursions: Rows,
    inflow: Rows,
    falls: Rows,
    block: Rows,
) -> None:
    """The lanes run over the blocking phase j that a row starts from.

    block[k] holds the rates into blocking phase k. Then come the rates of leaving the level, those of joining the
    orbit, a spare row, and for each blocking phase the calls that join from it.
    """
    top, first_blocking, _ = phases
    width = top - first_blocking + 1
    for j in range(width):
        put(block, width + 1, j, joining(phases, rates, first_blocking + j))
    for level in range(first, last - 1, -1):
        _eliminate_lower(phases, rates, level, times, excursions, inflow, falls, block)
        _solve_blocking(phases, times, block)
        for column in columns(times):
            spent, summed = load(times, first_blocking, column), whole(rates, 0)
            for i in range(top, -1, -1):
                if i < first_blocking:
                    spent = plus_mix(spent * entry(falls, i, 0), inflow, i, times, first_blocking, width, column)
                    store(times, i, column, spent)
                summed = summed + load(times, i, column)
            store(times, top + 2, column, summed)
            for k in range(width):
                store(
                    block, width + 3 + k, column, load(times, first_blocking + k, column) * entry(block, width + 1, k)
                )
        for i in range(skipped, top + 2):  # Horner's rule
            for column in columns(times):
                store(
                    block,
                    width + 2,
                    column,
                    plus_mix(load(times, i, column), excursions, i, block, width + 3, width, column),
                )
            for column in columns(times):
                store(excursions, i, column, load(block, width + 2, column))


@inlined
def _eliminate_lower(
    phases: Phases, rates: Rows, level: int, times: Rows, excursions: Rows, inflow: Rows, falls: Rows, block: Rows
) -> None:
    """`times` is still that of the level above, and tells where the excursions from the blocking phases return."""
    top, first_blocking, limit = phases
    width, zero, one, calls_above = top - first_blocking + 1, whole(rates, 0), whole(rates, 1), whole(rates, level + 1)
    served, impatient = entry(rates, 0, RETRIAL) * calls_above, entry(rates, 0, PATIENCE) * calls_above
    giving_up = entry(rates, 0, GIVING_UP) * calls_above
    leaving, leaves = (entry(rates, 0, RETRIAL) + entry(rates, 0, PATIENCE)) * whole(rates, level), zero
    for column in columns(times):
        joins = load(block, width + 1, column)
        arriving, escape, exits = zero, leaving, joins * load(excursions, top + 1, column)
        for i in range(first_blocking):  # phase i moves up at rate λ = 1, and leaves the level at the rate `escape`
            returns, stays = joins * load(times, i, column), reciprocal(one + escape)
            arriving, leaves, ending = arriving + returns * impatient, escape * stays, service(rates, i + 1)
            store(inflow, i, column, arriving * stays)
            put(falls, i, 0, ending * stays)
            exits, arriving = exits + arriving * leaves, load(inflow, i, column) + returns * served
            escape = leaving + ending * leaves
        for k in range(width):
            returns, admitted = joins * load(times, first_blocking + k, column), first_blocking + k < limit
            store(block, k, column, arriving + returns * (impatient if admitted else giving_up))
            arriving = returns * served if admitted else zero
        store(block, width, column, exits)
    for j in range(width):
        own = leaving if first_blocking + j < limit else entry(rates, 0, GIVING_UP) * whole(rates, level)
        put(block, width, j, entry(block, width, j) + own + service(rates, first_blocking) * (zero if j else leaves))
        if j > 0:
            put(block, j - 1, j, entry(block, j - 1, j) + service(rates, first_blocking + j))
            put(block, j, j - 1, entry(block, j, j - 1) + entry(rates, 0, HANDOVER))


@inlined
def _solve_blocking(phases: Phases, times: Rows, block: Rows) -> None:
    """State reduction, with a source of rate 1 into each blocking phase; then the weights, back from the top."""
    top, first_blocking, _ = phases
    width = top - first_blocking + 1
    for k in range(width):
        for j in range(width):
            put(times, first_blocking + k, j, whole(times, int(j == k)))
    for k in range(width):
        leaving = entry(block, width, k)
        for onward in range(k + 1, width):
            leaving = leaving + entry(block, onward, k)
        holding = reciprocal(leaving)
        for onward in range(k + 1, width + 1):
            share = entry(block, onward, k) * holding
            add_multiple(block, onward, k, share)
            if onward < width:
                add_multiple(times, first_blocking + onward, first_blocking + k, share)
        put(block, k, k, holding)
    for k in range(width - 1, -1, -1):
        for column in columns(times):
            entering = load(times, first_blocking + k, column)
            for j in range(k + 1, width):
                entering = entering + load(times, first_blocking + j, column) * entry(block, k, j)
            store(times, first_blocking + k, column, entering * entry(block, k, k))
