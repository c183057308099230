"""The mathematics in a page's prose. The claims write it in plain Unicode, which a terminal can show."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from html import escape, unescape

from ziamath.zmath import Latex

from verification.report._document import image

_SIZE = 18  # of the displayed formulas, beside text of 16 pixels
_BELOW, _ABOVE = "₀-₉₋", "⁰¹²³⁴-⁹ⁿᵃᵇᶜᵏ"
_LETTER = r"(?<![A-Za-z])[A-Za-z](?![A-Za-z])"
_TERM = rf"(?:max\(|{_LETTER}|[Α-ω\d{_BELOW}{_ABOVE}()\[\]_^=<>+−/·⋯√-]|[.,](?=\S)|, (?=[\w{_BELOW}]{{1,2}}\)))+"
_FORMULA = re.compile(rf"(?<!\S)({_TERM}(?: [=<>≤≥+−×] {_TERM})*)([.,:;]?)(?!\S)")
# By themselves, a is a word, e is part of 1e-10, and most capitals are initials or names, as in Erlang B.
_SYMBOL = re.compile(rf"[Α-ωNUXb-df-z]|[A-Za] ?[=<>_^{_BELOW}]")
_TO_LATEX = {
    r"(\d)e\+?(-?)0*(\d+)": r"\1\\times 10^{\2\3}",
    r"(?<![\d.])1\\times ": "",
    r"_\((.*?)\)": r"_{\1}",
    r"\^(\((?:[^()]|\([^()]*\))*\)|[-−]?[\w.]+)": r"^{\1}",
    f"[{_BELOW}]+": r"_{\g<0>}",
    f"[{_ABOVE}]+": r"^{\g<0>}",
    "max": r"\\max",
    r"√(\w)": r"\\sqrt{\1}",
}


def with_mathematics(html: str) -> str:
    """The same HTML, with each formula in its text typeset."""
    return re.sub(r"(?<=>)[^<]+", lambda text: "".join(_pieces(unescape(text[0]))), html)


def with_dollars(markdown: str) -> str:
    """The same Markdown, with dollar signs around each formula that plain Unicode cannot show."""

    def marked(found: re.Match[str]) -> str:
        return f"${_latex(found[1])}${found[2]}" if re.search("[_^]", found[1]) else found[0]

    return _FORMULA.sub(marked, markdown)


def _pieces(text: str) -> Iterator[str]:
    done = 0
    for found in _FORMULA.finditer(text):
        if _SYMBOL.search(found[1]):  # the span keeps the punctuation on the formula's line
            yield f'{escape(text[done : found.start()])}<span class="math">{_inline(found[1])}{found[2]}</span>'
            done = found.end()
    yield escape(text[done:])


def _latex(formula: str) -> str:
    for plain, latex in _TO_LATEX.items():
        formula = re.sub(plain, latex, formula)
    return unicodedata.normalize("NFKC", formula).replace("−", "-")


@cache
def _inline(formula: str) -> str:
    unstretched = re.sub("[][()/]", r"{\g<0>}", _latex(formula))
    drawn = Latex(unstretched, size=_SIZE, inline=True)
    picture = image("svg+xml", drawn.svg().encode(), formula)
    return f'<span style="vertical-align: {drawn.getyofst():.1f}px">{picture}</span>'
