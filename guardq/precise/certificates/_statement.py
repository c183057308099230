"""A chain, its rewards and its sets of states, as a certificate states them. docs/certificates.md has the format."""

from collections import Counter
from fractions import Fraction
from typing import Any, TypeAlias

from guardq.model import (
    MEASURES,
    Averages,
    Model,
    fresh_limit,
    measures_from,
    orbit_is_joined,
    persistences,
    retrial_limit,
)
from guardq.model.chains import Chain, Reward, States, Term, linear, whole_rate
from guardq.precise.certificates._lyapunov import Lyapunov
from guardq.support.numbers import exact_text

Json: TypeAlias = dict[str, Any]
Quotient: TypeAlias = dict[str, Reward]  # a reward under "mean_of", and perhaps a divisor under "over"


def labels_of(chain: Chain) -> list[int | str]:
    """The phases in JSON. They are told apart by their text, so the place is added to those that share one."""
    counts = Counter(map(str, chain.phases))
    return [
        f"{phase} (phase {place})" if counts[str(phase)] > 1 else _label(phase)
        for place, phase in enumerate(chain.phases)
    ]


def _label(phase: object) -> int | str:
    return int(phase) if isinstance(phase, int) and str(phase) == str(int(phase)) else str(phase)


def stated_moves(chain: Chain) -> list[Json]:
    labels, moves = dict(zip(chain.phases, labels_of(chain), strict=True)), []
    for move in chain.moves:
        stated = {"source": labels[move.source], "target": labels[move.target], "rate": whole_rate(move).text()}
        stated |= {name: value for name in ("step", "first_level") if (value := getattr(move, name))}
        stated |= {name: value for name in ("last_level", "to_level") if (value := getattr(move, name)) is not None}
        moves.append(stated)
    return moves


def stated_rewards(chain: Chain, rewards: dict[str, Quotient]) -> Json:
    labels = labels_of(chain)

    def stated(term: Term) -> Json:
        phase = {} if term.phase is None else {"phase": labels[term.phase]}
        return phase | {"value": term.value.text()} | ({"first_level": term.first_level} if term.first_level else {})

    return {name: {part: [*map(stated, terms)] for part, terms in parts.items()} for name, parts in rewards.items()}


def stated_set(states: States, level: int, phases: int) -> Json:
    rows = ["".join("1" if phase in row else "0" for phase in range(phases)) for row in states.rows]
    return {"states": rows, "period": states.period, "level": level}


def stated_function(lyapunov: Lyapunov, phases: int) -> Json:
    polynomials = [[*map(hexadecimal, lyapunov.polynomials.get(phase, ()))] for phase in range(phases)]
    return {"z": exact_text(lyapunov.z), "polynomials": polynomials}


def hexadecimal(number: int) -> str:
    digits = f"{number:x}"
    short = digits.rstrip("0") or "0"
    return f"{short}p{4 * (len(digits) - len(short))}"


def model_rewards(model: Model, chain: Chain) -> dict[str, Quotient]:
    """The eight measures, for `Chain.of(model)`. All but one are linear in a few averages."""
    zero, one, places = Fraction(0), Fraction(1), {phase: place for place, phase in enumerate(chain.phases)}
    handovers_stay, fresh_stay = persistences(model)
    arrivals, terms = model.arrival_rate or one, {name: list[Term]() for name in MEASURES}
    for busy in range(model.channels + 1):
        full, guarded = Fraction(busy == model.channels), Fraction(busy >= fresh_limit(model))
        blocked = Fraction(busy >= retrial_limit(model) and orbit_is_joined(model))
        joining = (full * model.handover_rate * handovers_stay + guarded * model.fresh_rate * fresh_stay) / arrivals
        parts = (
            Averages(full, guarded, Fraction(busy), zero, zero, zero, zero),
            Averages(zero, zero, zero, one, blocked, blocked, zero),  # for each call in the orbit
            Averages(zero, zero, zero, zero, zero, zero, joining if model.orbit_capacity else zero),
        )
        values = (measures_from(model, part, Fraction) for part in parts)
        for name, constant, slope, at_capacity in zip(MEASURES, *values, strict=True):
            overflow = Term(places[busy], linear(at_capacity), model.orbit_capacity or 0)
            terms[name] += [term for term in (Term(places[busy], linear(constant, slope)), overflow) if term.value.top]
    rewards: dict[str, Quotient] = {name: {"mean_of": tuple(terms[name])} for name in MEASURES}
    if terms["retrial_blocking"]:
        rewards["retrial_blocking"]["over"] = (Term(None, linear(zero, one)),)
    return rewards
