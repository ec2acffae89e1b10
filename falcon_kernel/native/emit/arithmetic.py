"""Scalar operations. Each gives what the interpreter's kernel gives, bit for bit, or fails a check."""

from __future__ import annotations

import math
from functools import reduce

from ...lowlevel.assembly import real
from ...predefined.native import Native
from ...predefined.operators import MULTIPLIED_POWERS
from ...values.types import DCX, DOUBLE, LOGICAL, LONG, Type, real_part_type
from . import bounds
from .builder import Builder
from .finiteness import is_finite
from .operands import NoNativeForm, Scalar, pair_of, unfit

ORDERINGS = {
    Native.EQUAL: "eq", Native.UNEQUAL: "ne", Native.LESS: "lt", Native.GREATER: "gt", Native.AT_MOST: "le",
    Native.AT_LEAST: "ge",
}  # fmt: skip
C_FUNCTIONS = (
    Native.SIN, Native.COS, Native.TAN, Native.ASIN, Native.ACOS, Native.ATAN, Native.SINH, Native.COSH, Native.TANH,
    Native.EXP, Native.LOG, Native.LOG10,
)  # fmt: skip
_BASIC = {Native.ADD: "add", Native.SUBTRACT: "sub", Native.MULTIPLY: "mul", Native.DIVIDE: "div"}
_BITWISE = {Native.AND: "and", Native.OR: "or", Native.BIT_AND: "and", Native.BIT_OR: "or", Native.BIT_XOR: "xor"}
_BY_ONE_SUM = (3, 5, 9)  # factors that take one cycle, if the product need not set the overflow flag
_ROUNDINGS = (Native.FLOOR, Native.CEIL, Native.ROUND)
_LARGEST_PLAIN_EXPONENT = 700.0  # beyond about this, the C library scales a complex exponential
# nobuiltin: LLVM's own rewrites of pow and its kin round differently.
_HARMLESS = {
    "fadd": {real(0.0)},
    "fsub": {real(0.0)},
    "fmul": {real(0.0), real(1.0)},
}  # operands that let nothing overflow
_STRICTLY = 'metadata !"round.tonearest"', 'metadata !"fpexcept.strict"'
_PURE = "nobuiltin nounwind willreturn memory(none)"


def _suffix(llvm: str) -> str:
    """A type of reals, as the name of an intrinsic has it."""
    return llvm.replace("<", "v").replace(" x ", "").replace("float", "f32").replace("double", "f64").rstrip(">")


def _intrinsic(f: Builder, name: str, type: Type, *values: str) -> str:
    llvm = f.llvm(type)
    return f.call(f"llvm.{name}.{_suffix(llvm)}", llvm, *[f"{llvm} {value}" for value in values])


def _rounded(f: Builder, operation: str, llvm: str, *values: str, result: str = "") -> str:
    """An operation that may overflow. On trial, LLVM must neither drop it nor work it out, or no flag would be set."""
    typed = [f"{llvm} {value}" for value in values]
    if f.unit.is_on_trial and not _HARMLESS.get(operation, set()).intersection(values):
        f.unit.relies_on_flags = True
        name = ".".join(["llvm.experimental.constrained", operation, *map(_suffix, filter(None, (result, llvm)))])
        return f.call(name, result or llvm, *typed, *_STRICTLY)
    if operation == "sqrt":
        return f.call(f"llvm.sqrt.{_suffix(llvm)}", llvm, *typed)
    return f.let(f"{operation} {llvm} {', '.join(values)}" + f" to {result}" * bool(result))


def _needs_test(f: Builder, *operands: Scalar) -> bool:
    """Of what `_rounded` has made of them."""
    return not f.unit.is_on_trial or any(x.unchecked for x in operands)


def logical(f: Builder, operation: str, a: str, b: str) -> str:
    return f.let(f"{operation} {f.spelled('i1')} {a}, {b}")


def negation(f: Builder, condition: str) -> str:
    return logical(f, "xor", condition, f.literal("i1", "true"))


def checked(f: Builder, x: Scalar) -> Scalar:
    if x.unchecked and f.untested is not None:
        f.untested.append(x)
    elif x.unchecked:
        both = f.let(f"fadd {f.llvm(x.type)} {', '.join(x.parts)}") if x.type.is_complex else x.value
        f.require(is_finite(f, real_part_type(x.type), both))
    return x._replace(unchecked=False) if x.unchecked else x


def with_overflow(f: Builder, operation: str, a: Scalar, b: Scalar) -> tuple[Scalar, str]:
    """The wrapped result, and whether it is the true one."""
    llvm = f.llvm(a.type)
    factor, other = (a, b) if a.item is not None else (b, a)
    if (
        operation == "mul"
        and factor.item is not None
        and factor.item > 1
        and (f.lanes > 1 or factor.item in _BY_ONE_SUM)
    ):
        low, high = -(-a.type.low // factor.item), a.type.high // factor.item
        above = f.let(f"sub {llvm} {other.value}, {f.constant(a.type, low).value}")
        fits = f.let(f"icmp ule {llvm} {above}, {f.constant(a.type, high - low).value}")
        return Scalar(a.type, (f.let(f"mul {llvm} {a.value}, {b.value}"),)), fits
    if f.lanes == 1:
        pair = f"{{{llvm}, i1}}"
        both = f.call(f"llvm.s{operation}.with.overflow.{llvm}", pair, f"{llvm} {a.value}", f"{llvm} {b.value}")
        result, overflowed = f.let(f"extractvalue {pair} {both}, 0"), f.let(f"extractvalue {pair} {both}, 1")
        return Scalar(a.type, (result,)), negation(f, overflowed)
    result = f.let(f"{operation} {llvm} {a.value}, {b.value}")
    if operation == "mul":  # a rough product settles it, but for those near the limit, which are done one by one
        floats = f.spelled("float")
        x, y = (f.let(f"sitofp {llvm} {value} to {floats}") for value in (a.value, b.value))
        rough = f.call(f"llvm.fabs.v{f.lanes}f32", floats, f"{floats} {f.let(f'fmul {floats} {x}, {y}')}")
        limit = f.literal("float", real(-a.type.low * (1 - 2**-10)))
        return Scalar(a.type, (result,)), f.let(f"fcmp olt {floats} {rough}, {limit}")
    change = f.let(f"xor {llvm} {b.value}, {result if operation == 'add' else a.value}")
    signs = f.let(f"and {llvm} {f.let(f'xor {llvm} {a.value}, {result}')}, {change}")
    return Scalar(a.type, (result,)), f.let(f"icmp sge {llvm} {signs}, zeroinitializer")


def convert(f: Builder, x: Scalar, target: Type) -> Scalar:
    """Between numbers, LOGICALs and addresses, where the table of conversions allows it."""
    source = x.type
    if source is target:
        return x
    if source.is_address or target.is_address:
        return convert(
            f, x._replace(type=LONG) if source.is_address else x, LONG if target.is_address else target
        )._replace(type=target)
    if source.is_integer and x.item is not None and target.is_integer and target.low <= x.item <= target.high:
        return f.constant(target, x.item)
    if source is LOGICAL:
        return convert(f, Scalar(LONG, (f.let(f"zext {f.llvm(LOGICAL)} {x.value} to {f.llvm(LONG)}"),)), target)
    if target is LOGICAL:
        return compare(f, Native.UNEQUAL, x, f.constant(source, source.zero))
    old, new = f.llvm(source), f.llvm(target)
    if target.is_complex:
        halves = [convert(f, Scalar(real_part_type(source), (part,)), real_part_type(target)) for part in x.parts]
        unchecked, zero = x.unchecked or halves[0].unchecked, f.constant(real_part_type(target), 0.0).value
        if source.is_complex:
            return Scalar(target, (halves[0].value, halves[1].value), unchecked)
        # In the interpreter a single -0 loses its sign here, and an array's keep theirs.
        re = halves[0].value if f.in_formula else f.let(f"fadd {new} {halves[0].value}, {zero}")
        return Scalar(target, (re, zero), unchecked)
    if source.is_complex:
        return convert(f, Scalar(real_part_type(source), checked(f, x).parts[:1]), target)
    if target.is_real and source is DOUBLE:
        result = Scalar(target, (_rounded(f, "fptrunc", old, x.value, result=new),), _needs_test(f, x))
        return _passing_infinities(f, result, [x])
    if target.is_real:
        cast = "sitofp" if source.is_integer else "fpext"
        return Scalar(target, (f.let(f"{cast} {old} {x.value} to {new}"),), x.unchecked)
    if source.is_real:
        limit = f.constant(source, float(-target.low)).value
        f.require(f.let(f"fcmp olt {old} {_intrinsic(f, 'fabs', source, x.value)}, {limit}"))
        return Scalar(target, (f.let(f"freeze {new} {f.let(f'fptosi {old} {x.value} to {new}')}"),))
    if target.size > source.size:
        known = f.widened.get(x.value) if target is LONG else None
        return bounds.pass_on(f, x, Scalar(target, (known or f.let(f"sext {old} {x.value} to {new}"),)))
    narrow = f.let(f"trunc {old} {x.value} to {new}")
    f.require(f.let(f"icmp eq {old} {f.let(f'sext {new} {narrow} to {old}')}, {x.value}"))
    return Scalar(target, (narrow,))


def compare(f: Builder, operation: Native, a: Scalar, b: Scalar) -> Scalar:
    a, b, order = checked(f, a), checked(f, b), ORDERINGS[operation]
    if a.type.is_real or a.type.is_complex:
        test = "fcmp une" if order == "ne" else f"fcmp o{order}"
    else:
        test = f"icmp {order if order in ('eq', 'ne') else 's' + order}"
    results = [f.let(f"{test} {f.llvm(a.type)} {x}, {y}") for x, y in zip(a.parts, b.parts, strict=True)]
    return Scalar(LOGICAL, (reduce(lambda x, y: logical(f, "and" if order == "eq" else "or", x, y), results),))


def select(f: Builder, condition: str, a: Scalar, b: Scalar) -> Scalar:
    llvm, pairs = f.llvm(a.type), zip(checked(f, a).parts, checked(f, b).parts, strict=True)
    return Scalar(
        a.type, tuple([f.let(f"select {f.llvm(LOGICAL)} {condition}, {llvm} {x}, {llvm} {y}") for x, y in pairs])
    )


def operate(f: Builder, operation: Native | None, operands: list[Scalar], result: Type) -> Scalar:
    """The operands already have the types that the operation's kernel asks for."""
    a, b = operands[0], operands[-1]
    if operation in ORDERINGS:
        return compare(f, operation, a, b)
    if operation in _BITWISE:
        return Scalar(result, (f.let(f"{_BITWISE[operation]} {f.llvm(a.type)} {a.value}, {b.value}"),))
    match operation:
        case Native.NOT:
            return Scalar(LOGICAL, (negation(f, a.value),))
        case Native.WHERE:
            return select(f, a.value, operands[1], b)
        case Native.IDENTITY:
            return a
        case Native.REAL_PART | Native.CONJUGATE if not a.type.is_complex:
            return a
        case Native.IS_NAN:
            return compare(f, Native.UNEQUAL, a, a)
        case Native.SUM_FITS if a.type.is_integer:
            return Scalar(LOGICAL, (with_overflow(f, "add", a, b)[1],))
        case Native.SUM_FITS if a.type.is_real:
            return Scalar(LOGICAL, (is_finite(f, a.type, f.let(f"fadd {f.llvm(a.type)} {a.value}, {b.value}")),))
        case Native.LARGER | Native.SMALLER:
            return _extreme(f, Native.GREATER if operation is Native.LARGER else Native.LESS, operands)
        case Native.SIGN:
            return _sign(f, operands)
    if a.type.is_integer:
        return _on_integers(f, operation, a, b)._replace(type=result)
    if a.type.is_real:
        return _on_reals(f, operation, operands, result)
    if a.type.is_complex:
        return _on_complex(f, operation, a, b, result)
    raise NoNativeForm


def _extreme(f: Builder, beats: Native, operands: list[Scalar]) -> Scalar:
    best = checked(f, operands[0])
    for item in [checked(f, operand) for operand in operands[1:]]:
        wins = compare(f, beats, item, best).value
        if item.type.is_real and not (
            f.in_formula or f.unit.expects_infinities
        ):  # the next pass need not wait for this
            f.require(compare(f, Native.EQUAL, item, item).value)
        elif item.type.is_real:
            wins = logical(f, "or", wins, compare(f, Native.UNEQUAL, item, item).value)
        best = select(f, wins, item, best)
    return best


def _sign(f: Builder, operands: list[Scalar]) -> Scalar:
    a, b = checked(f, operands[0]), checked(f, operands[-1])
    type, zero = a.type, f.constant(a.type, a.type.zero)
    size = operate(f, Native.ABSOLUTE, [a], type)
    if len(operands) == 1:
        below = select(f, compare(f, Native.LESS, a, zero).value, f.constant(type, type.zero - 1), size)
        return select(f, compare(f, Native.GREATER, a, zero).value, f.constant(type, type.zero + 1), below)
    if type.is_real:
        signed = Scalar(type, (_intrinsic(f, "copysign", type, size.value, b.value),))
        return select(f, compare(f, Native.EQUAL, b, b).value, signed, size)
    return select(f, compare(f, Native.LESS, b, zero).value, operate(f, Native.NEGATE, [size], type), size)


def _on_integers(f: Builder, operation: Native | None, a: Scalar, b: Scalar) -> Scalar:
    zero = f.constant(a.type, 0)
    match operation:
        case Native.ADD | Native.SUBTRACT | Native.MULTIPLY:
            if (proved := bounds.unchecked(f, _BASIC[operation], a, b)) is not None:
                return proved
            result, fits = with_overflow(f, _BASIC[operation], a, b)
            f.require(fits)
            return result
        case Native.DIVIDE | Native.REMAINDER:
            return _divide(f, "sdiv" if operation is Native.DIVIDE else "srem", a, b)
        case Native.NEGATE:
            return _on_integers(f, Native.SUBTRACT, zero, a)
        case Native.ABSOLUTE:
            return select(f, compare(f, Native.LESS, a, zero).value, _on_integers(f, Native.SUBTRACT, zero, a), a)
        case Native.FLOOR | Native.CEIL | Native.ROUND:
            return a
        case Native.SHIFT:
            return _shift(f, a, b)
        case Native.INTEGER_POWER if f.lanes == 1:
            return _exact_power(f, a, b)
    raise NoNativeForm


def _divide(f: Builder, instruction: str, a: Scalar, b: Scalar) -> Scalar:
    has_lanes = b.item is not None and (a.type is not LONG or abs(b.item).bit_count() == 1)
    if f.lanes > 1 and f.batch is not None and not has_lanes:  # processors do these one by one
        raise unfit()
    llvm, is_quotient = f.llvm(a.type), instruction == "sdiv"
    if b.item is None and f.noted is None:
        less = f.let(f"sub {llvm} {b.value}, 1")  # negative if the divisor is 0
        signs = f.let(f"or {llvm} {f.let(f'or {llvm} {b.value}, {less}')}, {a.value}")
        if _is_taken_for_natural(f, Scalar(a.type, (signs,))):
            return Scalar(a.type, (f.let(f"{'udiv' if is_quotient else 'urem'} {llvm} {a.value}, {b.value}"),))
    if b.item in (None, 0, -1):
        lowest, minus_one, zero = (f.constant(a.type, number) for number in (a.type.low, -1, 0))
        fits = logical(
            f, "or", compare(f, Native.UNEQUAL, a, lowest).value, compare(f, Native.UNEQUAL, b, minus_one).value
        )
        f.require(is_safe := logical(f, "and", fits, compare(f, Native.UNEQUAL, b, zero).value))
        if f.noted is not None:  # the check comes later
            b = select(f, is_safe, b, f.constant(a.type, 1))
    if b.item is not None and b.item > 1 and _is_taken_for_natural(f, a):
        value = _natural_quotient(f, a, b.item)
        if not is_quotient:
            value = f.let(f"sub {llvm} {a.value}, {f.let(f'mul {llvm} {value}, {b.item}')}")
    else:
        value = f.let(f"{instruction} {llvm} {a.value}, {b.value}")
    result = Scalar(a.type, (value,))
    if is_quotient and b.item is not None:
        bounds.note_quotient(f, result, a, b.item)
    return result


def _is_taken_for_natural(f: Builder, x: Scalar) -> bool:
    """A dividend is seldom negative, and the test is not waited for as the correction for a sign would be."""
    if f.unit.expects_negatives or f.lanes > 1 or x.item is not None or not f.unit.is_thorough:
        return False
    f.call("llvm.sideeffect", "void")  # or LLVM would merge this test with one for overflow, and slow both
    f.require(compare(f, Native.AT_LEAST, x, f.constant(x.type, 0)).value)
    f.unit.sign_guesses.add((f.section.code, f.began_at))
    return True


def _natural_quotient(f: Builder, x: Scalar, divisor: int) -> str:
    """By a product with the reciprocal, as Granlund and Montgomery showed. With no sign bit, that fits one word."""
    llvm, width, places = f.llvm(x.type), 8 * x.type.size, (divisor - 1).bit_length()
    if divisor == 1 << places:
        return f.let(f"lshr {llvm} {x.value}, {places}")
    wide, shift = f"i{2 * width}", width - 1 + places
    product = f.let(f"mul {wide} {f.let(f'zext {llvm} {x.value} to {wide}')}, {(1 << shift) // divisor + 1}")
    return f.let(f"trunc {wide} {f.let(f'lshr {wide} {product}, {shift}')} to {llvm}")


def _shift(f: Builder, bits: Scalar, places: Scalar) -> Scalar:
    width, llvm, zero = 8 * bits.type.size, f.llvm(bits.type), f.constant(LONG, 0)
    distance = _on_integers(f, Native.ABSOLUTE, places, places)
    f.require(compare(f, Native.AT_MOST, distance, f.constant(LONG, width)).value)
    narrow = distance.value if bits.type is LONG else f.let(f"trunc {f.llvm(LONG)} {distance.value} to {llvm}")
    left, right = (Scalar(bits.type, (f.let(f"{way} {llvm} {bits.value}, {narrow}"),)) for way in ("shl", "lshr"))
    shifted = select(f, compare(f, Native.AT_LEAST, places, zero).value, left, right)
    return select(
        f, compare(f, Native.LESS, distance, f.constant(LONG, width)).value, shifted, f.constant(bits.type, 0)
    )


def _exact_power(f: Builder, base: Scalar, exponent: Scalar) -> Scalar:
    f.require(f.let(f"icmp ult i64 {exponent.value}, 64"))
    f.store(f.constant(LONG, 1), power := f.allocate("i64"))
    with f.counting("0", exponent.value):
        f.store(_on_integers(f, Native.MULTIPLY, f.load(LONG, power), base), power)
    return f.load(LONG, power)


def _passing_infinities(f: Builder, result: Scalar, operands: list[Scalar]) -> Scalar:
    """Where the data has infinities or NaNs, each operation is checked by itself: they raise no condition."""
    if not f.unit.expects_infinities:
        return result
    verdict = is_finite(f, result.type, result.value)
    for operand in operands:
        verdict = logical(f, "or", verdict, negation(f, is_finite(f, operand.type, checked(f, operand).value)))
    f.require(verdict)
    return result._replace(unchecked=False)


def _on_reals(f: Builder, operation: Native | None, operands: list[Scalar], result: Type) -> Scalar:
    a, b, llvm = operands[0], operands[-1], f.llvm(operands[0].type)
    if operation in _BASIC:
        if operation is Native.DIVIDE and b.item and math.frexp(b.item)[0] == 0.5 and 2**-100 < b.item < 2**100:
            operation, b = Native.MULTIPLY, f.constant(b.type, 1 / b.item)  # which is exact
        if operation is Native.DIVIDE:
            b = checked(f, b)  # dividing by an infinity would hide it
            if f.unit.expects_infinities:
                f.require(compare(f, Native.UNEQUAL, b, f.constant(b.type, 0.0)).value)
            elif f.unit.is_on_trial:  # an infinity divided by 0 sets no flag
                f.require(f.let(f"fcmp one {llvm} {b.value}, zeroinitializer"))
        outcome = Scalar(result, (_rounded(f, f"f{_BASIC[operation]}", llvm, a.value, b.value),), _needs_test(f, a, b))
        return _passing_infinities(f, outcome, [a, b])
    if operation in C_FUNCTIONS:
        return convert(f, c_function(f, "atan2" if operands[1:] else operation, operands), result)
    if operation in _ROUNDINGS:
        return convert(f, Scalar(a.type, (_intrinsic(f, operation, a.type, a.value),)), result)
    match operation:
        case Native.NEGATE:
            return Scalar(result, (f.let(f"fneg {llvm} {a.value}"),), a.unchecked)
        case Native.ABSOLUTE:
            return Scalar(result, (_intrinsic(f, "fabs", a.type, a.value),), a.unchecked)
        case Native.SQUARE_ROOT:
            return Scalar(result, (_rounded(f, "sqrt", llvm, a.value),), _needs_test(f, a))
        case Native.IMAGINARY:
            return Scalar(result, (f.constant(a.type, 0.0).value, a.value), a.unchecked)
        case Native.IMAGINARY_PART:
            return f.constant(checked(f, a).type, 0.0)
        case Native.SUBSCRIPT:
            whole = convert(f, a, LONG)
            f.require(compare(f, Native.EQUAL, convert(f, whole, a.type), a).value)
            return whole
        case Native.POWER if b.type is LONG:
            return _integer_power(f, a, b)
        case Native.POWER | Native.REMAINDER:
            return convert(f, c_function(f, "pow" if operation is Native.POWER else "fmod", operands), result)
        case Native.TIMES_TEN:
            return _times_ten_to(f, a, checked(f, b))
    raise NoNativeForm


def c_function(f: Builder, name: str, operands: list[Scalar]) -> Scalar:
    if f.lanes > 1 or f.in_formula:  # NumPy's own may differ in the last bit
        raise NoNativeForm
    arguments = [f"double {convert(f, checked(f, x), DOUBLE).value}" for x in operands]
    return Scalar(DOUBLE, (f.call(name, "double", *arguments, attributes=_PURE),), True)


def _times_ten_to(f: Builder, x: Scalar, n: Scalar) -> Scalar:
    power = checked(f, c_function(f, "pow", [f.constant(DOUBLE, 10.0), operate(f, Native.ABSOLUTE, [n], DOUBLE)]))
    wide, is_negative = convert(f, x, DOUBLE), compare(f, Native.LESS, n, f.constant(DOUBLE, 0.0)).value
    down, up = (_on_reals(f, way, [wide, power], DOUBLE) for way in (Native.DIVIDE, Native.MULTIPLY))
    return convert(f, select(f, is_negative, down, up), x.type)


def _integer_power(f: Builder, x: Scalar, n: Scalar) -> Scalar:
    wide = convert(f, x, DCX if x.type.is_complex else DOUBLE)

    def multiplied(count: int) -> Scalar:
        square = operate(f, Native.MULTIPLY, [wide, wide], wide.type) if count > 1 else wide
        return square if count < 3 else operate(f, Native.MULTIPLY, [square, wide if count == 3 else square], wide.type)

    if x.type.is_complex:
        if n.item not in range(1, MULTIPLIED_POWERS + 1):
            raise NoNativeForm
        if n.item == MULTIPLIED_POWERS:  # a unit's fourth power has a rule of its own, which differs in its zeros
            f.require(compare(f, Native.UNEQUAL, multiplied(n.item), f.constant(DCX, 1 + 0j)).value)
    if n.item in range(1, MULTIPLIED_POWERS + 1):
        return convert(f, multiplied(n.item), x.type)
    if f.lanes > 1:
        raise NoNativeForm
    f.require(f.let(f"icmp ult i64 {f.sum(n.value, 1 << 53)}, {1 << 54}"))
    value = c_function(f, "pow", [wide, n]).value
    for count in range(2, MULTIPLIED_POWERS + 1):
        is_count = f.let(f"icmp eq i64 {n.value}, {count}")
        value = f.let(f"select i1 {is_count}, double {multiplied(count).value}, double {value}")
    return convert(f, Scalar(DOUBLE, (value,), True), x.type)


def _exponential(f: Builder, z: Scalar) -> Scalar:
    re, im = (Scalar(DOUBLE, (part,)) for part in z.parts)
    f.require(compare(f, Native.LESS, re, f.constant(DOUBLE, _LARGEST_PLAIN_EXPONENT)).value)
    size = c_function(f, "exp", [re])
    parts = [operate(f, Native.MULTIPLY, [size, c_function(f, name, [im])], DOUBLE).value for name in ("cos", "sin")]
    return Scalar(DCX, tuple(parts), True)


def _on_complex(f: Builder, operation: Native | None, a: Scalar, b: Scalar, result: Type) -> Scalar:
    (re, im), llvm = a.parts, f.llvm(a.type)
    if f.in_formula and operation in (Native.MULTIPLY, Native.DIVIDE, Native.POWER):
        raise NoNativeForm  # NumPy fuses some of the steps, where the processor can
    match operation:
        case Native.ADD | Native.SUBTRACT if not f.is_packed(a, b):
            parts = [_rounded(f, f"f{_BASIC[operation]}", llvm, *pair) for pair in zip(a.parts, b.parts, strict=True)]
            return Scalar(result, tuple(parts), _needs_test(f, a, b))
        case Native.ADD | Native.SUBTRACT:
            both = _rounded(f, f"f{_BASIC[operation]}", pair_of(result), f.packed(a), f.packed(b))
            return f.unpacked(result, both, _needs_test(f, a, b))
        case Native.MULTIPLY:
            return convert(f, _complex_product(f, convert(f, a, DCX), convert(f, b, DCX)), result)
        case Native.DIVIDE:
            return convert(f, _complex_quotient(f, convert(f, a, DCX), convert(f, checked(f, b), DCX)), result)
        case Native.REAL_PART | Native.IMAGINARY_PART:
            return Scalar(result, (checked(f, a).parts[operation is Native.IMAGINARY_PART],))
        case Native.NEGATE | Native.CONJUGATE:
            re = f.let(f"fneg {llvm} {re}") if operation is Native.NEGATE else re
            return Scalar(result, (re, f.let(f"fneg {llvm} {im}")), a.unchecked)
        case Native.IMAGINARY:
            return Scalar(result, (f.let(f"fsub {llvm} 0.0, {im}"), re), a.unchecked)
        case Native.POWER if b.type is LONG:
            return _integer_power(f, a, b)
        case Native.ABSOLUTE:  # NumPy calls the C library for this too
            in_formula, f.in_formula = f.in_formula, False
            size = c_function(f, "hypot", [Scalar(DOUBLE, (x,)) for x in convert(f, checked(f, a), DCX).parts])
            f.in_formula = in_formula
            return convert(f, size, result)
        case Native.EXP:
            return convert(f, _exponential(f, convert(f, checked(f, a), DCX)), result)
    raise NoNativeForm


def _complex_product(f: Builder, x: Scalar, y: Scalar) -> Scalar:
    """(a,b)(c,d) is (ac,ad) less and plus (bd,bc)."""
    if not f.is_packed(x, y):
        ac, ad, bc, bd = (_rounded(f, "fmul", "double", p, q) for p in x.parts for q in y.parts)
        parts = _rounded(f, "fsub", "double", ac, bd), _rounded(f, "fadd", "double", ad, bc)
        return Scalar(DCX, parts, _needs_test(f, x, y))
    pair, left, right = pair_of(DCX), f.packed(x), f.packed(y)

    def shuffled(p: str, q: str, first: int, second: int) -> str:
        return f.let(f"shufflevector {pair} {p}, {pair} {q}, <2 x i32> <i32 {first}, i32 {second}>")

    straight = _rounded(f, "fmul", pair, shuffled(left, left, 0, 0), right)
    crossed = _rounded(f, "fmul", pair, shuffled(left, left, 1, 1), shuffled(right, right, 1, 0))
    if f.unit.is_on_trial:  # LLVM cannot merge a strict difference with a strict sum
        bits = f.let(f"xor <2 x i64> {f.let(f'bitcast {pair} {crossed} to <2 x i64>')}, <i64 {LONG.low}, i64 0>")
        both = _rounded(f, "fadd", pair, straight, f.let(f"bitcast <2 x i64> {bits} to {pair}"))
    else:
        less, plus = (f.let(f"{operation} {pair} {straight}, {crossed}") for operation in ("fsub", "fadd"))
        both = shuffled(less, plus, 0, 3)
    return f.unpacked(DCX, both, _needs_test(f, x, y))


def _complex_quotient(f: Builder, x: Scalar, y: Scalar) -> Scalar:
    """Smith's method, with its two cases folded together."""
    (re, im), (c, d) = x.parts, y.parts
    flat = f.let(f"fcmp oge double {_intrinsic(f, 'fabs', DOUBLE, c)}, {_intrinsic(f, 'fabs', DOUBLE, d)}")

    def pick(p: str, q: str) -> str:
        return f.let(f"select i1 {flat}, double {p}, double {q}")

    def do(operation: str, p: str, q: str) -> str:
        return f.let(f"f{operation} double {p}, {q}")

    large, small = pick(c, d), pick(d, c)
    ratio = do("div", small, large)
    scale = checked(f, Scalar(DOUBLE, (do("add", large, do("mul", small, ratio)),), True)).value
    re_scaled, im_scaled = do("mul", re, ratio), do("mul", im, ratio)
    first = pick(do("add", re, im_scaled), do("add", re_scaled, im))
    second = pick(do("sub", im, re_scaled), do("sub", im_scaled, re))
    return Scalar(DCX, (do("div", first, scale), do("div", second, scale)), True)
