"""Reads the floats of one request together, so that s = 4*t is on the threshold whatever the two print as."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from loopcore.exact.number import Exact
from loopcore.notation.floats import binary_value, decimal_length, is_complex, is_numpy, rounds_to, shortest_decimal
from loopcore.notation.from_sympy import is_sympy

_SQUARES = {Fraction(p, q) ** 2 for p, q in product(range(1, 7), repeat=2)}
"""The ratios of thresholds and squared masses."""
_MULTIPLES = {Fraction(n) ** sign for n in range(2, 17) for sign in (1, -1)}
_GRID = 3600
_RATIOS = {round(ratio * _GRID): ratio for ratio in _SQUARES | _MULTIPLES}
_NUMBER = re.compile(r"(?<![\w.])(?:\d{1,40}/[1-9]\d{0,40}|\d{1,40}(?:\.\d{0,40})?(?:[eE][-+]?\d{1,3})?)(?![\w.])")


class _Number(NamedTuple):
    """A positive number of the request."""

    size: float
    given: Any
    """A float, or an exact number as text."""
    kind: type
    """Equal floats of different precisions print differently."""


class Floats:
    """A float is its shortest decimal, unless it is a simple multiple of another number, rounded: then it is that.

    Exact numbers come first, and then the floats with the shortest decimals.
    """

    def __init__(self, expressions: Iterable[object], masses: object, *points: object) -> None:
        values = [*(masses.values() if isinstance(masses, Mapping) else ()), *points]
        self._sources = [*expressions, *values]
        self._known: dict[_Number, Fraction | None] | None = None  # None for one that is read as usual
        values = [value for value in values if not isinstance(value, str | int)]
        inside = (one for source in self._sources for one in _floats_inside(source))
        self._waiting = [number for value in (*values, *inside) for part in _parts(value) if (number := _float(part))]

    def read(self, value: Any) -> Any:
        """An exact number, or the value itself if it is read as usual. In SymPy's arithmetic, each float is read."""
        if isinstance(value, str | int):
            return value
        if inside := _floats_inside(value):
            found = {one: exact.re for one in inside if isinstance(exact := self.read(one), Exact)}
            return value.xreplace({one: sys.modules["sympy"].Rational(exact) for one, exact in found.items()})
        parts = _parts(value)
        readings = [self._reading(number) if (number := _float(part)) else None for part in parts]
        if not any(readings) or not all(part == 0 or _float(part) for part in parts):
            return value
        sizes = (found or _usual(abs(part)) for found, part in zip(readings, parts, strict=True))
        return Exact(*(-size if part < 0 else size for size, part in zip(sizes, parts, strict=True)))

    def _reading(self, number: _Number) -> Fraction | None:
        known = self._settled()
        return known[number] if number in known else _multiple(number, known)

    def _settled(self) -> dict[_Number, Fraction | None]:
        if self._known is None:
            self._known = known = dict.fromkeys(number for one in self._sources for number in _exact_numbers(one))
            waiting = sorted(self._waiting, key=_length)
            while waiting:
                multiples = ((number, found) for number in waiting if (found := _multiple(number, known)))
                number, found = next(multiples, None) or (waiting[0], _square(waiting[0]))
                known[number] = found
                waiting.remove(number)
        return self._known


def each_mass(read: Callable[[Any], Any], masses: Any) -> Any:
    """What is no mapping is refused later, where masses are parsed."""
    return {name: read(value) for name, value in masses.items()} if isinstance(masses, Mapping) else masses


def as_binary(value: Any) -> Any:
    """A float as its exact binary value. Anything else is returned as it is."""
    parts = _parts(value)
    if not all(_float(part) or (binary_value(part) and part == 0) for part in parts):
        return value
    return Exact(*(found[0] for part in parts if (found := binary_value(part))))


def _floats_inside(value: Any) -> list[Any]:
    return (
        sorted(value.atoms(sys.modules["sympy"].Float))
        if not isinstance(value, str) and is_sympy(value) and value.args
        else []
    )


def _parts(value: Any) -> tuple[Any, ...]:
    if is_numpy(value, "ndarray") and value.ndim == 0:
        value = value[()]
    return (value.real, value.imag) if is_complex(value) else (value,)


def _float(value: Any) -> _Number | None:
    is_float = isinstance(value, float) or (not isinstance(value, int | str) and binary_value(value))
    return _Number(size, abs(value), type(value)) if is_float and 0 < (size := abs(float(value))) < math.inf else None


def _exact_numbers(source: Any) -> Iterable[_Number]:
    """Those of an expression are taken from its text. A stray one, such as an exponent, moves a float by its rounding."""
    if isinstance(source, float | complex) or binary_value(_parts(source)[0]):
        return
    if _floats_inside(source):  # in print they would pass for exact
        source = sorted(source.atoms(sys.modules["sympy"].Rational))
    with suppress(ValueError):  # Python prints no integer of many thousand digits
        for text in dict.fromkeys(_NUMBER.findall(str(source))):
            if 0 < (size := float(Fraction(text) if "/" in text else text)) < math.inf:
                yield _Number(size, text, str)


def _usual(given: Any) -> Fraction:
    return Fraction(given if isinstance(given, str) else shortest_decimal(given) or 0)


def _binary(number: _Number) -> tuple[Fraction, int]:
    return binary_value(number.given) or (Fraction(number.size), 53)


def _length(number: _Number) -> int:
    return decimal_length(number.size if isinstance(number.given, str) else number.given)


def _is_computed(number: _Number) -> bool:
    """Whether it is a float too long to have been typed, or the text that such a double prints as."""
    if isinstance(number.given, str) and _usual(number.given) != _usual(number.size):
        return False
    return _length(number) >= int((_binary(number)[1] - 1) * math.log10(2))


def _multiple(number: _Number, known: Mapping[_Number, Fraction | None]) -> Fraction | None:
    for other, reading in known.items():
        ratio = _RATIOS.get(round(min(number.size / other.size, 99) * _GRID))
        if not ratio or (isinstance(other.given, str) and ratio not in _SQUARES):
            continue
        if _is_computed(number) or _is_computed(other):
            (value, bits), (anchor, anchor_bits) = _binary(number), _binary(other)
            is_float = not isinstance(other.given, str) or _is_computed(other)
            if rounds_to(anchor * ratio, value, bits) or (is_float and rounds_to(value / ratio, anchor, anchor_bits)):
                return ratio * (reading or _usual(other.given))
    return None


def _square(number: _Number) -> Fraction | None:
    """The squares of short binary numbers are exact, and so is the threshold (m1 + m2)^2 of two such masses."""
    is_square = isinstance(number.given, float) and Fraction(math.sqrt(number.size)) ** 2 == number.size
    return Fraction(number.size) if is_square and _usual(number.given) != number.size else None
