"""LaTeX, as a paper prints it. Each letter is a symbol, unless the letters spell a word that is known.

A symbol's subscripts, and then any superscripts in parentheses, are its indices. A sum or a product runs over the rest
of its term. (x)_k is a rising factorial, and (A)_{i,j} an entry of a matrix.
"""

import re
from collections.abc import Iterator

from guardq.expressions._grammar import (
    LONG_SIGNS,
    NUMBER,
    SIGNS,
    Reader,
    Token,
    Vocabulary,
    product_of,
    spelling,
)
from guardq.expressions._tree import Node, number

_ENVIRONMENTS = "equation|eqnarray|align|aligned|displaymath|split|gather|multline"
_LAYOUT = re.compile(
    rf"\\(?:begin|end)\{{(?:{_ENVIRONMENTS})\*?\}}|\\(?:label|tag|[hv]space)\*?\{{[^}}]*\}}|\\mbox\{{\s*\}}"
    r"|\\(?:left|right|[bB]igg?[lr]?|(?:display|text)style|(?:no)?limits|nonumber|notag)(?![A-Za-z])"
    r"|(?<!\\)\\[,;:! \[\]()]|[$&~]"
)
_AS_THE_LEVEL_GROWS = re.compile(r"(?:\(|(?<=,)|(?<=quad))\s*n\s*\\(?:to|rightarrow)\s*\\infty\s*\)?[\s.,]*$")
_TOKEN = re.compile(
    r"\\(?:mathrm|mathit|mathcal|text|textrm|operatorname|mbox)\s*\{(?P<word>[^}]*)\}|\{\\rm (?P<roman>[^}]*)\}"
    r"|(?:\{\})?_\{?(?P<upper>[012])\}?\s*F_\{?1\}?"
    rf"|(?P<letters>[A-Za-z]+(?:\\?_[A-Za-z]+)*)|\\[A-Za-z]+|\\.|{NUMBER}|{LONG_SIGNS}|\S"
)
_COMMANDS = {
    **dict.fromkeys((r"\le", r"\leq", r"\leqslant"), "<="),
    **dict.fromkeys((r"\ge", r"\geq", r"\geqslant"), ">="),
    **dict.fromkeys((r"\dots", r"\ldots", r"\cdots"), "..."),
    **dict.fromkeys((r"\frac", r"\dfrac", r"\tfrac", r"\cfrac"), r"\frac"),
    **dict.fromkeys((r"\binom", r"\dbinom", r"\tbinom"), r"\binom"),
    **dict.fromkeys((r"\lvert", r"\rvert", r"\vert"), "|"),
    **{r"\lt": "<", r"\gt": ">", r"\sim": "~", r"\approx": "≈", r"\simeq": "≈", r"\cdot": "*", r"\times": "*"},
    **{r"\{": "(", r"\}": ")", r"\lfloor": "⌊", r"\rfloor": "⌋", r"\lceil": "⌈", r"\rceil": "⌉"},
    **{r"\varrho": "rho", r"\vartheta": "theta", r"\lVert": r"\lVert", r"\rVert": "‖", r"\to": "→"},
    **{name: name for name in (r"\sum", r"\prod", r"\lim", r"\sqrt")},
}
_ACCENTS = ("hat", "tilde", "widetilde")
_GAPS = ("\\\\", r"\quad", r"\qquad")
_JOINING = (*SIGNS, *"+-*/,:", "")


def reader_for(text: str, vocabulary: Vocabulary) -> Reader:
    is_latex = re.search(r"\\[A-Za-z]|\$|[_^]\s*\{", text)
    return (LatexReader if is_latex else Reader)(text, vocabulary)


class LatexReader(Reader):
    def split(self) -> Iterator[Token]:
        """A wide gap or a new line parts two relations, unless a sign joins what stands around it."""
        self.text = _AS_THE_LEVEL_GROWS.sub("", _LAYOUT.sub(" ", self.text))
        self.text = re.sub(r"(?:[\s.,]|\\\\|\\q?quad)+$", lambda end: "..." if "..." in end[0] else "", self.text)
        tokens, before = [token for match in _TOKEN.finditer(self.text) for token in self._tokens_of(match)], ""
        for token, after in zip(tokens, [*(token.text for token in tokens[1:]), ""], strict=False):
            if token.text not in _GAPS:
                yield token
                before = token.text
            elif before not in _JOINING and after not in (*_JOINING, *_GAPS):
                yield token._replace(text=",")

    def _tokens_of(self, match: re.Match[str]) -> Iterator[Token]:
        text = match[0]
        if word := match["word"] or match["roman"]:
            text = word.replace("\\", "").strip()
        elif match["upper"]:
            text = f"hyp{match['upper']}f1"
        elif match["letters"]:
            text = text.replace("\\", "")
            if not (self.vocabulary.symbol(text) or self.function(text)):
                yield from (Token(letter, at, at + 1) for at, letter in enumerate(text, match.start()))
                return
        elif text not in _GAPS:
            text = _COMMANDS.get(text) or spelling(text.removeprefix("\\") or text)
        yield Token(text, *match.span())

    def power(self) -> Node:
        node = self.atom()
        if self.skip("_"):
            indices = self._script()
            node = Node("entry" if indices[1:] else "rf", (node, *indices))
        node = Node("factorial", (node,)) if self.skip("!") else node
        return self.raised(node, self._argument()) if self.skip("^") else node

    def atom(self) -> Node:
        if command := self.skip(r"\frac", r"\binom"):
            top, bottom = self._argument(is_digit=True), self._argument(is_digit=True)
            return product_of(top, Node("/", (bottom,))) if command == r"\frac" else Node("binomial", (top, bottom))
        if self.skip(r"\sqrt"):
            if not self.skip("["):
                return Node("sqrt", (self._argument(),))
            exponent = product_of(number(1), Node("/", self.listed("[", 1)))
            return self.raised(self._argument(), exponent)
        if self.skip(r"\lVert"):
            inside = self.listed("‖", 1)
            self.take("_")
            return Node(f"norm {self._argument()}", inside)
        if command := self.skip(r"\sum", r"\prod", r"\lim"):
            return self._ranged(command)
        return super().atom()

    def named(self, word: str) -> Node:
        if word in _ACCENTS:
            word += f" {self._argument()}"
        word += self.skip("'")
        subscript = [self.peek(ahead) for ahead in range(4 if self.peek(1) == "{" else 2)]
        if subscript[0] == "_" and subscript[3:] in ([], ["}"]):
            joined = f"{word}_{subscript[len(subscript) // 2]}"
            if self.vocabulary.symbol(joined):  # as in λ₁, the subscript is part of the name
                word = joined
                for text in subscript:
                    self.skip(text)
        lower = self._script() if self.skip("_") else ()
        upper: tuple[Node, ...] = ()
        if word in self.vocabulary.indexed and [*map(self.peek, range(3))] == ["^", "{", "("]:
            for text in "^{(":
                self.skip(text)
            upper = self.listed("(")
            self.take("}")
            lower = self._script() if not lower and self.skip("_") else lower
        return Node(word, (*lower, *upper), is_indexed=True) if lower or upper else super().named(word)

    def _script(self) -> tuple[Node, ...]:
        if [self.peek(), self.peek(1), self.peek(3)] != ["{", "(", ","]:
            return self.listed("{") if self.skip("{") else (self._argument(),)
        indices: list[Node] = []  # of states, as in q_{(i,j),(k,l)}
        while self.skip("{", ","):
            self.take("(")
            indices += self.listed("(")
        self.take("}")
        return tuple(indices)

    def _argument(self, is_digit: bool = False) -> Node:
        """A group or a single token. Of a number, TeX would take only the first digit."""
        text, start, end = self.tokens[0]
        if re.match(NUMBER, text) and len(text) > 1:
            if not (is_digit and text.isdecimal()):
                raise self.unexpected("one digit or a group", f"write {{{text}}}")
            self.tokens[0] = Token(text[1:], start + 1, end)
            return number(int(text[0]))
        if re.match("[A-Za-z]", text):
            return Node(self.vocabulary.symbol(self.skip(text)) or text)
        if text.startswith("\\"):
            raise self.unexpected("a group", "put it in braces")
        return super().atom()

    def _ranged(self, command: str) -> Node:
        """A limit is read as the value at the symbol `infty`."""
        start, last = self.tokens[0].start - len(command), self._argument() if self.skip("^") else None
        usage = rf"write {command}_{{k=0}}^{{c}}"
        for text in "_{":
            self.take(text, usage)
        if not (index := self._argument()).name or index.parts:
            raise self.unexpected("an index", usage)
        self.take("→" if command == r"\lim" else "=", usage)
        (first,) = self.listed("{", 1)
        if last is None and command != r"\lim":
            self.take("^", usage)
            last = self._argument()
        name, ends, factors = "product" if command == r"\prod" else "sum", (index, first, last or first), self.factors()
        whole = Node(name, (*ends, product_of(*factors)))
        inside = max((at for at, factor in enumerate(factors, 1) if index.name in factor.names()), default=1)
        if name == "product" and factors[inside:]:  # these do not depend on the index, so they may stand outside
            shorter = Node(name, (*ends, product_of(*factors[:inside])))
            raise self.doubt(start, whole, product_of(shorter, *factors[inside:]))
        return whole
