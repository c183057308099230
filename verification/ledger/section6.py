"""Section 6: the two tables, and what the text says of each figure."""

import math
from collections.abc import Iterable
from itertools import pairwise, product

import numpy as np

import symbolic
from guardq import Solution
from guardq.support.arithmetic import Scalar
from verification._compare import to_number
from verification.ledger import experiments
from verification.ledger.claim import NUMERIC, Finding, Formula, always, claim, close
from verification.ledger.experiments import PRINTED_TABLES, RETRIAL_RATES, TABLE_LOADS, blocking, series_error

_TABLE_LATEX = r"\Vert r^{(n,m)} - r^{(n)} \Vert_\infty \,/\, \Vert r^{(n)} \Vert_\infty, \quad n = "


def _table(
    entry: Formula, n: int, columns: Iterable[int] = range(3), order: Formula = lambda column: column
) -> Finding:
    return always(
        (
            f"ρ={load}, column {column + 1}: printed {printed / 1e10:.10f}, computed {float(true):.10f}",
            round(float(true) * 10**10) == printed,
        )
        for (row, load), column in product(enumerate(TABLE_LOADS), columns)
        for printed, true in [(entry(row, column), series_error(n, load, order(column)))]
    )


def _table_1_in_part(entry: Formula) -> Finding:
    exact = _table(entry, 100, range(2))
    rough = close(
        2e-4, ((load, entry(row, 2) / 1e10, series_error(100, load, 2)) for row, load in enumerate(TABLE_LOADS))
    )
    return Finding(exact.ok and rough.ok, f"columns 1 and 2 are {exact.detail}, and in column 3, {rough.detail}")


@claim(
    "table-1",
    NUMERIC,
    lambda entry: _table(entry, 100),
    _TABLE_LATEX + "100",
    recorded="qualified",
    narrower=_table_1_in_part,
    note="The one- and two-term columns hold to the last digit. All nine three-term entries are too large by "
    "about 1e-4 of their value, for a cause that is not known.",
)
def table_1(row: int, column: int) -> int:
    """The 27 relative errors of the series at n = 100."""
    return PRINTED_TABLES[100][row][column]


@claim("table-2", NUMERIC, lambda entry: _table(entry, 1000), _TABLE_LATEX + "1000")
def table_2(row: int, column: int) -> int:
    """The 27 relative errors of the series at n = 1000."""
    return PRINTED_TABLES[1000][row][column]


@claim(
    "section-6.1/terms",
    NUMERIC,
    lambda order: _table(table_2, 1000, order=order),
    r"m = 1, 2, 3",
    recorded="misprint",
    correction=lambda column: column,
    corrected=(r"m = 0, 1, 2",),
    note="In Theorem 3.1 the order m has m + 1 terms.",
)
def order_of_column(column: int) -> int:
    """The columns of the tables are the orders m = 1, 2 and 3."""
    return column + 1


def _trend(formula: Formula) -> Finding:
    return always(
        (f"ρ={lower} and {higher}, {order + 1} terms", formula(order, lower, higher))
        for (lower, higher), order in product(pairwise(TABLE_LOADS), range(3))
    )


@claim("section-6.1/error-falls-with-level", NUMERIC, _trend, r"\mathrm{error}(n = 1000) < \mathrm{error}(n = 100)")
def falls_with_level(order: int, lower: str, higher: str) -> bool:
    """The errors are smaller at n = 1000 than at n = 100."""
    return all(series_error(1000, load, order) < series_error(100, load, order) for load in (lower, higher))


@claim("section-6.1/error-grows-with-load", NUMERIC, _trend, r"\partial\, \mathrm{error} / \partial \rho > 0")
def grows_with_load(order: int, lower: str, higher: str) -> bool:
    """The errors grow with the load."""
    return all(series_error(n, higher, order) > series_error(n, lower, order) for n in PRINTED_TABLES)


def _converged(terms: Formula, tolerance: float) -> Finding:
    return close(
        tolerance,
        (
            (f"row {row}", sums[terms() - 1], true)
            for row in (0, 1)
            for sums, true in [experiments.last_entry_series(row)]
        ),
    )


@claim(
    "section-6.1/convergence",
    NUMERIC,
    lambda terms: _converged(terms, 1e-6),
    r"\sum_{m=0}^{4} \theta_m^{(j,0)} (-1)^m n^{-m} \approx r_c^{(j,n)}",
    recorded="qualified",
    narrower=lambda terms: _converged(terms, 1e-2),
    note="It holds to the accuracy of a plot, 1%, and not to six digits.",
)
def terms_needed() -> int:
    """In Figures 1 and 2 the series has converged after about five terms."""
    return 5


def _slopes(falls: Formula, phases: Iterable[int]) -> Finding:
    curves, half = experiments.scaled_tail(), experiments.TAIL_LEVELS.index(500)
    return always(
        (f"i={i}, which goes like n^{(curves[i][-1] - curves[i][half]) / math.log10(2):.3f}", falls(curves[i]))
        for i in phases
    )


@claim(
    "section-6.2/slope",
    NUMERIC,
    lambda falls: _slopes(falls, experiments.TAIL_PHASES),
    r"\pi_{i,n+1} / \rho^{n+1} < \pi_{i,n} / \rho^n, \quad i = 100, 75, 50, 25, 0",
    recorded="qualified",
    narrower=lambda falls: _slopes(falls, experiments.TAIL_PHASES[1:]),
    corrected=(r"i = 75, 50, 25, 0",),
    note="The four curves with i < c fall. The one for i = c = 100 rises, like n^(λ/(cμ)) = n^0.01.",
)
def falls(curve: list[float]) -> bool:
    """All five curves of Figure 3 fall."""
    return bool((np.diff(curve) < 0).all())


def _power_law(allowed: Formula, phases: Iterable[int]) -> Finding:
    model = experiments.TAIL_MODEL
    exponent = to_number(symbolic.tail(model)["exponent"])
    return always(
        (f"i={i}, where b={float(b):.2f}", allowed(b)) for i in phases for b in [model.channels - i - exponent]
    )


@claim(
    "section-6.2/power-law",
    NUMERIC,
    lambda allowed: _power_law(allowed, range(101)),
    r"C_1 \rho^n n^{-b} \leq \pi_{i,n} \leq C_2 \rho^n n^{-b}, \quad b > 0",
    recorded="qualified",
    narrower=lambda allowed: _power_law(allowed, range(100)),
    corrected=(r"b = c - i - \frac{\lambda}{c\mu}",),
    note="The power depends on the phase, and is positive only for i < c − λ/(cμ).",
)
def power_is_allowed(b: Scalar) -> bool:
    """The tail is ρⁿn^−b for some positive b."""
    return bool(b > 0)


def _over_figure_4(formula: Formula, channels: Iterable[int] = range(2, 101)) -> Finding:
    return always((f"c={c}, ρ=0.7", formula([blocking(c, rate) for rate in RETRIAL_RATES])) for c in channels)


@claim("section-6.3/priority", NUMERIC, _over_figure_4, r"\pi_{c-1} + \pi_c > \pi_c")
def fresh_is_blocked_more(by_rate: list[Solution]) -> bool:
    """In Figure 4, fresh calls are blocked more often than handover calls."""
    return all(solution.fresh_blocking > solution.handover_blocking for solution in by_rate)


@claim(
    "section-6.3/retrial-rate",
    NUMERIC,
    _over_figure_4,
    r"\partial \pi_c / \partial \mu > 0, \quad \partial (\pi_{c-1} + \pi_c) / \partial \mu > 0",
    recorded="qualified",
    narrower=lambda formula: _over_figure_4(formula, range(6, 101)),
    corrected=(r"6 \leq c \leq 100",),
    note="At the figure's three rates it holds for c from 6 to 100. Below that, fresh blocking can fall as μ grows.",
)
def grows_with_retrial_rate(by_rate: list[Solution]) -> bool:
    """Both blocking probabilities grow with μ."""
    return all(
        slow.handover_blocking < fast.handover_blocking and slow.fresh_blocking < fast.fresh_blocking
        for slow, fast in pairwise(by_rate)
    )


def _straight(bend: Formula) -> Finding:
    return always(
        (f"μ={rate}, {name}", abs(bend(*(blocking(c, rate).log10(name) for c in (4000, 5000, 6000)))) < 1e-2)
        for rate, name in product(RETRIAL_RATES, ("handover_blocking", "fresh_blocking"))
    )


@claim(
    "section-6.3/linear",
    NUMERIC,
    _straight,
    r"\log \pi_c \approx A - Bc",
    note="On a logarithmic axis: the slope changes by under 1% between c = 4000 and 6000.",
)
def bend(first: float, second: float, third: float) -> float:
    """The curves of Figure 4 straighten as c grows."""
    return (third - second) / (second - first) - 1


def _small(limit: Formula) -> Finding:
    cases = product(experiments.LITTLE_CHANNELS, experiments.LITTLE_LOADS)
    return always((f"c={c}, ρ={load}", limit(experiments.little_error(c, load))) for c, load in cases)


@claim(
    "section-6.4/absolute-error",
    NUMERIC,
    _small,
    r"e_N = \left| \frac{\lambda}{\nu} - \widehat{\mathrm{E}[C]} \right| \ll 1",
    note="“Small” is read as below 1e-6. It says little of the blocking probabilities, or of slow retrials.",
)
def is_small(error: float) -> bool:
    """In Figure 5, the truncation rule leaves a small error in Little's law."""
    return error < 10**-6
