"""Series in eps of the rational and Gamma functions in formulas."""

from __future__ import annotations

from functools import lru_cache, partial
from math import inf, log2

from loopcore.errors import PluginError
from loopcore.exact import series
from loopcore.exact.ball import Ball, log_sum, zeta
from loopcore.topology.formula import Kind, Monomial, Rational

Constant = tuple[tuple[Monomial, int, Rational], ...]
"""A sum of terms: factors that are finite and not zero at eps = 0, a power of eps, and a coefficient."""

_GUARD_BITS = 64
"""Also the step in which the guard grows, so that constants share their products."""
_GUARD_BITS_PER_ORDER = 8
"""The coefficients grow as b^order, for factors such as Gamma(1 + b eps)."""


def expand(constant: Constant, depth: int, bits: int) -> list[Ball]:
    """A coefficient that its error hides is zero: its terms cancel by far more than their own numbers explain."""
    poles = max(0, -min(shift for _, shift, _ in constant))
    longest = max(_length(factors, c) for factors, _, c in constant)
    bits += _GUARD_BITS * (1 + 2 * longest // _GUARD_BITS) + _GUARD_BITS_PER_ORDER * depth
    totals, errors = [0] * (poles + depth), [-inf] * (poles + depth)
    for factors, shift, c in constant:
        values, error = _in_fixed_point(factors, poles + depth, bits)
        error += log2(abs(c.numerator) // c.denominator + 1) + log2(len(constant)) + 1
        for order, value in enumerate(values[: depth - shift], poles + shift):
            totals[order] += value * c.numerator // c.denominator
            errors[order] = max(errors[order], error)
    balls = [Ball(total, 0, -bits, error) for total, error in zip(totals, errors, strict=True)]
    balls = [ball if ball.size > ball.error else Ball() for ball in balls]
    if any(ball.re for ball in balls[:poles]):
        raise PluginError("a formula has a pole in eps that is deeper than its number of loops allows")
    return balls[poles:]


def _length(factors: Monomial, coefficient: Rational) -> int:
    """The bits in a term's numbers."""
    in_factors = sum(abs(power) * max(map(abs, atom.marks)).bit_length() for atom, power in factors)
    return in_factors + max(abs(coefficient.numerator), coefficient.denominator).bit_length()


@lru_cache(4096)
def _in_fixed_point(factors: Monomial, depth: int, bits: int) -> tuple[list[int], float]:
    """The product's coefficients in units of 2^-bits, and log2 of their largest error."""
    balls = _product(factors, depth, bits)
    return [ball.at(-bits)[0] for ball in balls], log_sum(-bits, max(ball.error for ball in balls))


@lru_cache(4096)
def _product(factors: Monomial, depth: int, bits: int) -> list[Ball]:
    if all(atom.kind == Kind.GAMMA for atom, _ in factors):
        slope = series.gamma_slope({atom.marks[1]: power for atom, power in factors}, partial(zeta, bits=bits), depth)
        return series.exponential(slope, Ball(1, error=-bits), depth)
    (atom, power), found = factors[0], _product(factors[1:], depth, bits)  # Gamma functions sort last
    factor = atom.marks if atom.kind == Kind.EPS_POLYNOMIAL else [zeta(atom.marks[0], bits)]
    for _ in range(abs(power)):
        found = (series.product if power > 0 else series.quotient)(found, factor, depth)
    return found
