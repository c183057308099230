"""The grammar of plain text, which that of LaTeX extends: relations between sums of products of signed powers.

Factors side by side are multiplied. Where readers would disagree about that, as in 1/2n, the text is refused.
"""

import math
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Collection, Iterator
from itertools import takewhile
from typing import NamedTuple

from guardq.expressions._tree import ORDERS, RANGING, Node, Relation, number
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.numbers import exact

NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
GREEK = r"[α-ωΓΘΛΦΨΩ]"
LONG_SIGNS = r"\*\*|[<>=:]=|\.\.\.?"
SIGNS = (*ORDERS, ":=", "~", "≈")

_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵏᶜ", "₀₁₂₃₄₅₆₇₈₉"
_SYNONYMS = {
    **{"**": "^", "·": "*", "⋅": "*", "×": "*", "∗": "*", "−": "-", "–": "-", "÷": "/", "√": "sqrt", "∞": "infty"},
    **{"==": "=", "≤": "<=", "≥": ">=", "..": "...", ";": ",", "lamda": "lambda"},
}
_FUNCTIONS = {
    **{"ln": "log", "ceiling": "ceil", "arctan": "atan", "prod": "product", "risingfactorial": "rf"},
    **{"pochhammer": "rf", **{f"hypergeometric{upper}f1": f"hyp{upper}f1" for upper in range(3)}},
}
_BRACKETS = {"(": ")", "[": "]", "{": "}", "|": "|", "⌊": "⌋", "⌈": "⌉"}
_BRACKETED = {"|": "abs", "⌊": "floor", "⌈": "ceil"}


class Vocabulary(NamedTuple):
    """What the words of a text may mean. Any other word is kept as it is, for the caller to bind or to refuse."""

    symbol: Callable[[str], str | None]  # gives the caller's name for a word that stands for a value
    functions: Collection[str] = ()
    indexed: Collection[str] = ()  # symbols that take indices in square brackets, or in a raised (…)
    subject: str = "the formula"  # for messages


class Token(NamedTuple):
    text: str
    start: int
    end: int


def spelling(word: str) -> str:
    """A word or a sign in ASCII: both λ1 and λ₁ are lambda_1."""
    if match := re.fullmatch(rf"({GREEK})_?(\w*)", unicodedata.normalize("NFKC", word)):
        _, case, *_, letter = unicodedata.name(match[1]).lower().split()
        letter = _SYNONYMS.get(letter, letter) if case == "small" else letter.title()
        return f"{letter}_{match[2]}" if match[2] else letter
    return _SYNONYMS.get(word, word)


class Reader:
    """It also reads what Mathematica prints, such as Sqrt[x] and Sum[x^k, {k, 0, c}]."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.subject = vocabulary, vocabulary.subject
        if len(text) > limits.FORMULA_LENGTH:
            raise LimitError(
                f"{self.subject} has {len(text):,} characters, past the limit of {limits.FORMULA_LENGTH:,}: shorten it"
            )
        text = re.sub(f"[{_LOWERED}]+", r"_\g<0> ", re.sub(f"[{_RAISED}]+", r"^(\g<0>)", text))
        self.text = re.sub(r"[.,]\s*$", "", unicodedata.normalize("NFKC", text))
        self.tokens = deque([*self.split(), Token("", len(self.text), len(self.text))])
        self._taken, self._closing, self._depth = Token("", 0, 0), "", 0

    def split(self) -> Iterator[Token]:
        self.text = re.sub(r"\\\[([A-Za-z]+)\]", lambda match: f" {match[1].lower()} ", self.text)
        self.text = re.sub(r"Subscript\[\s*(\w+)\s*,\s*(\w+)\]", r"\1_\2", self.text)
        pattern = rf"{NUMBER}|[A-Za-z_][A-Za-z_0-9]*|{GREEK}(?:_?[0-9]+|_[A-Za-z]+)?|{LONG_SIGNS}|\S"
        return (Token(spelling(match[0]), *match.span()) for match in re.finditer(pattern, self.text))

    def expression(self) -> Node:
        """The whole text, as one value."""
        node = self.sum()
        self.take("")
        return node

    def statement(self) -> list[Relation]:
        """The whole text, as relations with commas between them. Any before a colon are conditions of the rest."""
        relations = self._relations()
        if self.skip(":"):
            relations = [relation._replace(conditions=tuple(relations)) for relation in self._relations()]
        self.take("")
        return relations

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[ahead].text if ahead < len(self.tokens) else ""

    def skip(self, *texts: str) -> str:
        if not self.peek() or self.peek() not in texts:
            return ""
        self._taken = self.tokens.popleft()
        return self._taken.text

    def take(self, text: str, remedy: str = "check the brackets and the signs") -> None:
        if self.peek() != text:
            raise self.unexpected(quoted(text) if text else "the end", remedy)
        self.skip(text)

    def unexpected(self, wanted: str, remedy: str) -> InputError:
        _, start, end = self.tokens[0]
        found = f"has {quoted(self.text[start:end])}" if self.peek() else "ends"
        place = f"after {quoted(self.text[max(0, start - 20) : start].strip())}" if start else "first"
        return InputError(f"{self.subject} {found} {place}, where {wanted} should be: {remedy}")

    def doubt(self, start: int, one: Node, other: Node) -> InputError:
        written = quoted(self.text[start : self._taken.end])
        return InputError(f"{self.subject} has {written}, which may mean {one} or {other}: write one of these")

    def _relations(self) -> list[Relation]:
        relations = []
        while True:
            left = self.sum()
            if self.peek() not in SIGNS:
                self.take("=", "write a claim as in 'mean_orbit = rho/(1 - rho)' or 'r[0,0] = lambda/(n*mu)'")
            while sign := self.skip(*SIGNS):
                relations.append(Relation(left, sign, left := self.sum()))
            if "..." in takewhile(lambda text: text not in SIGNS, (token.text for token in self.tokens)):
                relations += self._enumerated(relations.pop())
            if not self.skip(","):
                return relations

    def _enumerated(self, start: Relation) -> list[Relation]:
        """k = 1, 2, ..., c as two inequalities."""
        index, sign, first, _ = start
        listed = [first]
        while self.skip(",") and self.peek() != "...":
            listed.append(self.sum())
        if sign != "=" or any(node != number(first.number + at) for at, node in enumerate(listed) if listed[1:]):
            raise self.unexpected("a list in steps of 1", "write the range as 1 <= k <= c")
        self.take("...")
        if self.peek() != "," or self.peek(2) not in SIGNS:  # or else the comma starts the next relation
            self.skip(",")
        last = [Relation(index, "<=", self.sum())] if self._starts_a_factor() else []
        return [Relation(index, ">=", first), *last]

    def sum(self) -> Node:
        terms = [product_of(*self.factors())]
        while sign := self.skip("+", "-"):
            term = product_of(*self.factors())
            terms.append(term if sign == "+" else Node("-", (term,)))
        return Node("+", tuple(terms)) if terms[1:] else terms[0]

    def factors(self) -> list[Node]:
        start, factors = self.tokens[0].start, [self.signed(), *self._side_by_side()]
        while sign := self.skip("*", "/"):
            factor, others = self.signed(), self._side_by_side()
            if sign == "/" and others:
                below = product_of(*factors, Node("/", (product_of(factor, *others),)))
                raise self.doubt(start, below, product_of(*factors, Node("/", (factor,)), *others))
            factors += [Node("/", (factor,)) if sign == "/" else factor, *others]
        return factors

    def _starts_a_factor(self) -> bool:
        return self.peek() != self._closing and bool(self.peek() in _BRACKETS or re.match(r"\\?\w|\.\d", self.peek()))

    def _side_by_side(self) -> list[Node]:
        factors = []
        while self._starts_a_factor():
            if re.match(NUMBER, self.peek()) and self._taken.text not in _BRACKETS.values():
                raise self.unexpected("a sign", "write * or ^ before the number")
            factors.append(self.signed())
        return factors

    def signed(self) -> Node:
        self._depth += 1
        if self._depth > limits.FORMULA_DEPTH:
            raise LimitError(f"{self.subject} is nested past the limit of {limits.FORMULA_DEPTH} levels: simplify it")
        if sign := self.skip("+", "-"):
            node = self.signed() if sign == "+" else Node("-", (self.signed(),))
        else:
            node = self.power()
        self._depth -= 1
        return node

    def power(self) -> Node:
        start, base = self.tokens[0].start, self.atom()
        base = Node("factorial", (base,)) if self.skip("!") else base
        if not self.skip("^"):
            return base
        exponent = self.signed()
        touches = self._taken.end == self.tokens[0].start and self._taken.text not in _BRACKETS.values()
        if touches and self.peek().isidentifier():  # as in e^2x
            after = self.signed()
            raise self.doubt(
                start, self.raised(base, product_of(exponent, after)), product_of(self.raised(base, exponent), after)
            )
        return self.raised(base, exponent)

    def raised(self, base: Node, exponent: Node) -> Node:
        if (size := _constant_size(exponent)) > limits.FORMULA_EXPONENT:
            raise LimitError(
                f"{self.subject} has an exponent of {size:.3g}, past the limit of {limits.FORMULA_EXPONENT:,}: lower it"
            )
        return Node("^", (base, exponent))

    def atom(self) -> Node:
        if opening := self.skip(*_BRACKETS):
            (inside,) = self.listed(opening, 1)
            return Node(_BRACKETED[opening], (inside,)) if opening in _BRACKETED else inside
        if re.match(NUMBER, text := self.peek()):
            return number(exact(self.skip(text), f"a number in {self.subject}"))
        if not re.match(r"[A-Za-z_]", text):
            raise self.unexpected("a number, a name or a bracket", "write plain text, with + - * / ^, or LaTeX")
        return self.named(self.skip(text))

    def named(self, word: str) -> Node:
        symbol = self.vocabulary.symbol(word)
        if (symbol or word) in self.vocabulary.indexed and self.skip("["):
            return Node(symbol or word, self.listed("["), is_indexed=True)
        function = None if symbol else self.function(word)
        if not function and not symbol and len(word) > 1 and self.peek() == "(":
            function = word
        if function and (opening := self.skip("(", "[", "{")):
            if function in RANGING:
                return self._ranging(function, opening)
            return Node(function, self.listed(opening))
        if function and self._starts_a_factor():  # as in ln 2
            start, argument = self._taken.start, self.signed()
            if others := self._side_by_side():
                whole = Node(function, (product_of(argument, *others),))
                raise self.doubt(start, whole, product_of(Node(function, (argument,)), *others))
            return Node(function, (argument,))
        return Node(symbol or word)

    def function(self, word: str) -> str | None:
        names = (word, _FUNCTIONS.get(word.lower(), word.lower())) if len(word) > 1 else (word,)
        return next((name for name in names if name in self.vocabulary.functions or name in RANGING), None)

    def listed(self, opening: str, most: float = math.inf) -> tuple[Node, ...]:
        """What stands in a bracket that has just been opened."""
        outer, self._closing = self._closing, _BRACKETS.get(opening, opening)
        nodes = [self.sum()]
        while len(nodes) < most and self.skip(","):
            nodes.append(self.sum())
        self.take(self._closing)
        self._closing = outer
        return tuple(nodes)

    def _ranging(self, name: str, opening: str) -> Node:
        first = self.sum()
        self.take(",", usage := f"write {name}(k, first, last, term)")
        if self.skip("{"):  # Mathematica's order
            parts = (*self.listed("{"), first)
            self.take(_BRACKETS[opening])
        else:
            parts = (first, *self.listed(opening))
        if len(parts) != 4 or parts[0].parts or not parts[0].name:
            raise InputError(f"{self.subject} has a {name} without an index, two ends and a term: {usage}")
        return Node(name, parts)


def product_of(*factors: Node) -> Node:
    return Node("*", factors) if factors[1:] else factors[0]


def _constant_size(node: Node) -> float:
    """The size of an exponent that is a plain number, or a power of such numbers. Otherwise 0."""
    if node.name == "^" and all(sizes := [*map(_constant_size, node.parts)]):
        return math.exp(min(700, math.log(sizes[0]) * sizes[1])) if node.parts[1].name != "-" else 0
    return _constant_size(node.parts[0]) if node.name == "-" else float(node.number)
