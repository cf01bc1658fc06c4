"""A Numba type for arrays of lanes, or of numbers, that trusts its indices."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from dlm.kernel.lanes import LANES, intrinsic


class _GridType(types.Type):
    """A C-ordered array. Numba's own arrays wrap negative indices around, and those
    tests would cost more than the arithmetic."""

    def __init__(self, ndim: int, item: Any) -> None:
        self.ndim, self.item = ndim, item
        super().__init__(f"grid({ndim}, {item})")


@register_model(_GridType)
class _GridModel(models.StructModel):
    def __init__(self, manager: Any, grid: Any) -> None:
        members = [
            ("data", types.CPointer(grid.item)),
            ("shape", types.UniTuple(types.intp, grid.ndim)),
        ]
        super().__init__(manager, grid, members)


make_attribute_wrapper(_GridType, "shape", "shape")


def _grid(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    grid = cgutils.create_struct_proxy(kind)(context, builder)
    grid.data, grid.shape = data, cgutils.pack_array(builder, shape)
    return grid._getvalue()


@intrinsic
def view(_: Any, array: Any) -> Any:
    """A C-ordered float array of shape (..., WIDTH), seen as an array of lanes."""
    if array.layout != "C" or array.dtype != types.float64:
        return None
    return _GridType(array.ndim - 1, LANES)(array), _from_array


@intrinsic
def numbers(_: Any, array: Any) -> Any:
    """A C-ordered array, seen as one that makes no test for negative indices."""
    return (_GridType(array.ndim, array.dtype)(array), _from_array) if array.layout == "C" else None


def _from_array(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.return_type
    source = context.make_array(signature.args[0])(context, builder, arguments[0])
    data = builder.bitcast(source.data, context.get_data_type(kind.item).as_pointer())
    shape = cgutils.unpack_tuple(builder, source.shape)[: kind.ndim]
    return _grid(context, builder, kind, data, shape)


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, list[Any]]:
    """The address that an index names, and the shape of what is there."""
    grid = cgutils.create_struct_proxy(signature.args[0])(context, builder, arguments[0])
    shape, index = cgutils.unpack_tuple(builder, grid.shape), arguments[1]
    is_tuple = isinstance(signature.args[1], types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, index) if is_tuple else [index]
    offset = indices[0]
    for axis in range(1, len(shape)):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(indices):
            offset = builder.add(offset, indices[axis], flags=["nsw"])
    return builder.gep(grid.data, [offset], inbounds=True), shape[len(indices) :]


@type_callable(operator.getitem)
def _type_of_item(_: Any) -> Any:
    def result(grid: Any, index: Any) -> Any:
        if not isinstance(grid, _GridType):
            return None
        rest = grid.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
        return _GridType(rest, grid.item) if rest else grid.item

    return result


@lower_builtin(operator.getitem, _GridType, types.Any)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, shape = _locate(context, builder, signature, arguments)
    if shape:
        return _grid(context, builder, signature.return_type, address, shape)
    return builder.load(address, align=8)


@type_callable(operator.setitem)
def _type_of_assignment(_: Any) -> Any:
    return lambda grid, index, value: types.none if isinstance(grid, _GridType) else None


@lower_builtin(operator.setitem, _GridType, types.Any, LANES)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    # Loops over lanes are short and wide already. Unrolling them makes the filter a sixth slower.
    builder.function.attributes.add("optsize")
    builder.store(arguments[2], _locate(context, builder, signature, arguments)[0], align=8)
    return context.get_dummy_value()


@type_callable(len)
def _type_of_length(_: Any) -> Any:
    return lambda grid: types.intp if isinstance(grid, _GridType) else None


@lower_builtin(len, _GridType)
def _length(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], [1, 0])
