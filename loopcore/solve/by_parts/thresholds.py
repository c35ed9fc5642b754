"""The true singular points of a diagram in s, and paths from s = 0 that keep to one sheet among them."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import inf, log2
from operator import mul
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.errors import PrecisionError
from loopcore.exact.number import Exact
from loopcore.exact.offsets import BETWEEN_CUTS, STRAIGHT_BELOW, threshold_offsets
from loopcore.ibp.family import Family
from loopcore.ibp.spans import members
from loopcore.solve.by_parts.walk import RESOLUTION, size

_SAME_POINT = 1e-12
_ARCH_HEIGHT = 0.45
_BERTH = 0.6
_SLANT = 2**-10
"""Of a way down that must keep to one side of the vertical."""


class Branch(NamedTuple):
    """eta^(parity/2 - eps_multiple eps) times whole powers of the distance eta to a threshold."""

    eps_multiple: int
    parity: int = 0


REGULAR, _COULOMB_WITH_SOFT_LOOP = Branch(0), Branch(3)


def jitter(variant: int) -> float:
    """A number in (-1, 1), far from those of the neighbouring variants."""
    return (variant * 0.6180339887 + 0.3) % 1 * 2 - 1


def upward(variant: int) -> complex:
    """The direction in which a path leaves s = 0."""
    return cmath.rect(1, cmath.pi / 2 + 0.2 * jitter(variant))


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

    @cached_property
    def _candidates(self) -> list[complex]:
        """The thresholds and the pseudo-thresholds."""
        signed = (map(mul, signs, map(_root, cut)) for cut in self._cuts for signs in product((1, -1), repeat=len(cut)))
        return [sum(roots, 0j) ** 2 for roots in signed]

    def is_real_at(self, s: Exact) -> bool:
        """Whether s is real and on no cut."""
        if not (self.are_positive and s.is_real):
            return False
        if s.re <= 0:
            return True
        margin = min((point.real for point in self.points), default=inf) - float(s.re)
        return (
            margin > 0
            if abs(margin) > _SAME_POINT * abs(complex(s))
            else all(own[0].real >= 0 for own in self._offsets(s))
        )

    @property
    def has_massless_cut(self) -> bool:
        return () in self._cuts

    @property
    def radius(self) -> float:
        """log2 of the |s| up to which each branch at s = 0 converges."""
        if self._cuts and self.are_positive and not self.has_massless_cut:
            return log2(min(point.real for point in self.points))
        return min(map(size, self._masses), default=0)

    def cuts_at(self, s: Exact) -> set[tuple[Exact, ...]]:
        """The masses, but for zeros, of each cut that has its threshold there."""
        return {cut for cut in self._cuts if _is_on(s, cut)}

    def branches_at(self, s: Exact) -> set[Branch]:
        """Those beside the regular one. A potential loop brings eta^(1/2 - eps), and an ultrasoft one eta^(-2 eps)."""
        found = set()
        for cut in self.cuts_at(s):
            for potential, ultrasoft in product(range(self._loops + 1), repeat=2):
                if (
                    0 < potential + ultrasoft <= self._loops
                    and (potential > 0) == (len(cut) > 1)
                    and ultrasoft <= self._massless_lines  # a loop with none has no scale
                ):
                    found.add(Branch(potential + 2 * ultrasoft, potential % 2))
            if len(cut) > 1 and self._massless_lines and self._loops > 2:
                found.add(_COULOMB_WITH_SOFT_LOOP)
        return found

    def gap(self, s: Exact) -> float:
        """log2 of the distance from a threshold to the next point where a branch may be singular."""
        here = complex(s)
        others = [0j, *self._candidates]
        nearest = min(abs(point - here) for point in others if abs(point - here) > _SAME_POINT * abs(here))
        return min(log2(nearest), *map(size, self._masses))

    def distance(self, s: Exact, sheet: int = 1) -> float:
        """log2 of that from s to the nearest threshold, or to 0. Seen through a cut, a pseudo-threshold counts too."""
        here, is_through_cut = complex(s), s.im < 0 and (sheet == 2 or not self.are_positive)
        least = min(abs(point - here) for point in [0j, *self.points])
        if is_through_cut or least <= _SAME_POINT * abs(here):
            cuts = self._offsets(s)
            pseudo = [offset for own in cuts for offset in own[1:] if offset and is_through_cut]
            least = min(map(abs, [here, *(own[0] for own in cuts), *pseudo]))
        return log2(least) if least else -inf

    def _offsets(self, s: Exact) -> list[list[complex]]:
        """From s to the threshold and the pseudo-thresholds of each cut."""
        return [_offsets(cut, s) for cut in self._cuts]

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
        lean, up = jitter(variant), upward(variant)
        if s.im >= 0:
            return _arch(s, up)
        if sheet == 2:
            return [*_arch(self.crossing(s, variant), up), s]
        below = _arch(s, up.conjugate())
        # At phases below those of all the masses, Symanzik's second polynomial cannot vanish.
        if all((corner * mass.conjugate()).im < 0 for corner in below for mass in self._masses):
            return below
        higher = [own[0] for own in self._offsets(s) if own[0].imag > 0]
        if any(point.real < 0 for point in higher):
            return self._under_cuts(s, higher, _BERTH + 0.1 * lean)
        height = _ARCH_HEIGHT * abs(complex(s))  # no cut is above s, and those to its right are passed on the left
        return [exact(height * up), exact(complex(s).real + height * complex(0.1 * lean - _BERTH, 1)), s]

    def crossing(self, s: Exact, variant: int) -> Exact:
        """A point of the real axis in the same gap as s. On the second sheet, each cut runs straight down."""
        end, cuts, lean = complex(s), self._offsets(s), jitter(variant)
        if any(not own[0].real and own[0].imag > 0 for own in cuts):
            raise PrecisionError(STRAIGHT_BELOW)
        singular = [point for own in cuts for point in own if point is own[0] or point.imag < -end.imag]
        sides = [-end.real, *(point.real for point in singular if point.imag > 0)]
        left = min([-end.imag, *(-side for side in sides if side <= 0)])
        right = min([-end.imag, *(side for side in sides if side > 0)])
        if min(left, right) > RESOLUTION * max(left, right):
            return Exact(s.re + Fraction(0.25 * min(left, right) * lean))
        if max(left, right) < -_SAME_POINT * end.imag:
            raise PrecisionError(BETWEEN_CUTS)
        return Exact(s.re + Fraction(_SLANT * (2 + lean) * (right if right > left else -left)))

    def _under_cuts(self, s: Exact, higher: Sequence[complex], berth: float) -> list[Exact]:
        """Each cut runs to the right of its threshold. The path passes those above s on the left, and returns on its level.

        It must not leave that level: under a cut, pseudo-thresholds and anomalous thresholds may be singular too.
        """
        end, cuts = complex(s), self._offsets(s)
        turn = end + min([0j, -end, *higher], key=lambda point: point.real)
        width = berth * max(abs(turn), abs(end))
        left = Fraction(turn.real - width)
        under = min(point.real for point in higher)
        singular = (point for own in cuts for point in own if point is own[0] or point.real > under)
        passed = [point for point in (-end, *singular) if point.real < 0]
        return [Exact(left, Fraction(width)), Exact(left, s.im + Fraction(berth * self._lift(end, passed))), s]

    def _lift(self, end: complex, passed: Sequence[complex]) -> float:
        """How far above the level of s a path may run, past points at these offsets. One on that level is below it."""
        most, least = RESOLUTION * abs(end), _SAME_POINT * abs(end)
        above = min([most, *(point.imag for point in passed if point.imag > 0)])
        below = min([most, *(-point.imag for point in passed if point.imag <= 0)])
        if above > least:
            return above
        # Widths as small as Im s may put an anomalous threshold just below it.
        widths = (-complex(mass).imag / abs(complex(mass)) for mass in self._masses)
        if below < least or any(-_SLANT * end.imag / abs(end) < width < RESOLUTION for width in widths):
            raise PrecisionError(BETWEEN_CUTS)
        return -below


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


@cached(1024)
def _offsets(cut: tuple[Exact, ...], s: Exact) -> list[complex]:
    return threshold_offsets(cut, s)


def _is_on(s: Exact, cut: tuple[Exact, ...]) -> bool:
    is_near = s and cut and abs(sum(map(_root, cut)) ** 2 / complex(s) - 1) < _SAME_POINT
    return bool(is_near) and not _offsets(cut, s)[0]
