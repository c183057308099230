"""Chains of the reader's own: what they may be, and their proved results."""

import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from support import ROOT, assert_close

from guardq import Chain, InputError, LimitError, Model, Move, UnstableModelError
from guardq.precise import chain_reference, reference
from guardq.precise.certificates import _search as search

FRACTIONAL_GUARD = Chain(
    [
        *(Move(i, i + 1, rate=rate) for i, rate in enumerate(["3/2", "3/2", 1])),
        *(Move(i, i + 1, -1, per_level=1) for i in range(3)),
        *(Move(i + 1, i, rate=i + 1) for i in range(3)),
        *(Move(2, 2, 1, "1/2"), Move(3, 3, 1, "3/2")),
    ]
)
KNOWN = json.loads((ROOT / "tests/data/known_chains.json").read_text())["chains"]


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


def collisions(arrival):
    """Stable below 1/2."""
    idle = [Move(0, 1, 0, arrival), Move(0, 1, -1, "n")]
    return Chain([*idle, Move(1, 0, 0, 1), Move(1, 0, 2, arrival), Move(1, 0, 1, "n")])


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known["name"])
def test_the_models_of_the_literature(known):
    result = chain_reference(Chain([Move(**move) for move in known["moves"]], known["measures"]), digits=28)
    ours = [result.mean_level, result.level_variance, *result.level_distribution(5), *result.measures.values()]
    theirs = [known["mean_level"], known["level_variance"], *known["level_distribution"], *known["values"].values()]
    assert_close(ours, [*map(Decimal, theirs)], 1e-27)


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
    "batches": ([Move(0, 0, 3, "1/10"), *queue(0)], Fraction(6, 7), [1]),
    "pairs, and so only even levels": ([Move(0, 0, 2, 1), Move(0, 0, -2, 3, first_level=2)], 1, [1]),
    "catastrophes alone": ([Move(0, 0, 1, 5), Move(0, 0, rate=2, to_level=0)], Fraction(5, 2), [1]),
    "a jump upwards": ([Move(0, 0, rate=1, to_level=4, last_level=0), *queue(0)], 2, [1]),
    "balking": ([Move(0, 0, 1, "3/(n + 1)"), *queue(0)], 3, [1]),
    "quadratic rates": ([Move(0, 0, 1, "7*(n + 1)"), Move(0, 0, -1, "n^2")], 7, [1]),
    "a level that is never passed": ([Move(0, 0, 1, "(n - 1)^2"), *queue(0)], Fraction(1, 2), [1]),
    "a transient phase that needs a billion levels": (
        [Move(0, 0, 1, "1e9"), Move(0, 0, -1, "n"), Move(0, 1, 0, 1, last_level=0)],
        0,
        [0, 1],
    ),
    "phases that switch 1e25 times as fast": (
        [Move(0, 1, 0, "1e25"), Move(1, 0, 0, "1e25"), *queue("1/2"), *queue("1/2", phase=1)],
        1,
        [Fraction(1, 2)] * 2,
    ),
    "and 1e25 times as slowly": (
        [Move(0, 1, 0, "1e-25"), Move(1, 0, 0, "3e-25"), *queue("1/2"), *queue("1/2", phase=1)],
        1,
        [Fraction(3, 4), Fraction(1, 4)],
    ),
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
        (collisions("0.51"), UnstableModelError, "the level rises on average"),
        (Chain([Move(0, 0, 3, "0.34"), *queue(0)]), UnstableModelError, "the level rises by"),
        (Chain([Move(0, 0, 1, "n + 1"), Move(0, 0, -1, "n + 4", first_level=1)]), LimitError, "heavier than geometric"),
        (Chain(queue("1/2"), {"excess": "n - 1"}), LimitError, "excess cannot be told from 0"),
        (Chain(queue("0.999998")), LimitError, "past the limit"),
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
        (lambda: Move("a", "b", -2, rate="n"), "from level 1, the step leads below level 0: give first_level 2"),
        (lambda: Move("a", "b", 0.5, rate=1), "step is '0.5'"),
        (lambda: Move("a", "b", 10**4, rate=1), "limit of 1,000"),
        (lambda: Move("a", "b", 1, rate=1, to_level=0), "contradict"),
        (lambda: Move("a", "b", rate="1/(n - 7)^2"), "pole at level 7"),
        (lambda: Move("a", "b", rate="n/n"), "pole at level 0"),
        (lambda: Move("a", "b", rate="(n - 40.5)*(n - 41.5)"), "negative from level 41 on"),
        (lambda: Move("a", "b", rate="1e30 - n^2"), "negative from level 1000000000000001 on"),
        (lambda: Move("a", "b", rate="1/(9.5 - n)"), "negative from level 10 on"),
        (lambda: Move("a", "b", rate="1/(n - n)"), "divides by zero"),
        (lambda: Move("a", "b", rate="2^n"), "ratio of polynomials"),
        (lambda: Move("a", "b", rate="sigma*n"), "ratio of polynomials"),
        (lambda: Move("a", "b", rate="1/2n"), "may mean"),
        (lambda: Move("a", "b", rate="n^11"), "limit of degree 10"),
        (lambda: Move("a", "b", rate="9^9999*n"), "limit on their length"),
        (lambda: Chain(queue("1/2"), {"m": "1/(n + 1)"}), "give a polynomial"),
        (lambda: Chain(queue("1/2"), {"m": {"idle": 1}}), "phase 'idle', which no move has"),
        (lambda: Chain(queue("1/2"), {"mean_level": 1}), "a new name"),
        (lambda: Chain(queue("1/2"), ["n"]), "give a dict"),
        (lambda: Move("a", "b", rate=1, first_level=3, last_level=2), "below first_level"),
        (lambda: Move("a", "b", rate=float("nan")), "rate is 'nan'"),
        (lambda: Move([1], "b", rate=1), "the source is a list"),
        (lambda: Chain([]), "no moves"),
        (lambda: Chain([(0, 1, 0, 1)]), r"guardq\.Move"),
        (lambda: Chain([Move("a", "b", 0, 1), Move("a", "c", 0, 1)]), "more than one closed class.*'[bc]'.*'[bc]'"),
        (lambda: Chain([*queue("1/2"), Move(0, "stuck", 0, 1)]), "more than one closed class.*'stuck'"),
        (lambda: Chain([Move("a", "a", 1, 1), Move("a", "b", 0, 1)]), "more than one closed class.*'b'"),
        (lambda: Chain.of(Model(channels=10**6, guards=0, fresh_rate=1, retrial_rate=1)), "limit of 5,000"),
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


def test_a_rate_that_is_never_negative_at_a_whole_level_is_taken():
    assert Move(0, 1, rate="(n - 40.2)*(n - 40.8)").rate == "1640.16 - 81*n + n^2"
    assert Move(0, 1, rate="1/n", first_level=1) == Move(0, 1, rate="2/(2 n)", first_level=1)
    assert Move(0, 1, rate="3(n + 1)", per_level=1) == Move(0, 1, rate=3, per_level=4)


def test_every_result_has_all_its_digits_however_small():
    mean = Fraction(1, 10**30)  # of a Poisson law
    moves = [Move("a", "a", 1, mean), Move("a", "a", -1, "n"), Move("a", "b", 0, "1e-40"), Move("b", "a", 0, 1)]
    measures = {"third": "n(n - 1)(n - 2)", "signed": {"b": "-n"}, "none": {}}
    result, share = chain_reference(Chain(moves, measures), digits=20), Fraction(1, 10**40)
    poisson = [mean**n / math.factorial(n) for n in range(13)]
    assert_close([result.level_variance, *result.measures.values()], [mean, mean**3, -share * mean, 0], 1e-19)
    assert_close(result.level_distribution(12), poisson, 1e-19)
    assert_close(result.joint(12).ravel(), [part * chance for chance in poisson for part in (1, share)], 1e-19)
    assert pickle.loads(pickle.dumps(result.chain)).measures == result.chain.measures


def test_a_level_that_never_changes_has_a_variance_of_exactly_0():
    result = chain_reference(Chain([Move(0, 1, 3, 1), Move(1, 2, 0, 1), Move(2, 1, 0, 2)]))
    assert (result.mean_level, result.level_variance, [*result.level_distribution(4)]) == (3, 0, [0, 0, 0, 1, 0])


def test_collisions_are_proved_near_their_edge():
    assert chain_reference(collisions("0.49"), digits=20).mean_level == Decimal("48.02")


@pytest.mark.parametrize("fields", [{"load": "1e-9"}, {"load": "0.5", "retrial_rate": "1e25"}])
def test_weights_below_the_range_of_floats_need_no_high_precision(monkeypatch, fields):
    monkeypatch.delattr(search, "InMpfr")
    model = Model.from_load(**{"channels": 40, "fresh_per_handover": 3, "retrial_rate": 1} | fields)
    result = chain_reference(Chain.of(model), digits=15)
    assert min(result.phase_mean_levels.values()) < Decimal("1e-350")
    assert_close([*result.phase_probabilities.values()], reference(model, digits=18).busy_distribution(), 1e-14)


def test_many_digits():
    assert chain_reference(one_retrier("1/10"), digits=700).phase_probabilities["busy"] == Decimal("0.1")


@pytest.mark.parametrize("rate", ["min(n, 3)", "2*Max[n - 3,0]"])
def test_a_rate_with_a_min_or_a_max_is_told_to_split_its_move(rate):
    with pytest.raises(InputError, match="first_level and last_level"):
        Move(0, 0, step=-1, rate=rate)
