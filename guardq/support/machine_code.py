"""All that guardq asks of Numba: dispatchers, their cache, and the instructions for `lanes.py`.

It uses Numba's internals, which may move. So it is imported only to compile, and `compiled.py` survives its failure.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_jitable, register_model, typeof_impl

from guardq.support.compiled import Kernel, announce_compiling, give_up
from guardq.support.lanes import LANES, fused, lanes, load, store

Emitted: TypeAlias = Any  # an object of Numba's or of LLVM's, which have no types

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
OPTIONS = {
    "error_model": "numpy",
    "fastmath": False,  # each operation is rounded as it is written: the proofs need that, and results repeat
    "no_cfunc_wrapper": True,
    "_nrt": False,  # nothing is allocated, so no references are counted
}


def dispatcher(function: Callable[..., object], source_hash: str) -> Emitted:
    function.__qualname__ = f"{function.__name__}_{source_hash}"  # Numba names the cache files after it
    result = numba.njit(nogil=True, **OPTIONS)(function)
    try:
        result._cache = _Cache(result._cache, function, source_hash)
    except Exception as error:
        give_up("cache", "compiles again in each run", error)
    return result


def register(function: Callable[..., object], *, inline: bool) -> None:
    register_jitable(forceinline=inline, **OPTIONS)(function)


class _Cache:
    """Numba's cache of a kernel. It only saves time, so no trouble with it may stop a solve."""

    def __init__(self, no_cache: Emitted, function: object, source_hash: str) -> None:
        from numba.core.caching import FunctionCache

        self._source_hash = source_hash
        try:
            self._files = FunctionCache(function)
        except (RuntimeError, OSError):  # no folder is writable: compile on each run
            self._files = no_cache

    def __getattr__(self, name: str) -> object:
        return getattr(self._files, name)

    def load_overload(self, *arguments: object) -> object:
        try:
            if compiled := self._files.load_overload(*arguments):
                return compiled
        except Exception:  # a damaged pickle can raise anything
            with suppress(Exception):
                self._files.flush()
        announce_compiling()
        return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            for path in Path(self._files.cache_path).glob("*.nb[ic]"):
                if self._source_hash not in path.name:
                    path.unlink(missing_ok=True)
            self._files.save_overload(*arguments)


def register_type(name: str, layout: Emitted) -> Emitted:
    """A new type of value for kernels, with this layout in LLVM."""
    globals()[name] = kind = type(name, (types.Type,), {"__module__": __name__})  # where the cache looks for it
    register_model(kind)(lambda manager, instance: models.PrimitiveModel(manager, instance, layout))
    return kind(name)


def emits(function: object, result: Emitted, *kinds: Emitted) -> Callable[[Callable[..., Emitted]], None]:
    """Register the machine code of a function, as emitted from the builder and the arguments.

    The kinds are classes of Numba's types. Arrays must be contiguous, and come with their `data` and `shape`.
    The result is a type, or a function from the types of the arguments to one.
    """

    class Typer(AbstractTemplate):  # type: ignore[misc]
        def generic(self, given: Emitted, keywords: Emitted) -> Emitted:
            fits = len(given) == len(kinds) and all(map(isinstance, given, kinds))
            if not (fits and all(getattr(kind, "layout", "C") == "C" for kind in given)):
                return None
            return (result if isinstance(result, types.Type) else result(*given))(*given)

    def register(emit: Callable[..., Emitted]) -> None:
        def lower(context: Emitted, builder: Emitted, signature: Emitted, values: Emitted) -> Emitted:
            arguments = (
                context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
                for kind, value in zip(signature.args, values, strict=True)
            )
            emitted = emit(builder, *arguments)
            return context.get_dummy_value() if result == types.none else emitted

        infer_global(function)(Typer)
        lower_builtin(function, *kinds)(lower)

    return register


def filled(builder: Emitted, *values: Emitted) -> Emitted:
    vector = VECTOR([0.0] * LANES)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def address(builder: Emitted, array: Emitted, row: Emitted, column: Emitted, pointee: Emitted = VECTOR) -> Emitted:
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, array.shape.type.count - 1)), column)
    return builder.bitcast(builder.gep(array.data, [offset]), pointee.as_pointer())


def intrinsic(builder: Emitted, name: str, *operands: Emitted) -> Emitted:
    kind, shape = operands[0].type, f"v{LANES}f64" if operands[0].type == VECTOR else "f64"
    signature = ir.FunctionType(kind, [kind] * len(operands))
    return builder.call(get_or_insert_function(builder.module, signature, f"llvm.{name}.{shape}"), operands)


def _fused(builder: Emitted, *operands: Emitted) -> Emitted:
    return intrinsic(builder, "fmuladd", *operands)


def _on_lanes(emit: Callable[..., Emitted]) -> Callable[..., Emitted]:
    """An operand that is a single float stands in every lane."""
    return lambda builder, *operands: emit(
        builder, *(value if value.type == VECTOR else filled(builder, *[value] * LANES) for value in operands)
    )


typeof_impl.register(Kernel)(lambda kernel, context: typeof_impl(kernel.dispatcher, context))  # kernels call kernels

PLACE = (types.Array, types.Integer, types.Integer)
_TYPE = register_type("Lanes", VECTOR)
_KIND = type(_TYPE)
emits(lanes, _TYPE, *[types.Float] * LANES)(filled)
emits(load, _TYPE, *PLACE)(lambda builder, *place: builder.load(address(builder, *place), align=8))
emits(store, types.none, *PLACE, _KIND)(lambda builder, *at: builder.store(at[3], address(builder, *at[:3]), align=8))
emits(operator.getitem, types.float64, _KIND, types.Integer)(ir.IRBuilder.extract_element)
emits(operator.truediv, _TYPE, _KIND, _KIND)(ir.IRBuilder.fdiv)
for _kind in (_KIND, types.Float):
    emits(operator.add, _TYPE, _KIND, _kind)(_on_lanes(ir.IRBuilder.fadd))
    emits(operator.mul, _TYPE, _KIND, _kind)(_on_lanes(ir.IRBuilder.fmul))
    emits(fused, _TYPE, _KIND, _kind, _KIND)(_on_lanes(_fused))
emits(fused, types.float64, *[types.Float] * 3)(_fused)
