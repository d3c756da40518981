"""Vectors of integers, and bare addresses, as values inside kernels.

`load` gives several integers in *lanes*. The operators `& | ^ + - * << >> ~` work lane by lane,
also between lanes and one integer. All of it is generic LLVM, which splits a vector to suit the
processor: AVX-512, AVX2, NEON or none. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
# What kernels pass around. Neither exists outside them.
Lanes = Any
Address = Any

_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_Lowering = tuple[Any, Callable[..., Any]]


class _LanesType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype} x {count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), kind.count)
        super().__init__(manager, kind, vector)  # type: ignore[no-untyped-call]


def _instruction(define: Callable[..., _Lowering]) -> Callable[..., Any]:
    """`define` takes the arguments' types, and returns a signature and the code's generator."""
    compiled: Callable[..., Any] = intrinsic(prefer_literal=True)(define)
    return compiled


def _in_lanes(context: Any, builder: Any, value: Any, given: Any, kind: _LanesType) -> Any:
    """`value` itself if it is in lanes; otherwise a copy of it in each."""
    if isinstance(given, _LanesType):
        return value
    vector = context.get_value_type(kind)
    scalar = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(vector(None), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, kind.count)(None))


def _define_operator(functions: tuple[Any, ...], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        if isinstance(left, _LanesType) and (left == right or isinstance(right, types.Integer)):
            return left
        return right if isinstance(left, types.Integer) and isinstance(right, _LanesType) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (
            _in_lanes(context, builder, value, given, signature.return_type)
            for value, given in zip(arguments, signature.args, strict=True)
        )
        return getattr(builder, instruction)(left, right)

    for function in functions:
        type_callable(function)(lambda _: result_type)
        lower_builtin(function, _LanesType, _LanesType)(generate)
        lower_builtin(function, _LanesType, types.Integer)(generate)
        lower_builtin(function, types.Integer, _LanesType)(generate)


_define_operator((operator.and_, operator.iand), "and_")
_define_operator((operator.or_, operator.ior), "or_")
_define_operator((operator.xor, operator.ixor), "xor")
_define_operator((operator.add, operator.iadd), "add")
_define_operator((operator.sub, operator.isub), "sub")
_define_operator((operator.mul,), "mul")
_define_operator((operator.lshift,), "shl")
_define_operator((operator.rshift,), "ashr")


def _inverse_type(lanes: Any) -> Any:
    return lanes if isinstance(lanes, _LanesType) else None


def _invert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.not_(arguments[0])


def _moved_type(start: Any, offset: Any) -> Any:
    is_move = isinstance(start, types.CPointer) and isinstance(offset, types.Integer)
    return start if is_move else None


def _move(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(arguments[0], [offset])


type_callable(operator.invert)(lambda _: _inverse_type)
lower_builtin(operator.invert, _LanesType)(_invert)
type_callable(operator.add)(lambda _: _moved_type)
lower_builtin(operator.add, types.CPointer, types.Integer)(_move)


def _is_named_tuple(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple)


def _bare_type(kind: Any) -> Any:
    if _is_named_tuple(kind):
        return types.BaseTuple.from_types([*map(_bare_type, kind)], kind.instance_class)
    if isinstance(kind, types.Array) and kind.layout != "C":
        raise TypeError("Only a C-contiguous array has an address.")
    return types.CPointer(kind.dtype) if isinstance(kind, types.Array) else kind


def _bare_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if _is_named_tuple(kind):
        fields = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        bare = [_bare_value(context, builder, *field) for field in fields]
        return context.make_tuple(builder, _bare_type(kind), bare)
    is_array = isinstance(kind, types.Array)
    return context.make_array(kind)(context, builder, value).data if is_array else value


@_instruction
def address(_: Any, given: Any) -> _Lowering:
    """Where a C-contiguous array starts; or a named tuple with addresses in place of its arrays.

    An address can be indexed, and moved by adding to it. It does not keep its array alive, so
    take it only of an argument from Python.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _bare_value(context, builder, given, arguments[0])

    return _bare_type(given)(given), generate


@_instruction
def load(_: Any, start: Any, count: Any) -> _Lowering:
    """The `count` integers from an address on. `count` is a constant."""
    kind = _LanesType(start.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = builder.bitcast(arguments[0], context.get_value_type(kind).as_pointer())
        return builder.load(source, align=1)

    return kind(start, count), generate


@_instruction
def store(_: Any, start: Any, lanes: Any) -> _Lowering:
    """Write the lanes from an address on. Where its integers are narrower, the low bits go."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(_LanesType(start.dtype, lanes.count))
        target = builder.bitcast(arguments[0], vector.as_pointer())
        builder.store(builder.trunc(arguments[1], vector), target, align=1)

    return types.void(start, lanes), generate


@_instruction
def increase(_: Any, start: Any, amounts: Any) -> _Lowering:
    """Add the lanes to the integers from an address on, which have the same width."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = builder.bitcast(arguments[0], arguments[1].type.as_pointer())
        builder.store(builder.add(builder.load(target, align=1), arguments[1]), target, align=1)

    return types.void(start, amounts), generate


@_instruction
def spread(_: Any, value: Any, count: Any) -> _Lowering:
    """`value` in each of `count` lanes of 64 bits. `count` is a constant."""
    kind = _LanesType(types.int64, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_lanes(context, builder, arguments[0], types.int64, kind)

    return kind(types.int64, count), generate


@_instruction
def widen(_: Any, lanes: Any) -> _Lowering:
    """The same values, in lanes of twice as many bits."""
    kind = _LanesType(types.Integer.from_bitwidth(2 * lanes.dtype.bitwidth), lanes.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(arguments[0], context.get_value_type(kind))

    return kind(lanes), generate


@_instruction
def narrow(_: Any, lanes: Any, bits: Any) -> _Lowering:
    """The low `bits` of each lane, in lanes of that width. `bits` is a constant."""
    kind = _LanesType(types.Integer.from_bitwidth(bits.literal_value), lanes.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.trunc(arguments[0], context.get_value_type(kind))

    return kind(lanes, bits), generate


@_instruction
def lane_sum(_: Any, lanes: Any) -> _Lowering:
    """The sum of the lanes, in their own width. It wraps around."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = arguments[0].type
        name = f"llvm.vector.reduce.add.v{lanes.count}i{lanes.dtype.bitwidth}"
        prototype = ir.FunctionType(shape.element, [shape])
        add = cgutils.get_or_insert_function(builder.module, prototype, name)
        return builder.call(add, arguments)

    return lanes.dtype(lanes), generate


@_instruction
def where_zero(_: Any, test: Any, then: Any, otherwise: Any) -> _Lowering:
    """`then` in the lanes where `test` is 0, and `otherwise` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, first, second = (
            _in_lanes(context, builder, value, given, test)
            for value, given in zip(arguments, signature.args, strict=True)
        )
        return builder.select(builder.icmp_signed("==", lanes, lanes.type(None)), first, second)

    return test(test, types.unliteral(then), types.unliteral(otherwise)), generate


@_instruction
def zero_bits(_: Any, lanes: Any) -> _Lowering:
    """A bit for each lane that is 0: in one word, or past 64 lanes in lanes of words."""
    many = lanes.count > 64
    kind = _LanesType(types.int64, lanes.count // 64) if many else types.int64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.icmp_signed("==", arguments[0], arguments[0].type(None))
        if many:
            return builder.bitcast(flags, context.get_value_type(kind))
        return builder.zext(builder.bitcast(flags, ir.IntType(lanes.count)), _WORD)

    return kind(lanes), generate


@_instruction
def popcount(_: Any, mask: Any) -> _Lowering:
    """The number of set bits of a word, or of each lane."""
    kind = mask if isinstance(mask, _LanesType) else types.int64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = arguments[0].type
        suffix = f"v{kind.count}i{kind.dtype.bitwidth}" if isinstance(kind, _LanesType) else "i64"
        prototype = ir.FunctionType(shape, [shape])
        count = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.ctpop.{suffix}")
        return builder.call(count, arguments)

    return kind(kind), generate


@_instruction
def lowest_bit(_: Any, word: Any) -> _Lowering:
    """The place of the lowest set bit of a word; 64 if it has none."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@_instruction
def keep_loops_plain(_: Any) -> _Lowering:
    """Tell LLVM not to unroll or vectorise the calling kernel's loops.

    They run a few times each, so the extra branches would cost more than they save, and they take
    long to compile.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")

    return types.void(), generate
