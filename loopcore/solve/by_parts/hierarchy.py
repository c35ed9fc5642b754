"""Scales that lie far below the others, or tiny differences of masses. An integral is then a short series in them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, pairwise
from math import log2
from typing import NamedTuple

from loopcore.exact.number import Exact
from loopcore.ibp.spans import members
from loopcore.solve.by_parts.flow import Parameters
from loopcore.solve.by_parts.origin import BITS_PER_TERM
from loopcore.solve.by_parts.thresholds import Thresholds
from loopcore.solve.by_parts.walk import size
from loopcore.solve.choice import spread_of

_ZERO = Exact(0)
WIDE_GAP = 14
"""In bits. Over a narrower gap, walking costs less than the integrals that the series is made of."""


class Split(NamedTuple):
    """x scales what is light, and the integral is at x = 1."""

    radius: float
    """log2 of the |x| up to which each branch converges."""
    parameters: Parameters

    def remaining_spread(self, lines: int) -> int:
        """On the worse side of the gap. The equations lose several times that many bits."""
        heavy, light, s, heavy_s = self.parameters
        sides = ([*(side[i] for i in members(lines)), own] for side, own in ((heavy, heavy_s), (light, s)))
        return max(map(spread_of, sides))


def splits(
    masses: Sequence[Exact], lines: int, has_dots: bool, s: Exact, sheet: int, thresholds: Thresholds
) -> list[Split]:
    """Of the masses of these lines, and s: those that are wide enough, the best first."""
    if s.im < 0 and not thresholds.are_positive:
        return []  # the expansion may move a cut across s
    own = [mass if i in members(lines) else _ZERO for i, mass in enumerate(masses)]
    points = [s, Exact(s.re)] if sheet == 2 and s.im < 0 else [s]
    of_scales = _of_scales(masses, own, has_dots, points, thresholds)
    found = chain(of_scales, _of_differences(masses, own, points, thresholds))
    return sorted(found, key=lambda split: (split.remaining_spread(lines), -split.radius))


def _of_scales(
    masses: Sequence[Exact], own: Sequence[Exact], has_dots: bool, points: Sequence[Exact], thresholds: Thresholds
) -> Iterator[Split]:
    """No threshold may cross the points, of which s is the first. A numerator's mass goes with the scales beside it."""
    s = points[0]
    scales = sorted({size(scale) for scale in (*own, s) if scale})
    for below, above in pairwise(scales):
        # With dots an integral falls as a power of s, and a walk far above its masses loses that many bits.
        falls = has_dots and all(size(mass) <= below for mass in own)
        # Then, or if the scales span two wide gaps, it is enough that x = 1 lies within half of the series' centre.
        least = BITS_PER_TERM + 2 if falls or scales[-1] - scales[0] > 2 * WIDE_GAP else WIDE_GAP
        if above - below < least:
            continue
        heavy = tuple(mass if size(mass) > (below + above) / 2 else _ZERO for mass in masses)
        light = tuple(_ZERO if is_heavy else mass for mass, is_heavy in zip(masses, heavy, strict=True))
        roots = sum(2 ** ((size(scale) - below) / 2) for scale in (*own, s) if size(scale) <= below)
        room = above
        if size(s) > below:
            vanishing = dict.fromkeys(filter(None, light), _ZERO)
            room = min(room, size(s), *(thresholds.clearance(point, vanishing) for point in points))
        parameters = Parameters(heavy, light, _ZERO, s) if size(s) > below else Parameters(heavy, light, s)
        if (radius := room - below - 2 * log2(roots)) >= least:
            yield Split(radius, parameters)


def _of_differences(
    masses: Sequence[Exact], own: Sequence[Exact], points: Sequence[Exact], thresholds: Thresholds
) -> Iterator[Split]:
    """Masses that nearly agree are equal at x = 0. Their equations would otherwise cancel as a power of the difference."""
    distinct = [mass for mass in dict.fromkeys(own) if mass]
    gaps = {(a, b): size(a - b) - size(a) for a, b in combinations(distinct, 2) if _are_close(a, b)}
    for gap, wider in pairwise(sorted({*gaps.values(), 0})):
        if wider - gap < WIDE_GAP:
            continue
        merged: dict[Exact, Exact] = {}
        for (a, b), own_gap in gaps.items():
            if own_gap <= gap and a not in merged:
                merged.setdefault(b, a)
        heavy = tuple(merged.get(mass, mass) for mass in masses)
        light = tuple(mass - other for mass, other in zip(masses, heavy, strict=True))
        # Each root moves by half its size times the relative change of its mass.
        roots = sum(2 ** (size(mass) / 2) for mass in own if mass in merged)
        room = min(thresholds.clearance(point, merged) / 2 - log2(roots) for point in points) if points[0] else 0
        if (radius := min(room, -1) - gap) >= WIDE_GAP:
            yield Split(radius, Parameters(heavy, light, _ZERO, points[0]))


def _are_close(a: Exact, b: Exact) -> bool:
    return abs(complex(a) / complex(b) - 1) < 1 / 2
