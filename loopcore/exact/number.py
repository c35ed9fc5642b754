"""Exact complex numbers, so that no tolerance decides whether two masses are equal."""

from __future__ import annotations

from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from math import log2
from typing import NoReturn

_ZERO = Fraction(0)
_UNROUNDED = Context(MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)
_put = object.__setattr__


class Exact:
    """The Gaussian rational `re + i im`. A real one equals, and hashes as, the int or Fraction of its value."""

    __slots__ = ("_hash", "bits", "im", "key", "re")

    re: Fraction
    im: Fraction
    key: tuple[int, int, int, int]
    """The numerator and denominator of `re`, then of `im`: cheap to compare, though not in order of size."""
    bits: int
    """The length of the longest of those."""
    _hash: int

    def __init__(self, re: int | Fraction = _ZERO, im: int | Fraction = _ZERO) -> None:
        real = re if type(re) is Fraction else _fraction(re)
        imaginary = im if type(im) is Fraction else _fraction(im)
        a, b, c, d = key = real.as_integer_ratio() + imaginary.as_integer_ratio()
        _put(self, "re", real)
        _put(self, "im", imaginary)
        _put(self, "key", key)
        _put(self, "bits", (abs(a) | b | abs(c) | d).bit_length())

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("an Exact cannot be changed")

    def __reduce__(self) -> tuple[object, tuple[int, int, int, int]]:
        return _from_key, self.key

    def __hash__(self) -> int:
        try:
            return self._hash
        except AttributeError:
            _put(self, "_hash", hash(self.key if self.key[2] else self.re))
            return self._hash

    def __eq__(self, other: object) -> bool:
        if type(other) is Exact:
            return self.key == other.key
        if isinstance(other, int | Fraction):
            return not self.key[2] and self.re == other
        return NotImplemented

    def __bool__(self) -> bool:
        return bool(self.key[0] or self.key[2])

    def __complex__(self) -> complex:
        a, b, c, d = self.key
        return complex(a / b, c / d)

    @property
    def is_real(self) -> bool:
        return not self.key[2]

    def conjugate(self) -> Exact:
        return Exact(self.re, -self.im)

    def __neg__(self) -> Exact:
        return Exact(-self.re, -self.im)

    def __add__(self, other: Exact | int | Fraction) -> Exact:
        if isinstance(other, Exact):
            return Exact(self.re + other.re, self.im + other.im if other.key[2] else self.im)
        return Exact(self.re + other, self.im)

    __radd__ = __add__

    def __sub__(self, other: Exact | int | Fraction) -> Exact:
        return self + -other

    def __rsub__(self, other: int | Fraction) -> Exact:
        return -self + other

    def __mul__(self, other: Exact | int | Fraction) -> Exact:
        if isinstance(other, Exact):
            if other.key[2]:
                return Exact(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
            other = other.re
        return Exact(self.re * other, self.im * other if self.key[2] else _ZERO)

    __rmul__ = __mul__

    def __truediv__(self, other: Exact | int | Fraction) -> Exact:
        return self * (other if isinstance(other, Exact) else Exact(other)) ** -1

    def __rtruediv__(self, other: int | Fraction) -> Exact:
        return self**-1 * other

    def __pow__(self, exponent: int) -> Exact:
        if self.is_real:
            return Exact(self.re**exponent)
        base = self if exponent >= 0 else self.conjugate() * (1 / (self.re**2 + self.im**2))
        result = Exact(1)
        for bit in f"{abs(exponent):b}":
            result = result * result * base if bit == "1" else result * result
        return result

    def __str__(self) -> str:
        if self.is_real:
            return _real_text(self.re)
        size = _real_text(abs(self.im))
        sign = "-" if self.im < 0 else "+" if self.re else ""
        return f"{_real_text(self.re) if self.re else ''}{sign}{size}{'*I' if '/' in size else 'j'}"

    def __format__(self, specification: str) -> str:
        """With a specification, as the nearest float or complex."""
        return format(float(self.re) if self.is_real else complex(self), specification) if specification else str(self)

    def __repr__(self) -> str:
        return f"<Exact {self}>"


def _fraction(value: object) -> Fraction:
    if not isinstance(value, int | Fraction):
        raise TypeError(f"an Exact is made of ints and Fractions; exact() reads {type(value).__name__}")
    return Fraction(value)


def _from_key(a: int, b: int, c: int, d: int) -> Exact:
    return Exact(Fraction(a, b), Fraction(c, d))


def decimal_digits(number: int) -> str:
    """As `str`, which refuses a number of more than 4,300 digits."""
    return str(Decimal(number))


def _real_text(value: Fraction) -> str:
    """A decimal or a ratio, whichever is shorter."""
    top, bottom = value.as_integer_ratio()
    if bottom == 1 and abs(top) < 10**9:
        return str(top)
    ratio = decimal_digits(top) if bottom == 1 else f"{decimal_digits(top)}/{decimal_digits(bottom)}"
    twos = (bottom & -bottom).bit_length() - 1
    fives = round(log2(bottom >> twos) / log2(5))
    if bottom >> twos != 5**fives:
        return ratio
    places = max(twos, fives)
    number = Decimal(top * 10**places // bottom).scaleb(-places, _UNROUNDED).normalize(_UNROUNDED)
    decimal = format(number, "f" if places and number.adjusted() >= -4 else "e").replace("+", "")
    return min(decimal, ratio, key=len)
