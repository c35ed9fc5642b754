"""Scales that lie far below the others. An integral is then a short series in them, with no long way between the two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import log2
from typing import NamedTuple

from loopcore.exact.number import Exact
from loopcore.general.flow import Parameters
from loopcore.general.spans import members
from loopcore.general.thresholds import Thresholds
from loopcore.general.walk import size

_ZERO = Exact(0)
_LEAST_RADIUS = 14
"""In bits. Over a narrower gap, walking costs less than the integrals that the series is made of."""


class Split(NamedTuple):
    """x scales what is light, and the integral is at x = 1."""

    radius: float
    """log2 of the |x| up to which each branch converges."""
    parameters: Parameters


def widest_split(masses: Sequence[Exact], lines: int, s: Exact, sheet: int, thresholds: Thresholds) -> Split | None:
    """Of the masses of these lines, and s. None if no gap is wide enough."""
    if thresholds.branches_at(s) or (s.im < 0 and not thresholds.are_positive):
        return None  # the expansion has further regions, or moves a cut across s
    own = [mass if i in members(lines) else _ZERO for i, mass in enumerate(masses)]
    best = max(_splits(masses, own, s, sheet, thresholds), key=lambda split: split.radius, default=None)
    return best if best and best.radius >= _LEAST_RADIUS else None


def _splits(
    masses: Sequence[Exact], own: Sequence[Exact], s: Exact, sheet: int, thresholds: Thresholds
) -> Iterator[Split]:
    """A mass that only numerators have goes with the scales beside it."""
    scales = sorted({size(scale) for scale in (*own, s) if scale})
    for below, above in pairwise(scales):
        if above - below < _LEAST_RADIUS:
            continue
        heavy = tuple(mass if size(mass) > (below + above) / 2 else _ZERO for mass in masses)
        light = tuple(_ZERO if is_heavy else mass for mass, is_heavy in zip(masses, heavy, strict=True))
        roots = sum(2 ** ((size(scale) - below) / 2) for scale in (*own, s) if size(scale) <= below)
        room = above
        if size(s) > below:
            points = [s, Exact(s.re)] if sheet == 2 and s.im < 0 else [s]
            room = min(room, *(thresholds.clearance(point, below) for point in points))
        parameters = Parameters(heavy, light, _ZERO, s) if size(s) > below else Parameters(heavy, light, s)
        yield Split(room - below - 2 * log2(roots), parameters)
