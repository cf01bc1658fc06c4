"""A Numba type for sixteen doubles, which LLVM lowers to the widest registers the CPU has."""

import ctypes
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dlm.arrays import Floats

WIDTH = 16
Lanes = Any  # a value, or an array, of the compiled type; Python never sees one
intrinsic: Any = extending.intrinsic  # its stubs take the typing context for an argument
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def empty(*shape: int) -> Floats:
    """An array of shape (*shape, WIDTH) that starts on a cache line."""
    return _carved(np.empty, [shape], float)[0]


def zeros(*shape: int) -> Floats:
    return _carved(np.zeros, [shape], float)[0]


def named(shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Floats]:
    """Return such an `empty` array for each name. One allocation for all costs less."""
    return dict(zip(shapes, _carved(np.empty, [*shapes.values()], float), strict=True))


def zeros_of_shapes(shapes: Sequence[tuple[int, ...]], dtype: type = float) -> list[Floats]:
    return _carved(np.zeros, shapes, dtype)


def _carved(allocate: Any, shapes: Sequence[tuple[int, ...]], dtype: type) -> list[Floats]:
    memory = allocate(sum(map(math.prod, shapes)) * WIDTH + 8, dtype)
    offset, arrays = -ctypes.addressof(ctypes.c_char.from_buffer(memory)) % 64, list[Floats]()
    for shape in shapes:
        arrays.append(np.ndarray((*shape, WIDTH), dtype, memory, offset))
        offset += arrays[-1].nbytes
    return arrays


def _spread(builder: Any, value: Any) -> Any:
    if value.type == VECTOR:
        return value
    first = builder.insert_element(ir.Constant(VECTOR, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """The same number in every lane."""
    return LANES(types.float64), lambda _, builder, __, arguments: _spread(builder, arguments[0])


@intrinsic
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if left < right, and `otherwise` if not."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        a, b, *choices = (_spread(builder, argument) for argument in arguments)
        return builder.select(builder.fcmp_ordered("<", a, b), *choices)

    return LANES(left, right, then, otherwise), generate


def _function(name: str) -> Any:
    @intrinsic
    def function(_: Any, value: Any) -> Any:
        def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
            signature = ir.FunctionType(VECTOR, [VECTOR])
            callee = cgutils.get_or_insert_function(
                builder.module, signature, f"llvm.{name}.v{WIDTH}f64"
            )
            return builder.call(callee, arguments)

        return LANES(LANES), generate

    return function


def _define(instruction: str, *operators: Any) -> None:
    def result(left: Any, right: Any) -> Any:
        return LANES if {left, right} in ({LANES}, {LANES, types.float64}) else None

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        operands = [_spread(builder, argument) for argument in arguments]
        return getattr(builder, instruction)(*operands, flags=["contract"])

    for each in operators:
        type_callable(each)(lambda _: result)
        for operands in ((LANES, LANES), (LANES, types.float64), (types.float64, LANES)):
            lower_builtin(each, *operands)(generate)


sqrt = _function("sqrt")
log = _function("log")
_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
