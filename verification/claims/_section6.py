"""Section 6: the two tables, and what the text says of the series and of Figures 3 to 5."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise, product

import numpy as np

from guardq.support.arithmetic import Scalar
from verification._compare import CONTEXT
from verification._results import FLOATS, NUMERIC
from verification.claims import experiments
from verification.claims._claim import Flaw, formula, in_words
from verification.claims._display import Case, Display
from verification.claims._judging import Finding, Formula, Trial, always, case_by_case, close, power_of_n, true_in
from verification.claims._section3 import ALL_IDLE, MORE_IDLE, NONE_IDLE, ONE_IDLE, PHI, PHI_SUMS, PHI_TILDE
from verification.claims._truth import expansion_scope
from verification.claims.experiments import (
    PRINTED_TABLES,
    RETRIAL_RATES,
    TABLE_LOADS,
    TAIL_LEVELS,
    TAIL_PHASES,
    blocking,
    scaled_tail,
    series_error,
    table_entry,
    table_model,
)


def _to_the_last_digit(load: str, column: int, printed: int, computed: Scalar) -> tuple[str, bool]:
    where = f"ρ={load}, column {column + 1}: printed {printed / 1e10:.10f}, computed {float(computed):.10f}"
    return where, round(float(computed) * 10**10) == printed


def _table(entry: Formula, n: int, columns: Iterable[int] = range(3), terms: Formula = lambda m: m) -> Finding:
    return always(
        _to_the_last_digit(load, column, entry(row, column), series_error(n, load, terms(column + 1) - 1))
        for (row, load), column in product(enumerate(TABLE_LOADS), columns)
    )


def _table_1_in_part(entry: Formula) -> Finding:
    exact = _table(entry, 100, range(2))
    rough = close(
        2e-4, ((load, entry(row, 2) / 1e10, series_error(100, load, 2)) for row, load in enumerate(TABLE_LOADS))
    )
    return Finding(exact.ok and rough.ok, f"columns 1 and 2 are {exact.detail}, and in column 3, {rough.detail}")


def _third_column() -> str:
    excess = [table_1(row, 2) / 1e10 / float(series_error(100, load, 2)) - 1 for row, load in enumerate(TABLE_LOADS)]
    return f"Table 1's three-term errors are too large, by {min(excess):.3%} to {max(excess):.3%} of their value."


@in_words(
    "table-1",
    NUMERIC,
    partial(_table, n=100),
    flaw=Flaw("qualified", narrower=_table_1_in_part, effect=_third_column),
    note="The one- and two-term columns hold to the last digit. For the third, see table-1/cause.",
)
def table_1(row: int, column: int) -> int:
    """The 27 relative errors of the series at n = 100."""
    return PRINTED_TABLES[100][row][column]


@case_by_case
def _gives_both_tables(recursion: Display) -> Iterator[tuple[str, bool]]:
    for row, load in enumerate(TABLE_LOADS):
        theta = recursion.with_definitions(expansion_scope(table_model(load)))["theta/3"]
        for (n, table), order in product(PRINTED_TABLES.items(), range(3)):
            yield _to_the_last_digit(load, order, table[row][order], table_entry(n, load, order, theta))


def _defining(condition: str, line: str) -> str:
    return rf"m \geq 1{condition}: \quad {line.replace(' = ', ' := ', 1)}"


formula(
    "table-1/cause",
    "If Theorem 3.1's two sums in Φ pile up over k, all 54 entries of Tables 1 and 2 come out to the last digit.",
    Trial(NUMERIC, _gives_both_tables),
    _defining(r", 2 \leq k < c", MORE_IDLE + r" + \sum_{q=2}^{k} S_m^{(j,q)}"),
    rf"S_m^{{(j,k)}} := {PHI_SUMS}",
    _defining("", ALL_IDLE),
    _defining("", ONE_IDLE),
    _defining("", NONE_IDLE[0]),
    NONE_IDLE[1],
    PHI,
    PHI_TILDE,
    note="The theorem has only the term q = k; the form for k = c is the appendix's. Nothing is fitted. The match is a "
    "fact. From it we infer that the authors' program did not reset a sum in its loop over k; we have not seen it.",
    origin="ours",
)


@in_words("table-2", NUMERIC, partial(_table, n=1000))
def table_2(row: int, column: int) -> int:
    """The 27 relative errors of the series at n = 1000."""
    return PRINTED_TABLES[1000][row][column]


@in_words(
    "section-6.1/terms",
    NUMERIC,
    lambda terms: _table(table_2, 1000, terms=terms),
    note="Here m counts the terms. In Theorem 3.1 it is the order, which is one less.",
)
def terms_of_column(m: int) -> int:
    """The columns m = 1, 2 and 3 of the tables are the expansions with one, two and three terms."""
    return (1, 2, 3)[m - 1]


def _trend(holds: Formula) -> Finding:
    return always(
        (f"ρ={lower} and {higher}, {order + 1} terms", holds(order, lower, higher))
        for (lower, higher), order in product(pairwise(TABLE_LOADS), range(3))
    )


@in_words("section-6.1/error-falls-with-level", NUMERIC, _trend)
def falls_with_level(order: int, lower: str, higher: str) -> bool:
    """The errors are smaller at n = 1000 than at n = 100."""
    return all(series_error(1000, load, order) < series_error(100, load, order) for load in (lower, higher))


@in_words("section-6.1/error-grows-with-load", NUMERIC, _trend)
def grows_with_load(order: int, lower: str, higher: str) -> bool:
    """The errors grow with the load."""
    return all(series_error(n, higher, order) > series_error(n, lower, order) for n in PRINTED_TABLES)


def _converged_on_a_plot(terms: Formula) -> Finding:
    series = [experiments.last_entry_series(row) for row in (0, 1)]
    needed = next(
        count
        for count in range(1, 11)
        if all(abs(total / true - 1) < 1e-2 for sums, true in series for total in sums[count - 1 :])
    )
    return Finding(needed == terms(), f"both rows stay within 1% from {needed} terms on")


@in_words(
    "section-6.1/convergence",
    NUMERIC,
    _converged_on_a_plot,
    note="This is said of two plots, so it is judged to 1%. Five terms leave a relative error of 9e-3 in row 0.",
)
def terms_needed() -> int:
    """In Figures 1 and 2 the series has converged after about five terms."""
    return 5


def _power(phase: int) -> float:
    """Like which π(i, n)/ρⁿ grows, from the last points of its curve."""
    return power_of_n(TAIL_LEVELS[-3:], [CONTEXT.mpf(10) ** height for height in scaled_tail()[phase][-3:]])


def _slopes(falls: Formula, phases: Iterable[int] = TAIL_PHASES) -> Finding:
    return always((f"i={i}, which goes like n^{_power(i):.2f}", falls(scaled_tail()[i])) for i in phases)


@in_words(
    "section-6.2/slope",
    FLOATS,
    _slopes,
    flaw=Flaw("qualified", narrower=partial(_slopes, phases=TAIL_PHASES[1:])),
    note="The four curves with i < c fall. The one for i = c = 100 rises, so slowly that it looks flat beside them. "
    "For what follows from it, see section-6.2/power-law.",
)
def falls(curve: list[float]) -> bool:
    """All five curves of π(i, n)/ρⁿ in Figure 3 fall."""
    return bool((np.diff(curve) < 0).all())


def _power_law(allowed: Formula, phases: Iterable[int] = TAIL_PHASES) -> Finding:
    return always((f"i={i}, where b={-_power(i):.2f}", allowed(-_power(i))) for i in phases)


@in_words(
    "section-6.2/power-law",
    "float64 extrapolation",
    _power_law,
    flaw=Flaw(
        "qualified",
        narrower=partial(_power_law, phases=TAIL_PHASES[1:]),
        cost="range",
        effect=lambda: (
            "Section 6.2 expects a tail ρⁿ/nᵇ with b > 0. When all channels are busy, b is negative: "
            f"{-_power(100):.2f} in Figure 3.".replace("-0", "−0")
        ),
    ),
    note="The paper infers this from Figure 3, and its four other curves bear it out. In general b = c − i − λ/(cμ), "
    "which is positive only where more than λ/(cμ) channels are idle: see tail/exact-exponent.",
)
def power_is_allowed(b: float) -> bool:
    """The tail lies between two multiples of ρⁿ/nᵇ, for some positive b."""
    return b > 0


def _figure_4() -> Iterator[Case]:
    for c in range(2, 101):
        solutions = {Fraction(rate): blocking(c, rate) for rate in RETRIAL_RATES}
        fresh = {rate: solution.fresh_blocking for rate, solution in solutions.items()}
        handover = {rate: solution.handover_blocking for rate, solution in solutions.items()}
        scope = {"c": c, "fresh": fresh.__getitem__, "handover": handover.__getitem__}
        yield Case(f"c={c}, ρ=0.7", scope, {"mu": solutions})


formula(
    "section-6.3/priority",
    "In Figure 4, fresh calls are blocked more often than handover calls, at each retrial rate.",
    true_in(FLOATS, _figure_4),
    r"\mathrm{fresh}(\mu) > \mathrm{handover}(\mu)",
)
_HANDOVER_GROWS, _FRESH_GROWS = (
    " < ".join(rf"\mathrm{{{kind}}}({rate})" for rate in RETRIAL_RATES) for kind in ("handover", "fresh")
)


def _falls_in_small_cells() -> str:
    slow, fast = (blocking(2, rate).fresh_blocking for rate in ("0.1", "10"))
    return (
        f"Section 6.3 says that blocking grows with μ. In small cells the fresh blocking can fall instead: at c = 2 "
        f"and ρ = 0.7, from {slow:.2f} for μ = 0.1 to {fast:.2f} for μ = 10. Such cells may lie off Figure 4's axis."
    )


formula(
    "section-6.3/retrial-rate",
    "In Figure 4, both blocking probabilities grow from μ = 0.1 to 1 and to 10.",
    true_in(FLOATS, _figure_4),
    rf"2 \leq c \leq 100: \quad {_HANDOVER_GROWS}",
    rf"2 \leq c \leq 100: \quad {_FRESH_GROWS}",
    flaw=Flaw(
        "qualified",
        Display(rf"2 \leq c \leq 100: \quad {_HANDOVER_GROWS}", rf"6 \leq c \leq 100: \quad {_FRESH_GROWS}"),
        cost="range",
        effect=_falls_in_small_cells,
    ),
    note="The paper's source lacks the figure, so the range of c is ours. It is no law for other rates: fresh blocking "
    "falls from μ = 5 to 10 at c = 6, and from μ = 200 to 1000 at c = 20.",
)


def _straight(bend: Formula) -> Finding:
    return always(
        (f"μ={rate}, {name}", abs(bend(*(blocking(c, rate).log10(name) for c in (4000, 5000, 6000)))) < 1e-2)
        for rate, name in product(RETRIAL_RATES, ("handover_blocking", "fresh_blocking"))
    )


@in_words(
    "section-6.3/linear",
    FLOATS,
    _straight,
    note="On a logarithmic axis: the slope changes by under 1% between c = 4000 and 6000.",
)
def bend(first: float, second: float, third: float) -> float:
    """The curves of Figure 4 straighten as c grows."""
    return (third - second) / (second - first) - 1


def _small(limit: Formula) -> Finding:
    cases = product(experiments.LITTLE_CHANNELS, experiments.LITTLE_LOADS)
    return always((f"c={c}, ρ={load}", limit(experiments.little_error(c, load))) for c, load in cases)


@in_words(
    "section-6.4/absolute-error",
    FLOATS,
    _small,
    note="“Small” is read as below 1e-6. It says little of the blocking probabilities, or of slow retrials.",
)
def is_small(error: float) -> bool:
    """In Figure 5, the truncation rule leaves a small error in Little's law."""
    return error < 10**-6
