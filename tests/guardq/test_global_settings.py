"""Proved digits are right, or refused in plain words, whatever the caller and other threads have set."""

import decimal
import threading
from contextlib import contextmanager, suppress
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest

import guardq
from guardq import precise
from guardq.precise.proof import PROOF_KERNELS, Floats, _distributions, _enclosure, _sojourn
from guardq.precise.proof._multiword import reciprocal, whole
from guardq.support.compiled import Kernel
from verification.references.examples import cell

UNBOUNDED = cell(5, "0.7", "2.8", 1)
BOUNDED = cell(5, "0.7", "2.8", 1, orbit_capacity=6)
NO_ORBIT = cell(5, "0.7", "2.8", 1, orbit_capacity=0)
ARRAYS = {
    "rate_rows": lambda reference: reference.rate_rows(3).tolist(),
    "joint": lambda reference: reference.joint(2).tolist(),
}
WORDS = "another thread"


@pytest.fixture(autouse=True)
def _flint_precision_comes_back():
    with flint.ctx.workprec(flint.ctx.prec):
        yield


def lower_precision_in(monkeypatch, module, name, bits=64):
    """As if another thread set FLINT's precision whenever this function starts."""
    function = getattr(module, name)

    def disturbed(*arguments):
        flint.ctx.prec = bits
        return function(*arguments)

    monkeypatch.setattr(module, name, disturbed)


@contextmanager
def thread_that_lowers_precision():
    done = threading.Event()

    def lower():
        while not done.wait(1e-4):
            flint.ctx.prec = 64

    thread = threading.Thread(target=lower)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
@pytest.mark.parametrize("model", [UNBOUNDED, BOUNDED], ids=["unbounded", "bounded"])
def test_flints_precision_does_not_reach_the_rounded_floats(monkeypatch, model, array):
    reference = precise.reference(model, digits=40)
    expected = array(reference)
    lower_precision_in(monkeypatch, _sojourn, "_solve_blocking")
    assert array(reference) == expected


def test_a_thread_that_sets_flints_precision_spoils_no_digit():
    reference, found = precise.reference(UNBOUNDED, digits=40), []
    expected = reference.rate_rows(3).tolist()
    with thread_that_lowers_precision():
        for _ in range(20):
            with suppress(guardq.LimitError):
                found.append(reference.rate_rows(3).tolist())
    assert found
    assert all(rows == expected for rows in found)


@pytest.mark.parametrize("bits", [2, 64])
@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
@pytest.mark.parametrize("model", [UNBOUNDED, BOUNDED], ids=["unbounded", "bounded"])
def test_arrays_whose_balls_were_widened_are_refused(monkeypatch, model, array, bits):
    reference = precise.reference(model, digits=40)
    lower_precision_in(monkeypatch, _distributions, "PhaseRates", bits)
    with pytest.raises(guardq.LimitError, match=WORDS):
        array(reference)


def test_a_bounded_orbit_whose_error_factor_was_widened_is_refused(monkeypatch):
    reference, error_factor = precise.reference(BOUNDED, digits=40), Floats.error_factor
    monkeypatch.setattr(Floats, "error_factor", flint.ctx.workprec(64)(error_factor))
    with pytest.raises(guardq.LimitError, match=WORDS):
        reference.rate_rows(3)


@pytest.mark.parametrize("bits", [2, 64])
@pytest.mark.parametrize(
    ("model", "name"),
    [(NO_ORBIT, "product_form"), (UNBOUNDED, "PhaseRates"), (UNBOUNDED, "ratio_range"), (BOUNDED, "ratio_range")],
)
def test_measures_whose_balls_were_widened_are_refused(monkeypatch, model, name, bits):
    lower_precision_in(monkeypatch, _enclosure, name, bits)
    with pytest.raises(guardq.LimitError, match=WORDS):
        precise.reference(model, digits=40)


def test_a_product_form_that_was_widened_once_is_found_again(monkeypatch):
    expected, product_form = precise.reference(NO_ORBIT, digits=40).measures, _enclosure.product_form
    versions = iter([flint.ctx.workprec(64)(product_form), product_form])
    monkeypatch.setattr(_enclosure, "product_form", lambda model: next(versions)(model))
    assert precise.reference(NO_ORBIT, digits=40).measures == expected


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("model", [UNBOUNDED, BOUNDED, NO_ORBIT], ids=["unbounded", "bounded", "no orbit"])
def test_the_callers_settings_neither_matter_nor_change(monkeypatch, model, compiled):
    def everything():
        with PROOF_KERNELS.forced(compiled=compiled):
            reference = precise.reference(model, digits=20)
            return repr(reference), reference.bounds, [array(reference) for array in ARRAYS.values()]

    expected, signals = everything(), list(decimal.getcontext().traps)
    for signal in signals:
        monkeypatch.setitem(decimal.DefaultContext.traps, signal, True)
    with (
        gmpy2.context(precision=3, round=gmpy2.RoundUp, emin=-4, emax=4, trap_inexact=True),
        decimal.localcontext(prec=1, rounding=decimal.ROUND_UP, Emin=-1, Emax=1, traps=signals),
        mpmath.workprec(3),
        flint.ctx.workprec(3),
        np.errstate(all="raise"),
    ):
        before = repr(gmpy2.get_context()), repr(decimal.getcontext()), mpmath.mp.prec, flint.ctx.prec
        assert everything() == expected
        assert (repr(gmpy2.get_context()), repr(decimal.getcontext()), mpmath.mp.prec, flint.ctx.prec) == before


@pytest.mark.parametrize("start", [Fraction(1, 2), 2])
def test_a_float_that_leaves_the_range_of_exponents_is_refused(start):
    def square(rows):
        for _ in range(70):
            rows[0, 0] = rows[0, 0] * rows[0, 0]

    floats = Floats(100, compiled=False)
    with pytest.raises(guardq.LimitError, match="past the limit"):
        floats.run(Kernel(square), floats.rows([[start]]))


def test_each_uncompiled_operation_is_rounded_once_and_whole_numbers_not_at_all():
    floats, large, found = Floats(22, compiled=False), 10**15 + 1, []
    third = floats.rows([[Fraction(1, 3)]])[0, 0]

    def operate(rows):
        one, many = whole(rows, 1), whole(rows, large)
        found.extend([many, third + one, third * many, reciprocal(many)])

    floats.run(Kernel(operate), floats.zeros(1, 1))
    stored, exact, *results = (Fraction(*map(int, number.as_integer_ratio())) for number in (third, *found))
    assert exact == large
    truths = (Fraction(1, 3), stored + 1, stored * large, Fraction(1, large))
    assert all(abs(result / true - 1) <= 2**-22 for result, true in zip((stored, *results), truths, strict=True))
