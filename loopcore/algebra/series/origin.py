"""A diagram at s = 0, in terms of the installed vacuum topologies."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

from loopcore.algebra.numerators.basis import named
from loopcore.algebra.numerators.outline import from_named, inverse_gap, outline_of, position
from loopcore.algebra.point import Point
from loopcore.algebra.terms import Factor, Terms, Total
from loopcore.exact.number import Exact
from loopcore.ibp.scalars import Line, fractions_in


def at_origin(point: Point, factor: Factor) -> Terms:
    """By partial fractions alone, so its primes stay."""
    field, (loop, number) = point.field, from_named(factor)
    momenta = ((*momentum[:-1], 0) for momentum in outline_of(loop).momenta)
    total = Total(field)
    for c, lines in fractions_in(
        map(Line, momenta, map(Exact, loop.masses), loop.primes), partial(inverse_gap, point), field.one
    ):
        own, masses, powers = zip(*lines, strict=True)
        product, divisor = named(own, tuple(map(position, masses)), powers)
        total.add({product: c}, field.number(Fraction(number, divisor)))
    return total.terms()
