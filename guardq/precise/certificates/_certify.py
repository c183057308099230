"""From weights to a certificate, and from the checker's intervals to the digits that are printed."""

import json
import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from guardq.model import Model
from guardq.model.chains import OF_THE_LEVEL, Chain
from guardq.precise import check_certificate as checker
from guardq.precise._digits import SPARE_DIGITS, middle, widened
from guardq.precise.certificates._search import REMEDY, Search, Wanted, Weights
from guardq.precise.certificates._statement import (
    Json,
    Quotient,
    hexadecimal,
    labels_of,
    model_rewards,
    stated_function,
    stated_rewards,
    stated_set,
)
from guardq.support.errors import LimitError
from guardq.support.multiprecision import bits_for
from guardq.support.numbers import decimal_context

_ATTEMPTS = 12
_MOST_EXTRA = 2000  # bits that a result may lose to cancellation


class Certified(NamedTuple):
    """`values` and `bounds` are nests of dicts and lists, in the shape of the certificate's bounds."""

    values: Json
    bounds: Json
    last_level: int
    certificate: Json

    def text(self) -> str:
        """One line for each field, with the claim first."""
        lines = (
            f"{json.dumps(name)}: {json.dumps(value, separators=(',', ':'))}"
            for name, value in self.certificate.items()
        )
        if len(text := "{\n" + ",\n".join(lines) + "\n}\n") > checker.MOST_BYTES:
            raise LimitError(f"the certificate is past the limit of {checker.MOST_BYTES >> 20} MB: {REMEDY}")
        return text


def certify(chain: Chain, digits: int, levels: int = 0, joint_levels: int = 0) -> Certified:
    """The means of a chain; or else the distribution of its level, or its joint one, on so many levels."""
    labels = dict.fromkeys(map(str, labels_of(chain)))
    shape: Json = dict.fromkeys(OF_THE_LEVEL) | {"phase_probabilities": labels, "phase_mean_levels": labels}
    rewards: dict[str, Quotient] = {name: {"mean_of": reward} for name, reward in chain.rewards}
    shape["measures"] = dict.fromkeys(rewards)
    if levels or joint_levels:
        shape = {"level_distribution": [None] * levels, "joint": [[None] * len(labels)] * joint_levels}
    return _certified(chain, digits, rewards, shape, Wanted((), levels, joint_levels), {})


def certify_model(
    model: Model, digits: int, known: dict[str, tuple[Decimal, Decimal]], joint_levels: int = 0
) -> Certified:
    """The eight measures, and the joint distribution on so many levels.

    The bounds of a measure also hold the interval that is `known` from the other proof.
    """
    chain = Chain.of(model)
    rewards = model_rewards(model, chain)
    shape: Json = dict.fromkeys(rewards)
    if joint_levels:
        shape["joint"] = [[None] * (model.channels + 1)] * joint_levels
    return _certified(chain, digits, rewards, shape, Wanted(joint_levels=joint_levels), known)


def _certified(
    chain: Chain, digits: int, rewards: dict[str, Quotient], shape: Json, wanted: Wanted, known: Json
) -> Certified:
    terms = [term for parts in rewards.values() for reward in parts.values() for term in reward]
    search, bits, extra = Search(chain, wanted._replace(terms=terms)), bits_for(digits + SPARE_DIGITS), 4
    claim = {"format_version": checker.FORMAT_VERSION, "bounds": {}, "rewards": stated_rewards(chain, rewards)}
    for _ in range(_ATTEMPTS):
        if not (proved := search.run(bits + extra, partial(_proof, search, claim | {"moves": search.moves}))):
            search.widen()
            continue
        certificate, proof = proved
        intervals = _mapped(lambda _, *place: proof.enclosure(*place), shape)  # noqa: B023  it is used at once
        missing, place = max((bits - _correct_bits(ends), place) for ends, place in _leaves(intervals))
        if missing <= bits_for(SPARE_DIGITS - 1):  # the spare digits only make the last one round better
            break
        if (extra := 4 + extra + math.ceil(min(missing, bits + 2 * extra))) > _MOST_EXTRA + bits:
            raise LimitError(
                f"{place[-1]} cannot be told from 0 within the limit of {_MOST_EXTRA} further bits, so it has no "
                "significant digits: add a constant to its reward, or leave it out"
            )
    else:
        raise LimitError(f"no certificate was found within the limit of {_ATTEMPTS} attempts: {REMEDY}")

    down, up = (decimal_context(digits + 2 * SPARE_DIGITS, way) for way in (ROUND_FLOOR, ROUND_CEILING))

    def narrow(ends: checker.Interval) -> tuple[Decimal, Decimal]:
        return down.divide(*ends[0].as_integer_ratio()), up.divide(*ends[1].as_integer_ratio())

    def bounds_of(ends: checker.Interval, name: str, *_: object) -> tuple[Decimal, Decimal]:
        low, high = widened(narrow(ends), middle(narrow(ends), digits), digits)
        other_low, other_high = known.get(name, (low, high))
        assert max(low, other_low) <= min(high, other_high), f"the two proofs contradict each other on {name}"
        return min(low, other_low), max(high, other_high)

    bounds = _mapped(bounds_of, intervals)
    certificate["bounds"] = _mapped(lambda ends, *_: [f"{end:g}" for end in ends], bounds)
    proof.confirm(certificate["bounds"])
    values, recurrent = _mapped(lambda ends, *_: middle(narrow(ends), digits), intervals), chain.reach.recurrent
    highest = certificate["last_level"] if recurrent.lasting else recurrent.highest
    return Certified(values, bounds, highest, certificate)


def _proof(search: Search, claim: Json, found: Weights) -> tuple[Json, checker.Proof] | None:
    """None if N is too close to L."""
    system, lyapunov, floors, weights, residuals, _ = found
    generator, reach, phases = system.generator, search.chain.reach, system.shape[0]
    lyapunov = search.lyapunovs.weighted(lyapunov, floors) if search.lyapunovs else lyapunov
    sets = {
        "recurrent": stated_set(reach.recurrent, lyapunov.level, phases),
        "lyapunov": stated_function(lyapunov, phases),
    }
    states = checker.ClosedSet(generator, **sets["recurrent"])
    bound = checker.Lyapunov(states, lyapunov.level, **sets["lyapunov"])
    if outer := search.of_the_reached:
        sets["reached"] = stated_set(reach.reached, lyapunov.level, phases)
        sets["reached_lyapunov"] = {"level": max(outer.level, lyapunov.level), **stated_function(outer, phases)}
        if not checker.ClosedSet(generator, **sets["reached"]).leads_into(states):
            return None
    upward = bound.upward_flow(system.columns(weights))
    for _ in range(3):  # the flow that returns from above N depends on the error bound, and that on this flow
        allowed = 4 * upward
        errors = system.error_bound(residuals + np.array(bound.returning_flows(allowed), dtype=object).ravel())
        if (upward := bound.upward_flow(system.columns(weights + errors))) <= allowed:
            break
    else:
        return None
    phase, level = divmod(system.pin, generator.size)
    certificate = claim | {"last_level": generator.size - 1, "pinned": [level, phase], **sets}
    for name, vector in (("x", weights), ("y", errors)):
        certificate[name] = [[*map(hexadecimal, column)] for column in system.columns(vector)]
    return certificate, checker.Proof(certificate)


def _mapped(function: Callable[..., object], nest: Any, *place: object) -> Any:
    """The same nest of dicts and lists, with the function of each leaf and its place."""
    if isinstance(nest, dict):
        return {key: _mapped(function, part, *place, key) for key, part in nest.items()}
    if isinstance(nest, list):
        return [_mapped(function, part, *place, key) for key, part in enumerate(nest)]
    return function(nest, *place)


def _leaves(nest: Json) -> list[tuple[checker.Interval, tuple[str, ...]]]:
    leaves: list[tuple[checker.Interval, tuple[str, ...]]] = []
    _mapped(lambda leaf, *place: leaves.append((leaf, tuple(map(str, place)))), nest)
    return leaves


def _correct_bits(ends: tuple[Fraction, Fraction]) -> float:
    low, high = ends
    if low == high or low * high <= 0:
        return math.inf if low == high else -math.inf
    share = min(abs(low), abs(high)) / (high - low)
    return math.log2(share.numerator) - math.log2(share.denominator)
