"""Proved digits from rounded floats: multiword arithmetic, the choice of the prover, and whole distributions."""

import ctypes.util
import platform
import random
import re
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numba
import numpy as np
import pytest
from support import SMALL_CELL, assert_close

import guardq
from guardq import precise
from guardq.precise.certificates import certify_model
from guardq.precise.proof import (
    DOUBLE_WORD,
    PROOF_KERNELS,
    TRIPLE_WORD,
    _distributions,
    _enclosure,
    _multiword,
    _multiword_code,
    _rounded_passage,
    _rounding,
    _sojourn,
    enclose,
    enclose_rows,
)
from guardq.support.machine_code import OPTIONS
from verification._compare import to_number
from verification.oracle import brute_force
from verification.references.examples import at_load, cell

each_width = pytest.mark.parametrize("floats", [DOUBLE_WORD, TRIPLE_WORD], ids=["double", "triple"])


def epsilon(floats):
    return Fraction(2) ** (2 - floats.bits)


def planes(rows):
    return rows.reshape(rows.shape[-3:])


@numba.njit(**OPTIONS)
def operate(rows):
    for column in range(0, rows.shape[-1], _multiword.lanes()):
        x, y = _multiword.load(rows, 0, column), _multiword.load(rows, 1, column)
        _multiword.store(rows, 2, column, x + y)
        _multiword.store(rows, 3, column, x * y)
        _multiword.store(rows, 4, column, _multiword.reciprocal(x + y + _multiword.whole(rows, int(column == 0))))


def exact(parts, row):
    return [sum(map(Fraction, words)) * Fraction(2) ** int(e) if words[0] else 0 for *words, e in parts[:, row].T]


@each_width
def test_each_operation_is_within_its_bound_at_any_size(floats):
    draw, count, bound = random.Random(1), 20_000, epsilon(floats)
    parts = planes(rows := floats.zeros(5, count))
    for column in range(4, count):
        base = draw.choice([0, -1074, 1023, -5000])
        for row in range(2):
            words = [draw.choice([1.0, 2 - 2.0**-52, 1 + 2.0**-52 * draw.randrange(9), draw.uniform(1, 2)])]
            while len(words) < floats.words:
                most = draw.choice([1, -1]) * 2.0**-53 * words[-1]
                words.append(draw.choice([most * draw.uniform(0.9, 1), most * draw.random(), most, 0, 5e-324]))
            shift = draw.choice([0, 0, 1, 53, 106, 159, 399, 401, 2000, draw.randrange(170)])
            parts[:, row, column] = (*words, base + shift)
    parts[:, 0, 1] = parts[:, 1, 2] = (1.5, *[0] * (floats.words - 1), -3000)  # each with a zero
    operate(rows)
    x, y, sums, products, reciprocals = (exact(parts, row) for row in range(5))
    for column in range(count):
        assert abs(sums[column] - x[column] - y[column]) <= bound * sums[column] / 2
        assert abs(products[column] - x[column] * y[column]) <= bound * products[column]
        assert column < 4 or abs(reciprocals[column] * sums[column] - 1) <= 2 * bound
    high, *lower, _ = parts[:, 2:, 4:]
    assert ((high >= 1) & (high < 2)).all()
    for place, word in enumerate(lower, 1):
        assert (abs(word) <= high * 2.0 ** (-53 * place) * (1.01 if floats == TRIPLE_WORD else 1)).all()


@each_width
def test_a_rate_is_read_within_one_rounding(floats):
    numbers = [Fraction(1, 3), Fraction(10) ** -400, 2 - Fraction(1, 10**25), Fraction(1), 1 - Fraction(1, 10**60), 0]
    parts = planes(floats.rows([numbers]))
    for found, true in zip(exact(parts, 0), numbers, strict=False):
        assert abs(found - true) <= true * epsilon(floats)
    assert ((parts[0, 0, :5] >= 1) & (parts[0, 0, :5] < 2)).all()


def test_the_compiler_may_neither_fuse_nor_reorder_in_the_proof():
    with PROOF_KERNELS.forced(compiled=True):
        precise.reference(at_load(5, "0.9"), digits=30).rate_rows(1)
    for kernel in (_rounded_passage._climb.dispatcher, _sojourn._descend.dispatcher):
        fresh = numba.njit(**{name: value for name, value in kernel.targetoptions.items() if name != "nopython"})
        compiled, triple = fresh(kernel.py_func), max(kernel.signatures, key=lambda types: types[-1].ndim)
        compiled.compile(triple)
        code = compiled.inspect_llvm(triple)
        assert re.search(r"fadd <4 x double>", code)
        assert not re.search(r"\b(fast|contract|reassoc|arcp|afn) (\w+ )*(<4 x )?double|fmuladd", code)


@pytest.mark.parametrize(("digits", "used"), [(20, [DOUBLE_WORD]), (26, [TRIPLE_WORD]), (36, [TRIPLE_WORD]), (45, [])])
def test_the_kernel_takes_the_shortest_numbers_that_have_the_digits(monkeypatch, digits, used):
    made, model = [], at_load(40, "0.9")
    monkeypatch.setattr(
        _enclosure, "RoundedPassages", lambda *given: made.append(given[1]) or _rounded_passage.RoundedPassages(*given)
    )
    with PROOF_KERNELS.forced(compiled=True):
        reference = precise.reference(model, digits=digits)
    assert made == used
    with PROOF_KERNELS.forced(compiled=False):
        in_balls = precise.reference(model, digits=digits)
    assert (reference.measures, reference.truncation_level) == (in_balls.measures, in_balls.truncation_level)


def test_a_certificate_confirms_the_triple_words():
    model = cell(12, "0.4", 8, 1, guards=2)
    with PROOF_KERNELS.forced(compiled=True):
        reference = precise.reference(model, digits=36)
    certified = certify_model(model, 45, {}).bounds
    for name, (low, high) in reference.bounds.items():
        assert low <= certified[name][0] <= certified[name][1] <= high


def test_the_kernel_is_not_used_where_rounding_is_not_to_nearest():
    library, upward = ctypes.CDLL(ctypes.util.find_library("m")), 0x800 if "86" in platform.machine() else 0x400000
    with PROOF_KERNELS.forced(compiled=True):
        assert _rounding.compiled_floats(20, 2, 100, 100) == DOUBLE_WORD
        assert library.fesetround(upward) == 0
        try:
            assert _rounding.compiled_floats(20, 2, 100, 100) is None
        finally:
            library.fesetround(0)


@pytest.fixture
def untried_kernel():
    _rounding.gives_known_answers.cache_clear()
    yield
    _rounding.gives_known_answers.cache_clear()


def reordering(monkeypatch):
    return numba.njit(**OPTIONS | {"fastmath": {"reassoc", "nsz"}})(_rounding._add_and_multiply.function)


def fusing(monkeypatch):
    """LLVM does not fuse a product that is used twice, even where it may. So the fused code is emitted here."""
    floats = _multiword_code._Floats
    multiply, add = floats.__mul__, floats.__add__

    def product(x, y):
        result = multiply(x, y)
        result.plus = lambda term: x.fused(y, term)
        return result

    monkeypatch.setattr(floats, "__mul__", product)
    monkeypatch.setattr(floats, "__add__", lambda x, y: x.plus(y) if hasattr(x, "plus") else add(x, y))
    return numba.njit(**OPTIONS)(_rounding._add_and_multiply.function)


def rounding(direction):
    def miscompiled(monkeypatch):
        library, compiled = ctypes.CDLL(ctypes.util.find_library("m")), _rounding._add_and_multiply.dispatcher

        def run(rows):
            assert library.fesetround(direction << (10 if "86" in platform.machine() else 22)) == 0
            try:
                compiled(rows)
            finally:
                library.fesetround(0)

        return run

    return miscompiled


@pytest.mark.usefixtures("untried_kernel")
@pytest.mark.parametrize("digits", [15, 30])
@pytest.mark.parametrize("miscompiled", [reordering, fusing, *map(rounding, (1, 2, 3))])
def test_a_wrong_known_answer_leaves_the_proof_to_plain_python(monkeypatch, miscompiled, digits):
    def prove():
        with PROOF_KERNELS.forced(compiled=True):
            reference = precise.reference(at_load(5, "0.7"), digits=digits)
            return reference.measures, reference.rate_rows(2).tolist()

    compiled, run = [], _rounding.Floats.run

    def recorded(floats, function, *given):
        if function is not _rounding._add_and_multiply:
            compiled.append(floats.compiled)
        run(floats, function, *given)

    monkeypatch.setattr(_rounding.Floats, "run", recorded)
    expected = prove()
    assert {*compiled} == {True}
    compiled.clear()
    _rounding.gives_known_answers.cache_clear()
    monkeypatch.setattr(_rounding._add_and_multiply, "dispatcher", miscompiled(monkeypatch))
    assert prove() == expected
    assert {*compiled} == {False}


@pytest.mark.usefixtures("untried_kernel")
def test_the_known_answers_are_tried_once_and_only_for_the_kernel(monkeypatch):
    tried, compiled = [], _rounding._add_and_multiply.dispatcher
    monkeypatch.setattr(_rounding._add_and_multiply, "dispatcher", lambda rows: tried.append(compiled(rows)))
    with PROOF_KERNELS.forced(compiled=True):
        precise.reference(at_load(5, "0.7"), digits=50).rate_rows(2)
        assert not tried
        precise.reference(at_load(5, "0.7"), digits=15).rate_rows(2)
    assert len(tried) == 1


@each_width
def test_the_known_answers_are_within_one_rounding_for_each_number_and_operation(floats):
    parts = np.array(_rounding._KNOWN_ANSWERS[floats]).T[:, :, np.newaxis]
    assert abs(exact(parts, 0)[0] / Fraction(14, 33) - 1) <= 2 * epsilon(floats)
    assert abs(exact(parts, 1)[0] * 33 - 1) <= 3 * epsilon(floats)


def test_the_kernel_proves_probabilities_far_below_float64():
    model = cell(2000, 16, 384, 1, guards=2)
    with PROOF_KERNELS.forced(compiled=True):
        found = enclose(model, 20).bounds
    with PROOF_KERNELS.forced(compiled=False):
        in_balls = precise.reference(model, digits=30)
    for name, value in in_balls.measures.items():
        assert found[name][0] <= value <= found[name][1]
    assert 0 < found["handover_blocking"][1] < Decimal("1e-707")


def test_memory_does_not_grow_with_the_levels():
    def peak(load):
        tracemalloc.start()
        with PROOF_KERNELS.forced(compiled=True):
            level = enclose(at_load(100, load), 20).level
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return level, size

    _, (few, small), (many, large) = peak("0.7"), peak("0.7"), peak("0.995")
    assert many > 40 * few
    assert large < 1.2 * small


def test_each_entry_is_within_one_unit_of_its_last_digit():
    model = cell(4, 1, "1.5", 2, guards=2, retrial_persistence="0.9")
    truth, joint = brute_force(model, 60).joint, precise.reference(model, digits=45).joint(6)
    assert joint.shape == (7, 5)
    for state, value in np.ndenumerate(joint):
        assert len(value.as_tuple().digits) == 45
        assert abs(to_number(value) - truth[state]) < to_number(Decimal(f"1e{value.adjusted() - 44}"))


def test_tiny_entries_and_far_levels_have_their_digits():
    model = at_load(300, "0.01")
    reference = precise.reference(model, digits=15)
    assert reference.busy_distribution()[-1] == reference.handover_blocking < Decimal("1e-470")
    small = precise.reference(at_load(3, "0.5"), digits=20)
    assert 0 < small.orbit_distribution(2000)[-1] < Decimal("1e-590")
    rows = small.rate_rows(10**15)
    assert_close(sum(rows[1, :-1]), Decimal("1.44e-15") + Decimal("0.06e-15"), 1e-18)  # λ/(nμ), by Lemma 2.4


def test_states_that_are_never_reached_are_exactly_zero():
    reference = precise.reference(cell(4, 0, 1, 1, guards=2, retrials_use_guards=False, orbit_capacity=2), digits=8)
    assert ((reference.joint(4) > 0) == np.outer([1, 1, 1, 0, 0], [1, 1, 1, 0, 0])).all()
    assert (reference.rate_rows(2) > 0).sum(axis=1).tolist() == [3, 4, 5]
    assert not reference.rate_rows(3).any()
    assert precise.reference(cell(2, 0, 0, 1)).joint(1).tolist() == [[1, 0, 0], [0, 0, 0]]


def test_the_command_gives_the_arrays_as_strings(run):
    line = f"reference {SMALL_CELL} --digits 12 --joint 2 --distributions --rate-rows 3"
    document, solution = run(f"{line} --format json").json, guardq.solve(cell(5, "0.7", "2.8", 1))
    expected = {
        "joint": solution.joint()[:3],
        "busy_distribution": solution.busy_distribution(),
        "rate_rows": guardq.rate_rows(solution.model, 3),
    }
    for name, array in expected.items():
        np.testing.assert_allclose(np.array(document[name]).astype(float), array, rtol=1e-11)
    assert len(document["orbit_distribution"]) == document["truncation_level"] + 1
    assert re.search(rf"^5 +0 +{document['rate_rows'][1][0]}$", run(line).out, re.M)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--joint -1", "joint is '-1'"),
        ("--rate-rows 0", "rate_rows is '0'"),
        ("--joint 1 --estimate", "--estimate gives only the measures"),
        ("--joint 20000000", "past the limit"),
    ],
)
def test_bad_requests_for_arrays_are_refused(run, flags, words):
    outcome = run(f"reference {SMALL_CELL} {flags}")
    assert outcome.status == 2
    assert words in outcome.err


def test_very_slow_retrials_find_a_lyapunov_function():
    model = cell(35, "0.2", "0.3", "1e-45")
    proved = precise.reference(model, digits=10)
    assert proved.measures == precise.reference(model, digits=10, prove=False).measures
    assert proved.busy_distribution()[-1] == proved.handover_blocking


def test_rates_beyond_float64_do_not_trouble_the_plan():
    bounded = precise.reference(cell(2, 1, 1, "1e200", service_rate="1e-200", orbit_capacity=2), digits=5)
    assert bounded.busy_distribution()[-1] == bounded.handover_blocking
    rows = precise.reference(cell(2, "1e299", "1e299", "1e300", service_rate="1e300"), digits=9).rate_rows(10**10)
    assert_close(sum(rows[1, :-1]), "2e-11", 1e-8)


@pytest.mark.parametrize(
    ("model", "level", "words"),
    [
        (cell(30000, 1, 1, 1, guards=30000, orbit_capacity=0), 1, "past the limit"),
        (at_load(2000, "0.999"), 10**15, "use a lower level"),
    ],
)
def test_rows_that_are_too_much_are_refused(model, level, words):
    with pytest.raises(guardq.LimitError, match=words):
        enclose_rows(model, level, 20, 3)


def test_rows_without_spare_digits_are_left_to_the_kernel_too(monkeypatch):
    compiled, rows_at = [], _distributions.rows_at
    monkeypatch.setattr(
        _distributions, "rows_at", lambda model, plan: compiled.append(plan.floats.compiled) or rows_at(model, plan)
    )
    with PROOF_KERNELS.forced(compiled=True):
        enclose_rows(at_load(50, "0.99"), 7, 20, 0)
    assert {*compiled} == {True}
