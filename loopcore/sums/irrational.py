"""Integrals at irrational masses, s or Q^2, as limits of those at rational ones.

If s is on a threshold or a pseudo-threshold, so is each rational point: the roots of the masses are rounded, not s.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import isqrt
from typing import Self

from attrs import frozen

from loopcore.errors import DivergentIntegral, LoopError
from loopcore.exact.ball import Ball, magnitude
from loopcore.notation import Exact, Integral
from loopcore.sums.leaves import Contour, Leaf, Named
from loopcore.sums.limits import BITS_PER_DIGIT, Series, limit
from loopcore.topology.registry import topology

_SPARE_DIGITS = 3


def as_exact(ball: Ball, bits: int) -> tuple[Exact, bool]:
    """The number, and whether it is rational: whether the ball, of about so many bits, holds a far shorter fraction."""
    unit, radius = Fraction(2) ** ball.exponent, Fraction(2) ** int(max(ball.error, -4 * bits) + 2)
    middle = ball.re * unit, ball.im * unit
    short = [part.limit_denominator(1 << bits // 4) for part in middle]
    hits = [abs(a - b) <= radius for a, b in zip(short, middle, strict=True)]
    return Exact(*(a if hit else b for a, b, hit in zip(short, middle, hits, strict=True))), all(hits)


@frozen(cache_hash=True)
class Irrational(Leaf):
    integral: Integral
    inexact: frozenset[Exact]
    """Those of its numbers that stand for irrational ones."""
    bits: int
    """Their precision."""

    def loops(self) -> int:
        return topology(self.integral.name).loops

    def masses(self) -> Iterable[Exact]:
        return (mass for mass in self.integral.arguments if isinstance(mass, Exact))

    @classmethod
    def solve(cls, leaves: Sequence[Self], depth: int, digits: int, contour: Contour) -> list[Series | LoopError]:
        return [leaf._limit(depth, digits, contour) for leaf in leaves]

    def _limit(self, depth: int, digits: int, contour: Contour) -> Series | LoopError:
        threshold = self._threshold()

        def near(decades: int, direction: int) -> Series:
            point = self._rational(int(decades * BITS_PER_DIGIT), threshold)
            (found,) = Named.solve([point], depth, digits + _SPARE_DIGITS, contour)
            if isinstance(found, LoopError):
                raise found
            return found

        try:
            found = limit(near, digits, _SPARE_DIGITS)
        except DivergentIntegral:
            found = None
        except LoopError as error:
            return error
        if found is None:
            masses = ",".join(
                _shown(mass) + "'" * n for mass, n in zip(self.masses(), self.integral.primes, strict=True)
            )
            return DivergentIntegral(f"{self.integral.name}({masses}) diverges at s = {_shown(self.s)}")
        return found

    def _threshold(self) -> list[tuple[int, Exact]]:
        """The masses whose roots add up to that of s, with their signs."""
        owner = topology(self.integral.name)
        masses = dict(zip(owner.arguments, self.masses(), strict=True))
        if not all(number.is_real and number.re >= 0 for number in (self.s, *masses.values())):
            return []
        target = _root(self.s.re, self.bits)
        for cut in owner.cuts:
            roots = [_root(masses[name].re, self.bits) for name in cut]
            for signs in product((1, -1), repeat=len(cut)):
                miss = sum(sign * root for sign, root in zip(signs, roots, strict=True)) - target
                if abs(miss) * 2 ** (self.bits * 3 // 4) < target:
                    return [(sign, masses[name]) for sign, name in zip(signs, cut, strict=True)]
        return []

    def _rational(self, bits: int, threshold: list[tuple[int, Exact]]) -> Named:
        def rounded(number: Exact) -> Exact:
            return Exact(_rounded(number.re, bits), _rounded(number.im, bits)) if number in self.inexact else number

        s, masses = rounded(self.s), tuple(map(rounded, self.masses()))
        if threshold:
            roots = self._roots(bits)
            s = Exact(sum(sign * roots[mass] for sign, mass in threshold) ** 2)
            masses = tuple(Exact(roots[mass] ** 2) for mass in self.masses())
        return Named(
            s, rounded(self.qq), self.ds, self.bold, Integral(self.integral.name, masses, self.integral.primes)
        )

    def _roots(self, bits: int) -> dict[Exact, Fraction]:
        """Rounded so that roots with a rational ratio keep it, and thresholds that coincide still do."""
        roots = {Exact(0): Fraction(0), Exact(1): Fraction(1)}
        for mass in self.masses():
            if mass not in roots:
                ratios = ((other, self._rational_root(mass.re / other.re)) for other in roots if other)
                related = (roots[other] * ratio for other, ratio in ratios if ratio)
                roots[mass] = next(related, None) or _rounded(_root(mass.re, bits + 8), bits)
        return roots

    def _rational_root(self, square: Fraction) -> Fraction | None:
        root = _root(square, self.bits)
        short = root.limit_denominator(1 << self.bits // 4)
        return short if abs(short - root) * 2 ** (self.bits * 7 // 8) < root else None


def _shown(number: Exact) -> str:
    return f"{complex(number):.10g}" if number.im else f"{float(number.re):.10g}"


def _rounded(number: Fraction, bits: int) -> Fraction:
    unit = Fraction(2) ** (magnitude(Exact(number)) - bits) if number else Fraction(1)
    return round(number / unit) * unit


def _root(square: Fraction, bits: int) -> Fraction:
    return Fraction(isqrt(square.numerator * square.denominator << 2 * bits), square.denominator << bits)
