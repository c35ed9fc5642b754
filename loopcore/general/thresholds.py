"""The true singular points of a diagram in s, and paths from s = 0 that keep to one sheet among them."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import inf, isqrt, log2

from flint import acb

from loopcore.exact.arb import Precision
from loopcore.exact.ball import rounded, total
from loopcore.exact.number import Exact
from loopcore.general.family import Family
from loopcore.general.limit import Branch
from loopcore.general.spans import members
from loopcore.general.walk import size

_SAME_POINT = 1e-12
_DISTANCE_BITS = 500
"""More than a walk can halve a distance."""
_ARCH_HEIGHT = 0.45
_BERTH = 0.6
_COULOMB_WITH_SOFT_LOOP = 3, 0


def jitter(variant: int) -> float:
    """A number in (-1, 1), far from those of the neighbouring variants."""
    return (variant * 0.6180339887 + 0.3) % 1 * 2 - 1


def exact(point: complex) -> Exact:
    return Exact(Fraction(point.real), Fraction(point.imag))


class Thresholds:
    """Of the subdiagram with these lines. The masses and s must be within the range of doubles."""

    def __init__(self, family: Family, lines: int, masses: Sequence[Exact]) -> None:
        self._loops = family.loops
        self._masses = [masses[i] for i in members(lines) if masses[i]]
        self._massless_lines = lines.bit_count() - len(self._masses)
        cuts = (cut for cut in family.spans.cuts if cut & lines == cut)
        self._masses_of = {
            cut: tuple(sorted((masses[i] for i in members(cut) if masses[i]), key=lambda m: m.key)) for cut in cuts
        }
        self._cuts = set(self._masses_of.values())
        self.are_positive = all(mass.is_real and mass.re > 0 for mass in self._masses)

    @cached_property
    def points(self) -> list[complex]:
        return [sum(map(_root, cut), 0j) ** 2 for cut in self._cuts]

    def is_real_at(self, s: Exact) -> bool:
        """Whether s is real and on no cut."""
        return self.are_positive and s.is_real and (s.re <= 0 or all(_is_below(s, cut) for cut in self._cuts))

    @property
    def has_massless_cut(self) -> bool:
        return () in self._cuts

    @property
    def radius(self) -> float:
        """log2 of the |s| up to which each branch at s = 0 converges."""
        if self._cuts and self.are_positive and not self.has_massless_cut:
            return log2(min(point.real for point in self.points))
        return min(map(size, self._masses), default=0)

    def branches_at(self, s: Exact) -> set[Branch]:
        """Those beside the regular one. A potential loop brings eta^(1/2 - eps), and an ultrasoft one eta^(-2 eps)."""
        found = set()
        for cut in self._cuts:
            if cut and _is_on(s, cut):
                for potential, ultrasoft in product(range(self._loops + 1), repeat=2):
                    if (
                        0 < potential + ultrasoft <= self._loops
                        and (potential > 0) == (len(cut) > 1)
                        and ultrasoft <= self._massless_lines  # a loop with none has no scale
                    ):
                        found.add((potential + 2 * ultrasoft, potential % 2))
                if len(cut) > 1 and self._massless_lines and self._loops > 2:
                    found.add(_COULOMB_WITH_SOFT_LOOP)
        return found

    def gap(self, s: Exact) -> float:
        """log2 of the distance from a threshold to the next point where a branch may be singular."""
        here = complex(s)
        others = [
            0j,
            *(
                sum(sign * _root(mass) for sign, mass in zip(signs, cut, strict=True)) ** 2
                for cut in self._cuts
                for signs in product((1, -1), repeat=len(cut))
            ),
        ]
        nearest = min(abs(point - here) for point in others if abs(point - here) > _SAME_POINT * abs(here))
        return min(log2(nearest), *map(size, self._masses))

    def distance(self, s: Exact) -> float:
        """log2 of that from s to the nearest threshold, or to 0."""
        here = complex(s)
        if (least := min(abs(point - here) for point in [0j, *self.points])) > _SAME_POINT * abs(here):
            return log2(least)
        precision = Precision(_DISTANCE_BITS)
        roots = {mass: precision.apply(acb.sqrt, rounded(mass.conjugate(), _DISTANCE_BITS)) for mass in self._masses}
        sums = (total(roots[mass] for mass in cut).conjugate() for cut in self._cuts)
        return min((root * root - rounded(s, _DISTANCE_BITS)).size for root in sums)

    def clearance(self, s: Exact, moved: Mapping[Exact, Exact]) -> float:
        """log2 of the least (sqrt(s) - sqrt(threshold))^2 with these masses replaced, among the thresholds that move."""
        root = cmath.sqrt(complex(s))
        cuts = (cut for cut in self._cuts if not moved.keys().isdisjoint(cut))
        sums = (sum(_root(moved.get(mass, mass)) for mass in cut) for cut in cuts)
        least = min((abs(root - sign * one) for one in sums for sign in (1, -1)), default=inf)
        return 2 * log2(least) if least > _SAME_POINT * abs(root) else -inf

    def is_continuous_at(self, s: Exact, powers: Sequence[int]) -> bool:
        """If only one cut, of n massive lines, has its threshold at s, the singular term is eta^((3 n - 5) / 2 - dots)."""
        cuts = [cut for cut, masses in self._masses_of.items() if _is_on(s, masses)]
        if len(cuts) != 1 or len(self._masses_of[cuts[0]]) < cuts[0].bit_count():
            return not cuts
        return 2 * sum(max(powers[i] - 1, 0) for i in members(cuts[0])) < 3 * cuts[0].bit_count() - 5

    def path(self, s: Exact, sheet: int, variant: int) -> list[Exact]:
        """The corners of a path from 0 to s."""
        end, lean = complex(s), jitter(variant)
        up = cmath.rect(1, cmath.pi / 2 + 0.2 * lean)
        if s.im >= 0:
            return _arch(s, up)
        if sheet == 2:
            room = min([-end.imag, *(abs(point.real - end.real) or inf for point in [0j, *self.points])])
            crossing = end.real + 0.25 * room * (lean if all(point.real != end.real for point in self.points) else 1)
            return [*_arch(exact(complex(crossing or abs(end) / 4)), up), s]
        if self.are_positive:
            return _arch(s, up.conjugate())
        above = min([0, *(point.imag for point in self.points if point.imag > end.imag + _SAME_POINT * abs(end))])
        level = end.imag + (0.5 + 0.1 * lean) * (above - end.imag)
        corners = _slalom([0j, *self.points], complex(end.real, level), _BERTH + 0.1 * lean)
        return [*map(exact, corners), s]


def _slalom(points: Sequence[complex], end: complex, berth: float) -> list[complex]:
    """From 0 to the end, when a cut runs to the right of each point.

    It goes left above all points, and returns below those that are higher than the end, and above the others.
    """
    turn = min([end, *(point for point in points if point.imag >= end.imag)], key=lambda point: point.real)
    width = berth * max(abs(turn), abs(end))
    left = turn.real - width
    passed = sorted((point for point in points if left <= point.real < end.real), key=lambda point: point.real)
    corners = [complex(left, width), complex(left, end.imag)]
    for point in passed:
        is_high = point.imag >= end.imag
        room = min(abs(point.real - one.real) for one in [end, *(x for x in passed if (x.imag >= end.imag) != is_high)])
        corners.append(complex(point.real, end.imag + berth * (-room if is_high else room)))
    return [*corners, end]


def _arch(s: Exact, direction: complex) -> list[Exact]:
    """It comes down on s nearly upright, so that no singular point on the real axis is nearer than s itself."""
    end = complex(s)
    height = _ARCH_HEIGHT * abs(end)
    if abs(end.imag) >= height:
        return [exact(height * direction), s]
    return [exact(height * direction), exact(end.real + height * complex(direction.real / 4, direction.imag)), s]


def _root(mass: Exact) -> complex:
    """Of mass - i0."""
    return cmath.sqrt(complex(float(mass.re), -abs(float(mass.im))))


def _is_below(s: Exact, cut: Sequence[Exact]) -> bool:
    """Or on it, for positive s and masses."""
    bits = 64
    while not _is_on(s, cut):
        roots = sum(isqrt(int(mass.re / s.re * 4**bits)) for mass in cut)
        if not roots <= 2**bits <= roots + len(cut):
            return roots > 1 << bits
        bits *= 4
    return True


def _is_on(s: Exact, cut: Sequence[Exact]) -> bool:
    """Exactly. The masses' roots lie in one quadrant, so they add up to that of s only as rational parts of it."""
    if not s or not cut or abs((roots := sum(map(_root, cut))) ** 2 / complex(s) - 1) > _SAME_POINT:
        return False
    shares = [_exact_root(mass / s, _root(mass) / roots) for mass in cut]
    return all(share is not None for share in shares) and sum(filter(None, shares), Exact(0)) == 1


def _exact_root(square: Exact, near: complex) -> Exact | None:
    if (norm := _rational_root(square.re**2 + square.im**2)) is None:
        return None
    re, im = _rational_root((norm + square.re) / 2), _rational_root((norm - square.re) / 2)
    if re is None or im is None:
        return None
    root = Exact(re, im if square.im >= 0 else -im)
    return root if (complex(root) * near.conjugate()).real > 0 else -root


def _rational_root(square: Fraction) -> Fraction | None:
    root = Fraction(isqrt(square.numerator), isqrt(square.denominator))
    return root if root**2 == square else None
