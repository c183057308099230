"""A ratio of polynomials in the level n, with exact coefficients: a rate, or a reward."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from guardq.expressions import Function, Meter, Node, UnknownError, Vocabulary, evaluate, reader_for
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.numbers import exact, exact_text, parse_decimal

LEVEL = "n"
Polynomial: TypeAlias = tuple[Fraction, ...]  # its coefficients, the constant first
_Pair: TypeAlias = tuple[Any, Any]  # a numerator and a denominator, as FLINT's polynomials
_ONE = (Fraction(1),)
_MOST_BITS = 3000  # of a coefficient


class Ratio(NamedTuple):
    """The leading coefficient of `bottom` is 1."""

    top: Polynomial
    bottom: Polynomial = _ONE

    @property
    def is_linear(self) -> bool:
        return len(self.top) <= 2 and len(self.bottom) == 1

    @property
    def degree(self) -> int:
        return len(self.top) - len(self.bottom)

    def at(self, level: int) -> Fraction:
        return _value(self.top, level) / _value(self.bottom, level)

    def turning_levels(self, first: int, last: float) -> list[int]:
        """The first level, and each later one at which the sign of either polynomial may differ from that before."""
        levels = {first, first + 1}
        for polynomial in (self.top, self.bottom):
            if any(a < 0 for a in polynomial):
                beyond_all_roots = 2 + int(max(map(abs, polynomial)) / abs(polynomial[-1]))  # Cauchy's bound
                levels.update(_sign_changes(polynomial, first, max(first, beyond_all_roots)))
        return sorted(level for level in levels if level <= last)

    def text(self, variable: str = LEVEL, number: Callable[[Fraction], str] | None = None, power: str = "") -> str:
        """`power` joins the factors of a power, for a language that has no ^."""

        def term(degree: int, size: Fraction) -> str:
            coefficient = number(size) if number else min(exact_text(size), str(size), key=lambda text: len(text) > 40)
            factor = power.join([variable] * degree) if power or degree < 2 else f"{variable}^{degree}"
            return factor if size == 1 and degree and not number else "*".join(filter(None, [coefficient, factor]))

        def written(polynomial: Polynomial) -> str:
            terms = (f" {'-' if a < 0 else '+'} {term(degree, abs(a))}" for degree, a in enumerate(polynomial) if a)
            text = "".join(terms) or " + 0"
            return text[3:] if text[1] == "+" else f"-{text[3:]}"

        return written(self.top) if self.bottom == _ONE else f"({written(self.top)})/({written(self.bottom)})"


def linear(constant: Fraction, slope: Fraction = Fraction(0)) -> Ratio:
    return Ratio((constant, slope) if slope else (constant,) if constant else ())


def read_ratio(value: object, name: str) -> Ratio:
    """A number, or a text in n. Common factors stay, so that 0/0 is seen as a pole."""
    if isinstance(value, str) and parse_decimal(value) is None and not value.endswith("%"):
        return _from_text(value, name)
    return linear(exact(value, name))


def read_tree(text: str, name: str) -> Node:
    """Each word in it is a symbol: n, or a parameter."""
    if re.search(r"(?i)\b(min|max) *[(\[][^()]*,", text):
        raise InputError(
            f"the {name} {quoted(text)} has a min or a max, but must be a ratio of polynomials in n: "
            "give each range of levels a move of its own, with first_level and last_level"
        )
    vocabulary = Vocabulary(lambda word: None if word in ("sum", "product") else word, subject=f"the {name}")
    return reader_for(text, vocabulary).expression()


@lru_cache(maxsize=10_000)
def _from_text(text: str, name: str) -> Ratio:
    from flint import fmpq, fmpq_poly  # python-flint is imported on first use

    def bounded(top: Any, bottom: Any) -> _Pair:
        if max(top.degree(), bottom.degree()) > limits.RATE_DEGREE:
            raise LimitError(f"{name} is {quoted(text)}, past the limit of degree {limits.RATE_DEGREE}: simplify it")
        if any(a.height_bits() > _MOST_BITS for a in (*top.coeffs(), *bottom.coeffs())):
            raise LimitError(f"{name} is {quoted(text)}, whose numbers are past the limit on their length: round them")
        return top / bottom.leading_coefficient(), bottom / bottom.leading_coefficient()

    def whole(value: _Pair) -> int:
        if max(part.degree() for part in value) > 0 or value[0][0].q != 1:
            raise UnknownError
        return int(value[0][0].p)

    def add(left: _Pair, right: _Pair) -> _Pair:
        common = left[1].gcd(right[1])
        return bounded(left[0] * (right[1] // common) + right[0] * (left[1] // common), left[1] * (right[1] // common))

    def power(base: _Pair, exponent: _Pair) -> _Pair:
        (top, bottom), result = base if (count := whole(exponent)) >= 0 else base[::-1], (one, one)
        for _ in range(min(abs(count), 2 * _MOST_BITS) if top != -bottom else count % 2):
            result = bounded(result[0] * top, result[1] * bottom)
        return result

    one, tree = fmpq_poly([1]), read_tree(text, name)
    arithmetic = {
        "": Function(lambda number: (one * fmpq(number.numerator, number.denominator), one)),
        "whole": Function(whole),
        "+": Function(add),
        "*": Function(lambda p, q: bounded(p[0] * q[0], p[1] * q[1])),
        "/": Function(lambda p, q: bounded(p[0] * q[1], p[1] * q[0])),
        "-": Function(lambda p: (-p[0], p[1])),
        "^": Function(power),
    }
    try:
        pair = evaluate(tree, {LEVEL: (fmpq_poly([0, 1]), one)}, arithmetic, Meter(limits.FORMULA_STEPS))
    except ZeroDivisionError:
        raise InputError(f"{name} is {quoted(text)}, which divides by zero: give a finite number") from None
    except (KeyError, UnknownError):
        raise InputError(
            f"{name} is {quoted(text)}: give a finite number, or a ratio of polynomials in n, such as 2/(n + 1)"
        ) from None
    return Ratio(*(tuple(Fraction(int(a.p), int(a.q)) for a in part.coeffs()) for part in pair))


def _value(polynomial: Sequence[Fraction], level: int) -> Fraction:
    result = Fraction(0)
    for coefficient in reversed(polynomial):
        result = result * level + coefficient
    return result


def _sign_changes(polynomial: Sequence[Fraction], first: int, last: int) -> Iterator[int]:
    """Between two turns of its difference, a polynomial is monotone on the integers, so bisection finds each."""
    if len(polynomial) < 2:
        return

    def sign(level: int) -> int:
        return ((value := _value(polynomial, level)) > 0) - (value < 0)

    difference = [
        sum(math.comb(j, k) * a for j, a in enumerate(polynomial) if j > k) for k in range(len(polynomial) - 1)
    ]
    for low, end in pairwise([first, *_sign_changes([*map(Fraction, difference)], first, last), last]):
        while (before := sign(low)) != sign(high := end):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if sign(middle) == before else (low, middle)
            yield (low := high)
