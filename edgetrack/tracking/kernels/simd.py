"""Vectors of integers for kernels, which LLVM turns into AVX2, NEON or what the processor has.

numba widens scalar arithmetic to 64 bits and vectorises only long plain loops. These keep their
width and wrap round, alike on every processor. They exist only inside kernels, and check no index.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
"""16-bit lanes in one AVX2 register, or in two of NEON's."""
PAIRS = LANES // 2
"""The lanes of their `pair_products`. A count of lanes must be a plain constant."""


class Vector(Protocol):
    """A number on the right goes to every lane. A comparison sets all of a lane's bits, or none."""

    def __add__(self, other: Any) -> "Vector": ...
    def __sub__(self, other: Any) -> "Vector": ...
    def __mul__(self, other: Any) -> "Vector": ...
    def __and__(self, other: Any) -> "Vector": ...
    def __lshift__(self, other: Any) -> "Vector": ...
    def __rshift__(self, other: Any) -> "Vector": ...
    def __lt__(self, other: Any) -> "Vector": ...
    def __gt__(self, other: Any) -> "Vector": ...


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lane: Any, count: int) -> None:
        self.lane, self.count = lane, count
        super().__init__(f"{lane}x{count}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.lane.bitwidth), self.count)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


_I32, _I64 = ir.IntType(32), ir.IntType(64)
_Emit = Callable[..., Any]


def _instruction(define: Callable[..., tuple[Any, Any]]) -> Callable[..., Vector]:
    """`define` takes numba's context and the arguments' types, and gives a signature and code."""
    return intrinsic(prefer_literal=True)(define)  # type: ignore[no-any-return]


def _counting(define: Callable[..., tuple[Any, Any]]) -> Callable[..., int]:
    """The same for an instruction that gives one number."""
    return intrinsic(define)  # type: ignore[no-any-return]


def _resized(builder: Any, value: Any, signed: bool, to: Any) -> Any:
    old, new = (getattr(each, "element", each).width for each in (value.type, to))
    widen = builder.sext if signed else builder.zext
    return value if old == new else (widen if new > old else builder.trunc)(value, to)


def _shuffled(builder: Any, value: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_I32, len(lanes)), lanes))


def _spread(builder: Any, value: Any, kind: Any, vector: _VectorType) -> Any:
    if isinstance(kind, _VectorType):
        return value
    lane = _resized(builder, value, kind.signed, vector.llvm.element)
    first = builder.insert_element(vector.llvm(None), lane, _I32(0))
    return _shuffled(builder, first, [0] * vector.count)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    if kind.layout != "C":
        raise TypeError("vectors need a contiguous array")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(
        builder.gep(data, [_resized(builder, index, False, _I64)]), to.as_pointer()
    )


@_instruction
def load(_: Any, array: Any, index: Any, count: Any) -> tuple[Any, _Emit]:
    """`count` elements from this index on, with the array taken as one line."""
    vector = _VectorType(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(
            _address(context, builder, array, values[0], values[1], vector.llvm), align=1
        )

    return vector(array, index, count), emit


@_instruction
def store(_: Any, array: Any, index: Any, vector: Any) -> tuple[Any, _Emit]:
    """The reverse of `load`. Lanes are cut or widened to the array's type."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        to = _VectorType(array.dtype, vector.count).llvm
        lanes = _resized(builder, values[2], vector.lane.signed, to)
        builder.store(lanes, _address(context, builder, array, values[0], values[1], to), align=1)

    return types.none(array, index, vector), emit


@_instruction
def gather(_: Any, array: Any, starts: Any, index: Any) -> tuple[Any, _Emit]:
    """32 bytes of the array: four from each of the eight `starts` from this index on."""
    vector = _VectorType(types.uint8, 32)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = _address(context, builder, starts, values[1], values[2], _I32)
        words = ir.VectorType(_I32, 8)(None)
        for lane in map(_I32, range(8)):
            start = builder.load(builder.gep(first, [lane]))
            word = builder.load(_address(context, builder, array, values[0], start, _I32), align=1)
            words = builder.insert_element(words, word, lane)
        return builder.bitcast(words, vector.llvm)

    return vector(array, starts, index), emit


@_instruction
def full(_: Any, value: Any, lane: Any, count: Any) -> tuple[Any, _Emit]:
    """`count` lanes of this NumPy type, all with this value."""
    vector = _VectorType(lane.instance_type, count.literal_value)
    return vector(value, lane, count), lambda _, b, __, v: _spread(b, v[0], value, vector)


@_instruction
def cast(_: Any, vector: Any, lane: Any) -> tuple[Any, _Emit]:
    """The lanes cut or widened to this NumPy type."""
    to = _VectorType(lane.instance_type, vector.count)
    return to(vector, lane), lambda _, b, __, v: _resized(b, v[0], vector.lane.signed, to.llvm)


@_instruction
def pick(_: Any, vector: Any, start: Any, step: Any, count: Any) -> tuple[Any, _Emit]:
    """`count` lanes, `step` apart. After the last lane comes the first."""
    first, pitch = start.literal_value, step.literal_value
    lanes = [(first + pitch * n) % vector.count for n in range(count.literal_value)]
    to = _VectorType(vector.lane, len(lanes))
    return to(vector, start, step, count), lambda _, b, __, v: _shuffled(b, v[0], lanes)


@_instruction
def where(_: Any, mask: Any, chosen: Any, other: Any) -> tuple[Any, _Emit]:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        is_set = builder.icmp_signed("!=", values[0], mask.llvm(None))
        return builder.select(is_set, values[1], _spread(builder, values[2], other, chosen))

    return chosen(mask, chosen, other), emit


@_instruction
def pair_products(_: Any, first: Any, second: Any) -> tuple[Any, _Emit]:
    """The lanes' products in 32 bits, neighbours added: the step of a dot product."""
    wide, to = (_VectorType(types.int32, first.count // n) for n in (1, 2))

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        one = _resized(builder, values[0], first.lane.signed, wide.llvm)
        products = builder.mul(one, _resized(builder, values[1], second.lane.signed, wide.llvm))
        even, odd = (_shuffled(builder, products, [*range(n, first.count, 2)]) for n in (0, 1))
        return builder.add(even, odd)

    return to(first, second), emit


@_counting
def total(_: Any, vector: Any) -> tuple[Any, _Emit]:
    """The sum of the lanes, worked out in 32 bits or in their own width if that is more."""
    wide = _VectorType(types.int64 if vector.lane.bitwidth > 32 else types.int32, vector.count)

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        name = f"llvm.vector.reduce.add.v{wide.count}i{wide.lane.bitwidth}"
        kind = ir.FunctionType(wide.llvm.element, [wide.llvm])
        add = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        lanes = _resized(builder, values[0], vector.lane.signed, wide.llvm)
        return _resized(builder, builder.call(add, [lanes]), True, _I64)

    return types.int64(vector), emit


@_counting
def bit_length(_: Any, value: Any) -> tuple[Any, _Emit]:
    """Of one positive number, as `int.bit_length`."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.sub(_I64(64), builder.ctlz(values[0], ir.IntType(1)(1)))

    return types.int64(types.int64), emit


def _lane_by_lane(emit: _Emit, *functions: Any) -> None:
    """Teaches numba these functions of a vector and either a like vector or a number."""

    def result(left: Any, right: Any) -> Any:
        fits = isinstance(left, _VectorType) and (right == left or isinstance(right, types.Integer))
        return left if fits else None

    def lower(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, other = signature.args
        right = _spread(builder, values[1], other, vector)
        return emit(builder, vector.lane.signed, values[0], right)

    for function in functions:
        type_callable(function)(lambda _: result)
        for other in (_VectorType, types.Integer):
            lower_builtin(function, _VectorType, other)(lower)


def _compared(builder: Any, signed: bool, sign: str, left: Any, right: Any) -> Any:
    return (builder.icmp_signed if signed else builder.icmp_unsigned)(sign, left, right)


def _high(builder: Any, signed: bool, left: Any, right: Any) -> Any:
    wide = ir.VectorType(_I32, left.type.count)
    product = builder.mul(*(_resized(builder, each, signed, wide) for each in (left, right)))
    upper = builder.trunc(builder.lshr(product, wide(16)), left.type)
    return builder.add(upper, builder.lshr(builder.mul(left, right), left.type(15)))


def times_q16(left: Vector, right: Vector | int) -> Vector:
    """left · right / 65536, rounded, for 16-bit lanes."""
    raise NotImplementedError("only for kernels")


def minimum(left: Vector, right: Vector | int) -> Vector:
    raise NotImplementedError("only for kernels")


def maximum(left: Vector, right: Vector | int) -> Vector:
    raise NotImplementedError("only for kernels")


@_instruction
def absolute(_: Any, vector: Any) -> tuple[Any, _Emit]:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (value,), zero = values, vector.llvm(None)
        return builder.select(
            builder.icmp_signed("<", value, zero), builder.sub(zero, value), value
        )

    return vector(vector), emit


_lane_by_lane(lambda b, _, x, y: b.add(x, y), operator.add, operator.iadd)
_lane_by_lane(lambda b, _, x, y: b.sub(x, y), operator.sub, operator.isub)
_lane_by_lane(lambda b, _, x, y: b.mul(x, y), operator.mul)
_lane_by_lane(lambda b, _, x, y: b.and_(x, y), operator.and_)
_lane_by_lane(lambda b, _, x, y: b.shl(x, y), operator.lshift)
_lane_by_lane(lambda b, signed, x, y: (b.ashr if signed else b.lshr)(x, y), operator.rshift)
_lane_by_lane(lambda b, s, x, y: b.sext(_compared(b, s, "<", x, y), x.type), operator.lt)
_lane_by_lane(lambda b, s, x, y: b.sext(_compared(b, s, ">", x, y), x.type), operator.gt)
_lane_by_lane(lambda b, s, x, y: b.select(_compared(b, s, "<", x, y), x, y), minimum)
_lane_by_lane(lambda b, s, x, y: b.select(_compared(b, s, ">", x, y), x, y), maximum)
_lane_by_lane(_high, times_q16)
