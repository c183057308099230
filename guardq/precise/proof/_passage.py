"""First passages upwards, by state reduction (Grassmann, Taksar and Heyman 1985) in ball arithmetic.

These are steps 1 and 2 of the proof in docs/enclosures.md. From phase i of level n, run the chain until it first
reaches level n + 1. The passage row of i holds the chance of crossing in each blocking phase, then the mean of each
reward gathered on the way. Level n's rows follow from level n − 1's, and nothing is subtracted.
"""

from flint import arb, arb_mat, ctx

from guardq.precise._phase_rates import PhaseRates
from guardq.precise.proof._balls import Balls
from guardq.support.progress import track

TIME, GUARDED, FULL, BUSY, ORBIT, BLOCKED_ORBIT = range(6)
_REWARDS = 6
RECENTER_PERIOD = 8  # levels


class Passages:
    """The passage rows of one level after another. Use it under the precision at which the rates were made.

    `chance_bits` rounds the chances of crossing before each recentering. `guardq verify` uses it to make the
    rounding-error factor large enough to matter.
    """

    def __init__(self, rates: PhaseRates[arb], chance_bits: int | None = None) -> None:
        self.rates, self.level, self._chance_bits = rates, -1, chance_bits
        self.error_factor = arb(1)  # recentering has changed any ratio of rewards by at most this factor
        width, phases = rates.width, range(rates.top + 1)
        self._fixed = [self._row([1, i >= rates.first_blocking, i == rates.top, i, 0, 0]) for i in phases]
        self._waiting = (self._row([0, 0, 0, 0, 1, 0]), self._row([0, 0, 0, 0, 1, 1]))
        self._rows = [self._row([0] * _REWARDS)] * len(phases)
        size = width + _REWARDS
        self._identity = [[arb(int(j == k)) for k in range(size)] for j in range(size)]

    def rows(self, first: int) -> Balls:
        """From this phase up: the chance of crossing in each blocking phase, then the mean rewards."""
        return [row.entries() for row in self._rows[first:]]

    def climb_to(self, level: int) -> None:
        for _ in track(range(self.level, level), "Enclosing", level - self.level):
            self._climb()

    def _climb(self) -> None:
        self.level += 1
        if self.level and self.level % RECENTER_PERIOD == 0:
            self._recenter()
        rates, below = self.rates, self._rows
        leave, quit_rate = self.level * rates.retrial, self.level * rates.patience
        waiting, blocked = (row * self.level for row in self._waiting)

        # Phase i either moves up at rate λ = 1, or reaches a blocking phase by way of a lower level or phase.
        eliminated, fixed = [], self._fixed
        if not quit_rate.is_zero():  # a call that gives up starts a passage from the same phase, one level down
            fixed = [rewards + passage * quit_rate for rewards, passage in zip(fixed, below, strict=True)]
        carried, detour = self._row([0] * _REWARDS), rates.zero
        for i in range(rates.first_blocking):
            flows = fixed[i] + waiting + below[i + 1] * leave + carried
            escape = leave + quit_rate + detour
            stay = 1 / (1 + escape)
            eliminated.append((flows, stay))
            carried = flows * (rates.service[i + 1] * stay)
            # `escape` appears once, so that its radius does not double with each phase.
            detour = rates.service[i + 1] / (1 + 1 / escape) if self.level else rates.zero

        blocking_flows = [
            fixed[i] + waiting + below[i + 1] * leave
            if i < rates.retrial_limit
            else fixed[i] + blocked + below[i] * (leave * rates.gives_up)
            for i in range(rates.first_blocking, rates.top + 1)
        ]
        blocking_flows[0] += carried
        blocking_rows = self._solve_blocking([flows.entries() for flows in blocking_flows])

        onward = arb_mat(blocking_rows + self._identity[rates.width :])
        rows = [arb_mat([row]) for row in reversed(blocking_rows)]
        for flows, stay in reversed(eliminated):
            rows.append((rows[-1] + flows * onward) * stay)
        self._rows = rows[::-1]

    def _solve_blocking(self, flows: Balls) -> Balls:
        """The passage rows of the blocking phases, by state reduction."""
        rates, width = self.rates, self.rates.width
        system = []  # rates to the blocking phases, rates of crossing, rewards
        for j, row in enumerate(flows):
            within, crossings = row[:width], [rates.zero] * width
            crossings[j] = rates.joining[j]
            if j > 0:
                within[j - 1] += rates.service[rates.first_blocking + j]
            if j + 1 < width:
                within[j + 1] += rates.handover
            system.append(within + crossings + row[width:])
        for k in range(width):
            pivot = sum(system[k][k + 1 : 2 * width], rates.zero)
            onward = system[k][k + 1 :] = [entry / pivot for entry in system[k][k + 1 :]]
            for row in system[k + 1 :]:
                row[k + 1 :] = [old + row[k] * new for old, new in zip(row[k + 1 :], onward, strict=True)]
        solved = [row[width:] for row in system]
        for k in range(width - 2, -1, -1):
            for j in range(k + 1, width):
                solved[k] = [old + system[k][j] * new for old, new in zip(solved[k], solved[j], strict=True)]
        return solved

    def _recenter(self) -> None:
        """Left alone, the radii of the crossing chances would grow by a constant factor with each level."""
        width, rows, worst = self.rates.width, [], arb(1)
        for row in self._rows:
            entries = row.entries()
            if self._chance_bits:
                with ctx.workprec(self._chance_bits):
                    entries[:width] = [+chance for chance in entries[:width]]
            entries[:width], error_factor = recentered(entries[:width])
            worst = worst.max(error_factor)
            rows.append(arb_mat([entries]))
        self._rows, self.error_factor = rows, (self.error_factor * worst ** len(rows)).upper()

    def _row(self, rewards: list[int]) -> arb_mat:
        return arb_mat([[0] * self.rates.width + [int(reward) for reward in rewards]])


def recentered(chances: list[arb]) -> tuple[list[arb], arb]:
    """The midpoints of a row's chances, scaled to sum to 1; and the most that this can change a ratio of rewards."""
    error, middles = arb(0), [chance.mid() for chance in chances]
    for chance, middle in zip(chances, middles, strict=True):
        if not chance.is_zero():
            if not chance > 0:
                return chances, arb(1)  # too wide to recenter; the balls as they stand are still valid
            error = error.max(chance.rad() / middle)
    error = error.upper()
    if not error < 1:
        return chances, arb(1)
    total = sum(middles, arb(0))
    return [middle / total for middle in middles], ((1 + error) / (1 - error)) ** 2


def between_overflows(rows: Balls) -> list[arb]:
    """The mean rewards from one call that finds the orbit full to the next, from the blocking phases' rows at level K.

    Such a call is a crossing that is undone at once. So the crossing phases form a chain, whose stationary law
    comes from state reduction. The top phase is reached from every other, so it is kept to the last.
    """
    width = len(rows)
    for k in range(width - 1):
        onward = sum(rows[k][k + 1 : width], arb(0))
        for row in rows[k + 1 :]:
            row[k] /= onward
            row[k + 1 : width] = [row[j] + row[k] * rows[k][j] for j in range(k + 1, width)]
    law = [arb(1)] * width
    for k in range(width - 2, -1, -1):
        law[k] = sum((law[j] * rows[j][k] for j in range(k + 1, width)), arb(0))
    rewards = arb_mat([law]) * arb_mat([row[width:] for row in rows])
    return [reward / sum(law, arb(0)) for reward in rewards.entries()]
