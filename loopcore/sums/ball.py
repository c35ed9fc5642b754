"""Complex numbers with a bound on their error, on mpmath's raw floats: no global precision is involved."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from mpmath import libmp
from mpmath.libmp import fzero, mpf_abs, mpf_add, mpf_mul, mpf_shift

from loopcore.notation import Exact

Real = tuple[int, int, int, int]
"""mpmath's sign, mantissa, exponent and length."""
Complex = tuple[Real, Real]

_BOUND_BITS = 30


class UnresolvedDenominator(Exception):
    """A denominator's ball contains zero."""


class Ball(NamedTuple):
    """The disc of this radius about `middle`."""

    middle: Complex
    radius: Real

    @property
    def is_zero(self) -> bool:
        return self == ZERO


ZERO = Ball((fzero, fzero), fzero)


def upper(z: Complex) -> Real:
    """At least |z|."""
    bound: Real = mpf_add(mpf_abs(z[0]), mpf_abs(z[1]), _BOUND_BITS, "u")
    return bound


def lower(z: Complex) -> Real:
    """At most |z|."""
    squares = (mpf_mul(part, part, _BOUND_BITS, "d") for part in z)
    bound: Real = libmp.mpf_sqrt(mpf_add(*squares, _BOUND_BITS, "d"), _BOUND_BITS, "d")
    return bound


def bound_sum(*bounds: Real) -> Real:
    total: Real = fzero
    for bound in bounds:
        total = mpf_add(total, bound, _BOUND_BITS, "u")
    return total


def bound_product(a: Real, b: Real) -> Real:
    bound: Real = mpf_mul(a, b, _BOUND_BITS, "u")
    return bound


def log10(x: Real) -> float:
    """Of |x|, far beyond the range of a float."""
    return math.log10(int(x[1])) + x[2] * math.log10(2) if x[1] else -math.inf


def rounded(z: Complex, bits: int, radius: Real = fzero) -> Ball:
    """A ball about z, which is the result of a few roundings to this precision."""
    return Ball(z, bound_sum(radius, mpf_shift(upper(z), 3 - bits)))


def from_exact(number: Exact, bits: int) -> Ball:
    a, b, c, d = number.key
    return rounded((libmp.from_rational(a, b, bits, "n"), libmp.from_rational(c, d, bits, "n")), bits)


def add(balls: Iterable[Ball], bits: int) -> Ball:
    total = ZERO
    for ball in balls:
        if total is ZERO:
            total = ball
        else:
            total = rounded(libmp.mpc_add(total.middle, ball.middle, bits), bits, bound_sum(total.radius, ball.radius))
    return total


def multiply(a: Ball, b: Ball, bits: int) -> Ball:
    radius = bound_sum(
        bound_product(bound_sum(upper(a.middle), a.radius), b.radius), bound_product(a.radius, upper(b.middle))
    )
    return rounded(libmp.mpc_mul(a.middle, b.middle, bits), bits, radius)


def negate(a: Ball) -> Ball:
    return Ball(libmp.mpc_neg(a.middle), a.radius)


def invert(a: Ball, bits: int) -> Ball:
    """|1/z - 1/m| <= r / (|m| (|m| - r)) for |z - m| <= r < |m|."""
    size = lower(a.middle)
    clearance = libmp.mpf_sub(size, a.radius, _BOUND_BITS, "f")
    if libmp.mpf_sign(clearance) <= 0:
        raise UnresolvedDenominator
    radius = libmp.mpf_div(a.radius, mpf_mul(size, clearance, _BOUND_BITS, "d"), _BOUND_BITS, "u")
    return rounded(libmp.mpc_div((libmp.fone, fzero), a.middle, bits), bits, radius)
