"""Exact rational functions of eps. A coefficient's pole is found from these, never from numbers."""

from __future__ import annotations

from fractions import Fraction

from flint import fmpq, fmpq_poly

from loopcore.errors import InputError
from loopcore.exact.series import quotient
from loopcore.notation import Exact

MAX_DEGREE = 2_000
MAX_BITS = 20_000_000
"""Of one polynomial, in all."""

_TOO_LARGE = f"a coefficient is too large: its degree in eps may be at most {MAX_DEGREE:,}, with some million digits"


class Ratio:
    """(re + i im) / denominator, in lowest terms, with real polynomials in eps."""

    def __init__(self, re: fmpq_poly, im: fmpq_poly, denominator: fmpq_poly) -> None:
        if denominator.degree() > 0 and (common := denominator.gcd(re).gcd(im)).degree() > 0:
            re, im, denominator = re // common, im // common, denominator // common
        self.re, self.im, self.denominator = re, im, denominator
        self._check_size(1)

    @staticmethod
    def of(value: Exact | Ratio) -> Ratio:
        if isinstance(value, Ratio):
            return value
        a, b, c, d = value.key
        return Ratio(fmpq_poly([fmpq(a, b)]), fmpq_poly([fmpq(c, d)]), fmpq_poly([1]))

    @staticmethod
    def linear(constant: int, slope: int) -> Ratio:
        return Ratio(fmpq_poly([constant, slope]), fmpq_poly([]), fmpq_poly([1]))

    def _check_size(self, power: int) -> None:
        for part in (self.re, self.im, self.denominator):
            degree = power * part.degree()
            bits = power * (part.numer().height_bits() + part.denom().bit_length())
            if degree > MAX_DEGREE or (degree + 1) * bits > MAX_BITS:
                raise InputError(_TOO_LARGE)

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def __add__(self, other: Ratio) -> Ratio:
        mine, theirs = self.denominator, other.denominator
        return Ratio(self.re * theirs + other.re * mine, self.im * theirs + other.im * mine, mine * theirs)

    def __mul__(self, other: Ratio) -> Ratio:
        re, im = self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        return Ratio(re, im, self.denominator * other.denominator)

    def __pow__(self, exponent: int) -> Ratio:
        self._check_size(abs(exponent))
        base = self
        if exponent < 0 and self.im:
            base = Ratio(self.re * self.denominator, -self.im * self.denominator, self.re**2 + self.im**2)
        elif exponent < 0:
            base = Ratio(self.denominator, self.im, self.re)
        result = Ratio.linear(1, 0)
        for bit in f"{abs(exponent):b}":
            result = result * result * base if bit == "1" else result * result
        return result

    def valuation(self) -> int:
        """The lowest power of eps in its expansion."""
        return min(_lowest(part) for part in (self.re, self.im) if part) - _lowest(self.denominator) if self else 0

    def coefficients(self, count: int) -> list[Exact]:
        """The first terms of its expansion, from eps^valuation."""
        pole = _lowest(self.denominator)
        first = self.valuation() + pole
        divisor = self.denominator.coeffs()[pole:]
        parts = (quotient(part.coeffs()[first:], divisor, count) for part in (self.re, self.im))
        return list(map(Exact, *([Fraction(int(c.p), int(c.q)) for c in part] for part in parts)))


def _lowest(polynomial: fmpq_poly) -> int:
    return next(n for n, c in enumerate(polynomial.coeffs()) if c)
