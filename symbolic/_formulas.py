"""Derived formulas, and how they are written out."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias, TypeVar

from sympy import Expr

from symbolic.printing import as_latex, as_python, as_record, as_text, compact

Key = TypeVar("Key")
Name: TypeAlias = tuple[str, str, str]  # as text, in LaTeX, and as a Python identifier

_ARGUMENTS = ("n", "c", "lambda_1", "lambda_2", "mu", "nu")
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

    def __init__(self, title: str, entries: Mapping[Key, Expr], name: Callable[[Key], Name]) -> None:
        self._title, self._entries, self._name = title, dict(entries), name

    def __getitem__(self, key: Key) -> Expr:
        return self._entries[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def text(self) -> str:
        """One formula on each line, with λ = λ₁ + λ₂."""
        return "\n".join(f"{name} = {as_text(value)}" for (name, _, _), value in self._compact())

    def latex(self) -> str:
        """An `aligned` environment, with λ = λ₁ + λ₂."""
        lines = (f"{name} &= {as_latex(value)}" for (_, name, _), value in self._compact())
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def python(self) -> str:
        """A Python function of the free symbols that returns this mapping, in ASCII.

        Given Fractions, it is exact. Given NumPy arrays or scalars, it computes in float64.
        """
        used = {str(symbol) for value in self.values() for symbol in value.free_symbols}
        used |= {"lambda_1", "lambda_2"} if used & {"lambda_1", "lambda_2"} else set()
        arguments = [name for name in _ARGUMENTS if name in used]
        lines = [f"def {self._title}({', '.join(arguments)}):"]
        if arguments:
            lines += [*_WIDEN, *(f"    {name} = widened({name})" for name in arguments)]
        lines += ["    lambda_ = lambda_1 + lambda_2"] * ("lambda_1" in used) + ["    return {"]
        for key, ((_, _, name), value) in zip(self, self._compact(), strict=True):
            lines.append(f"        {key!r}: {as_python(value)},  # {name}")
        code = "\n".join([*lines, "    }"])
        return f"from fractions import Fraction\n\n\n{code}" if "Fraction" in code else code

    def _records(self) -> list[dict[str, object]]:
        """For JSON: each formula as text that `sympy.sympify` reads."""
        return [{"key": key, "value": as_record(value)} for key, value in self.items()]

    def _compact(self) -> Iterator[tuple[Name, Expr]]:
        return ((self._name(key), compact(value)) for key, value in self.items())

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"
