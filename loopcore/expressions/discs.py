"""The zero of a function from its values on a circle, which each solver gets from one path.

The values' Fourier coefficients are those of Taylor's series. A singular point or a cut in the disc shows as negative
powers, which fall on the last of them. So those measure the error of the polynomial, whatever its cause.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import cos, inf, log2, pi
from typing import NamedTuple

from loopcore.exact.ball import Ball, UnresolvedDenominator, log_sum, roots_of_unity, total
from loopcore.notation import Exact

TAIL = 2
"""The coefficients that only measure the error. One alone may vanish by symmetry."""
_MOST_STEPS = 20


class Zero(NamedTuple):
    place: Ball
    slope: Ball
    is_inside: bool
    """Of the polygon of the rim's points. Further out, a cut could pass between it and all of them."""


class Disc(NamedTuple):
    centre: Exact
    radius: int
    """Its log2."""
    terms: int
    bits: int
    """Of the points, in units of the radius."""
    is_analytic: bool
    """If not, the function must be a sum of an analytic one and the conjugate of another, with a real zero."""

    def points(self) -> list[Exact]:
        unit = Fraction(2) ** (self.radius - self.bits)
        return [self.centre + Exact(w.re, w.im) * unit for w in self._roots_of_unity()]

    def zero(self, values: Sequence[Ball]) -> Zero | None:
        """The one that Newton's method finds from the centre. None unless the polynomial shows it to be simple."""
        series = self._series(values)
        tail = log_sum(*(size for c in series[-TAIL:] for size in (c.size, c.error)))
        kept = [
            c._replace(error=-inf)
            for c in series[: max((n + 1 for n, c in enumerate(series) if c.size > tail), default=0)]
        ]
        slopes, w = [c * n for n, c in enumerate(kept)][1:], Ball()
        try:
            for _ in range(_MOST_STEPS):
                error = log_sum(tail, *(tail + n * w.size for n in range(1, len(kept) + 1)))  # that of each term
                slope = _at(slopes, w)._replace(error=error + log2(len(values)))
                step = _at(kept, w)._replace(error=error) / slope
                w = (w - step)._replace(error=-inf)
                if step.size < step.error:
                    place = Ball.of(self.centre, self.bits - self.radius + self.centre.bits)
                    place += w._replace(error=step.error + 1) * Ball(1, 0, self.radius)
                    return Zero(place, slope * Ball(1, 0, -self.radius), w.size < log2(cos(pi / len(values))))
        except UnresolvedDenominator:
            pass
        return None

    def reach(self, values: Sequence[Ball]) -> float:
        """log2 of the radius of convergence, by how the terms beyond the linear one fall. Infinite if errors hide that."""
        series = self._series(values)
        first, last = (max(c.size for c in part) for part in (series[2 : 2 + TAIL], series[-TAIL:]))
        return self.radius + (first - last) / (self.terms - TAIL - 2) if last > series[-1].error + 1 else inf

    def _roots_of_unity(self) -> list[Ball]:
        return roots_of_unity(self.terms * (1 if self.is_analytic else 2), self.bits)

    def _series(self, values: Sequence[Ball]) -> list[Ball]:
        """In (s - centre) / radius. On the real axis, a power of its conjugate is that power."""
        roots, count = self._roots_of_unity(), len(values)
        waves = [total(c * roots[-n * k % count] for k, c in enumerate(values)) / count for n in range(count)]
        return waves if self.is_analytic else [waves[0], *(waves[n] + waves[-n] for n in range(1, self.terms))]


def _at(coefficients: Sequence[Ball], w: Ball) -> Ball:
    return reduce(lambda value, c: value * w + c, reversed(coefficients), Ball())
