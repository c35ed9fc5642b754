"""Series in eps of the rational and Gamma functions in formulas."""

from __future__ import annotations

from functools import partial
from math import inf, log2
from operator import floordiv

from loopcore.caches import cached
from loopcore.errors import PluginError
from loopcore.exact import series
from loopcore.exact.ball import Ball, log_sum, zeta
from loopcore.exact.hypergeometric import unit_sum
from loopcore.topology.formula import Kind, Monomial, Rational

Constant = tuple[tuple[Monomial, int, Rational], ...]
"""A sum of terms: factors that are finite and not zero at eps = 0, a power of eps, and a coefficient."""

_GUARD_BITS = 64
"""Also the step in which the guard grows with a constant's numbers. Ordinary ones have one step, and share products."""
_GUARD_BITS_PER_ORDER = 8
"""The coefficients grow as b^order, for factors such as Gamma(1 + b eps)."""


def expand(constant: Constant, depth: int, bits: int) -> list[Ball]:
    """A coefficient that its error hides is zero: its terms cancel by far more than their own numbers explain."""
    poles = max(0, -min(shift for _, shift, _ in constant))
    longest = max(_length(factors, c, poles + depth) for factors, _, c in constant)
    bits += _GUARD_BITS * (1 + max(longest // _GUARD_BITS, 1)) + _GUARD_BITS_PER_ORDER * depth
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


def _length(factors: Monomial, coefficient: Rational, depth: int) -> int:
    """The bits that a term's numbers can take from it: each order of a quotient takes its divisor's again."""
    return (depth + 1) * _length_of(factors) + 2 * (abs(coefficient.numerator) | coefficient.denominator).bit_length()


@cached(4096)
def _length_of(factors: Monomial) -> int:
    return sum(abs(power) * sum(map(abs, atom.marks)).bit_length() for atom, power in factors)


@cached(4096)
def _in_fixed_point(factors: Monomial, depth: int, bits: int) -> tuple[list[int], float]:
    """The product's coefficients in units of 2^-bits, and log2 of their largest error."""
    if all(atom.kind == Kind.GAMMA for atom, _ in factors):
        slope = series.gamma_slope({atom.marks[1]: power for atom, power in factors}, partial(_zeta, bits), depth)
        return _fixed(series.exponential(slope, Ball(1, error=-bits), depth), bits)
    (atom, power), (values, error) = factors[0], _in_fixed_point(factors[1:], depth, bits)  # Gamma functions sort last
    for _ in range(abs(power)):
        if atom.kind == Kind.HYPERGEOMETRIC and power < 0:
            raise PluginError("a formula may not divide by a hypergeometric sum")
        if atom.kind in (Kind.ZETA, Kind.HYPERGEOMETRIC):
            factor = [_zeta(bits, atom.marks[0])] if atom.kind == Kind.ZETA else _unit_sum(atom.marks, depth, bits)
            operation = series.product if power > 0 else series.quotient
            values, error = _fixed(operation([Ball(c, 0, -bits, error) for c in values], factor, depth), bits)
        elif power > 0:
            values, error = series.product(values, atom.marks, depth), error + log2(sum(map(abs, atom.marks)))
        else:  # each order takes in the errors of those before it
            growth = log2(sum(map(abs, atom.marks))) - log2(abs(atom.marks[0]))
            values, error = series.quotient(values, atom.marks, depth, floordiv), error + 1 + (depth - 1) * growth
    return values, error


def _fixed(balls: list[Ball], bits: int) -> tuple[list[int], float]:
    return [ball.at(-bits)[0] for ball in balls], log_sum(-bits, max(ball.error for ball in balls))


@cached(64)
def _unit_sum(parameters: tuple[int, ...], depth: int, bits: int) -> list[Ball]:
    return [Ball(c, 0, -bits, 1 - bits) for c in unit_sum(parameters, depth, bits)]


@cached(256)
def _zeta(bits: int, n: int) -> Ball:
    return zeta(n, bits)
