"""What a reader claims: relations between stationary quantities and parameters, and the conditions on them."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from guardq import InputError
from guardq.expressions import RANGING, LatexReader, Node, Relation, Vocabulary, number, reader_for
from guardq.support.errors import quoted
from guardq.support.numbers import exact
from verification.formulas._arithmetic import CONSTANTS, FUNCTIONS
from verification.reading import close_name, our_name

LEVEL = "n"
_REMAINDERS = ("O", "o")
_EXAMPLE = "as in 'mean_orbit = rho/(1 - rho)' or 'r[0,0] = lambda/(n*mu)'"
_UNIVERSAL = {"Pi": "pi", "E": "e", "pi": "pi", "e": "e"}


class Names(NamedTuple):
    """What a formula about one family of models may name."""

    parameters: Mapping[str, str]  # the symbol for each spelling
    measures: Collection[str]
    entries: Mapping[str, tuple[str, ...]]  # of arrays, with what each index is: a row, a phase or a level

    def symbol(self, word: str) -> str | None:
        measure = word if word in self.measures else our_name(word)
        return self.parameters.get(word) or (measure if measure in self.measures else _UNIVERSAL.get(word))

    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.symbol, (*FUNCTIONS, *_REMAINDERS), self.entries)

    def quantities(self, *nodes: Node) -> list[Node]:
        """The measures and the entries in these expressions."""
        return [part for node in nodes for part in node.walk() if part.is_indexed or part.name in self.measures]


class Claim(NamedTuple):
    relations: list[Relation]  # each has a quantity on its left
    conditions: list[Relation]  # have none
    indices: dict[str, str]  # the free ones, with what each is
    remainder: Node | None  # the O(…) or o(…) that was taken from the right side of the one relation
    text: str  # as it was read
    symbols: set[str]  # all that it names, entries as "r" or "pi"
    quantities: set[str]


def read_claim(left: object, right: object, names: Names) -> Claim:
    """From a whole formula; or from its left side as text, and its right side as text, as a number or in SymPy."""
    if isinstance(left, str) and right is None:
        reader = reader_for(left, names.vocabulary())
        rule = partial(_with_level, is_latex=isinstance(reader, LatexReader))
        read = [relation.rewritten(rule) for relation in _unchained(reader.statement(), names)]
    else:
        if sign := getattr(left, "rel_op", "").replace("==", "="):  # one of SymPy's relations
            left, right = str(attrgetter("lhs")(left)), attrgetter("rhs")(left)
        if not isinstance(left, str):
            raise InputError(f"the formula is of type {type(left).__name__}: give text, {_EXAMPLE}")
        read = [Relation(read_side(left, names), sign or "=", read_side(right, names))]
    read += read[0].conditions
    sides_read = [side for relation in read for side in (relation.left, relation.right)]
    indices = dict(reversed([*_free_indices(sides_read, names)]))
    for side in sides_read:
        _require_known(side, names, indices)
    claimed = [relation for relation in read if names.quantities(relation.left, relation.right)]
    conditions = [relation for relation in read if relation not in claimed]
    _require_a_claim(claimed, conditions, names)
    text = ", ".join(str(relation.rewritten(without_level)) for relation in claimed) + "".join(
        f", for {condition}" for condition in conditions[:1]
    )
    text += "".join(f" and {condition}" for condition in conditions[1:])
    remainder = None
    if any(part.name in _REMAINDERS and part.parts for side in sides_read for part in side.walk()):
        claimed, remainder = _without_remainder(claimed)
    relations = [_facing(relation, names) for relation in claimed]
    quantities = {node.name for node in names.quantities(*sides_read)}
    return Claim(relations, conditions, indices, remainder, text, set().union(*map(Node.names, sides_read)), quantities)


def read_side(expression: object, names: Names) -> Node:
    if isinstance(expression, str):
        reader = reader_for(expression, names.vocabulary())
        return reader.expression().rewritten(partial(_with_level, is_latex=isinstance(reader, LatexReader)))
    if not hasattr(expression, "free_symbols"):
        return number(exact(expression, "the right side"))
    from verification.formulas._sympy import copied  # SymPy is imported on first use

    return copied(expression, names.vocabulary()).rewritten(partial(_with_level, is_latex=False))


def without_level(node: Node) -> Node:
    """An entry of R^(n) is shown without its level, if that is n."""
    return node._replace(parts=node.parts[:2]) if node.name == "r" and node.parts[2:] == (Node(LEVEL),) else node


def _unchained(relations: list[Relation], names: Names) -> Iterator[Relation]:
    """mean_busy = a = b says that mean_busy is a, and that it is b. So a = b must not be taken for a condition."""
    yield (before := relations[0])
    for relation in relations[1:]:
        has_quantity = [bool(names.quantities(each.left, each.right)) for each in (before, relation)]
        if relation.left is before.right and has_quantity[0] != has_quantity[1]:
            if has_quantity[1] or before.sign != "=":
                raise InputError("a link of the formula's chain names no measure: give each claim by itself")
            relation = relation._replace(left=before.left)
        yield (before := relation)


def _with_level(node: Node, is_latex: bool) -> Node:
    """Both r[row,i] and the paper's r_i^(row,n) become r[row,i,n]. Mathematica's O[x]^k becomes O(x^k)."""
    if node.name == "^" and (base := node.parts[0]).name in _REMAINDERS and len(base.parts) == 1:
        return Node(base.name, (Node("^", (*base.parts, node.parts[1])),))
    if node.is_indexed and node.name == "r" and len(node.parts) == 2:
        return node._replace(parts=(*node.parts, Node(LEVEL)))
    if node.is_indexed and node.name == "r" and len(node.parts) == 3 and is_latex:
        return node._replace(parts=(node.parts[1], node.parts[0], node.parts[2]))
    return node


def _free_indices(sides: list[Node], names: Names) -> Iterator[tuple[str, str]]:
    """Each letter that is no parameter and stands in an index, with what that index is. The level n comes first."""
    free = set().union(*map(Node.names, sides))
    for entry in names.quantities(*sides):
        for index, kind in zip(entry.parts, names.entries.get(entry.name, ()), strict=False):
            letters = (name for name in index.names() & free if len(name) == 1 and not names.symbol(name))
            yield from ((letter, "level" if letter == LEVEL else kind) for letter in sorted(letters))


def _require_known(side: Node, names: Names, indices: Collection[str]) -> None:
    for node in side.walk():
        name, count = node.name, len(node.parts)
        if node.is_indexed:
            if count != len(names.entries.get(name, ())):
                usual = "r[row,i] or pi[i,n], with two whole numbers" if names.entries else "no indices"
                raise InputError(f"the formula has {quoted(node)}, which is not known: give {usual}")
        elif not count:
            if name and name not in (*names.parameters.values(), *names.measures, *CONSTANTS, *indices):
                raise InputError(f"the formula names {quoted(name)}{_about_unknown(name, names)}")
        elif name in (*FUNCTIONS, *_REMAINDERS):
            if (arity := FUNCTIONS[name].arity if name in FUNCTIONS else 1) not in (None, count):
                raise InputError(f"the formula gives {name} {count} arguments: give {arity}")
        elif name not in (*"+-*/^", *RANGING):
            known = ", ".join([*FUNCTIONS, *RANGING])
            raise InputError(f"the formula calls {quoted(name)}, which is not known: use one of {known}")


def _about_unknown(name: str, names: Names) -> str:
    symbols = [*dict.fromkeys(names.parameters.values())]
    if name.lower() in ("oo", "inf", "infty", "infinity"):
        return ": give a sum a finite end, or use hyp1f1 or hyp2f1"
    if name == LEVEL and names.entries:
        return ", but only an entry r[row,i] or pi[i,n] has a level: drop it"
    if close := close_name(name, [*symbols, *names.measures]):
        return f", which is not known: did you mean {close}?"
    return f", which is not known: use {', '.join([*symbols, *names.measures])}, with a space or * between factors"


def _require_a_claim(claimed: list[Relation], conditions: list[Relation], names: Names) -> None:
    if not claimed:
        raise InputError(f"the formula names no measure: name one of {', '.join(names.measures)}, {_EXAMPLE}")
    for relation in (*claimed, *conditions):
        if relation.sign not in ("=", "<", ">", "<=", ">=", "≈"):
            raise InputError(f"the formula has the sign {relation.sign}: use =, <, >, <= or >=, or add a term O(1/n^k)")
    if any(relation in claimed for relation in claimed[0].conditions):
        raise InputError("a condition of the formula names a measure: state conditions in the parameters alone")


def _without_remainder(claimed: list[Relation]) -> tuple[list[Relation], Node]:
    (entry, sign, right, _), *others = claimed
    *terms, last = right.parts if right.name == "+" else (right,)
    rest = Node("+", (number(0), *terms))
    is_plain = not any(part.is_indexed or part.name in _REMAINDERS for part in Node("+", (rest, *last.parts)).walk())
    if others or sign != "=" or entry.parts[2:] != (Node(LEVEL),) or last.name not in _REMAINDERS or not is_plain:
        raise InputError("O(…) is for the series of one entry of R^(n): write r[row,i] = … + O(1/n^k), with O last")
    return [Relation(entry, sign, rest)], last


def _facing(relation: Relation, names: Names) -> Relation:
    """With a quantity on the left, relative to which errors are measured. A sum that is compared with 0 is parted."""
    left, sign, right, _ = relation
    if not names.quantities(left):
        left, sign, right = right, sign.translate(str.maketrans("<>", "><")), left
    if right == number(0) and left.name == "+":
        first = next(at for at, term in enumerate(left.parts) if names.quantities(term))
        left, right = left.parts[first], Node("-", (Node("+", left.parts[:first] + left.parts[first + 1 :]),))
    return Relation(left, sign, right)
