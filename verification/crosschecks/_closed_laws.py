"""Stationary laws and rate matrices in closed form, from the literature and derived, compared with the solvers."""

from functools import partial
from itertools import product

import guardq
import symbolic
from guardq import MEASURES, Model, precise
from guardq.precise.proof import Interval, enclose, interval, precision
from symbolic.balance import LEVEL
from verification._compare import Comparison, Value, to_number
from verification._results import FLOATS, INTERVALS, NUMERIC
from verification.crosschecks._registry import FLOAT64, PRECISE, cross_check
from verification.formulas import Point, ball_value, read_expression
from verification.oracle import brute_force
from verification.references.examples import DIGITS, RateRows, cell

_DIGITS, _BITS = 30, 400
_TWO_CHANNELS = (
    cell(2, "0.5", "0.75", 2),
    cell(2, 0, "0.9", "0.3", service_rate="1.5"),
    cell(2, "1.2", 0, "0.05"),
    cell(2, "0.001", "0.002", 1000),
    cell(2, 2, 1, 1, handover_persistence="0.4", fresh_persistence="0.7"),
)

# All are for ν = 1 and no guard. These of M/M/1 are after Artalejo, Falin and Lopez-Herrero.
SECOND_MOMENTS = {
    "E[W²]": "2*rho*(2*mu^2 + mu*(2 + 2*rho - rho^2) + 2 - rho)/(mu^2*(2 - rho)*(1 - rho)^2)",
    "E[R(R − 1)]": "2*rho*(mu + rho)*(2*mu + 2 - rho)/((2 - rho)*(1 - rho)^2)",
    "Var N": "rho^2*(1 + rho - rho^2 + 1/mu)/(1 - rho)^2",
}


def _two_servers() -> str:
    """The blocking of M/M/2, after Hanschke."""
    a, b = (f"(2*lambda + 1 {sign} sqrt(4*lambda + 1))/(2*mu)" for sign in "+-")
    k = "(2 + 3*lambda + 2*mu)/(2*mu)"
    raised, plain = (f"hyp2f1({a} + {step}, {b} + {step}, {k} + {step}, lambda/2)" for step in (1, 0))
    ratio = f"lambda^3/(2 + 3*lambda + 2*mu)*{raised}/{plain}"
    return f"(lambda^2 + (lambda - 1)*{ratio})/(2 + lambda + {ratio})"


def _giving_up(model: Model) -> str:
    """The busy chance of M/M/1 with persistences p and q < 1, by Kummer's function."""
    p, leaving = model.fresh_persistence, 1 - model.retrial_persistence
    others = f"1 + (1 + {leaving}*lambda)/({leaving}*mu), lambda*{p}/({leaving}*mu)"
    return f"1/(1 + hyp1f1(lambda/mu, {others})/(lambda*hyp1f1(lambda/mu + 1, {others})))"


def in_balls(formula: object, model: Model, level: int = 0) -> Interval:
    with precision(_BITS):
        value = ball_value(read_expression(formula), Point(model).numbers() | {"n": level})
        return interval(value, value, _BITS)


def _add(comparison: Comparison, model: Model, name: str, formula: object, proved: Value, level: int = 0) -> None:
    """Both ends, so that a wide ball cannot pass."""
    for end in in_balls(formula, model, level):
        comparison.add(model, name, end, proved)


@cross_check("classical/hypergeometric", 10.0**-_DIGITS, INTERVALS)
def hypergeometric(comparison: Comparison) -> None:
    """The published blocking of M/M/2, and of M/M/1 where calls give up, equals the proved one."""
    formulas = {cell(2, 0, rate, mu, guards=0): _two_servers() for rate, mu in ((1, 1), ("0.1", "0.01"), ("1.5", 30))}
    for rate, mu, p, q in ((1, 1, 1, "0.5"), (4, "0.3", "0.7", "0.9"), ("0.2", 50, "0.1", 0)):
        model = cell(1, 0, rate, mu, guards=0, fresh_persistence=p, retrial_persistence=q)
        formulas[model] = _giving_up(model)
    for model, formula in formulas.items():
        proved, _ = enclose(model, _DIGITS, 2).bounds["fresh_blocking"]
        _add(comparison, model, "fresh_blocking", formula, proved)


@cross_check("closed-forms/stationary", 10.0**-_DIGITS, INTERVALS)
def derived_laws(comparison: Comparison) -> None:
    """The measures and the laws that SymPy derives for M/M/1 and M/M/2 equal the proved ones."""
    for model in (
        cell(1, "0.2", "0.3", "0.7", guards=0, service_rate="1.5"),
        cell(2, "0.5", "0.75", 2, guards=0, service_rate="1.1", fresh_persistence="0.6"),
        cell(1, 1, 2, "0.7", guards=0, service_rate=3, handover_persistence="0.9", retrial_persistence="0.4"),
    ):
        forms, proved = symbolic.stationary(model), precise.reference(model, digits=_DIGITS + 2)
        for name in MEASURES:
            _add(comparison, model, name, forms[name], proved.measures[name])
        for level, row in enumerate(proved.joint(3)):
            for phase, chance in enumerate(row):
                _add(comparison, model, f"joint[{level}, {phase}]", forms[f"joint_{phase}"], chance, level)


@cross_check("closed-forms/float64", FLOAT64, FLOATS)
def derived_rows(comparison: Comparison, rate_rows: RateRows = guardq.rate_rows) -> None:
    """The float64 rate matrices equal the c = 2 closed forms."""
    for model, level in product(_TWO_CHANNELS, (1, 2, 17, 1000, 10**6)):
        forms = [form.subs(LEVEL, level) for form in symbolic.closed_forms(model).values()]
        comparison.add_each(model, f"R^({level})", rate_rows(model, level), forms)


@cross_check("closed-forms/mpmath", 1e-40, NUMERIC)
def derived_rows_mpmath(comparison: Comparison) -> None:
    """The continued fraction equals the c = 2 closed forms."""
    derived_rows(comparison, partial(precise.rate_rows, digits=40))


@cross_check("oracle/closed-forms", PRECISE, NUMERIC)
def closed_forms_oracle(comparison: Comparison) -> None:
    """The closed forms carry each level of the oracle's solution to the next."""
    for model, level, phase in product(_TWO_CHANNELS, (1, 2, 5), range(3)):
        joint, forms = brute_force(model, DIGITS).joint, symbolic.closed_forms(model)
        carried = sum(to_number(forms[row, phase].subs(LEVEL, level)) * joint[level - 1, 1 + row] for row in (0, 1))
        comparison.add(model, f"joint[{level}, {phase}]", carried, joint[level, phase])
