"""SIMD vectors: a few numbers that stay in the processor's vector registers.

The compiler generates slow loops for a minimum, and for sums that go through memory. These
operations are written as vector instructions, which it adapts to the processor.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

BLOCK = 32  # the kernel's SIMD width: eight registers of four
_INDEX = ir.IntType(32)
_INFINITY = ir.DoubleType()(float("inf"))


class Vector(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"{count} lanes")
        self.count = count


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, first: Any, count: Any) -> Any:
    """Load `count` numbers, a constant power of two, from a flat index of a contiguous array."""
    vector = Vector(count.literal_value)

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, array, given, vector), align=8)

    return vector(array, types.int64, count), write


@intrinsic
def store(_: Any, array: Any, first: Any, vector: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _address(context, builder, array, given, vector), align=8)

    return types.void(array, types.int64, vector), write


@intrinsic(prefer_literal=True)
def each(_: Any, value: Any, count: Any) -> Any:
    """Return a vector that holds `value` `count` times."""
    vector = Vector(count.literal_value)

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _repeated(builder, given[0], vector.count)

    return vector(types.float64, count), write


def _elementwise(instruction: str) -> Any:
    @intrinsic
    def operation(_: Any, first: Any, second: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            return getattr(builder, instruction)(*given, flags=["contract"])

        return first(first, first), write

    return operation


plus, times, over = map(_elementwise, ["fadd", "fmul", "fdiv"])


@intrinsic
def plus_multiple(_: Any, total: Any, factor: Any, vector: Any) -> Any:
    """Return total + factor × vector."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        factors = _repeated(builder, given[1], vector.count)
        product = builder.fmul(factors, given[2], flags=["contract"])
        return builder.fadd(given[0], product, flags=["contract"])

    return vector(vector, types.float64, vector), write


@intrinsic
def sum_of(_: Any, vector: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _folded(builder, given[0], builder.fadd)

    return types.float64(vector), write


@intrinsic
def where_above(_: Any, tested: Any, level: Any, vector: Any, otherwise: Any) -> Any:
    """Return `vector` where `tested` is above `level`, and the number `otherwise` elsewhere."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        is_above = builder.fcmp_ordered(">", given[0], _repeated(builder, given[1], vector.count))
        return builder.select(is_above, given[2], _repeated(builder, given[3], vector.count))

    return vector(vector, types.float64, vector, types.float64), write


@intrinsic
def least(_: Any, vector: Any, count: Any) -> Any:
    """Return the (first) index and the value of the minimum of the first `count` elements."""
    width, whole = vector.count, ir.IntType(64)

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        places = ir.VectorType(whole, width)(list(range(width)))
        is_counted = builder.icmp_signed("<", places, _repeated(builder, given[1], width))
        counted = builder.select(is_counted, given[0], _repeated(builder, _INFINITY, width))
        value = _folded(
            builder, counted, lambda a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
        )
        is_least = builder.fcmp_unordered("==", counted, _repeated(builder, value, width))
        place = builder.cttz(builder.bitcast(is_least, ir.IntType(width)), ir.IntType(1)(0))
        found = [builder.zext(place, whole), value]
        return context.make_tuple(builder, signature.return_type, found)

    return types.Tuple([types.int64, types.float64])(vector, types.int64), write


def _address(context: Any, builder: Any, kind: Any, given: Sequence[Any], vector: Vector) -> Any:
    numbers = context.make_array(kind)(context, builder, given[0]).data
    place = builder.gep(numbers, [given[1]])
    return builder.bitcast(place, context.get_value_type(vector).as_pointer())


def _folded(builder: Any, vector: Any, join: Callable[[Any, Any], Any]) -> Any:
    """Reduce a vector to one number, by repeatedly joining its two halves."""
    while half := vector.type.count // 2:
        halves = [_picked(builder, vector, range(first, first + half)) for first in (0, half)]
        vector = join(*halves)
    return builder.extract_element(vector, _INDEX(0))


def _repeated(builder: Any, value: Any, count: int) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, 1)(None), value, _INDEX(0))
    return _picked(builder, one, [0] * count)


def _picked(builder: Any, vector: Any, places: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(places))(list(places)))
