"""Binary floating-point numbers of any library, read as the shortest decimal that prints as them."""

from __future__ import annotations

import math
import sys
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import ROUND_HALF_EVEN, ROUND_UP, Context, Decimal
from fractions import Fraction
from typing import Any

from mpmath import libmp

from loopcore.errors import InexactFloatWarning, InputError, warn
from loopcore.exact.ball import as_fraction
from loopcore.notation.limits import MAX_NUMBER_BITS, NOT_FINITE, OUT_OF_RANGE, TOO_MANY_DIGITS

SUSPECT_DIGITS = 15
"""A float this long is probably a rounded number, not one that was typed."""


def is_numpy(value: object, kind: str) -> bool:
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, getattr(numpy, kind))


def is_complex(value: object) -> bool:
    from_mpmath = hasattr(type(value), "_mpc_") and hasattr(value, "context")
    return isinstance(value, complex) or from_mpmath or is_numpy(value, "complexfloating")


def _precision(value: Any) -> int | None:
    """The bits of a real float of SymPy, which knows its own, or of mpmath. None for anything else."""
    if getattr(value, "is_Float", False) is True:
        return int(value._prec)
    return int(value.context.prec) if hasattr(type(value), "_mpf_") and hasattr(value, "context") else None


def shortest_decimal(value: Any) -> Decimal | None:
    """The decimal that a real float stands for, or None if the value is not one."""
    if isinstance(value, float):
        found = Decimal(float.__repr__(value))
    elif is_numpy(value, "floating"):
        found = Decimal(sys.modules["numpy"].format_float_scientific(value, unique=True))
    elif bits := _precision(value):
        found = _shortest(value._mpf_, bits)
    else:
        return None
    if not found.is_finite():
        raise InputError(NOT_FINITE)
    return found


def decimal_length(value: Any) -> int:
    """The significant digits of that decimal. 0 if there is none: why is reported when the value is read."""
    with suppress(InputError):
        if decimal := shortest_decimal(value):
            return len("".join(map(str, decimal.as_tuple().digits)).strip("0"))
    return 0


def binary_value(value: Any) -> tuple[Fraction, int] | None:
    """The exact value of a real float, and the bits of its type. None for anything else, or if it is out of range."""
    if isinstance(value, float) or is_numpy(value, "floating"):
        own = 53 if isinstance(value, float) else sys.modules["numpy"].finfo(type(value)).nmant + 1
        return (Fraction(*value.as_integer_ratio()), own) if math.isfinite(value) else None
    if not (bits := _precision(value)):
        return None
    _, mantissa, exponent, length = map(int, value._mpf_)
    if (exponent and not mantissa) or max(abs(exponent), length, bits) > MAX_NUMBER_BITS:
        return None
    return as_fraction(value._mpf_), max(bits, length)


def rounds_to(value: Fraction | Decimal, binary: Fraction, bits: int) -> bool:
    return as_fraction(libmp.from_rational(*value.as_integer_ratio(), bits, libmp.round_nearest)) == binary


def _shortest(parts: tuple[int, int, int, int], bits: int) -> Decimal:
    """The shortest decimal that rounds to (-1)^sign mantissa 2^exponent."""
    _, mantissa, exponent, length = map(int, parts)
    if not mantissa:
        return Decimal("NaN" if exponent else 0)
    if abs(exponent + length) > MAX_NUMBER_BITS:
        raise InputError(OUT_OF_RANGE)
    if length > MAX_NUMBER_BITS:
        raise InputError(TOO_MANY_DIGITS)
    # An mpf may have been made at a higher precision than today's.
    value, bits = as_fraction(parts), min(max(bits, length), 2 * MAX_NUMBER_BITS)

    def fitting(digits: int) -> list[Decimal]:
        """Above a power of two the floats lie further apart, so the larger decimal may fit where the nearer does not."""
        near = (Context(digits, way).divide(*value.as_integer_ratio()) for way in (ROUND_HALF_EVEN, ROUND_UP))
        return [decimal for decimal in near if rounds_to(decimal, value, bits)]

    enough = math.ceil(bits * math.log10(2)) + 1
    return fitting(bisect_left(range(enough), True, lo=1, key=lambda digits: bool(fitting(digits))))[0]


def warn_inexact(values: Iterable[object], digits: int) -> None:
    """Warn, once for all the values, if a long float among them has fewer digits than were asked for.

    Mappings, lists and arrays are searched too. The text of the warning never varies, so Python's
    default filter shows it once for a call in a loop.
    """
    if digits > SUSPECT_DIGITS and any(SUSPECT_DIGITS <= length < digits for length in _float_lengths(values)):
        warn(
            "a float in the input has fewer digits than were asked for. It is read as the decimal that it "
            "prints as; give it as text, such as '(91/173)^2', or as a Fraction if it stands for another number",
            InexactFloatWarning,
        )


def _float_lengths(values: Iterable[Any]) -> Iterator[int]:
    for value in values.values() if isinstance(values, Mapping) else values:
        if isinstance(value, Mapping | list | tuple):
            yield from _float_lengths(value)
        elif is_numpy(value, "ndarray"):
            yield from _float_lengths(value.flat)
        elif is_complex(value):
            yield from _float_lengths((value.real, value.imag))
        elif getattr(value, "free_symbols", None) is not None and value.args:  # SymPy's arithmetic
            yield from _float_lengths(value.args)
        else:
            yield decimal_length(value)
