"""Section 5 as a program. It runs in any arithmetic, and far faster than the displayed formulas.

The two agree, since lemma-5.1 to theorem-5.1 compare the formulas, and remark-5.3 this program, with the same values.
"""

from guardq import InputError, Model, precise
from guardq.model import is_paper_model
from guardq.support.arithmetic import Scalar
from verification.claims._truth import Rates, Rows

EPSILON = 1e-10  # the paper's, in its experiments
_DEEPEST = 17  # doublings; in float64 the loop of Algorithm 1 need not end


def paper_solver(model: Model) -> dict[str, float]:
    """Algorithms 1 and 2 as printed, in float64, truncated by the paper's rule at ε = 1e-10. It can be wrong.

    Parameters
    ----------
    model : Model

    Returns
    -------
    dict
        Both blockings, `mean_busy` and `mean_orbit`.

    Raises
    ------
    InputError
        If the model is not the paper's.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> round(verification.paper_solver(model)["mean_orbit"], 6)
    3.125093
    """
    if not is_paper_model(model):
        raise InputError(f"the paper's algorithm does not cover the model {model}: use guardq.solve")
    joint = [list(map(float, level)) for level in algorithm_2(Rates.of(model, float), paper_level(model), EPSILON)]
    return {
        "handover_blocking": sum(level[-1] for level in joint),
        "fresh_blocking": sum(level[-2] + level[-1] for level in joint),
        "mean_busy": sum(busy * weight for level in joint for busy, weight in enumerate(level)),
        "mean_orbit": sum(orbit * sum(level) for orbit, level in enumerate(joint)),
    }


def paper_level(model: Model, epsilon: float = EPSILON) -> int:
    return max(1, precise.paper_truncation_level(model, epsilon))


def _last_entry(p: Rates, n: Scalar, alpha: dict[int, Scalar], beta: dict[int, Scalar]) -> list[Scalar]:
    """The step that ends both lemmas: r_c from the balance of phase 0, and then the row."""
    full = -(p.b(0, n) * alpha[0] + p.nu * alpha[1]) / (p.b(0, n) * beta[0] + p.nu * beta[1])
    return [alpha[i] + beta[i] * full for i in range(p.c + 1)]


def first_row(p: Rates, n: int, above: Rows) -> list[Scalar]:
    """Lemma 5.1: row 0 of an iterate, from the iterate above it."""
    c, back = p.c, (n + 1) * p.mu
    alpha = {c: 0, c - 1: 0, c - 2: -p.lam2 / p.lam}
    beta = {c: 1, c - 1: -(p.b(c, n) + back * above[1][c - 1]) / (p.lam1 + back * above[0][c - 1])}
    for i in range(c - 1, 0, -1):
        returns = back * above[0][i - 1] * beta[c - 1] + back * above[1][i - 1]
        beta[i - 1] = -(p.b(i, n) * beta[i] + (i + 1) * p.nu * beta[i + 1] + returns) / p.lam
        if i <= c - 2:
            alpha[i - 1] = -(p.b(i, n) * alpha[i] + (i + 1) * p.nu * alpha[i + 1]) / p.lam
    return _last_entry(p, n, alpha, beta)


def second_row(p: Rates, n: Scalar, above: Rows) -> list[Scalar]:
    """Lemma 5.2: row 1 of an iterate, from the iterate above it."""
    c, back = p.c, (n + 1) * p.mu
    into_full = p.lam1 + back * above[0][c - 1]
    alpha, beta = ({c: 0, c - 1: -p.lam / into_full}, {c: 1, c - 1: -(p.b(c, n) + back * above[1][c - 1]) / into_full})
    for i in range(c - 1, 0, -1):
        for x, constant in ((alpha, 0), (beta, back * above[1][i - 1])):
            x[i - 1] = (
                -(p.b(i, n) * x[i] + (i + 1) * p.nu * x[i + 1] + back * above[0][i - 1] * x[c - 1] + constant) / p.lam
            )
    return _last_entry(p, n, alpha, beta)


def level_zero(p: Rates, first: Rows) -> list[Scalar]:
    """Lemma 5.3: the distribution of the chain censored on level 0."""
    c = p.c
    beta = {c: 1, c - 1: (p.lam + c * p.nu - p.mu * first[1][c - 1]) / (p.lam1 + p.mu * first[0][c - 1])}
    for i in range(c - 1, 0, -1):
        returns = p.mu * (first[0][i - 1] * beta[c - 1] + first[1][i - 1])
        beta[i - 1] = ((p.lam + i * p.nu) * beta[i] - (i + 1) * p.nu * beta[i + 1] - returns) / p.lam
    total = sum(beta.values())
    return [beta[i] / total for i in range(c + 1)]


def _filled(p: Rates, n: int, above: Rows, guard: Scalar, full: Scalar) -> list[Scalar]:
    """Theorem 5.1: a whole row from its last two entries."""
    pivots, sources = [p.lam + n * p.mu], [0 * p.lam]
    for i in range(1, p.c - 1):
        returns = (n + 1) * p.mu * (above[0][i - 1] * guard + above[1][i - 1] * full)
        sources.append(returns + p.lam * sources[i - 1] / pivots[i - 1])
        pivots.append(p.lam + i * p.nu + n * p.mu - p.lam * i * p.nu / pivots[i - 1])
    row = [full, guard]
    for i in range(p.c - 2, -1, -1):
        row.append(((i + 1) * p.nu * row[-1] + sources[i]) / pivots[i])
    return row[::-1]


def step(p: Rates, n: int, above: Rows) -> Rows:
    """Lemmas 5.1 and 5.2 for the last two entries, and Theorem 5.1 for the others, give the map r_n."""
    rows = (lemma(p, n, above) for lemma in (first_row, second_row))
    return [_filled(p, n, above, row[p.c - 1], row[p.c]) for row in rows]


def _iterate(p: Rates, n: int, depth: int) -> Rows:
    rows = [[0 * p.lam] * (p.c + 1)] * 2
    for level in range(n + depth - 1, n - 1, -1):
        rows = step(p, level, rows)
    return rows


def gap(left: Rows, right: Rows) -> Scalar:
    return max(sum(abs(x - y) for x, y in zip(*rows, strict=True)) for rows in zip(left, right, strict=True))


def iterates(p: Rates, n: int, epsilon: Scalar) -> list[Rows]:
    """Those that Algorithm 1 computes, with k_l = 2^l."""
    found = [_iterate(p, n, 1), _iterate(p, n, 2)]
    while len(found) < _DEEPEST and gap(found[-1], found[-2]) > epsilon:
        found.append(_iterate(p, n, 2 ** len(found)))
    return found


def converged_rows(p: Rates, n: int, epsilon: Scalar) -> Rows:
    return iterates(p, n, epsilon)[-1]


def algorithm_2(p: Rates, top: int, epsilon: Scalar) -> Rows:
    """Algorithm 2: sweep down from level N, solve level 0, sweep up and normalize."""
    rows = {top: converged_rows(p, top, epsilon)}
    for n in range(1, top):
        rows[top - n] = step(p, top - n, rows[top - n + 1])
    x = [level_zero(p, rows[1])]
    for n in range(1, top + 1):
        x.append([x[n - 1][p.c - 1] * guard + x[n - 1][p.c] * full for guard, full in zip(*rows[n], strict=True)])
    total = sum(map(sum, x))
    return [[weight / total for weight in level] for level in x]
