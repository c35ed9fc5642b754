"""Masses at which a plugin's equations degenerate for every s: the value is a limit from nearby masses."""

from __future__ import annotations

from fractions import Fraction

from loopcore.errors import LoopError, PluginError, PrecisionError
from loopcore.exact.ball import Ball, log_sum, magnitude
from loopcore.notation import Exact, Integral
from loopcore.numeric.arithmetic.common import SingularSystem
from loopcore.numeric.precision import SAFETY, Query, Value, settle

_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
_CLOSER = 8
"""log2 of the ratio of the two displacements that are compared."""


def limit(integral: Integral, query: Query) -> Value | LoopError:
    """Moves the primed masses, then those that are not zero, then all, until the equations are regular."""
    masses = [mass for mass in integral.arguments if isinstance(mass, Exact)]
    primed = [bool(mass and count) for mass, count in zip(masses, integral.primes, strict=True)]
    for moved in dict.fromkeys((tuple(primed), tuple(map(bool, masses)), (True,) * len(masses))):
        if any(moved):
            try:
                return _approach(integral, masses, moved, query)
            except SingularSystem:
                continue
    raise PluginError(f"the equations of {integral.name} are singular, or lack a boundary value, at all masses")


def _approach(integral: Integral, masses: list[Exact], moved: tuple[bool, ...], query: Query) -> Value | LoopError:
    smallest = min((magnitude(number) for number in (*masses, query.s) if number), default=0)
    reached = 0.0
    for power in (1, 2):  # a limit may be approached as a square root
        values = []
        for closeness in (0, _CLOSER):
            shift = Fraction(2) ** (smallest - power * (query.bits + 20 + closeness))
            nearby = [mass + shift * prime**2 * move for mass, prime, move in zip(masses, _PRIMES, moved, strict=False)]
            finer = query._replace(digits=query.digits + 1)
            (value,) = settle([Integral(integral.name, tuple(nearby), integral.primes)], finer)
            if isinstance(value, LoopError):
                return value
            values.append(value)
        result = {order: _compare(ball, values[0][order]) for order, ball in values[1].items()}
        reached = min((ball.size - ball.error for ball in result.values() if ball.re or ball.im), default=query.bits)
        if reached >= query.bits:
            return result
    digits = max(0, int(reached * 0.3))
    return PrecisionError(f"{integral} at s = {query.s} does not settle as its masses are approached", digits)


def _compare(near: Ball, far: Ball) -> Ball:
    re, im = far.at(near.exponent)
    change = Ball(near.re - re, near.im - im, near.exponent).size
    return near._replace(error=log_sum(near.error, change + SAFETY - _CLOSER + 1))
