"""Proved digits from rounded floats: double-double arithmetic, the choice of the prover, and whole distributions."""

import ctypes.util
import platform
import random
import re
import subprocess
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numba
import numpy as np
import pytest
from support import SMALL_CELL, assert_close

import guardq
from guardq import precise
from guardq.precise.proof import (
    DOUBLE_DOUBLE,
    _distributions,
    _double_double,
    _enclosure,
    _rounded_passage,
    _rounding,
    _sojourn,
    enclose,
    enclose_rows,
)
from guardq.solver import Tuning, tuned
from guardq.support.compiled import _OPTIONS
from verification._compare import to_number
from verification.oracle import brute_force
from verification.references.examples import at_load, cell

EPSILON = Fraction(2) ** (2 - DOUBLE_DOUBLE.bits)


@numba.njit(**_OPTIONS)
def operate(rows):
    for column in range(0, rows.shape[-1], _double_double.lanes()):
        x, y = _double_double.load(rows, 0, column), _double_double.load(rows, 1, column)
        _double_double.store(rows, 2, column, x + y)
        _double_double.store(rows, 3, column, x * y)
        _double_double.store(rows, 4, column, _double_double.reciprocal(x + y + _double_double.whole(int(column == 0))))


def exact(parts, row):
    return [(Fraction(h) + Fraction(low)) * Fraction(2) ** int(e) if h else 0 for h, low, e in parts[:, row].T]


def test_each_double_double_operation_is_within_its_bound_at_any_size():
    draw, count = random.Random(1), 4000
    parts = DOUBLE_DOUBLE.zeros(5, count)
    for column in range(4, count):
        base = draw.choice([0, -1074, 1023, -5000])
        for row in range(2):
            high = draw.choice([1.0, 2 - 2.0**-52, 1 + 2.0**-52 * draw.randrange(9), draw.uniform(1, 2)])
            low = draw.choice([1, -1]) * draw.choice([2.0**-53 * draw.uniform(0.9, 1), 2.0**-53, 0, 5e-324])
            parts[:, row, column] = (
                high,
                low,
                base + draw.choice([0, 0, 1, 53, 106, 399, 401, 2000, draw.randrange(120)]),
            )
    parts[:, 0, 1] = parts[:, 1, 2] = (1.5, 0, -3000)  # each with a zero
    operate(parts)
    x, y, sums, products, reciprocals = (exact(parts, row) for row in range(5))
    for column in range(count):
        assert abs(sums[column] - x[column] - y[column]) <= EPSILON * sums[column] / 2
        assert abs(products[column] - x[column] * y[column]) <= EPSILON * products[column]
        assert column < 4 or abs(reciprocals[column] * sums[column] - 1) <= 2 * EPSILON
    high, low, _ = parts[:, 2:, 4:]
    assert ((high >= 1) & (high < 2) & (abs(low) <= high * 2.0**-53)).all()


def test_a_rate_is_read_into_double_double_within_one_rounding():
    numbers = [Fraction(1, 3), Fraction(10) ** -400, 2 - Fraction(1, 10**25), Fraction(1), 1 - Fraction(1, 10**40), 0]
    parts = DOUBLE_DOUBLE.rows([numbers])
    assert all(abs(found - true) <= true * EPSILON for found, true in zip(exact(parts, 0), numbers, strict=False))
    assert ((parts[0, 0, :5] >= 1) & (parts[0, 0, :5] < 2)).all()


def test_the_compiler_may_neither_fuse_nor_reorder_in_the_proof():
    precise.reference(at_load(100, "0.9"), digits=20).rate_rows(1)
    for kernel in (_rounded_passage._climb, _sojourn._descend):
        fresh = numba.njit(**{name: value for name, value in kernel.targetoptions.items() if name != "nopython"})
        compiled = fresh(kernel.py_func)
        compiled.compile(kernel.signatures[0])
        code = compiled.inspect_llvm(kernel.signatures[0])
        assert re.search(r"fadd <4 x double>", code)
        assert not re.search(r"\b(fast|contract|reassoc|arcp|afn) (\w+ )*(<4 x )?double|fmuladd", code)


@pytest.mark.parametrize(
    ("model", "digits", "compiled"),
    [(at_load(5, "0.7"), 20, False), (at_load(100, "0.9"), 20, True), (at_load(100, "0.9"), 26, False)],
    ids=["small", "large", "more digits than double-double has"],
)
def test_the_kernel_is_chosen_where_it_pays_and_has_the_digits(monkeypatch, model, digits, compiled):
    made = []
    monkeypatch.setattr(
        _enclosure, "RoundedPassages", lambda *given: made.append(given) or _rounded_passage.RoundedPassages(*given)
    )
    assert precise.reference(model, digits=digits).guarantee == "proved"
    assert bool(made) == compiled


def test_double_double_is_not_used_where_rounding_is_not_to_nearest():
    library, upward = ctypes.CDLL(ctypes.util.find_library("m")), 0x800 if "86" in platform.machine() else 0x400000
    assert _rounding.double_double_is_usable()
    assert library.fesetround(upward) == 0
    try:
        assert not _rounding.double_double_is_usable()
    finally:
        library.fesetround(0)


@pytest.fixture
def untried_kernel():
    _rounding._gives_known_answers.cache_clear()
    yield
    _rounding._gives_known_answers.cache_clear()


def reordering(monkeypatch):
    return numba.njit(**_OPTIONS | {"fastmath": {"reassoc", "nsz"}})(_rounding._add_and_multiply.py_func)


def fusing(monkeypatch):
    """LLVM does not fuse a product that is used twice, even where it may. So the fused code is emitted here."""
    floats = _double_double._Floats
    multiply, add = floats.__mul__, floats.__add__

    def product(x, y):
        result = multiply(x, y)
        result.plus = lambda term: x.fused(y, term)
        return result

    monkeypatch.setattr(floats, "__mul__", product)
    monkeypatch.setattr(floats, "__add__", lambda x, y: x.plus(y) if hasattr(x, "plus") else add(x, y))
    return numba.njit(**_OPTIONS)(_rounding._add_and_multiply.py_func)


def rounding(direction):
    def miscompiled(monkeypatch):
        library, compiled = ctypes.CDLL(ctypes.util.find_library("m")), _rounding._add_and_multiply
        compiled(DOUBLE_DOUBLE.zeros(2, 1))

        def run(rows):
            assert library.fesetround(direction << (10 if "86" in platform.machine() else 22)) == 0
            try:
                compiled(rows)
            finally:
                library.fesetround(0)

        return run

    return miscompiled


@pytest.mark.usefixtures("untried_kernel")
@pytest.mark.parametrize("miscompiled", [reordering, fusing, *map(rounding, (1, 2, 3))])
def test_a_wrong_known_answer_leaves_the_proof_to_plain_python(monkeypatch, miscompiled):
    def prove():
        with tuned(Tuning(in_bulk=True)):
            reference = precise.reference(at_load(5, "0.7"), digits=15)
            return reference.measures, reference.rate_rows(2).tolist()

    compiled, run = [], _rounding.Floats.run
    monkeypatch.setattr(
        _rounding.Floats, "run", lambda floats, *given: compiled.append(floats.compiled) or run(floats, *given)
    )
    expected = prove()
    assert {*compiled} == {True}
    compiled.clear()
    _rounding._gives_known_answers.cache_clear()
    monkeypatch.setattr(_rounding, "_add_and_multiply", miscompiled(monkeypatch))
    assert prove() == expected
    assert {*compiled} == {False}


@pytest.mark.usefixtures("untried_kernel")
def test_the_known_answers_are_tried_once_and_only_for_the_kernel(monkeypatch):
    tried, compiled = [], _rounding._add_and_multiply
    monkeypatch.setattr(_rounding, "_add_and_multiply", lambda rows: tried.append(compiled(rows)))
    with tuned(Tuning(in_bulk=True)):
        precise.reference(at_load(5, "0.7"), digits=40).rate_rows(2)
        assert not tried
        precise.reference(at_load(5, "0.7"), digits=15).rate_rows(2)
    assert len(tried) == 1


def test_the_known_answers_are_within_one_rounding_for_each_number_and_operation():
    parts = np.array(_rounding._KNOWN_ANSWERS).T[:, :, np.newaxis]
    assert abs(exact(parts, 0)[0] / Fraction(14, 33) - 1) <= 2 * EPSILON
    assert abs(exact(parts, 1)[0] * 33 - 1) <= 3 * EPSILON


def test_a_small_job_compiles_nothing():
    program = (
        "import guardq, guardq.precise, numba.core.dispatcher as d; d.Dispatcher.compile = None;"
        "model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1);"
        "r = guardq.precise.reference(model, digits=20);"
        "print(r.mean_orbit, r.joint(1).shape, r.rate_rows(1).shape)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.stdout == "3.1250932418229045320 (2, 6) (2, 6)\n", done.stderr


def test_the_kernel_proves_probabilities_far_below_float64():
    model = cell(2000, 16, 384, 1, guards=2)
    with tuned(Tuning(in_bulk=True)):
        found = enclose(model, 20).bounds
    for name, value in precise.reference(model, digits=30).measures.items():
        assert found[name][0] <= value <= found[name][1]
    assert 0 < found["handover_blocking"][1] < Decimal("1e-707")


def test_memory_does_not_grow_with_the_levels():
    def peak(load):
        tracemalloc.start()
        with tuned(Tuning(in_bulk=True)):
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
    enclose_rows(at_load(50, "0.99"), 7, 20, 0)
    assert {*compiled} == {True}
