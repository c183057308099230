"""`python check_certificate.py FILE` checks bounds on the stationary distribution of a level-structured Markov chain.

The exit status is 0 only if the certificate proves its `bounds` for its `moves`. This file needs only Python's standard
library, and computes only in integers and fractions. guardq's docs/certificates.md has the format and the proof, whose
conditions (1) to (7) are marked below.

A state is a level n = 0, 1, 2, ... and one of finitely many phases. The chain starts at level 0, in the source of its
first move. A polynomial is the tuple of its coefficients, the constant first. A vector has an entry [phase][level] for
each state up to the last level N.
"""

from __future__ import annotations

import ast
import json
import math
import re
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import zip_longest
from operator import add, mul, sub
from typing import Any

FORMAT_VERSION, OF_THE_LEVEL = 1, ("mean_level", "level_variance")
MOST_BYTES, MOST_STATES, MOST_BITS = 2**28, 5 * 10**6, 4 * 10**9  # of a file, and of a vector
MOST_WORK, MOST_STEP, MOST_DEGREE = 10**9, 1000, 20  # work is the moves times the levels times the words of an entry
DECIMAL = r"([0-9]+)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]{1,7}))?"

Polynomial = tuple[Any, ...]
Vector = list[list[int]]
Interval = tuple[Fraction, Fraction]


class RefusedError(Exception):
    """The certificate proves nothing."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise RefusedError(otherwise)


def plus(p: Polynomial, q: Polynomial) -> Polynomial:
    total = [a + b for a, b in zip_longest(p, q, fillvalue=0)]
    while total and not total[-1]:
        total.pop()
    return tuple(total)


def times(p: Polynomial, q: Polynomial) -> Polynomial:
    product: Polynomial = ()
    for a in reversed(p):
        product = plus((0, *product), tuple(a * b for b in q))
    return product


@lru_cache(maxsize=10_000)
def shifted(p: Polynomial, offset: int) -> Polynomial:
    """p(offset + t), as a polynomial in t."""
    result: Polynomial = ()
    for a in reversed(p):
        result = plus(times(result, (offset, 1)), (a,))
    return result


def values(p: Polynomial, levels: Sequence[int]) -> list[Any]:
    result = [p[-1] if p else 0] * len(levels)
    for a in reversed(p[:-1]):
        result = [value * n + a for value, n in zip(result, levels)]
    return result


def is_positive(p: Polynomial) -> bool:
    return bool(p) and p[0] > 0 and min(p) >= 0


def whole(value: Any, least: int, most: int) -> int:
    require(type(value) is int and least <= value <= most, f"{value!r:.40} is no whole number from {least} to {most}")
    return int(value)


def decimal(text: str, most_digits: int) -> Fraction:
    sign, units, places, power = re.fullmatch(f"(-?){DECIMAL}", text).groups("")  # type: ignore[union-attr]
    require(len(text) + abs(int(power or 0)) <= most_digits, f"the number {text:.40} is too long")
    number, digits = 0, units + places
    for start in range(0, len(digits), 500):  # Python refuses to convert a long text at once
        number = number * 10 ** len(part := digits[start : start + 500]) + int(part)
    return (-number if sign else number) * Fraction(10) ** (int(power or 0) - len(places))


def integers(texts: list[str]) -> list[int]:
    """Each is written in hexadecimal, and 1fp8 is 0x1f times 2^8."""
    parts = [text.partition("p") for text in texts]
    shifts = [int(shift or 0) for _, _, shift in parts]
    longest = max(shifts, default=0) + 4 * max(map(len, texts), default=0)
    require(sum(shifts) <= MOST_BITS and longest <= MOST_BITS // 10**4, "its integers are too long")
    require("-" not in "".join(texts), "an entry of a vector, or of a Lyapunov function, is negative")
    return [int(digits, 16) << shift for (digits, _, _), shift in zip(parts, shifts)]


@lru_cache(maxsize=10_000)
def ratio(text: str) -> tuple[Polynomial, Polynomial]:
    """The numerator and the denominator of a text such as 2/(n + 1). The text is parsed, and never run."""

    def of(node: Any) -> tuple[Polynomial, Polynomial]:
        if isinstance(node, ast.Constant):
            number = decimal(str(node.value), 2500)
            return plus((number.numerator,), ()), (number.denominator,)
        if isinstance(node, ast.Name):
            return {"n": ((0, 1), (1,))}[node.id]
        if isinstance(node, ast.UnaryOp):
            return combined(((), (1,)), node.op, of(node.operand))
        if isinstance(node.op, ast.Pow):
            factors = [of(node.left)] * whole(int(node.right.value), 1, MOST_DEGREE)
            return reduce(lambda power, factor: combined(power, ast.Mult(), factor), factors)
        return combined(of(node.left), node.op, of(node.right))

    def combined(left: Any, operation: object, right: Any) -> tuple[Polynomial, Polynomial]:
        (p, q), (r, s) = left, right[::-1] if isinstance(operation, ast.Div) else right
        sign = {"Add": 1, "UAdd": 1, "Sub": -1, "USub": -1, "Mult": 0, "Div": 0}[type(operation).__name__]
        top, bottom = plus(times(p, s), times((sign,), times(r, q))) if sign else times(p, r), times(q, s)
        is_small = max(len(top), len(bottom)) <= MOST_DEGREE and all(a.bit_length() < 10_000 for a in top + bottom)
        require(bottom and is_small, f"{text:.40} divides by zero, or is too large")
        return top, bottom

    require(re.fullmatch(r"[0-9.eEn+*/^() -]{1,5000}", text), f"{text!r:.40} is no ratio of polynomials in n")
    return of(ast.parse(re.sub(DECIMAL, r"('\g<0>')", text.strip()).replace("^", "**"), mode="eval").body)


class Move:
    """Its rate is top(n)/bottom(n), and `tops` and `bottoms` have their values at its `levels` up to N."""

    def __init__(self, chain: Chain, source: Any, target: Any, step: int = 0, rate: Any = 0, **others: Any) -> None:
        slope, ends = others.pop("per_level", 0), [others.pop(f"{end}_level", None) for end in ("first", "last", "to")]
        require(not others and not (step and ends[2] is not None), "a move has unknown fields, or two destinations")
        first, self.last, self.to_level = named = [None if n is None else whole(n, 0, chain.size - 1) for n in ends]
        self.named, self.step = max(n or 0 for n in named), whole(step, -MOST_STEP, MOST_STEP)
        self.source, self.target = chain.phases[str(source)], chain.phases[str(target)]
        self.top, self.bottom = ratio(str(rate))
        if ratio(str(slope))[0]:
            self.top, self.bottom = ratio(f"({rate}) + ({slope})*n")
        levels = range(first or 0, chain.size if self.last is None else self.last + 1)
        tops, bottoms = chain.values(self.top, levels), chain.values(self.bottom, levels)
        require(all(bottoms) and min(map(mul, tops, bottoms), default=0) >= 0, "a rate is negative or infinite")  # (1)
        require(not any(tops[: (low := max(0, -step - levels.start))]), "a move leads below level 0")
        self.levels, self.tops, self.bottoms = levels[low:], tops[low:], bottoms[low:]

    def made(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Each of these levels at which the move is made, with the level to which it leads."""
        for n in range(max(first, self.levels.start), min(last + 1, self.levels.stop)):
            if self.tops[n - self.levels.start]:
                yield n, n + self.step if self.to_level is None else self.to_level


class Chain:
    def __init__(self, moves: list[dict[str, Any]], last_level: int) -> None:
        labels = dict.fromkeys((type(move[end]), move[end]) for move in moves for end in ("source", "target"))
        self.phases = {str(label): place for place, (kind, label) in enumerate(labels) if kind in (int, str)}
        require(0 < len(self.phases) == len(labels), "the phases must be whole numbers or texts, and read differently")
        self.size, self.values = whole(last_level, 1, MOST_STATES // len(labels) - 1) + 1, lru_cache(None)(values)
        require(len(moves) * self.size <= MOST_WORK // 10, "it has too many transitions")
        self.moves = [move for move in (Move(self, **fields) for fields in moves) if move.top]
        self.longest = max([1, *(abs(move.step) for move in self.moves)])
        self.rounding = 2 * len(self.moves) * self.size

    def net_inflows(self, vector: Vector) -> Vector:
        """The vector times the generator. Each flow is rounded down, so an entry is off by at most `rounding`."""
        net = [[0] * (self.size + self.longest) for _ in vector]
        for move in self.moves:
            starts, source, target = slice(move.levels.start, move.levels.stop), net[move.source], net[move.target]
            flows = [x * top // bottom for x, top, bottom in zip(vector[move.source][starts], move.tops, move.bottoms)]
            source[starts] = map(sub, source[starts], flows)
            if move.to_level is not None:
                target[move.to_level] += sum(flows)
            elif flows:
                ends = slice(starts.start + move.step, starts.stop + move.step)
                target[ends] = map(add, target[ends], flows)
        return [column[: self.size] for column in net]

    def far_rates(self, phases: set[int], level: int) -> tuple[dict[int, Polynomial], list[tuple[Move, Polynomial]]]:
        """At n = level + 1 + t, a common denominator D(t) for each of these phases, and each rate times it."""
        far, rates = [move for move in self.moves if move.last is None and move.source in phases], []
        poles: dict[int, set[Polynomial]] = {phase: set() for phase in phases}
        for move in far:
            poles[move.source] |= {move.bottom} if len(move.bottom) > 1 else set()
            require(sum(map(len, poles[move.source])) <= 2 * MOST_DEGREE, "a phase has too many denominators")
        for move in far:
            top = move.top if len(move.bottom) > 1 else times(move.top, (Fraction(1, move.bottom[0]),))
            rates.append((move, shifted(reduce(times, poles[move.source] - {move.bottom}, top), level + 1)))
        common = {phase: shifted(reduce(times, poles[phase], (1,)), level + 1) for phase in phases}
        is_valid = all(map(is_positive, [*common.values(), *(rate for _, rate in rates)]))
        require(is_valid, f"a rate may be 0 or less, or infinite, above level {level}")  # (1)
        return common, rates


class ClosedSet:
    """States that the chain never leaves. Above level L, they and their moves repeat with a period."""

    def __init__(self, chain: Chain, states: list[str], period: int, level: int) -> None:
        self.chain, size, named = chain, len(chain.phases), max([0, *(move.named for move in chain.moves)])
        self.level = whole(level, max(named, len(states) + chain.longest), chain.size - 1 - chain.longest - period)
        require(all(re.fullmatch(f"[01]{{{size}}}", row) for row in states), "a row of states is not a 0 or 1 by phase")
        self.cycle = cycle = states[-whole(period, 1, len(states)) :]
        self.has = [[mark == "1" for mark in column] for column in zip(*states, *cycle * (chain.size // period + 2))]
        self.phases = {phase for phase in range(size) if any(row[phase] == "1" for row in cycle)}
        self.denominators, self.far = chain.far_rates(self.phases, level)
        for move in (move for move in chain.moves if not all(self.has[move.target])):
            jumps = move.made(0, level + period)
            is_closed = all(self.has[move.target][to] for n, to in jumps if self.has[move.source][n])
            require(is_closed, "a move leads out of a set of states that is said to be closed")  # (2)

    def leads_into(self, other: ClosedSet) -> bool:
        """(7) Whether a path within the levels up to N leads into the other set from each low state."""
        sources: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for move in self.chain.moves:
            for n, to in move.made(0, self.chain.size):
                if self.has[move.source][n] and not other.has[move.source][n]:
                    sources.setdefault((move.target, to), []).append((move.source, n))
        pending = [(phase, n) for phase, n in sources if other.has[phase][n]]
        led, top = set(), max(self.level, other.level) + len(self.cycle) * len(other.cycle)
        while pending:
            led.update(found := sources.pop(pending.pop(), []))
            pending += found
        low = ((phase, n) for phase, has in enumerate(self.has) for n in range(top + 1) if has[n])
        return all(other.has[phase][n] or (phase, n) in led for phase, n in low)


class Lyapunov:
    """At n = level + 1 + t, V is z^t w(n), and QV is at most -z^t margin(t)/D(t). Up to the level, V is 0."""

    def __init__(self, states: ClosedSet, level: int, z: str, polynomials: list[list[str]]) -> None:
        self.states, self.z = states, decimal(z, 40)
        self.w = {phase: plus(tuple(integers(polynomials[phase])), ()) for phase in states.phases}
        require(self.z > 1 and all(0 < len(w) <= 3 for w in self.w.values()), "the Lyapunov function does not grow")
        self.margins: dict[int, Polynomial] = dict.fromkeys(states.phases, ())
        for move, rate in states.chain.far_rates(states.phases, whole(level, states.level, 10**12))[1]:
            fall = shifted(self.w[move.source], level + 1)
            if move.to_level is None:
                fall = plus(fall, times((-(self.z**move.step),), shifted(self.w[move.target], level + 1 + move.step)))
            self.margins[move.source] = plus(self.margins[move.source], times(rate, fall))
        require(all(map(is_positive, self.margins.values())), f"the drift may not be negative above {level}")  # (3)
        self.gap, self.growth = states.chain.size - 1 - states.level, Fraction(1)
        for bit in f"{self.gap:b}":  # z^gap, rounded down
            self.growth = Fraction(int(self.growth**2 * self.z ** int(bit) * 2**64), 2**64)
            self.growth = min(self.growth, Fraction(2**100_000))

    def upward_flow(self, vector: Vector) -> int:
        """More than the sum of the vector times QV over the levels up to L."""
        total, level = Fraction(0), self.states.level
        for move in self.states.chain.moves:
            for n, to in move.made(level + 1 - move.step, level):
                flow = vector[move.source][n] * Fraction(*values(move.top, [n]), *values(move.bottom, [n]))
                total += flow * self.z ** (to - level - 1) * values(self.w.get(move.target, ()), [to])[0]
        return int(total) + 1

    def tail(self, phase: int, cleared: Polynomial) -> Fraction:
        """(4) For each unit of upward flow, a bound on the sum of weight times cleared(t)/D(t) above level N."""
        degree = len(cleared) - 1
        require(degree < 0 or (self.gap + 1) ** degree <= self.z * self.gap**degree, "N is too close to L")
        return Fraction(values(tuple(map(abs, cleared)), [self.gap])[0], self.margins[phase][0] * self.growth)

    def returning_flows(self, upward: int) -> Vector:
        """Bounds on the flow into each state from above level N."""
        size = self.states.chain.size
        flows = [[0] * size for _ in self.states.has]
        for move, rate in self.states.far:
            if landings := range(size + move.step, size) if move.to_level is None else [move.to_level]:
                flow = math.ceil(upward * self.tail(move.source, rate))
                for n in landings:
                    flows[move.target][n] += flow
        return flows


class Proof:
    """It can be made only if the stationary weights, scaled to equal x at the pinned state, lie within y of x."""

    def __init__(self, certificate: dict[str, Any]) -> None:
        require(certificate["format_version"] == FORMAT_VERSION, f"its format_version is not {FORMAT_VERSION}")
        self.rewards, texts = certificate["rewards"], [*certificate["x"], *certificate["y"]]
        for name, reward in self.rewards.items():
            require(name not in OF_THE_LEVEL and reward.keys() <= {"mean_of", "over"}, "a reward is misnamed")
        require({*map(len, texts)} == {certificate["last_level"] + 1}, "x or y lacks levels, or has more")
        self.chain = chain = Chain(certificate["moves"], certificate["last_level"])
        require(len(certificate["x"]) == len(certificate["y"]) == len(chain.phases), "x or y lacks phases, or has more")
        entries = integers([text for column in texts for text in column])
        self.bits = max(entries).bit_length()
        work = len(chain.moves) * chain.size * (1 + self.bits // 500)
        require(self.bits * len(entries) <= 4 * MOST_BITS and work <= MOST_WORK, "it needs too much work")
        columns = [entries[start : start + chain.size] for start in range(0, len(entries), chain.size)]
        self.x, self.y = x, y = columns[: len(chain.phases)], columns[len(chain.phases) :]
        self.states = reached = states = ClosedSet(chain, **certificate["recurrent"])
        self.bound = bound = Lyapunov(states, states.level, **certificate["lyapunov"])
        if "reached" in certificate:
            Lyapunov(reached := ClosedSet(chain, **certificate["reached"]), **certificate["reached_lyapunov"])
            require(reached.leads_into(states), "a state that is reached may not lead to the recurrent ones")
        require(reached.has[0][0], "the first state is not among those that are reached")

        level, phase = certificate["pinned"]
        self.pinned = whole(level, 0, chain.size - 1), whole(phase, 0, len(x) - 1)
        self.upward = bound.upward_flow([[*map(add, *pair)] for pair in zip(x, y)])
        residuals, gains, returns = chain.net_inflows(x), chain.net_inflows(y), bound.returning_flows(self.upward)
        for phase, has in enumerate(states.has):
            outside = (a or b for a, b, inside in zip(x[phase], y[phase], has) if not inside)
            require(not any(outside), "x or y is not 0 outside the recurrent states")  # (5)
            rounding, terms = 2 * chain.rounding, enumerate(zip(has, residuals[phase], gains[phase], returns[phase]))
            short = [(n, phase) for n, (inside, r, gain, back) in terms if inside and -gain <= abs(r) + back + rounding]
            require(short in ([], [self.pinned]), f"y does not bound the error of x in phase number {phase}")  # (6)
        self.mass = self.everywhere((1,))

    def total(self, terms: Sequence[tuple[int, Polynomial, int, int | None]]) -> Interval:
        """The sum of weight times reward. A term is a phase, a polynomial, a first level, and a last one up to N."""
        middle, radius, size, states = Fraction(0), Fraction(0), self.chain.size, self.states
        for phase, reward, first, last in terms:
            span = slice(first, size if last is None else last + 1)
            gains = self.chain.values(reward, range(size))[span]
            middle += sum(map(mul, gains, self.x[phase][span]))
            radius += sum(map(mul, map(abs, gains), self.y[phase][span]))
            if last is None and phase in states.phases:
                cleared = times(shifted(reward, states.level + 1), states.denominators[phase])
                radius += math.ceil(self.upward * self.bound.tail(phase, cleared))
        return middle - radius, middle + radius

    def stated(self, terms: list[dict[str, Any]]) -> Interval:
        """The same for a reward that the certificate states. A term without a phase counts in all of them."""
        read = []
        for term in terms:
            (top, bottom), phases = ratio(str(term["value"])), self.chain.phases
            require(len(bottom) == 1 and term.keys() <= {"phase", "value", "first_level"}, "a reward is no polynomial")
            reward, first = times(top, (Fraction(1, bottom[0]) if bottom != (1,) else 1,)), term.get("first_level", 0)
            chosen = [phases[str(term["phase"])]] if "phase" in term else phases.values()
            read += [(phase, reward, whole(first, 0, self.chain.size), None) for phase in chosen]
        require(len(read) * len(self.rewards) * self.chain.size <= MOST_WORK, "it has too many rewards")
        return self.total(read)

    def everywhere(self, reward: Polynomial) -> Interval:
        return self.total([(phase, reward, 0, None) for phase in range(len(self.x))])

    def enclosure(self, name: str, *keys: Any) -> Interval:
        """An interval that holds the value at this place in `bounds`."""
        mass, phases, top, place = self.mass, self.chain.phases, self.chain.size - 1, (name, len(keys))
        if place == ("mean_level", 0):
            return divided(self.everywhere((0, 1)), mass)
        if place == ("level_variance", 0):  # from the moments about the pinned level
            offset = (-self.pinned[0], 1)
            first, second = (divided(self.everywhere(p), mass) for p in (offset, times(offset, offset)))
            return second[0] - max(map(abs, first)) ** 2, second[1] - max(first[0], -first[1], Fraction(0)) ** 2
        if place in (("phase_probabilities", 1), ("phase_mean_levels", 1)):
            return divided(self.total([(phases[keys[0]], (0, 1) if "mean" in name else (1,), 0, None)]), mass)
        if place in (("level_distribution", 1), ("joint", 2)):
            level, chosen = whole(keys[0], 0, top), [whole(key, 0, len(phases) - 1) for key in keys[1:]]
            return divided(self.total([(phase, (1,), level, level) for phase in chosen or phases.values()]), mass)
        (measure,) = keys if name == "measures" else (name, *keys)
        reward = self.rewards[measure]
        return divided(self.stated(reward["mean_of"]), self.stated(reward["over"]) if "over" in reward else mass)

    def confirm(self, bounds: Any, *place: Any) -> int:
        """Each pair of numbers in a nest of objects and lists must hold the true value. It returns their number."""
        if isinstance(bounds, list) and bounds and isinstance(bounds[0], str):
            (low, high), (least, most) = (decimal(end, self.bits + 25_000) for end in bounds), self.enclosure(*place)
            require(low <= least and most <= high, f"it does not prove the bounds on {'/'.join(map(str, place)):.80}")
            return 1
        parts = bounds.items() if isinstance(bounds, dict) else enumerate(bounds)
        return sum(self.confirm(part, *place, key) for key, part in parts)


def divided(top: Interval, bottom: Interval) -> Interval:
    require(bottom[0] > 0, "a denominator is not seen to be positive")
    return min(top[0] / end for end in bottom), max(top[1] / end for end in bottom)


def check(path: str) -> str:
    """What the certificate in a file proves. It raises a RefusedError unless it proves all that it claims."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a field is given twice")
        return dict(pairs)

    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
        require(len(data) <= MOST_BYTES, f"it is larger than {MOST_BYTES >> 20} MB")
        certificate = json.loads(data, object_pairs_hook=without_repeats, parse_float=str)
        proof = Proof(certificate)
        require(count := proof.confirm(bounds := certificate["bounds"]), "it states no bounds")
        used = {name: proof.rewards[name] for name in (*bounds, *bounds.get("measures", ())) if name in proof.rewards}
    except Exception as error:  # whatever is malformed fails somewhere above
        raise RefusedError(error if isinstance(error, RefusedError) else f"it is malformed: {error!r:.100}") from None
    rewards = "".join(f"\n{name!a:.60} is {json.dumps(reward):.200}" for name, reward in used.items())
    return f"{count} bounds, for the chain of its {len(certificate['moves'])} moves{rewards}"


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2 and sys.argv[1][:1] != "-", "give one file, as in: python check_certificate.py FILE")
        print(f"PROVED: {check(sys.argv[1])}")
    except RefusedError as refusal:
        sys.exit(f"NOT PROVED: {refusal}")
