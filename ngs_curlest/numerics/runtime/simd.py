"""A vector of LANES doubles for use inside kernels.

numba vectorises only long loops well, and the patch problems consist of short ones. LLVM maps
this type to whatever registers the processor has. `load` and `store` take a flat position in a
C-contiguous array and check no bounds.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext as Context
from numba.core.typing import Signature
from numba.extending import intrinsic, models, register_model

Values: TypeAlias = Sequence[ir.Value]
Intrinsic: TypeAlias = tuple[Signature, Callable[..., ir.Value]]

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)


def padded(count: int) -> int:
    """The next multiple of LANES."""
    return -(-count // LANES) * LANES


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ngs_curlest.Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _Lanes()


def _address(
    context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


@intrinsic
def item(_: object, array: types.Type, position: types.Type) -> Intrinsic:
    """One number, without numba's test for a negative index."""

    def build(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return builder.load(_address(context, builder, signature, arguments))

    return types.float64(array, types.intp), build


@intrinsic
def load(_: object, array: types.Type, position: types.Type) -> Intrinsic:
    """LANES consecutive numbers."""

    def build(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _lanes(array, types.intp), build


@intrinsic
def store(_: object, array: types.Type, position: types.Type, value: types.Type) -> Intrinsic:
    """Write LANES consecutive numbers."""

    def build(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return types.void(array, types.intp, _lanes), build


@intrinsic
def splat(_: object, number: types.Type) -> Intrinsic:
    """A number in every lane."""

    def build(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT, LANES), None))

    return _lanes(types.float64), build


@intrinsic
def fma(_: object, left: types.Type, right: types.Type, summand: types.Type) -> Intrinsic:
    """left * right + summand, lane by lane."""

    def build(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(function, arguments)

    return _lanes(_lanes, _lanes, _lanes), build


@intrinsic
def total(_: object, value: types.Type) -> Intrinsic:
    """The sum of the lanes."""

    def build(
        context: Context, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        terms = [builder.extract_element(arguments[0], _INT(lane)) for lane in range(LANES)]
        while len(terms) > 1:
            half = len(terms) // 2
            terms = [builder.fadd(terms[i], terms[half + i]) for i in range(half)]
        return terms[0]

    return types.float64(_lanes), build
