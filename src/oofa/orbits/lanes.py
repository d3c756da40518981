"""Arithmetic on 32 small integers at once, for kernels.

The vectors of a walk are a few dozen entries long, and the loops that numba makes for so few
entries spend their time on setting up. The two steps here are written in vector operations,
which LLVM splits to suit the processor. Each sees its arrays, which are C-contiguous int16, as
rows of `width` entries, a multiple of LANES. Row numbers are not checked.
"""

from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from oofa.orders import Ints

LANES = 32

if TYPE_CHECKING:

    def add_row(
        target: Ints, row: Any, source: Ints, other: Any, width: Any, times: Any
    ) -> None: ...

    def squared_sum(one: Ints, row: Any, two: Ints, other: Any, width: Any) -> int: ...

else:
    _INT = ir.IntType(32)
    _SHORTS = ir.VectorType(ir.IntType(16), LANES)
    _INTS = ir.VectorType(_INT, LANES)
    _SUMS = ir.VectorType(_INT, LANES // 2)

    @contextmanager
    def _each_vector(context, builder, signature, arguments):
        """A loop along two rows, which yields the address of the current vector in each."""
        width, starts = arguments[4], []
        for place in (0, 2):
            array = context.make_array(signature.args[place])(context, builder, arguments[place])
            start = builder.gep(array.data, [builder.mul(arguments[place + 1], width)])
            starts.append(builder.bitcast(start, _SHORTS.as_pointer()))
        with cgutils.for_range(builder, builder.udiv(width, width.type(LANES))) as loop:
            yield [builder.gep(start, [loop.index]) for start in starts]

    def _signature(result, one, two, *more):
        if all(array.dtype == types.int16 and array.layout == "C" for array in (one, two)):
            return result(one, types.intp, two, types.intp, types.intp, *more)
        raise TypeError("Rows must be in C-contiguous int16 arrays.")

    @intrinsic
    def add_row(typing_context, target, row, source, other, width, times):
        """`target[row] += times * source[other]`."""

        def generate(context, builder, signature, arguments):
            first = builder.insert_element(_SHORTS(None), arguments[5], _INT(0))
            factors = builder.shuffle_vector(first, first, _INTS(None))
            with _each_vector(context, builder, signature, arguments) as (old, added):
                product = builder.mul(builder.load(added, align=2), factors)
                builder.store(builder.add(builder.load(old, align=2), product), old, align=2)

        return _signature(types.void, target, source, types.int16), generate

    @intrinsic
    def squared_sum(typing_context, one, row, two, other, width):
        """The sum of `(one[row] + two[other]) ** 2`, modulo 2^32."""

        def generate(context, builder, signature, arguments):
            sums = cgutils.alloca_once_value(builder, _SUMS(None))
            with _each_vector(context, builder, signature, arguments) as addresses:
                both = builder.add(*(builder.load(address, align=2) for address in addresses))
                wide = builder.sext(both, _INTS)
                squares = builder.mul(wide, wide)
                even, odd = (
                    builder.shuffle_vector(squares, squares, _SUMS(list(range(first, LANES, 2))))
                    for first in (0, 1)
                )
                builder.store(builder.add(builder.load(sums), builder.add(even, odd)), sums)
            total = builder.module.declare_intrinsic(
                f"llvm.vector.reduce.add.v{LANES // 2}i32", fnty=ir.FunctionType(_INT, [_SUMS])
            )
            return builder.zext(builder.call(total, [builder.load(sums)]), ir.IntType(64))

        return _signature(types.int64, one, two), generate
