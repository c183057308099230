"""Four floats that a kernel adds and multiplies as one, and keeps in a register. In plain Python they are an array.

The compiler vectorizes only long loops, and a level's loops over the corner phases are short. So the rows of those
arrays are padded to whole lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from guardq.solver._rates import Array

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_Compiler = Any  # an object of Numba's or of LLVM's, which have no types


def padded(width: int) -> int:
    return -(-width // LANES) * LANES


def pair(first: float, second: float) -> Array:
    return np.array([first, second, 0.0, 0.0])


def load(array: Array, row: int, column: int) -> Array:
    return array[row, column : column + LANES].copy()


def store(array: Array, row: int, column: int, values: Array) -> None:
    array[row, column : column + LANES] = values


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_TYPE = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
type_callable(pair)(lambda _: lambda first, second: _TYPE)
type_callable(operator.getitem)(lambda _: lambda lanes, index: types.float64 if lanes == _TYPE else None)
type_callable(load)(lambda _: lambda array, row, column: _TYPE)
type_callable(store)(lambda _: lambda array, row, column, values: types.none)
for _operation in (operator.add, operator.mul):
    type_callable(_operation)(lambda _: lambda left, right: _TYPE if left == _TYPE else None)


def _lowers(function: object, *kinds: object) -> Callable[[Callable[..., _Compiler]], None]:
    """Register how to emit a function: from the builder and its arguments. A place in an array comes as its address."""

    def register(emit: Callable[..., _Compiler]) -> None:
        def lower(context: _Compiler, builder: _Compiler, signature: _Compiler, arguments: _Compiler) -> _Compiler:
            if isinstance(signature.args[0], types.Array):
                array = context.make_array(signature.args[0])(context, builder, arguments[0])
                offset = builder.add(builder.mul(arguments[1], builder.extract_value(array.shape, 1)), arguments[2])
                arguments = builder.bitcast(builder.gep(array.data, [offset]), _VECTOR.as_pointer()), *arguments[3:]
            result = emit(builder, *arguments)
            return context.get_dummy_value() if signature.return_type == types.none else result

        lower_builtin(function, *kinds)(lower)

    return register


def _filled(builder: _Compiler, *values: _Compiler) -> _Compiler:
    vector = _VECTOR([0.0] * LANES)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


_PLACE = (types.Array, types.Integer, types.Integer)
_FUSED = ["contract"]
_lowers(pair, types.Float, types.Float)(_filled)
_lowers(load, *_PLACE)(lambda builder, address: builder.load(address, align=8))
_lowers(store, *_PLACE, _LanesType)(lambda builder, address, values: builder.store(values, address, align=8))
_lowers(operator.getitem, _LanesType, types.Integer)(lambda builder, *arguments: builder.extract_element(*arguments))
_lowers(operator.add, _LanesType, _LanesType)(lambda builder, left, right: builder.fadd(left, right, flags=_FUSED))
_lowers(operator.mul, _LanesType, _LanesType)(lambda builder, left, right: builder.fmul(left, right, flags=_FUSED))
_lowers(operator.mul, _LanesType, types.Float)(
    lambda builder, left, right: builder.fmul(left, _filled(builder, *[right] * LANES), flags=_FUSED)
)
