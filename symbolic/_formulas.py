"""Derived formulas, and how they are written out."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias, TypeVar, cast

import sympy
from sympy import Expr

from symbolic._compact import compact
from symbolic._printing import as_latex, as_mpmath, as_python, as_record, as_text

Key = TypeVar("Key")
Name: TypeAlias = tuple[str, str, str]  # as text, in LaTeX, and as a Python identifier

_ARGUMENTS = ("n", "c", "lambda_1", "lambda_2", "mu", "nu", "p_1", "p_2", "q", "theta")
_ROOT = sympy.Symbol("x")
_SHOWN_DIGITS, _STORED_DIGITS = 15, 60  # of an irrational number, to read and to compute with
_WIDEN = (
    "    def widened(x):  # NumPy's integers would overflow in silence",
    '        return x.astype(float) if hasattr(x, "dtype") and x.dtype.kind in "biuf" else x',
    "",
)


class Formulas(Mapping[Key, Expr]):
    """What the derivations return: a read-only mapping to SymPy expressions.

    It prints, and displays in Jupyter, in compact form. `text`, `latex` and `python` write it out.

    Examples
    --------
    >>> formulas = symbolic.tail(symbolic.Cell(1))
    >>> formulas["ratio"]
    (lambda_1 + lambda_2)/nu
    >>> print(formulas.text())
    ratio = λ/ν
    exponent = λ/μ
    """

    def __init__(
        self, title: str, entries: Mapping[Key, Expr], name: Callable[[Key], Name], *, sparse: bool = False
    ) -> None:
        self._title, self._entries, self._name = title, dict(entries), name
        self._leaves_out_zeros = sparse and any(entries.values()) and not all(entries.values())

    def __getitem__(self, key: Key) -> Expr:
        return self._entries[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def text(self) -> str:
        """One formula on each line, with λ = λ₁ + λ₂."""
        lines = [
            f"{name} = {as_text(value)}{self._about(key, ' ≈ ')}" for key, (name, _, _), value in self._compact(True)
        ]
        for part, symbol in self._abbreviations().items():
            if isinstance(part, sympy.CRootOf):
                lines.append(f"where x is the largest real root of {as_text(_equation(part))}")
            else:
                lines.append(f"where {as_text(symbol)} = {as_text(compact(part))}")
        if self._leaves_out_zeros:
            lines.append("and the other entries are 0")
        return "\n".join(lines)

    def latex(self) -> str:
        """An `aligned` environment, with λ = λ₁ + λ₂."""
        about = r" \approx "
        lines = [
            f"{name} &= {as_latex(value)}{self._about(key, about)}" for key, (_, name, _), value in self._compact(True)
        ]
        for part, symbol in self._abbreviations().items():
            if isinstance(part, sympy.CRootOf):
                lines.append(rf"x &= \text{{the largest real root of }} {as_latex(_equation(part))}")
            else:
                lines.append(f"{as_latex(symbol)} &= {as_latex(compact(part))}")
        if self._leaves_out_zeros:
            lines.append(r"&\text{and the other entries are 0}")
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def python(self) -> str:
        """A Python function of the free symbols that returns this mapping, in ASCII.

        Given Fractions, it is exact. Given NumPy arrays or scalars, it computes in float64. Formulas with roots or
        special functions take single numbers, and compute in mpmath.
        """
        used = {str(symbol) for value in self.values() for symbol in value.free_symbols}
        used |= {"lambda_1", "lambda_2"} if used & {"lambda_1", "lambda_2"} else set()
        arguments = [name for name in _ARGUMENTS if name in used]
        in_mpmath = not all(map(_is_rational, self.values()))
        lines = [f"def {self._title}({', '.join(arguments)}):"]
        if arguments and not in_mpmath:
            lines += _WIDEN
        lines += [f"    {name} = {'mpmath.mpmathify' if in_mpmath else 'widened'}({name})" for name in arguments]
        if "lambda_1" in used:
            lines.append("    lambda_ = lambda_1 + lambda_2")
        for part, symbol in self._abbreviations().items():
            if not isinstance(part, sympy.CRootOf):
                lines.append(f"    {symbol} = {as_mpmath(compact(part))}")
        lines.append("    return {")
        for key, (_, _, name), value in self._compact(False):
            if self[key].has(sympy.CRootOf):
                lines.append(f'        {key!r}: mpmath.mpf("{_decimal(self[key], _STORED_DIGITS)}"),  # {name}')
            else:
                lines.append(f"        {key!r}: {as_mpmath(value) if in_mpmath else as_python(value)},  # {name}")
        code = "\n".join([*lines, "    }"])
        if in_mpmath:
            return f"import mpmath\n\n\n{code}"
        return f"from fractions import Fraction\n\n\n{code}" if "Fraction" in code else code

    def _records(self) -> list[dict[str, object]]:
        """For JSON: each formula as text that `sympy.sympify` reads."""
        return [{"key": key, "value": as_record(value)} for key, value in self.items()]

    def _compact(self, to_read: bool) -> Iterator[tuple[Key, Name, Expr]]:
        abbreviations = self._abbreviations()
        for key, value in self.items():
            if value != 0 or not (to_read and self._leaves_out_zeros):
                yield key, self._name(key), compact(value.xreplace(abbreviations))

    def _abbreviations(self) -> dict[Expr, Expr]:
        """Symbols for what is too long to repeat."""
        values = sympy.Tuple(*filter(None, self.values()))
        series = sorted(values.atoms(sympy.hyper), key=lambda part: sympy.default_sort_key(sum(part.bq)))
        names: dict[Expr, Expr] = {part: sympy.Symbol(f"F_{at}") for at, part in enumerate(series)}
        if not series:
            roots = (part for part in values.atoms(sympy.Pow) if part.exp == sympy.S.Half and part.count_ops() > 15)
            names = {part: sympy.Symbol(f"s_{at}") for at, part in enumerate(sorted(roots, key=str))}
        return names | dict.fromkeys(values.atoms(sympy.CRootOf), _ROOT)

    def _about(self, key: Key, sign: str) -> str:
        value = self[key]
        return f"{sign}{_decimal(value, _SHOWN_DIGITS)}" if value.is_number and not value.is_Rational else ""

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def entry_name(key: tuple[int, int]) -> Name:
    row, phase = key
    return f"r_{phase}^({row},n)", f"r_{{{phase}}}^{{({row},n)}}", f"row {row}, phase {phase}"


def _is_rational(expression: Expr) -> bool:
    roots = [power for power in expression.atoms(sympy.Pow) if not power.exp.is_Integer]
    return not (roots or expression.has(sympy.Function, sympy.CRootOf))


def _decimal(number: Expr, digits: int) -> Expr:
    return number.evalf(digits, maxn=10_000)


def _equation(root: sympy.CRootOf) -> Expr:
    return cast(Expr, sympy.Poly(root.expr).replace(_ROOT).as_expr())
