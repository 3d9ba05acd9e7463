"""A numba type that holds one number for each of 16 chains, in SIMD registers.

The chains of a sampler all take the same steps with different random numbers, so one instruction
can advance them all. LLVM maps these vectors onto whatever the processor has. With this type the
sampler reads like scalar code: arithmetic and comparisons work, and mix with plain numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

LANES = 16

# What type checkers see of a value that exists only in compiled code.
Lanes = Any
# An intrinsic is called without its first argument, which type checkers cannot know.
intrinsic: Callable[[Any], Any] = extending.intrinsic

_ELEMENTS: dict[Any, Any] = {
    types.float32: ir.FloatType(),
    types.uint32: ir.IntType(32),
    types.bool_: ir.IntType(1),
}


class _LanesType(types.Type):
    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _vector(kind))


_FLOATS, _BITS, _MASK = (_LanesType(element) for element in _ELEMENTS)


def _vector(kind: _LanesType) -> ir.VectorType:
    return ir.VectorType(_ELEMENTS[kind.element], LANES)


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: _LanesType) -> Any:
    """Copy a plain number into every lane, and leave a vector as it is."""
    if isinstance(given, _LanesType):
        return value
    empty = _vector(kind)(ir.Undefined)
    scalar = context.cast(builder, value, given, kind.element)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _vector(_BITS)(None))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Point at one row of a C-ordered array shaped (row, LANES)."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    rows = builder.bitcast(array.data, _vector(_LanesType(signature.args[0].dtype)).as_pointer())
    return builder.gep(rows, [context.cast(builder, arguments[1], signature.args[1], types.intp)])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return ``array[row]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=4)

    return (_LanesType(array.dtype)(array, row), generate) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Set ``array[row] = value``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _spread(context, builder, arguments[2], value, _LanesType(array.dtype))
        builder.store(vector, _row(context, builder, signature, arguments), align=4)

    return (types.void(array, row, value), generate) if array.layout == "C" else None


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Choose between two floats in each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = _spread(context, builder, arguments[1], yes, _FLOATS)
        return builder.select(
            arguments[0], chosen, _spread(context, builder, arguments[2], no, _FLOATS)
        )

    return _FLOATS(mask, yes, no), generate


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    """Whether a comparison holds in any lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.bool_(mask), generate


def _unary(given: _LanesType, result: _LanesType, emit: Callable[[Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, _spread(context, builder, arguments[0], value, given))

        return result(value), generate

    return apply


def _square_root(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32")
    return builder.call(function, [value])


spread = _unary(_FLOATS, _FLOATS, lambda builder, value: value)
sqrt = _unary(_FLOATS, _FLOATS, _square_root)
to_bits = _unary(_FLOATS, _BITS, lambda builder, value: builder.bitcast(value, _vector(_BITS)))
from_bits = _unary(_BITS, _FLOATS, lambda builder, value: builder.bitcast(value, _vector(_FLOATS)))
to_float = _unary(_BITS, _FLOATS, lambda builder, value: builder.sitofp(value, _vector(_FLOATS)))


def _define(symbol: Any, emitters: dict[_LanesType, Any], result: _LanesType | None = None) -> None:
    """Give a Python operator its meaning for the kinds of lanes in `emitters`."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        kind = left if isinstance(left, _LanesType) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            a = _spread(context, builder, arguments[0], left, kind)
            return emitters[kind](builder, a, _spread(context, builder, arguments[1], right, kind))

        return (result or kind)(left, right), generate

    @overload(symbol, strict=False)
    def choose(left: Any, right: Any) -> Any:
        if left in emitters or right in emitters:
            return lambda left, right: apply(left, right)
        return None


def _fusable(instruction: str) -> Any:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(relation: str) -> Any:
    return lambda builder, a, b: builder.fcmp_ordered(relation, a, b)


def _extreme(relation: str) -> Any:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


_define(operator.add, {_FLOATS: _fusable("fadd"), _BITS: ir.IRBuilder.add})
_define(operator.sub, {_FLOATS: _fusable("fsub")})
_define(operator.mul, {_FLOATS: _fusable("fmul")})
_define(operator.truediv, {_FLOATS: ir.IRBuilder.fdiv})
_define(operator.lt, {_FLOATS: _comparison("<")}, _MASK)
_define(operator.gt, {_FLOATS: _comparison(">")}, _MASK)
_define(operator.and_, {_BITS: ir.IRBuilder.and_, _MASK: ir.IRBuilder.and_})
_define(operator.or_, {_BITS: ir.IRBuilder.or_, _MASK: ir.IRBuilder.or_})
_define(operator.xor, {_BITS: ir.IRBuilder.xor})
_define(operator.lshift, {_BITS: ir.IRBuilder.shl})
_define(operator.rshift, {_BITS: ir.IRBuilder.lshr})
_define(min, {_FLOATS: _extreme("<")})
_define(max, {_FLOATS: _extreme(">")})
