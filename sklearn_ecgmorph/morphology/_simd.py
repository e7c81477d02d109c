"""Vectors of eight float64 for kernels.

LLVM does not vectorise a running minimum by itself, so the kernels spell it out with these. They
are portable: LLVM splits a vector into the registers that the processor has. Nothing here checks
bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"ecgmorph.float64x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_vector = _VectorType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any]:
    """Return a pointer to the samples from an index on, and their type as a vector."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    stored = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    return builder.bitcast(builder.gep(data, [args[1]]), stored.as_pointer()), stored


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
    return builder.shuffle_vector(first, second, mask)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Read ``array[index : index + LANES]`` from a contiguous float32 or float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, stored = _address(context, builder, signature, args)
        vector = builder.load(pointer, align=4)
        return vector if stored == _VECTOR else builder.fpext(vector, _VECTOR)

    return _vector(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write ``array[index : index + LANES]`` in a contiguous float32 or float64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, stored = _address(context, builder, signature, args)
        vector = args[2] if stored == _VECTOR else builder.fptrunc(args[2], stored)
        builder.store(vector, pointer, align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _vector), emit


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Start to move a line into the L2 cache. An invalid address is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(args[0], pointer), flag(0), flag(2), flag(1)])
        return context.get_dummy_value()

    return types.void(types.intp), emit


@intrinsic
def broadcast(typing: Any, value: Any) -> Any:
    """Fill every lane with ``value``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _vector(types.float64), emit


@intrinsic(prefer_literal=True)
def shift(typing: Any, vector: Any, following: Any, by: Any) -> Any:
    """Move the lanes down ``by`` a constant, filling up from the ``following`` vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[1], [by.literal_value + i for i in range(LANES)])

    return _vector(_vector, _vector, by), emit


@intrinsic
def all_finite(typing: Any, vector: Any) -> Any:
    """Tell whether no lane is NaN or infinite."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero_or_nan = builder.fmul(args[0], _VECTOR([0.0] * LANES))
        flags = builder.fcmp_unordered("uno", zero_or_nan, zero_or_nan)
        mask = builder.bitcast(flags, ir.IntType(LANES))
        return builder.icmp_unsigned("==", mask, mask.type(0))

    return types.boolean(_vector), emit


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """Take the smaller value in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args), *args)

    return _vector(_vector, _vector), emit


@intrinsic
def subtract(typing: Any, a: Any, b: Any) -> Any:
    """Return ``a - b``."""
    return _vector(_vector, _vector), lambda context, builder, signature, args: builder.fsub(*args)


@intrinsic
def multiply(typing: Any, a: Any, b: Any) -> Any:
    """Return ``a * b``."""
    return _vector(_vector, _vector), lambda context, builder, signature, args: builder.fmul(*args)


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return ``a * b + c``, in one instruction where the processor has it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.fmul(args[0], args[1], flags=["contract"])
        return builder.fadd(product, args[2], flags=["contract"])

    return _vector(_vector, _vector, _vector), emit
