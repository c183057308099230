"""The sweep for the paper's structure: two corner phases, held in registers.

It computes what `_sums.sweep` does. The exit rate s of a phase obeys s' = nμ + iν·s/(λ + s). Carrying s as
a ratio leaving/staying takes the division off the chain of dependent operations, which sets the speed.
"""

import math

import numpy as np

from guardq.solver._jit import kernel
from guardq.solver._level import Workspace
from guardq.solver._phases import Window, lowest_kept, service, skipped_share
from guardq.solver._rates import Rates
from guardq.solver._sums import COLUMNS, RESCALE, TIME, Sums, add_level, rescale


@kernel
def sweep_one_guard(rates: Rates, first: int, last: int, window: Window, work: Workspace, sums: Sums) -> None:
    """Solve the levels from `first` down to `last`. Suffix 0 is phase c − 1, and suffix 1 is phase c."""
    times, inflow, stay, above = work.times, work.inflow, work.stay, sums.above
    guard, lowest = rates.corner, work.lowest[0]
    unit = math.ldexp(1.0, -int(sums.scale[0]))
    for level in range(first, last - 1, -1):
        lowest = min(lowest, lowest_kept(rates, level, window))
        leave, come_back = level * rates.retrial, (level + 1) * rates.retrial
        returning0, returning1 = rates.joins * come_back, rates.joins_at_top * come_back

        leaving, staying = leave, 1.0
        entering0 = entering1 = exits0 = exits1 = 0.0
        for i in range(lowest, guard):
            at = np.uint64(i)  # no check for negatives
            both = leaving + staying
            inverse = 1.0 / both
            stays, leaves = staying * inverse, leaving * inverse
            stay[at], inflow[at, 0], inflow[at, 1] = stays, entering0 * stays, entering1 * stays
            exits0 += entering0 * leaves
            exits1 += entering1 * leaves
            entering0 = entering0 * stays + returning0 * times[at, 0]
            entering1 = entering1 * stays + returning1 * times[at, 1]
            leaving, staying = leave * both + service(rates, i + 1) * leaving, both
            while staying > RESCALE:  # an `if` would be compiled into the chain, as a select
                leaving, staying = leaving / RESCALE, staying / RESCALE

        exits0 += leaving / staying
        up = rates.handover + returning0 * times[guard, 0]
        down = service(rates, guard + 1) + entering1
        if level == 0:
            work.block[0, 0], work.block[1, 0] = up, down
            break
        inverse = 1.0 / (exits0 * (down + exits1) + up * exits1)
        guard0, full0 = (down + exits1) * inverse, up * inverse
        guard1, full1 = down * inverse, (up + exits0) * inverse
        times[guard, 0], times[guard, 1] = guard0, guard1
        times[guard + 1, 0], times[guard + 1, 1] = full0, full1

        spent0, spent1 = guard0, guard1
        time0, time1 = guard0 + full0, guard1 + full1
        busy0, busy1 = guard * time0 + full0, guard * time1 + full1
        for i in range(guard - 1, lowest - 1, -1):
            at = np.uint64(i)
            falls = service(rates, i + 1) * stay[at]
            spent0 = falls * spent0 + (guard0 * inflow[at, 0] + full0 * inflow[at, 1])
            spent1 = falls * spent1 + (guard1 * inflow[at, 0] + full1 * inflow[at, 1])
            times[at, 0], times[at, 1] = spent0, spent1
            time0, time1 = time0 + spent0, time1 + spent1
            busy0, busy1 = busy0 + i * spent0, busy1 + i * spent1

        for column in range(COLUMNS):
            higher0, higher1 = rates.joins * above[0, column], rates.joins_at_top * above[1, column]
            above[0, column] = guard0 * higher0 + full0 * higher1
            above[1, column] = guard1 * higher0 + full1 * higher1
        skipped = unit * skipped_share(rates, level, lowest)
        here0 = (unit * time0, unit * (guard0 + full0), unit * full0, unit * busy0, skipped * spent0)
        here1 = (unit * time1, unit * (guard1 + full1), unit * full1, unit * busy1, skipped * spent1)
        add_level(rates, level, level == window.level, above, 0, here0)
        add_level(rates, level, level == window.level, above, 1, here1)
        if above[1, TIME] > RESCALE:
            unit = rescale(sums)
    work.lowest[0] = lowest
