"""A chain with parameters: a table of moves that names them, or a function from keywords to a `Chain`."""

import inspect
import operator
import random
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext, redirect_stdout, suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from guardq.model.chains._chain import Chain
from guardq.model.chains._rewards import OF_THE_LEVEL
from guardq.model.chains._table import MoveTable
from guardq.support.errors import InputError, quoted
from guardq.support.functions import described, load_function
from guardq.support.numbers import exact, exact_text

Exact: TypeAlias = Fraction | int
_TRIALS = 60  # to find values at which a family has a chain at all


class FunctionError(InputError):
    """The user's function broke, as opposed to stating a chain that is not valid."""


def _exactly(operation: Callable[[Any, Any], Any]) -> Callable[[int, object], Any]:
    def method(whole: int, other: object) -> Any:
        return _given(operation(Fraction(int(whole)), int(other))) if isinstance(other, int) else NotImplemented

    return method


class Whole(int):
    """An int that stays exact under division: so `range(c + 1)` works, and `lam / (c + 1)` is no float."""

    __add__ = __radd__ = _exactly(operator.add)
    __mul__ = __rmul__ = _exactly(operator.mul)
    __sub__, __rsub__ = _exactly(operator.sub), _exactly(lambda whole, other: other - whole)
    __truediv__, __rtruediv__ = _exactly(operator.truediv), _exactly(lambda whole, other: other / whole)
    __pow__ = _exactly(operator.pow)  # type: ignore[assignment]


def _given(number: Exact) -> Exact:
    return Whole(number) if number.denominator == 1 else number


class ChainFamily:
    """From a function or a table; or from text, which is module:function unless there is such a file.

    `parameters` has the default of each, or None.
    """

    def __init__(self, source: str | MoveTable | Callable[..., Chain], settings: Mapping[str, Exact] | None = None):
        if isinstance(source, str) and (":" not in source[2:] or Path(source).exists()):
            source = MoveTable(Path(source))
        self._is_loaded, self.settings = isinstance(source, str), dict(settings or {})
        if isinstance(source, str):
            with redirect_stdout(sys.stderr):
                source = load_function(source, "the chain", "guardq.examples:batches")
        self._function, self.is_table = source, isinstance(source, MoveTable)
        self.parameters: dict[str, Exact | None] = {}
        self._is_whole: dict[str, bool] = {}  # where that is declared
        if isinstance(source, MoveTable):
            self.parameters, self._is_whole = dict.fromkeys(source.is_whole), source.is_whole
            return
        for name, parameter in inspect.signature(source).parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                self.parameters |= dict.fromkeys(self.settings.keys() - self.parameters.keys())
            elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL:
                self.parameters[name] = None
            else:
                with suppress(InputError):  # any other default, such as a list, is left alone
                    self.parameters[name] = exact(parameter.default, name)
                self.parameters |= dict.fromkeys({name} & self.settings.keys() - self.parameters.keys())
            if parameter.annotation is not parameter.empty:
                self._is_whole[name] = parameter.annotation in (int, "int")

    def require_known(self, names: Collection[str]) -> None:
        for name in (name for name in names if name not in self.parameters):
            known = f"give one of {', '.join(self.parameters)}" if self.parameters else "it has none, so drop it"
            raise InputError(f"the chain has no parameter {quoted(name)}: {known}")

    def require_complete(self, names: Collection[str]) -> None:
        self.require_known(names)
        if lacking := [name for name, default in self.parameters.items() if default is None and name not in names]:
            where = (
                f", which {self._function.places[lacking[0]]} names" if isinstance(self._function, MoveTable) else ""
            )
            raise InputError(f"missing the chain's parameter {lacking[0]}{where}: add --set {lacking[0]}=VALUE")

    def at(self, values: Mapping[str, object]) -> "ChainModel":
        """It builds the chain, and raises an InputError if that cannot be done."""
        self.require_complete(values)
        stated = self.parameters | {name: exact(value, name) for name, value in values.items()}
        model = ChainModel(self, tuple((name, Fraction(value or 0)) for name, value in stated.items()))
        assert model.chain
        return model

    def build(self, model: "ChainModel") -> Chain:
        place = f"with {model}: " if model.values else ""
        try:
            with redirect_stdout(sys.stderr) if self._is_loaded else nullcontext():
                chain = self._function(**{name: _given(value) for name, value in model.values})
        except InputError as error:
            raise type(error)(f"{place}{error if self.is_table else described(error).partition(': ')[2]}") from error
        except (Exception, SystemExit) as error:
            raise FunctionError(f"{place}the chain's function ends in {described(error)}") from error
        if not isinstance(chain, Chain):
            raise FunctionError(f"{place}the chain's function returns {quoted(chain)}: return a guardq.Chain")
        if clash := chain.measures.keys() & self.parameters.keys():
            raise FunctionError(f"{min(clash)} is both a parameter of the chain and a measure: rename one")
        return chain

    @cached_property
    def example(self) -> "ChainModel":
        """Any one member that has the settings. It tells the names of the measures."""
        draw, errors = random.Random(0), []
        for trial in range(_TRIALS):
            choices = (2, 1, 3, 5, Fraction(1, 2), Fraction(1, 10))[: 1 + trial // 2]
            free = {name: draw.choice(choices) for name, default in self.parameters.items() if default is None}
            try:
                return self.at(free | {name: self.settings[name] for name in self.settings if name in self.parameters})
            except InputError as error:
                errors.append(error)
        raise errors[0]

    @property
    def measures(self) -> tuple[str, ...]:
        return (*OF_THE_LEVEL, *self.example.chain.measures)

    def is_whole(self, name: str) -> bool | None:
        """True if it is declared an int, or the function breaks on a fraction. None if nothing tells."""
        if name not in self._is_whole:
            values = dict(self.example.values)
            try:
                self.at(values | {name: values[name] * Fraction(9, 10) if values[name] % 10 else Fraction(1, 2)})
            except InputError as error:
                return isinstance(error, FunctionError) or None
        return self._is_whole.get(name)


@dataclass(frozen=True)
class ChainModel:
    """One member of a family, as a `Model` is one of ours."""

    family: ChainFamily
    values: tuple[tuple[str, Fraction], ...]

    @cached_property
    def chain(self) -> Chain:
        return self.family.build(self)

    def as_dict(self) -> dict[str, str]:
        return {name: exact_text(value) for name, value in self.values}

    def __str__(self) -> str:
        return ", ".join(f"{name}={text}" for name, text in self.as_dict().items()) or "the chain"
