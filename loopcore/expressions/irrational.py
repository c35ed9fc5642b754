"""Integrals at irrational masses, s or Q^2, as limits of those at rational ones.

If s is on a threshold or a pseudo-threshold, so is each rational point: the roots of the masses are rounded, not s.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, product
from math import ceil, isqrt

from attrs import evolve, frozen

from loopcore.errors import DivergentIntegral, LoopError, raised
from loopcore.exact.ball import Ball, magnitude
from loopcore.expressions.leaves import Leaf
from loopcore.notation import Exact, Loop
from loopcore.solve.driver import Value, about
from loopcore.solve.limits import limit
from loopcore.solve.precision import RETRY_MARGIN, Series
from loopcore.solve.request import Request
from loopcore.topology.registry import topology


def as_exact(ball: Ball, bits: int) -> tuple[Exact, bool]:
    """The number, and whether it is rational: whether the ball, of about so many bits, holds a far shorter fraction."""
    unit, radius = Fraction(2) ** ball.exponent, Fraction(2) ** int(max(ball.error, -4 * bits) + 2)
    middle = ball.re * unit, ball.im * unit
    short = [part.limit_denominator(1 << bits // 4) for part in middle]
    hits = [abs(a - b) <= radius for a, b in zip(short, middle, strict=True)]
    return Exact(*(a if hit else b for a, b, hit in zip(short, middle, hits, strict=True))), all(hits)


@frozen(cache_hash=True)
class Irrational(Leaf):
    inexact: frozenset[Exact]
    """Those of its numbers that stand for irrational ones."""
    bits: int
    """Their precision."""

    @classmethod
    def solve(cls, leaves: Sequence[Leaf], depth: int, request: Request) -> list[Value]:
        own = [leaf for leaf in leaves if isinstance(leaf, Irrational)]
        thresholds = [leaf._threshold() for leaf in own]

        @cache
        def all_near(bits: int, finer: Request) -> list[Value]:
            return Leaf.solve([leaf._rounded(bits, on) for leaf, on in zip(own, thresholds, strict=True)], depth, finer)

        def near(place: int, bits: float, direction: int, finer: Request) -> Series:
            return raised(all_near(ceil(bits), finer)[place])

        def approached(place: int) -> Value:
            try:
                found = limit(partial(near, place), request, RETRY_MARGIN)
            except LoopError as error:
                if not error.predicate:
                    raise
                return own[place]._named_in(error)
            return own[place]._named_in(DivergentIntegral("diverges at this s")) if found is None else found

        return list(map(approached, range(len(own))))

    def _named_in(self, error: LoopError) -> LoopError:
        shown = evolve(self.integral, arguments=tuple(f"{mass:.10g}" for mass in self.masses))
        return about(error, str(shown), f"{self.s:.10g}", self.ds)

    def _cuts(self) -> Iterable[Sequence[int]]:
        """The sets of its masses that may have a threshold."""
        if isinstance(self.integral, Loop):
            return (cut for size in range(1, self.loops + 2) for cut in combinations(range(len(self.masses)), size))
        owner = topology(self.integral.name)
        return [[owner.arguments.index(mass) for mass in cut] for cut in owner.cuts]

    def _threshold(self) -> list[tuple[int, Exact]]:
        """The masses whose roots add up to that of s, with their signs."""
        masses = self.masses
        if not all(number.is_real and number.re >= 0 for number in (self.s, *masses)):
            return []
        target, *roots_of = (_root(number.re, self.bits) for number in (self.s, *masses))
        for cut in self._cuts():
            roots = [roots_of[line] for line in cut]
            for signs in product((1, -1), repeat=len(cut)):
                miss = sum(sign * root for sign, root in zip(signs, roots, strict=True)) - target
                if abs(miss) * 2 ** (self.bits * 3 // 4) < target:
                    return [(sign, masses[line]) for sign, line in zip(signs, cut, strict=True)]
        return []

    def _rounded(self, bits: int, threshold: list[tuple[int, Exact]]) -> Leaf:
        def rounded(number: Exact) -> Exact:
            return Exact(_rounded(number.re, bits), _rounded(number.im, bits)) if number in self.inexact else number

        s, masses = rounded(self.s), tuple(map(rounded, self.masses))
        if threshold:
            roots = self._roots(bits)
            s = Exact(sum(sign * roots[mass] for sign, mass in threshold) ** 2)
            masses = tuple(Exact(roots[mass] ** 2) for mass in self.masses)
        return Leaf(s, rounded(self.qq), self.ds, self.bold, evolve(self.integral, arguments=masses))

    def _roots(self, bits: int) -> dict[Exact, Fraction]:
        """Rounded so that roots with a rational ratio keep it, and thresholds that coincide still do."""
        roots = {Exact(0): Fraction(0), Exact(1): Fraction(1)}
        for mass in self.masses:
            if mass not in roots:
                ratios = ((other, self._rational_root(mass.re / other.re)) for other in roots if other)
                related = (roots[other] * ratio for other, ratio in ratios if ratio)
                roots[mass] = next(related, None) or _rounded(_root(mass.re, bits + 8), bits)
        return roots

    def _rational_root(self, square: Fraction) -> Fraction | None:
        root = _root(square, self.bits)
        short = root.limit_denominator(1 << self.bits // 4)
        return short if abs(short - root) * 2 ** (self.bits * 7 // 8) < root else None


def _rounded(number: Fraction, bits: int) -> Fraction:
    unit = Fraction(2) ** (magnitude(Exact(number)) - bits) if number else Fraction(1)
    return round(number / unit) * unit


def _root(square: Fraction, bits: int) -> Fraction:
    return Fraction(isqrt(square.numerator * square.denominator << 2 * bits), square.denominator << bits)
