"""Binary numbers with an error, as the stages of the solver hand them to each other.

They are plain integers, so no library's global precision is involved.
"""

from __future__ import annotations

from math import inf, log2
from typing import NamedTuple

from mpmath import libmp

from loopcore.notation import Exact


class Ball(NamedTuple):
    """(re + i im) 2^exponent, with an error of about 2^error."""

    re: int = 0
    im: int = 0
    exponent: int = 0
    error: float = -inf

    @property
    def size(self) -> float:
        """log2 of the absolute value."""
        norm = self.re * self.re + self.im * self.im
        return log2(norm) / 2 + self.exponent if norm else -inf

    def at(self, exponent: int) -> tuple[int, int]:
        """The real and imaginary part in units of 2^exponent."""
        shift = self.exponent - exponent
        return (self.re << shift, self.im << shift) if shift >= 0 else (self.re >> -shift, self.im >> -shift)

    def approximate(self, unit: int = 0) -> complex:
        """The value in units of 2^unit."""
        parts = (libmp.to_float(libmp.from_man_exp(part, self.exponent - unit)) for part in (self.re, self.im))
        return complex(*parts)


def magnitude(number: Exact) -> int:
    """log2 of the absolute value, give or take one, for a number that is not zero."""
    a, b, c, d = number.key
    real, imaginary = a.bit_length() - b.bit_length(), c.bit_length() - d.bit_length()
    return max(real, imaginary) if a and c else real if a else imaginary


def rounded(number: Exact, bits: int, unit: int = 0) -> Ball:
    """The number over 2^unit, to a little more than `bits` bits."""
    if not number:
        return Ball()
    a, b, c, d = number.key
    shift = bits + 16 - magnitude(number)
    if shift >= 0:
        return Ball((a << shift) // b, (c << shift) // d, -shift - unit)
    return Ball(a // (b << -shift), c // (d << -shift), -shift - unit)


def logarithm(number: Exact, scale: Exact, bits: int) -> Ball:
    """ln(number / scale - i0) for a positive scale, to an absolute error below 2^-bits."""
    bits += 32
    (a, b, c, d), (top, bottom, _, _) = number.key, scale.key
    a, b, c, d = a * bottom, b * top, c * bottom, d * top
    real = libmp.from_rational(a, b, bits)
    if not c and a > 0:
        return Ball(int(libmp.to_fixed(libmp.mpf_log(real, bits), bits)), 0, -bits, 16 - bits)
    re, im = (int(libmp.to_fixed(part, bits)) for part in libmp.mpc_log((real, libmp.from_rational(c, d, bits)), bits))
    return Ball(re, im if c else -im, -bits, 16 - bits)


def log_sum(*errors: float) -> float:
    """log2 of a sum, from log2 of its terms."""
    largest = max(errors)
    return largest if abs(largest) == inf else largest + log2(sum(2.0 ** (error - largest) for error in errors))
