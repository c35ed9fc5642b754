"""Functions of a series in eps. FLINT gives their values, and each gives its Taylor series about the first term.

A function with a cut takes a `phase`: that of the quantity whose logarithm has the cut, followed along the path in s.
It picks the branch. Without one, the value is the principal one.
"""

from __future__ import annotations

from collections.abc import Callable
from math import atan2, factorial, inf, pi

from flint import acb

from loopcore.errors import InputError
from loopcore.exact.arb import Precision
from loopcore.exact.ball import Ball, UnresolvedDenominator, log_sum, magnitude
from loopcore.exact.series import exponential, product, quotient
from loopcore.expressions.nodes import MOST_OVERSHOOT, ZERO, Expander, Node, as_series, check_size, cleaned
from loopcore.notation import Exact
from loopcore.solve.precision import Series

Taylor = Callable[[Ball, int, int], list[Ball]]
"""From a point, a number of terms and a precision in bits, to the terms."""

_ONE = Ball(1)
_LARGEST_EXPONENT = 28  # bits: exp or Gamma of more is past the size of any part


class Function(Node):
    def __init__(self, name: str, argument: Node, taylor: Taylor) -> None:
        super().__init__(argument)
        self.name, self.taylor, self.lowest = name, taylor, 0

    def expand(self, order: int, expander: Expander) -> Series:
        inside = expander.series(self.parts[0], order)
        if any(power < 0 and c.size > c.error for power, c in inside.items()):
            raise InputError(f"the argument of {self.name} has a pole in eps, so there is no series")
        terms = self.taylor(cleaned(inside.get(0, ZERO)), order + 1, expander.bits)
        rest = [ZERO, *(inside.get(n, ZERO) for n in range(1, order + 1))]
        found = terms[-1:]
        for c in reversed(terms[:-1]):  # Horner's rule
            found = [c, *product(found, rest, order + 1)[1:]]
        check_size(found[0], 1 / MOST_OVERSHOOT)
        return as_series(found)


def principal_phase(z: Ball) -> float:
    shift = max(max(abs(z.re), abs(z.im)).bit_length() - 60, 0)
    return atan2(abs(z.im) >> shift, z.re >> shift) * (-1 if z.im < 0 else 1)


def _turn(z: Ball, phase: float | None, bits: int) -> Ball:
    """What the logarithm of z has beyond its principal value."""
    turns = 0 if phase is None else round((phase - principal_phase(z)) / (2 * pi))
    return Precision(bits).apply(acb.pi) * Ball(0, 2 * turns) if turns else ZERO


def _inexact(z: Ball, bits: int) -> Ball:
    return z._replace(error=max(z.error, z.size - bits - 16))


def log(phase: float | None, z: Ball, count: int, bits: int) -> list[Ball]:
    slope = quotient([_inexact(_ONE, bits)], [z, _ONE], count - 1)
    return _integral(Precision(bits).apply(acb.log, z) + _turn(z, phase, bits), slope)


def exp(z: Ball, count: int, bits: int) -> list[Ball]:
    _check_exponent(z)
    value = _inexact(Precision(bits).apply(acb.exp, z), bits)
    return [value / factorial(n) for n in range(count)]


def power(exponent: Exact, phase: float | None, z: Ball, count: int, bits: int) -> list[Ball]:
    if z.size <= z.error + 2 and count == 1 and exponent.is_real and exponent.re > 0:
        return [Ball(error=log_sum(z.size, z.error) * exponent.re)]
    p = Ball.of(exponent, bits + max(magnitude(exponent), 0))
    terms = [cleaned(exp(p * log(phase, z, 1, bits)[0], 1, bits)[0])]
    for n in range(1, count):
        terms.append(terms[-1] * (p - Ball(n - 1)) / (z * n))
    return terms


def gamma(z: Ball, count: int, bits: int) -> list[Ball]:
    """The slope of ln Gamma(z + x) is psi(z) + the sum of (-1)^n zeta(n, z) x^(n-1) from n = 2."""
    _check_exponent(z)
    apply = Precision(bits).apply
    slope = [apply(acb.zeta, Ball(n), z) * (-1) ** n if n > 1 else apply(acb.digamma, z) for n in range(1, count)]
    return exponential([_inexact(c, bits) for c in slope], _inexact(apply(acb.gamma, z), bits), count)


def polylog(weight: int, phase: float | None, z: Ball, count: int, bits: int) -> list[Ball]:
    """Its cut is that of ln(1 - z). Each turn about z = 1 takes off 2 pi i ln^(n-1)(z)/(n-1)!."""
    if z.is_zero:
        return [ZERO, *(Ball.of(Exact(n) ** -weight, bits) for n in range(1, count))]
    value = _inexact(Precision(bits).apply(acb.polylog, z, weight), bits)
    if weight > 0 and not (turn := _turn(_ONE - z, phase, bits)).is_zero:
        logarithm = log(None, z, 1, bits)[0]
        for n in range(1, weight):
            turn = turn * logarithm / n
        value -= turn
    lower = polylog(weight - 1, phase, z, count - 1, bits) if count > 1 else []
    return _integral(value, quotient(lower, [z, _ONE], count - 1))


def _integral(constant: Ball, slope: list[Ball]) -> list[Ball]:
    return [constant, *(c / n for n, c in enumerate(slope, 1))]


def _check_exponent(z: Ball) -> None:
    if z.size > _LARGEST_EXPONENT:
        check_size(z, inf)
    if z.error > 0:
        raise UnresolvedDenominator
