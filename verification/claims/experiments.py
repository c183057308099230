"""The experiments of the paper's Section 6, run again. The claims and the figures share them."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import guardq
from guardq import Model, precise
from guardq.support.arithmetic import Scalar
from verification._compare import CONTEXT, to_number
from verification.claims._truth import expansion_scope, rate_rows
from verification.references.examples import Numbers, at_load, cell

Theta: TypeAlias = Callable[[int, int, int], Scalar]  # by m, the row and k

TABLE_LOADS = [f"0.{tenths}" for tenths in range(1, 10)]
# In units of 1e-10, by n and load: one, two and three terms.
PRINTED_TABLES = {
    100: (
        (51053401, 3425140, 228094),
        (86100661, 6446694, 491957),
        (120849796, 9702635, 821267),
        (155304303, 13188638, 1219509),
        (189467632, 16900430, 1690102),
        (223343192, 20833798, 2236397),
        (256934342, 24984580, 2861679),
        (290244403, 29348670, 3569166),
        (323276648, 33922015, 4362009),
    ),
    1000: (
        (4109342, 30754, 215),
        (8055116, 63974, 500),
        (11997010, 100293, 863),
        (15935030, 139704, 1309),
        (19869182, 182201, 1843),
        (23799470, 227778, 2472),
        (27725901, 276429, 3200),
        (31648480, 328146, 4033),
        (35567214, 382924, 4976),
    ),
}
TAIL_MODEL = cell(100, "1/25", "24/25", 1, service_rate="1/70")
TAIL_PHASES = (100, 75, 50, 25, 0)
TAIL_LEVELS = (1, 2, 3, 5, 7, 10, 14, 20, 30, 50, 70, 100, 140, 200, 300, 400, 500, 600, 700, 850, 1000)
RETRIAL_RATES = ("0.1", "1", "10")
LITTLE_CHANNELS = (25, 50, 100, 200)
LITTLE_LOADS = [f"{twentieths / 20:.2f}" for twentieths in range(4, 17)]


def _partial_sum(theta: Theta, n: int, row: int, idle: int, order: int) -> Scalar:
    return sum(theta(m, row, idle) * (-1) ** m / CONTEXT.mpf(n) ** (idle + m) for m in range(order + 1))


def table_model(load: str) -> Model:
    return at_load(5, load, 1, 4)


def table_entry(n: int, load: str, order: int, theta: Theta) -> Scalar:
    """The relative error of the series with these coefficients. The norm is the largest absolute row sum."""
    rows = rate_rows(table_model(load), n)
    gaps = [sum(abs(_partial_sum(theta, n, row, 5 - i, order) - rows[row][i]) for i in range(6)) for row in (0, 1)]
    return max(gaps) / max(map(sum, rows))


@cache
def series_error(n: int, load: str, order: int) -> Scalar:
    """What an entry of Table 1 or 2 should be."""
    return table_entry(n, load, order, expansion_scope(table_model(load))["theta"])


@cache
def last_entry_series(row: int) -> tuple[list[Scalar], Scalar]:
    """Figures 1 and 2: r_c^(row,1000) from 1 to 10 terms, and its true value."""
    model = at_load(100, "0.9")
    theta = expansion_scope(model, 10)["theta"]
    return [_partial_sum(theta, 1000, row, 0, order) for order in range(10)], rate_rows(model, 1000)[row][-1]


@cache
def scaled_tail() -> dict[int, list[float]]:
    """Figure 3: for each of TAIL_PHASES, log10(π(i, n)/ρⁿ) at TAIL_LEVELS."""
    model = TAIL_MODEL
    joint = guardq.solve(model, truncation_level=TAIL_LEVELS[-1]).joint()
    curves: dict[int, list[float]] = {phase: [] for phase in TAIL_PHASES}
    for n in TAIL_LEVELS:
        rows: Numbers = guardq.rate_rows(model, n)
        if rows.min() < 1e-290:  # phase 0 leaves float64's range
            rows = precise.rate_rows(model, n, digits=8)
        for phase, curve in curves.items():
            weight = CONTEXT.fdot(map(to_number, joint[n - 1, -2:]), map(to_number, rows[:, phase]))
            curve.append(float(CONTEXT.log10(weight / to_number(model.load) ** n)))
    return curves


def blocking(channels: int, retrial_rate: str) -> guardq.Solution:
    """Figure 4. The level is the solver's own: the paper's rule changes nothing that a plot shows."""
    return guardq.solve(at_load(channels, "0.7", retrial_rate))


def paper_level(channels: int, load: str) -> int:
    return precise.paper_truncation_level(at_load(channels, load))


def little_error(channels: int, load: str) -> float:
    """Figure 5: |λ/ν − E[C]| when the paper's rule truncates the orbit."""
    model = at_load(channels, load)
    solution = guardq.solve(model, truncation_level=paper_level(channels, load))
    return abs(float(model.arrival_rate) - solution.mean_busy)
