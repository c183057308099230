"""One level of the matrix continued fraction as Kajiwara and Phung-Duc compute it, for c ≥ 2 and λ = 1."""

from guardq.precise.fraction._mpmath_rates import MpmathRates, Rows
from guardq.support.arithmetic import Real


def step(rates: MpmathRates, level: int, above: Rows) -> Rows:
    """The map r_n of Definition 5.1: the two rows of R^(n), from those of R^(n+1)."""
    come_back = (level + 1) * rates.retrial
    returning = [[come_back * entry for entry in row] for row in above]
    arrive_or_retry = 1 + level * rates.retrial
    outflow = [arrive_or_retry + service for service in rates.service[:-1]] + [1 + rates.service[-1]]  # −b_i
    pivots = [outflow[0]]  # B_i of Theorem 5.1
    for i in range(1, rates.top - 1):
        pivots.append(outflow[i] - rates.service[i] / pivots[-1])
    return [_fill(rates, pivots, returning, *last_two) for last_two in _last_two_entries(rates, outflow, returning)]


def boundary(rates: MpmathRates, first: Rows) -> list[Real]:
    """Lemma 5.3: the weights of level 0, from the rows of R^(1). Below the likeliest phase it cancels."""
    c, service, retrial = rates.top, rates.service, rates.retrial
    weights = [rates.zero] * c + [rates.one]
    weights[c - 1] = (1 + service[c] - retrial * first[1][c - 1]) / (rates.handover + retrial * first[0][c - 1])
    for i in range(c - 1, 0, -1):
        returns = retrial * (first[0][i - 1] * weights[c - 1] + first[1][i - 1])
        weights[i - 1] = (1 + service[i]) * weights[i] - service[i + 1] * weights[i + 1] - returns
    return weights


def _last_two_entries(rates: MpmathRates, outflow: list[Real], returning: Rows) -> list[tuple[Real, Real]]:
    """Lemmas 5.1 and 5.2: (r_(c−1), r_c) of each row, writing r_i = α_i + β_i r_c from phase c down."""
    c, service, (from_guard, from_full) = rates.top, rates.service, returning
    into_full = rates.handover + from_guard[c - 1]
    beta_guard, alpha_guard = (outflow[c] - from_full[c - 1]) / into_full, -1 / into_full

    # Each pair is (the value at phase i, the value at phase i + 1). The rows share β.
    beta, alpha0, alpha1 = (beta_guard, rates.one), (rates.zero, rates.zero), (alpha_guard, rates.zero)
    for i in range(c - 1, 0, -1):
        out, down, back = outflow[i], service[i + 1], from_guard[i - 1]
        beta = (out * beta[0] - down * beta[1] - back * beta_guard - from_full[i - 1], beta[0])
        alpha0 = (out * alpha0[0] - down * alpha0[1] if i < c - 1 else -rates.joining[0], alpha0[0])
        alpha1 = (out * alpha1[0] - down * alpha1[1] - back * alpha_guard, alpha1[0])

    slope, miss0, miss1 = (outflow[0] * at0 - service[1] * at1 for at0, at1 in (beta, alpha0, alpha1))
    full0, full1 = -miss0 / slope, -miss1 / slope
    return [(beta_guard * full0, full0), (alpha_guard + beta_guard * full1, full1)]


def _fill(rates: MpmathRates, pivots: list[Real], returning: Rows, guard: Real, full: Real) -> list[Real]:
    """Theorem 5.1: a whole row from its last two entries."""
    sources = [rates.zero]  # D_i
    for i in range(rates.top - 2):
        sources.append(returning[0][i] * guard + returning[1][i] * full + sources[i] / pivots[i])
    row = [full, guard]
    for i in range(rates.top - 2, -1, -1):
        row.append((rates.service[i + 1] * row[-1] + sources[i]) / pivots[i])
    return row[::-1]
