"""Complex binary numbers with a bound on their error.

They are plain integers, so no library's global precision is involved. Arithmetic takes no precision either: a result
keeps the bits that its error leaves meaningful. `loopcore.exact.arb` has the functions beyond arithmetic.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import ceil, floor, inf, log2
from typing import Any, NamedTuple

from mpmath import libmp, mp

from loopcore.exact.number import Exact

BITS_PER_DIGIT = log2(10)
_KEPT_BITS = 32
"""How far below its error a result is cut off."""
_UPWARDS = 2.0**-24
"""Added to log2 of each error. It covers that cut, and the rounding of the logarithm itself."""


class UnresolvedDenominator(ArithmeticError):
    """A denominator's ball contains zero."""


class Ball(NamedTuple):
    """(re + i im) 2^exponent, with an error of at most 2^error."""

    re: int = 0
    im: int = 0
    exponent: int = 0
    error: float = -inf

    @staticmethod
    def of(number: Exact, bits: int) -> Ball:
        """With a relative error below 2^-bits."""
        re, im, exponent, _ = rounded(number, bits)
        return Ball(re, im, exponent, exponent + 1) if number else Ball()

    @staticmethod
    def from_mpmath(value: Any, error: Any = mp.zero) -> Ball:
        """From an mpc and the mpf of its error."""
        re, im = (Ball(-int(man) if sign else int(man), 0, int(exp)) for sign, man, exp, _ in value._mpc_)
        exponent = min((part.exponent for part in (re, im) if part.re), default=0)
        radius = Ball(int(error.man), 0, int(error.exp)).size + _UPWARDS
        return Ball(re.at(exponent)[0], im.at(exponent)[0], exponent, radius)

    def to_mpmath(self, bits: int) -> tuple[Any, Any]:
        """The value as an mpc of this precision, and its error as an mpf."""
        re, im, exponent, error = self
        parts = libmp.from_man_exp(re, exponent, bits, "n"), libmp.from_man_exp(im, exponent, bits, "n")
        error = log_sum(error, self.size - bits + 1)
        unit = 0 if error == -inf else int(error) - 10
        return mp.make_mpc(parts), mp.make_mpf(libmp.from_man_exp(ceil(2.0 ** (error - unit)), unit))

    @property
    def size(self) -> float:
        """log2 of the absolute value of the middle."""
        norm = self.re * self.re + self.im * self.im
        return log2(norm) / 2 + self.exponent if norm else -inf

    @property
    def is_zero(self) -> bool:
        """Exactly, with no error."""
        return not (self.re or self.im) and self.error == -inf

    def at(self, exponent: int) -> tuple[int, int]:
        """The real and imaginary part in units of 2^exponent."""
        shift = self.exponent - exponent
        return (self.re << shift, self.im << shift) if shift >= 0 else (self.re >> -shift, self.im >> -shift)

    def approximate(self, unit: int = 0) -> complex:
        """The value in units of 2^unit."""
        parts = (libmp.to_float(libmp.from_man_exp(part, self.exponent - unit)) for part in (self.re, self.im))
        return complex(*parts)

    def conjugate(self) -> Ball:
        return Ball(self.re, -self.im, self.exponent, self.error)

    def __neg__(self) -> Ball:
        return Ball(-self.re, -self.im, self.exponent, self.error)

    def __add__(self, other: Ball) -> Ball:  # type: ignore[override]
        (a, b, exponent, error), (c, d, shift, spread) = self, other
        if exponent == shift:
            return Ball(a + c, b + d, exponent, log_sum(error, spread) + _UPWARDS)
        return other if self.is_zero else self if other.is_zero else total((self, other))

    def __sub__(self, other: Ball) -> Ball:
        return self + -other

    def __mul__(self, other: Ball | int) -> Ball:  # type: ignore[override]
        a, b, exponent, error = self
        if isinstance(other, int):
            return Ball(a * other, b * other, exponent, error + log2(abs(other)) + _UPWARDS) if other else Ball()
        c, d, shift, spread = other
        if error > -inf or spread > -inf:
            error = log_sum(self.size + spread, error + other.size, error + spread)
        return _trimmed(a * c - b * d, a * d + b * c, exponent + shift, error)

    def __rmul__(self, other: int) -> Ball:  # type: ignore[override]
        return self * other

    def __truediv__(self, other: Ball | int) -> Ball:
        """Within r of a and q of b, the quotient is within (r + q |a/b|) / (|b| - q) of a/b."""
        if other in (1, -1):
            return self * other
        divisor = other if isinstance(other, Ball) else Ball(other)
        c, d, shift, spread = divisor
        size = divisor.size
        if not spread < size - 1:
            raise UnresolvedDenominator
        error = log_sum(self.error, spread + self.size - size) - size - log2(1 - 2.0 ** (spread - size))
        top, norm = Ball(self.re, self.im, self.exponent - shift) * Ball(c, -d), c * c + d * d
        if error == -inf:
            if top.re % norm or top.im % norm:
                raise ValueError("a quotient of exact balls needs a precision: make one of them with Ball.of")
            return Ball(top.re // norm, top.im // norm, top.exponent)
        exponent = floor(error) - _KEPT_BITS
        re, im = top.at(exponent)
        return Ball(re // norm, im // norm, exponent, error + _UPWARDS)


def _trimmed(re: int, im: int, exponent: int, error: float) -> Ball:
    if error > exponent + _KEPT_BITS:
        cut = floor(error) - _KEPT_BITS - exponent
        return Ball(re >> cut, im >> cut, exponent + cut, error + _UPWARDS)
    return Ball(re, im, exponent, error + _UPWARDS)


def total(terms: Iterable[Ball]) -> Ball:
    balls = list(terms)
    error = log_sum(-inf, *(ball.error for ball in balls))
    exponent = min((ball.exponent for ball in balls if ball.re or ball.im), default=0)
    if error > -inf:
        exponent = max(exponent, floor(error) - _KEPT_BITS - len(balls).bit_length())
    parts = [ball.at(exponent) for ball in balls if ball.re or ball.im]
    return Ball(sum(re for re, _ in parts), sum(im for _, im in parts), exponent, error + _UPWARDS)


def as_fraction(number: Any) -> Fraction:
    """An mpf or its parts, exactly, whatever mpmath's precision is."""
    return Fraction(*map(int, libmp.to_rational(getattr(number, "_mpf_", number))))


def magnitude(number: Exact) -> int:
    """log2 of the absolute value, give or take one, for a number that is not zero."""
    a, b, c, d = number.key
    real, imaginary = a.bit_length() - b.bit_length(), c.bit_length() - d.bit_length()
    return max(real, imaginary) if a and c else real if a else imaginary


def rounded(number: Exact, bits: int, unit: int = 0) -> Ball:
    """The number over 2^unit, to a little more than `bits` bits, and taken as exact."""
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


def zeta(n: int, bits: int) -> Ball:
    """Riemann's zeta(n) for n > 1, to an error below 2^-bits."""
    return Ball(int(libmp.to_fixed(libmp.mpf_zeta_int(n, bits + 16), bits + 8)), 0, -bits - 8, -bits - 6)


def roots_of_unity(count: int, bits: int) -> list[Ball]:
    pairs = (libmp.mpf_cos_sin_pi(libmp.from_rational(2 * k, count, bits + 8), bits + 8) for k in range(count))
    return [Ball(int(libmp.to_fixed(x, bits)), int(libmp.to_fixed(y, bits)), -bits, 1 - bits) for x, y in pairs]


def log_sum(*errors: float) -> float:
    """log2 of a sum, from log2 of its terms."""
    largest = max(errors)
    return largest if abs(largest) == inf else largest + log2(sum([2.0 ** (error - largest) for error in errors]))
