"""SIMD vectors: four floats that a kernel adds and multiplies in one instruction. In plain Python they are an array.

The compiler vectorizes only long loops, and the kernels' are short. So their rows are padded to whole vectors.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Value = TypeVar("Value", Array, float)
Emitted: TypeAlias = Any  # an object of Numba's or of LLVM's, which have no types

LANES = 4
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def padded(width: int) -> int:
    return -(-width // LANES) * LANES


def lanes(first: float, second: float, third: float, fourth: float) -> Array:
    return np.array([first, second, third, fourth])


def fused(values: Value, factors: Value | float, terms: Value) -> Value:
    """values·factors + terms, in one instruction where the processor has one."""
    return values * factors + terms


def load(array: Array, row: int, column: int) -> Array:
    return array[row, column : column + LANES].copy()


def store(array: Array, row: int, column: int, values: Array) -> None:
    array[row, column : column + LANES] = values


def register_type(name: str, layout: Emitted) -> Emitted:
    """A new type of value for kernels, with this layout in LLVM."""
    globals()[name] = kind = type(name, (types.Type,), {"__module__": __name__})  # where the cache looks for it
    register_model(kind)(lambda manager, instance: models.PrimitiveModel(manager, instance, layout))
    return kind(name)


def emits(function: object, result: Emitted, *kinds: Emitted) -> Callable[[Callable[..., Emitted]], None]:
    """Register the machine code of a function, as emitted from the builder and the arguments.

    The kinds are classes of Numba's types. Arrays must be contiguous, and come with their `data` and `shape`.
    """

    class Typer(AbstractTemplate):  # type: ignore[misc]
        def generic(self, given: Emitted, keywords: Emitted) -> Emitted:
            fits = len(given) == len(kinds) and all(map(isinstance, given, kinds))
            return result(*given) if fits and all(getattr(kind, "layout", "C") == "C" for kind in given) else None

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
