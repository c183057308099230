"""A formula as a tree, from text or from SymPy. Text is only parsed: SymPy's own parsers would call `eval`."""

import re
from collections import deque
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import sympy

from guardq import MEASURES, InputError, LimitError
from guardq.support import limits
from guardq.support.errors import quoted
from guardq.support.numbers import exact
from verification.formulas._values import CONSTANTS, FUNCTIONS, SUM, Node
from verification.reading import close_name, our_name

SYMBOLS = ("c", "g", "n", "lambda", "lambda_1", "lambda_2", "mu", "nu", "rho")

_SIGNS = str.maketrans({"·": "*", "⋅": "*", "×": "*", "−": "-", "–": "-", "₁": "_1", "₂": "_2", "²": "^2", "³": "^3"})
_SPELLINGS = {
    **{"λ": "lambda", "λ_1": "lambda_1", "λ_2": "lambda_2", "μ": "mu", "µ": "mu", "ν": "nu", "ρ": "rho", "π": "pi"},
    **{"lambda1": "lambda_1", "lambda2": "lambda_2", "lambda_": "lambda", "lamda": "lambda"},
    **{"**": "^", "==": "=", "ln": "log", "ceiling": "ceil", "risingfactorial": "rf"},
}
_GREEK = "λμµνρ"
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[A-Za-z_][A-Za-z_0-9]*|λ_[12]|\*\*|==|\S")
_CLOSING = {"(": ")", "[": "]"}
_EXAMPLE = "as in 'mean_orbit = rho/(1 - rho)' or 'r[0,0] = lambda/(n*mu)'"


class Subject(NamedTuple):
    """The left side: a measure, or "r" with its row and its phase."""

    name: str
    indices: tuple[Node, ...] = ()


def read_claim(left: object, right: object = None) -> tuple[Subject, Node]:
    """From a whole formula as text; or from its left side as text, and its right side as text or in SymPy."""
    if isinstance(left, sympy.Equality) and right is None:
        return read_claim(str(left.lhs), left.rhs)
    if not isinstance(left, str):
        raise InputError(f"the formula is of type {type(left).__name__}: give text, {_EXAMPLE}")
    reader = _Reader(left)
    subject = reader.subject()
    if right is not None:
        reader.take("")
        return subject, read_expression(right)
    reader.take("=", f"write the claim {_EXAMPLE}")
    return subject, reader.rest()


def read_expression(expression: object) -> Node:
    if isinstance(expression, str):
        return _Reader(expression).rest()
    if not isinstance(expression, sympy.Basic):
        return Node("number", number=exact(expression, "the right side"))
    return _Copier().copy(expression, frozenset(), 0)


def _too_deep() -> LimitError:
    return LimitError(f"the formula is nested past the limit of {limits.FORMULA_DEPTH} levels: simplify it")


def _name(name: str, indices: Iterable[str]) -> Node:
    if name not in (known := (*SYMBOLS, *CONSTANTS, *indices)):
        if name.lower() in ("oo", "inf", "infinity"):
            raise InputError(f"the formula names {quoted(name)}: give a sum a finite end, or use hyp1f1 or hyp2f1")
        close = close_name(name, known)
        remedy = f"did you mean {close}?" if close else f"use {', '.join(SYMBOLS)}; give any other field as a number"
        raise InputError(f"the formula names {quoted(name)}, which is not known: {remedy}")
    return Node("name", name=name)


def _call(name: str, arguments: list[Node]) -> Node:
    if name not in FUNCTIONS:
        known = ", ".join(filter(str.isidentifier, [*FUNCTIONS, SUM]))
        raise InputError(f"the formula calls {quoted(name)}, which is not known: use one of {known}")
    if (count := FUNCTIONS[name].arity) not in (0, len(arguments)):
        raise InputError(f"the formula gives {name} {len(arguments)} arguments: give {count}")
    if name == "^" and (size := arguments[1].constant_size()) > limits.FORMULA_EXPONENT:
        raise LimitError(
            f"the formula has an exponent of {size:.3g}, past the limit of {limits.FORMULA_EXPONENT:,}: lower it"
        )
    return Node(name, tuple(arguments))


class _Reader:
    """Recursive descent: sums of products of signed powers of atoms."""

    def __init__(self, text: str) -> None:
        if len(text) > limits.FORMULA_LENGTH:
            raise LimitError(
                f"the formula has {len(text):,} characters, past the limit of {limits.FORMULA_LENGTH:,}: shorten it"
            )
        self._text = text.translate(_SIGNS)
        self._tokens = deque([*_TOKEN.finditer(self._text), *re.finditer(r"\Z", self._text)])
        self._depth, self._indices = 0, list[str]()

    def subject(self) -> Subject:
        word = self._peek()
        if self._skip("r"):
            self.take("[", "write an entry of R^(n) as r[row,i]")
            indices = self._listed("]")
            if len(indices) != 2 or not all(index.names() <= {"c", "g"} for index in indices):
                raise InputError("an entry of R^(n) is r[row,i]: give two whole numbers, which may use c and g")
            return Subject("r", tuple(indices))
        if (name := our_name(word)) not in MEASURES:
            choices = close_name(word, MEASURES) or f"r[row,i], or one of {', '.join(MEASURES)}"
            raise InputError(f"the formula starts with {quoted(word)}: start with {choices}, {_EXAMPLE}")
        self._tokens.popleft()
        return Subject(name)

    def rest(self) -> Node:
        node = self._sum()
        self.take("")
        return node

    def take(self, token: str, remedy: str = "") -> None:
        if self._peek() != token:
            starts_a_factor = self._peek()[:1].isalnum() or self._peek() in _CLOSING
            usual = "write * between factors" if starts_a_factor else "check the brackets and the signs"
            raise self._unexpected(quoted(token) if token else "the end", remedy or usual)
        self._skip(token)

    def _unexpected(self, wanted: str, remedy: str) -> InputError:
        token = self._tokens[0]
        before = f"after {quoted(self._text[max(0, token.start() - 20) : token.start()].strip())}"
        found = f"has {quoted(token[0])}" if token[0] else "ends"
        return InputError(
            f"the formula {found} {before if token.start() else 'first'}, where {wanted} should be: {remedy}"
        )

    def _peek(self) -> str:
        return _SPELLINGS.get(self._tokens[0][0], self._tokens[0][0])

    def _skip(self, *tokens: str) -> str:
        if (token := self._peek()) and token in tokens:
            self._tokens.popleft()
            return token
        return ""

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self._skip("+", "-"):
            terms.append(self._product() if sign == "+" else Node("-", (self._product(),)))
        return Node("+", tuple(terms)) if terms[1:] else terms[0]

    def _product(self) -> Node:
        factors = [self._signed()]
        while sign := self._skip("*", "/") or self._is_joined(factors[-1]):
            factors.append(Node("/", (self._signed(),)) if sign == "/" else self._signed())
        return Node("*", tuple(factors)) if factors[1:] else factors[0]

    def _is_joined(self, previous: Node) -> str:
        """A Greek letter may touch the factor before it, as in nμ; but not in 1/nμ, which people read in two ways."""
        token = self._tokens[0]
        touches = token[0] and token[0][0] in _GREEK and not self._text[token.start() - 1].isspace()
        return "*" if touches and previous.kind not in ("/", "^") else ""

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > limits.FORMULA_DEPTH:
            raise _too_deep()
        if sign := self._skip("+", "-"):
            node = self._signed() if sign == "+" else Node("-", (self._signed(),))
        else:
            node = self._atom()
            node = Node("factorial", (node,)) if self._skip("!") else node
            node = _call("^", [node, self._signed()]) if self._skip("^") else node
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        token = self._peek()
        if self._skip(*_CLOSING):
            node = self._sum()
            self.take(_CLOSING[token])
            return node
        if not re.match(r"\.?[0-9]|[A-Za-z_]", token):
            raise self._unexpected("a number, a name or a bracket", "write plain text, with + - * / ^ and no LaTeX")
        self._tokens.popleft()
        if not token.isidentifier():
            return Node("number", number=exact(token, "a number in the formula"))
        if token in (*SYMBOLS, *CONSTANTS, *self._indices) or not self._skip("("):
            return _name(token, self._indices)
        name = _SPELLINGS.get(token.lower(), token.lower())
        return self._summed() if name == SUM else _call(name, self._listed(")"))

    def _summed(self) -> Node:
        """sum(k, first, last, term)."""
        if not (index := self._peek()).isidentifier() or index in (*SYMBOLS, *CONSTANTS):
            raise self._unexpected("a new name", "write a sum as sum(k, 0, c, 1/k!)")
        self._tokens.popleft()
        ends = []
        for _ in range(2):
            self.take(",", "write a sum as sum(k, 0, c, 1/k!)")
            ends.append(self._sum())
        self.take(",", "write a sum as sum(k, 0, c, 1/k!)")
        self._indices.append(index)
        term = self._sum()
        self._indices.pop()
        self.take(")")
        return Node(SUM, (*ends, term), index)

    def _listed(self, closing: str) -> list[Node]:
        nodes = [self._sum()]
        while self._skip(","):
            nodes.append(self._sum())
        self.take(closing)
        return nodes


class _Copier:
    """A symbol counts by its name, whatever its assumptions."""

    def __init__(self) -> None:
        self._parts = 0

    def copy(self, expression: sympy.Basic, indices: frozenset[str], depth: int) -> Node:
        self._parts += 1
        if depth > 2 * limits.FORMULA_DEPTH:
            raise _too_deep()
        if self._parts > limits.FORMULA_LENGTH:
            raise LimitError(f"the formula is past the limit of {limits.FORMULA_LENGTH:,} parts: shorten it")

        def copied(parts: Iterable[sympy.Basic], *bound: str) -> list[Node]:
            return [self.copy(part, indices.union(bound), depth + 1) for part in parts]

        if isinstance(expression, sympy.Rational | sympy.Float):
            value = Fraction(expression.p, expression.q) if isinstance(expression, sympy.Rational) else expression.num
            return Node("number", number=exact(value, "a number in the formula"))
        if expression.is_Atom:
            name = "e" if expression is sympy.E else str(expression).lstrip("\\")
            return _name(_SPELLINGS.get(name.translate(_SIGNS), name), indices)
        if isinstance(expression, sympy.hyper):
            parts = [*expression.ap, *expression.bq, expression.argument]
            return _call(f"hyp{len(expression.ap)}f{len(expression.bq)}", copied(parts))
        if isinstance(expression, sympy.Sum):
            inner, (index, *ends) = expression.limits[:-1], expression.limits[-1]
            term = sympy.Sum(expression.function, *inner) if inner else expression.function
            return Node(SUM, (*copied(ends), *copied([term], str(index))), str(index))
        kind = type(expression).__name__.lower()
        name = {"add": "+", "mul": "*", "pow": "^"}.get(kind) or _SPELLINGS.get(kind, kind)
        return _call(name, copied(expression.args) if name in FUNCTIONS else [])
