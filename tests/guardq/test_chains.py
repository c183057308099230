"""Chains of the reader's own: what they may be, their proved means, and each term of the proof."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from support import assert_close

from guardq import Chain, InputError, LimitError, Model, Move, UnstableModelError
from guardq.precise import chain_reference
from guardq.precise.proof import _chains, _reduction, chain_bounds_at, precision
from guardq.precise.proof._drift import Drift, LyapunovSearch
from guardq.precise.proof._passage import recentered

FRACTIONAL_GUARD = Chain(
    [
        *(Move(i, i + 1, rate=rate) for i, rate in enumerate(["3/2", "3/2", 1])),
        *(Move(i, i + 1, -1, per_level=1) for i in range(3)),
        *(Move(i + 1, i, rate=i + 1) for i in range(3)),
        *(Move(2, 2, 1, "1/2"), Move(3, 3, 1, "3/2")),
    ]
)
COLLISIONS = [Move(0, 1, -1, per_level=1), Move(1, 0, 1, per_level=1)]


class Missing:
    """Like pandas' NA."""

    __hash__ = object.__hash__

    def __eq__(self, other):
        return self

    def __bool__(self):
        raise TypeError("it is neither true nor false")


def queue(arrival, service=1, phase=0, floor=0):
    return [Move(phase, phase, 1, arrival), Move(phase, phase, -1, service, first_level=floor + 1)]


def one_retrier(arrival):
    """Stable below 1/2."""
    idle = [Move("idle", "busy", 0, arrival), Move("idle", "busy", -1, "1/2", first_level=1)]
    return Chain([*idle, Move("busy", "busy", 1, arrival), Move("busy", "idle", 0, 1)])


def test_values_that_were_computed_apart_from_guardq():
    result = chain_reference(FRACTIONAL_GUARD)
    chances = [
        *("0.185281803421751800231509309127", "0.319080072821361573441578978736"),
        *("0.305994444092021452422314115146", "0.189643679664865173904597596991"),
    ]
    assert [*result.phase_probabilities.values()] == [*map(Decimal, chances)]
    assert (result.mean_level, result.guarantee) == (Decimal("0.768863526466361886444486288734"), "proved")
    low, high = result.bounds.mean_level
    assert low <= result.mean_level <= high < low + Decimal("1e-27")


EXACT = {  # the moves, the mean level, and the chance of each phase
    "one server": (queue("3/4"), 3, [1]),
    "endless servers": ([Move(0, 0, 1, 40), Move(0, 0, -1, per_level=1)], 40, [1]),
    "births that grow with the level": ([Move(0, 0, 1, 3, 1), Move(0, 0, -1, per_level=2)], 3, [1]),
    "finite sources": ([Move(0, 0, 1, 6, -1, last_level=6), Move(0, 0, -1, per_level=2)], 2, [1]),
    "a phase that is not reached": ([*queue("1/2"), *queue(9, phase=1)], 1, [1, 0]),
    "a phase that is left for good": ([*queue("1/3"), Move(0, 1, 0, 1), *queue("1/2", phase=1)], 1, [0, 1]),
    "and has the heavier tail": (
        [*queue("0.9999999"), Move(0, 1, 0, 1, last_level=0), *queue("1/2", phase=1)],
        1,
        [0, 1],
    ),
    "levels that are left for good": (queue("1/2", floor=5), 6, [1]),
    "a phase for each parity": (
        [move for i in (0, 1) for move in (Move(i, 1 - i, 1, 1), Move(i, 1 - i, -1, 2, first_level=1))],
        1,
        [Fraction(2, 3), Fraction(1, 3)],
    ),
    "a phase that must go up": (
        [Move(0, 1, 1, 1), Move(1, 0, -1, 3, first_level=1)],
        Fraction(1, 4),
        [Fraction(3, 4), Fraction(1, 4)],
    ),
    "an absorbing state": ([Move(0, 1, 1, 1)], 1, [0, 1]),
    "a tiny mean": (queue("1e-200"), Fraction(1, 10**200 - 1), [1]),
}


@pytest.mark.parametrize("case", EXACT)
def test_chains_with_a_closed_form(case):
    moves, mean, chances = EXACT[case]
    result = chain_reference(Chain(moves), digits=40)
    assert_close([result.mean_level, *result.phase_probabilities.values()], [mean, *chances], 1e-39)
    assert_close(sum(map(Fraction, result.phase_mean_levels.values())), mean, 1e-39)


def test_a_constant_retrial_rate_is_proved_just_inside_its_edge():
    arrival, retrial = Fraction("0.495"), Fraction(1, 2)
    mean = arrival**2 * (1 + arrival + retrial) / (retrial - arrival * (arrival + retrial))
    result = chain_reference(one_retrier(arrival), digits=20)
    assert_close([result.mean_level, result.phase_probabilities["busy"]], [mean, arrival], 1e-19)


@pytest.mark.parametrize(
    ("chain", "error", "words"),
    [
        (one_retrier("0.5"), UnstableModelError, "neither rises nor falls"),
        (one_retrier("0.5000000000000000000001"), UnstableModelError, "the level rises"),
        (one_retrier("0.4999999"), LimitError, "past the limit"),
        (one_retrier("0.4999999999999999999999"), LimitError, "no Lyapunov function"),
        (Chain([Move("up", "up", 1, 1)]), UnstableModelError, "phase 'up'.*never falls"),
        (Chain([*queue(1, 500), Move(0, 0, 1, per_level="0.001")]), UnstableModelError, "the level rises"),
        (Chain([*queue(1), Move(0, 1, 0, 1, last_level=0), *queue("1/2", phase=1)]), LimitError, "is not known"),
        (Chain([*COLLISIONS, Move(0, 1, 0, "0.2"), Move(1, 0, 0, 1), Move(1, 1, 1, "0.2")]), LimitError, "a cycle"),
        (Chain(queue("0.999998")), LimitError, "past the limit"),
        (Chain(Move(i, (i + 1) % 501, 0, 1) for i in range(501)), LimitError, "limit of 500"),
        (Model(channels=1, guards=0, fresh_rate=0.5, retrial_rate=1), InputError, r"Chain\.of"),
    ],
)
def test_what_is_not_proved_is_refused_with_its_cause(chain, error, words):
    with pytest.raises(error, match=words):
        chain_reference(chain)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Move("a", "b", rate=-1), "from 'a' to 'b', the rate is -1 at level 0"),
        (lambda: Move("a", "b", rate=3, per_level=-1), "negative from level 4 on, at -1: give a last_level"),
        (lambda: Move("a", "b", rate=3 * 0.7, per_level=-0.7, last_level=3), "at -4e-16: give exact rates"),
        (lambda: Move("a", "b", rate=1, last_level=np.nan), "None for no bound"),
        (lambda: Move(Missing(), "b", rate=1), "does not equal itself"),
        (lambda: Move("a", "b", -1, rate=1), "below level 0"),
        (lambda: Move("a", "b", 2, rate=1), "step is '2'"),
        (lambda: Move("a", "b", rate=1, first_level=3, last_level=2), "below first_level"),
        (lambda: Move("a", "b", rate=float("nan")), "rate is 'nan'"),
        (lambda: Move([1], "b", rate=1), "the source is a list"),
        (lambda: Chain([]), "no moves"),
        (lambda: Chain([(0, 1, 0, 1)]), r"guardq\.Move"),
        (lambda: Chain([Move("a", "b", 0, 1), Move("a", "c", 0, 1)]), "more than one closed class.*'[bc]'.*'[bc]'"),
        (lambda: Chain([*queue("1/2"), Move(0, "stuck", 0, 1)]), "more than one closed class.*'stuck'"),
        (lambda: Chain([Move("a", "a", 1, 1), Move("a", "b", 0, 1)]), "more than one closed class.*'b'"),
        (lambda: Chain.of(Model(channels=10**6, guards=0, fresh_rate=1, retrial_rate=1)), "limit of 2,000"),
    ],
)
def test_a_bad_chain_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()


@pytest.mark.parametrize("third", [Fraction(np.int64(1), 3), Fraction(1, np.int8(3))])
def test_a_fraction_of_numpys_integers_cannot_overflow(third):
    assert Move(0, 1, rate=third).rate ** 50 == Fraction(1, 3**50)


def test_chains_and_results_are_values():
    result = chain_reference(FRACTIONAL_GUARD, digits=5)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, hash(copy.chain)) == (result, hash(FRACTIONAL_GUARD))
    assert "0.18528" in result._repr_html_()
    assert "<td>1.5</td>" in FRACTIONAL_GUARD._repr_html_()


def test_balls_reject_a_test_function_that_fails_at_any_level():
    def holds(moves, gain):
        return LyapunovSearch(Chain(moves))._holds(Drift(3, gain, np.ones(1)))

    assert holds(queue("1/2"), 0.999)
    assert not holds(queue("1/2"), 1.001)
    assert not holds([*queue("1/2"), Move(0, 0, 1, per_level="1e-9")], 0.1)


@pytest.mark.parametrize("load", [Fraction(1, 10), Fraction(9, 10)])
@pytest.mark.parametrize("truncation", [3, 300])
def test_the_bounds_on_an_excursion_hold_its_true_means(load, truncation):
    proof, start = _chains._Proof(Chain(queue(load))), 3
    with precision(100):
        proof.adopt(proof.search.find(start))
        time, level_time = proof._excursion(start, truncation, {0})
    falls = range(start + 1, truncation + 2)  # each is a busy period
    assert time > float(len(falls) / (1 - load))
    assert level_time > float(sum(level + load / (1 - load) for level in falls) / (1 - load))


def test_the_error_factor_covers_what_recentering_alters(monkeypatch):
    def off_center(chances):
        return recentered([chance * arb(1 + 1e-9 * (-1) ** place, 1e-9) for place, chance in enumerate(chances)])

    truth = chain_reference(FRACTIONAL_GUARD).mean_level
    monkeypatch.setattr(_reduction, "recentered", off_center)
    low, high = chain_bounds_at(FRACTIONAL_GUARD, 80, 150).means[-1]
    assert low < truth < high < low + Decimal("1e-4")
    monkeypatch.setattr(_reduction, "recentered", lambda chances: (off_center(chances)[0], arb(1)))
    low, high = chain_bounds_at(FRACTIONAL_GUARD, 80, 150).means[-1]
    assert not low < truth < high


def test_the_bound_by_landings_holds_for_any_law_that_they_allow():
    cycles, landings = [[arb(0), arb(10)], [arb(1), arb(1)]], [arb(1), arb(0.9)]
    assert _chains._by_landings(cycles, landings, arb(0), 0) > 0.9 / (0.1 * 10 + 0.9)
    proof = _chains._Proof(one_retrier("0.4"))
    with precision(100):
        proof.adopt(proof.search.find(5))
        assert [*map(float, proof._landings(5, (0, 1), proof._excursion(5, 5, {1})))] == [
            0,
            1,
        ]  # a retrial ends each excursion
