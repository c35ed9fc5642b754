"""Truncated power series in eps, as lists of coefficients from eps^0.

The coefficients may be FLINT's rationals, Fractions, balls or formulas in zeta(n). FLINT's own series hold neither of
the last two, take their length from a global, and would add a tenth to the time of `loopcore eval` by their import.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import mul, truediv
from typing import Any, TypeVar

Coefficient = TypeVar("Coefficient", bound=Any)


def product(a: Sequence[Coefficient], b: Sequence[Any], count: int) -> list[Coefficient]:
    """The first `count` terms of a b. Here and below, the terms beyond the end of a list are zero."""
    zero = a[0] * 0
    return [sum(map(mul, reversed(a[: n + 1]), b[max(n + 1 - len(a), 0) : n + 1]), zero) for n in range(count)]


def quotient(top: Sequence[Coefficient], bottom: Sequence[Any], count: int, divide: Any = truediv) -> list[Coefficient]:
    """The first `count` terms of top / bottom, where bottom[0] is not zero. Fixed point has another `divide`."""
    found: list[Coefficient] = []
    for n in range(count):
        rest = top[n] if n < len(top) else bottom[0] * 0
        for c, known in zip(bottom[1 : n + 1], reversed(found), strict=False):
            rest = rest - known * c
        found.append(divide(rest, bottom[0]))
    return found


def exponential(slope: Sequence[Coefficient], one: Coefficient, count: int) -> list[Coefficient]:
    """The first `count` terms of exp(f), from those of df/deps, for f(0) = 0."""
    found = [one]
    for n in range(1, count):
        found.append(sum((c * known for c, known in zip(slope, reversed(found), strict=False)), one * 0) / n)
    return found[:count]


def gamma_slope(powers: Mapping[int, int], zeta: Callable[[int], Coefficient], count: int) -> list[Coefficient]:
    """What `exponential` needs for the product over b of [Gamma(1 + b eps) exp(b eps EulerGamma)]^powers[b].

    The logarithm of one such factor is the sum of zeta(n) (-b eps)^n / n from n = 2.
    """
    weights = {n: sum(power * (-b) ** n for b, power in powers.items()) for n in range(2, count)}
    return [zeta(2) * 0, *(zeta(n) * weight for n, weight in weights.items())]
