"""What numba makes of `lanes.py`. Importing this module registers it.

The compiler would not vectorise a sum by itself without fast-math, nor a loop as short as a
policy's years.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once_value, get_or_insert_function
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from vitalicia.numerics import lanes
from vitalicia.numerics.lanes import WIDTH

_NUMBERS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
# Adding this leaves a small whole number in the lowest bits of a double.
_INTEGER_SHIFT = 2.0**_MANTISSA_BITS


class LanesType(types.Type):  # type: ignore[misc]
    """Eight numbers, or eight answers to a comparison."""


LANES, CONDITIONS = LanesType("lanes"), LanesType("conditions")
_EITHER = "lanes or a number"


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        vector = _NUMBERS if kind == LANES else ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, kind, vector)


def _instruction(function: Callable[..., Any], result: Any, *wanted: Any) -> Callable[..., Any]:
    """Register the decorated builder as `function`. A number given for lanes is repeated."""

    def fits(given: Any, kind: Any) -> bool:
        if kind is _EITHER:
            return given == LANES or isinstance(given, types.Number)
        return isinstance(given, kind) if isinstance(kind, type) else bool(given == kind)

    def typer(*given: Any) -> Any:
        # Operators on plain numbers are numba's own business.
        ours = function.__module__ == lanes.__name__ or {LANES, CONDITIONS} & set(given)
        return (
            result if ours and len(given) == len(wanted) and all(map(fits, given, wanted)) else None
        )

    def register(build: Callable[..., Any]) -> Callable[..., Any]:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            described = zip(values, signature.args, wanted, strict=True)
            arguments = [_argument(context, builder, *argument) for argument in described]
            built = build(builder, *arguments)
            return context.get_dummy_value() if built is None else built

        typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
        type_callable(function)(lambda context: typers[len(wanted) - 1])
        for kinds in _signatures(wanted):
            if function.__module__ == lanes.__name__ or LanesType in kinds:
                lower_builtin(function, *kinds)(lower)
        return build

    return register


def _signatures(wanted: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    signatures: list[tuple[Any, ...]] = [()]
    for kind in wanted:
        choices = [LanesType, types.Number] if kind is _EITHER else [kind]
        choices = [LanesType if isinstance(choice, LanesType) else choice for choice in choices]
        signatures = [(*known, choice) for known in signatures for choice in choices]
    return signatures


def _argument(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if wanted is types.Array:
        return context.make_array(given)(context, builder, value).data
    if wanted is types.Integer:
        return context.cast(builder, value, given, types.intp)
    if not isinstance(given, types.Number):
        return value
    number = context.cast(builder, value, given, types.float64)
    return _picked(builder, builder.insert_element(_NUMBERS(None), number, _INDEX(0)), [0] * WIDTH)


def _picked(builder: Any, values: Any, places: list[int], others: Any = None) -> Any:
    """Places from WIDTH on are those of `others`."""
    mask = ir.VectorType(_INDEX, len(places))(places)
    return builder.shuffle_vector(values, values if others is None else others, mask)


def _address(builder: Any, row: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(row, [at], inbounds=True), _NUMBERS.as_pointer())


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(get_or_insert_function(builder.module, kind, name), arguments)


def _all(value: float) -> Any:
    return (_NUMBERS if isinstance(value, float) else _BITS)([value] * WIDTH)


for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}.items():
    for _operator in _operators:
        _instruction(_operator, LANES, _EITHER, _EITHER)(getattr(ir.IRBuilder, _name))

for _sign, _operator in {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}.items():
    _instruction(_operator, CONDITIONS, _EITHER, _EITHER)(
        lambda builder, one, other, sign=_sign: builder.fcmp_ordered(sign, one, other)
    )

_instruction(operator.and_, CONDITIONS, CONDITIONS, CONDITIONS)(ir.IRBuilder.and_)
_instruction(operator.neg, LANES, LANES)(ir.IRBuilder.fneg)
_instruction(operator.getitem, types.float64, LANES, types.Integer)(ir.IRBuilder.extract_element)
_instruction(lanes.where, LANES, CONDITIONS, _EITHER, _EITHER)(ir.IRBuilder.select)
_instruction(lanes.repeated, LANES, types.Number)(lambda builder, values: values)


@_instruction(lanes.load, LANES, types.Array, types.Integer)
def _load(builder: Any, row: Any, at: Any) -> Any:
    return builder.load(_address(builder, row, at), align=8)


@_instruction(lanes.store, types.none, types.Array, types.Integer, LANES)
def _store(builder: Any, row: Any, at: Any, values: Any) -> None:
    builder.store(values, _address(builder, row, at), align=8)


@_instruction(lanes.fetch_ahead, types.none, types.Array, types.Integer)
def _fetch_ahead(builder: Any, row: Any, at: Any) -> None:
    to_read, to_keep, as_data = _INDEX(0), _INDEX(3), _INDEX(1)
    address = builder.bitcast(builder.gep(row, [at]), ir.IntType(8).as_pointer())
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_read, to_keep, as_data)


@_instruction(lanes.counting, LANES, types.Number)
def _counting(builder: Any, first: Any) -> Any:
    return builder.fadd(first, _NUMBERS([float(lane) for lane in range(WIDTH)]))


@_instruction(lanes.is_any, types.boolean, CONDITIONS)
def _is_any(builder: Any, conditions: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(conditions, bits), bits(0))


@_instruction(lanes.smaller, LANES, _EITHER, _EITHER)
def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@_instruction(lanes.larger, LANES, _EITHER, _EITHER)
def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


@_instruction(lanes.floor, LANES, LANES)
def _floor(builder: Any, values: Any) -> Any:
    return _call(builder, f"llvm.floor.v{WIDTH}f64", _NUMBERS, values)


@_instruction(lanes.square_root, LANES, LANES)
def _square_root(builder: Any, values: Any) -> Any:
    return _call(builder, f"llvm.sqrt.v{WIDTH}f64", _NUMBERS, values)


@_instruction(lanes.total, types.float64, LANES)
def _total(builder: Any, values: Any) -> Any:
    for half in (4, 2, 1):
        low, high = list(range(half)), list(range(half, 2 * half))
        values = builder.fadd(_picked(builder, values, low), _picked(builder, values, high))
    return builder.extract_element(values, _INDEX(0))


@_instruction(lanes.backwards, LANES, LANES)
def _backwards(builder: Any, values: Any) -> Any:
    return _picked(builder, values, list(reversed(range(WIDTH))))


@_instruction(lanes.preceded, LANES, types.Number, LANES)
def _preceded(builder: Any, first: Any, values: Any, gap: int = 1) -> Any:
    return _picked(builder, first, list(range(WIDTH - gap, 2 * WIDTH - gap)), values)


@_instruction(lanes.running_sum, LANES, LANES)
def _running_sum(builder: Any, values: Any) -> Any:
    for gap in (1, 2, 4):
        values = builder.fadd(values, _preceded(builder, _all(0.0), values, gap))
    return values


@_instruction(lanes.running_product, LANES, LANES)
def _running_product(builder: Any, values: Any) -> Any:
    for gap in (1, 2, 4):
        values = builder.fmul(values, _preceded(builder, _all(1.0), values, gap))
    return values


@_instruction(lanes.power_of_two, LANES, LANES)
def _power_of_two(builder: Any, exponents: Any) -> Any:
    biased = builder.bitcast(builder.fadd(exponents, _all(_INTEGER_SHIFT + _EXPONENT_BIAS)), _BITS)
    return builder.bitcast(builder.shl(biased, _all(_MANTISSA_BITS)), _NUMBERS)


@_instruction(lanes.binary_exponent, LANES, LANES)
def _binary_exponent(builder: Any, values: Any) -> Any:
    biased = builder.lshr(builder.bitcast(values, _BITS), _all(_MANTISSA_BITS))
    shifted = builder.or_(biased, builder.bitcast(_all(_INTEGER_SHIFT), _BITS))
    return builder.fsub(builder.bitcast(shifted, _NUMBERS), _all(_INTEGER_SHIFT + _EXPONENT_BIAS))


class _LaneStarts(types.SimpleIteratorType):  # type: ignore[misc]
    """Leaner than numba's range, which first counts its turns and then keeps two counters."""


_LANE_STARTS = _LaneStarts("lane starts", types.intp)


@register_model(_LaneStarts)
class _LaneStartsModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LaneStarts) -> None:
        fields = [("next", types.EphemeralPointer(types.intp)), ("end", types.intp)]
        super().__init__(manager, kind, fields)


@_instruction(lanes.lanes_over, _LANE_STARTS, types.Integer, types.Integer)
def _lanes_over(builder: Any, first: Any, end: Any) -> Any:
    place = alloca_once_value(builder, first)
    empty = ir.LiteralStructType([place.type, end.type])(None)
    return builder.insert_value(builder.insert_value(empty, place, 0), end, 1)


lower_builtin("getiter", _LaneStarts)(lambda context, builder, signature, values: values[0])


@lower_builtin("iternext", _LaneStarts)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next_lanes(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    place, end = (builder.extract_value(values[0], field) for field in range(2))
    at = builder.load(place)
    result.set_valid(builder.icmp_signed("<", at, end))
    result.yield_(at)
    builder.store(builder.add(at, at.type(WIDTH), flags=["nsw"]), place)
