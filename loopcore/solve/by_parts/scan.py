"""Many values of s from one walk, which forks where they lie too far apart for one series."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from copy import copy
from fractions import Fraction
from math import inf

from loopcore.exact.number import Exact
from loopcore.solve.by_parts._kernel import Number
from loopcore.solve.by_parts.integrals import Job
from loopcore.solve.by_parts.thresholds import jitter
from loopcore.solve.by_parts.walk import Walk, size, with_size

_CLUSTER = 4
"""Points that lie this many times nearer to each other than to the real axis cross it together."""

_Values = dict[Exact, list[Number]]
_Gates = dict[Exact, Exact]
"""For each x, the point of the closed half plane of the walk from which it is reached: itself, or one on the axis."""


def along(job: Job, variant: int, begin: Callable[[Sequence[Exact], float], tuple[Walk, list[Exact]]]) -> _Values:
    """At those of the points that are not singular, and on or above the real axis or else on the second sheet."""
    gates, thresholds = _gates(job, variant), job.integrals.thresholds
    if not gates:
        return {}
    found: _Values = {}
    height, nearest = Fraction(1 + 0.2 * jitter(variant)), min(gates.values(), key=size)
    corners = [with_size(1j + 0.1 * jitter(variant), size(nearest)), -nearest]
    pending = [(begin(corners, max(map(size, gates.values())))[0], gates)]
    while pending:
        walk, gates = pending.pop()
        centre = _middle(gates)
        if len(gates) > 1 and all(_CLUSTER * abs(complex(x - centre)) < centre.im for x in gates):
            path = _over(walk, -thresholds.crossing(-centre, variant), centre, height)
            walk = _cross_together(walk, path, gates, job.ds, found)
            gates = {x: gate for x, gate in gates.items() if x not in found}
        if len({*gates.values()}) < 2:  # no fork could part them
            for x, gate in gates.items():
                found[x] = copy(walk).read(_over(walk, gate, x, height), thresholds.distance(-x, job.sheet), job.ds)
            continue
        middle, extent = _middle(gates.values()), _extent(gates.values())
        ahead = [walk.point(middle + Exact(0, -height * max(extent.re, extent.im)))]
        while ahead and (gates := _unread(walk, gates, job.ds, found)):
            walk.step(ahead)
        is_wide = extent.re >= extent.im
        for side in (False, True):
            if half := {x: y for x, y in gates.items() if (y.re > middle.re if is_wide else y.im > middle.im) == side}:
                pending.append((copy(walk), half))
    return {-x: [-value for value in row] if job.ds % 2 else row for x, row in found.items()}


def _gates(job: Job, variant: int) -> _Gates:
    thresholds = job.integrals.thresholds
    if not job.integrals.massive_lines:
        return {}
    above = {(x := -s): x for s in job.points if s and s.im >= 0 and not thresholds.branches_at(s)}
    return above | {-s: -thresholds.crossing(s, variant) for s in job.points if s.im < 0 and job.sheet == 2}


def _extent(points: Collection[Exact]) -> Exact:
    """The diagonal of the box around them."""
    return Exact(*(max(part) - min(part) for part in zip(*((x.re, x.im) for x in points), strict=True)))


def _middle(points: Collection[Exact]) -> Exact:
    return Exact(min(x.re for x in points), min(x.im for x in points)) + _extent(points) / 2


def _over(walk: Walk, gate: Exact, x: Exact, height: Fraction) -> list[Exact]:
    """The corners of an arch to the gate, and on to x."""
    corner = (gate + walk.position) / 2 + Exact(0, -height * abs((gate - walk.position).re) / 2)
    return list(dict.fromkeys([corner, gate, x]))


def _cross_together(walk: Walk, path: Sequence[Exact], points: Iterable[Exact], ds: int, found: _Values) -> Walk:
    """Reads those within a step of the path's end: no singular point can put them on another sheet.

    Returns the walk as it was before it crossed the axis.
    """
    ahead, shortest, above = list(map(walk.point, path)), inf, copy(walk)
    while ahead:
        before = walk.position
        walk.step(ahead)
        if walk.position.im < 0:
            above = copy(walk)
        elif ahead:
            shortest = min(shortest, abs(complex(walk.position - before)))
    reaches = walk.reader()
    near = (x for x in points if abs(complex(x - path[-1])) < shortest and reaches(complex(x)))
    found.update({x: walk.local().outputs(walk.point(x), ds) for x in near})
    return above


def _unread(walk: Walk, gates: _Gates, ds: int, found: _Values) -> _Gates:
    """Reads the points that the series here reaches. Its disc holds their gates too, so they are on the right sheet."""
    reaches = walk.reader()
    reached = (x for x, gate in gates.items() if reaches(complex(x)) and (gate is x or reaches(complex(gate))))
    found.update({x: walk.local().outputs(walk.point(x), ds) for x in reached})
    return {x: gate for x, gate in gates.items() if x not in found}
