"""Paths whose local series reach many points at once.

Errors grow on the way out from a threshold. So each side of each threshold has a path of its own, which only goes in.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

from loopcore.solve.stored.arithmetic.compiled import kernel
from loopcore.solve.stored.host import Route

Points = NDArray[numpy.complex128]
Indices = NDArray[numpy.intp]
Singularities = Any
"""The kernel's. It plans the way in from infinity, and each leg."""

FEWEST_POINTS = 3
"""That pay for a shared path."""
STRETCH = 1.1
"""A disc may pass an apparent singularity by this factor. Errors then grow by STRETCH^terms."""
_CENTRES = (-0.1, -0.1 + 0.15j, -0.05 + 0.3j, 0.42j, 0.2j, 0.05j, 0.01j)
"""Where a disc is tried, from a point that it must reach, in units of that point's distance to the threshold."""
WIDEST = 100
"""log2 of the largest ratio of |s| and the masses, either way, at which points share a transport."""


class Disc(NamedTuple):
    step: int
    """Its place in the route."""
    members: Indices


def routes_through(singular: Singularities, points: Points) -> list[tuple[Route, list[Disc]]]:
    """Paths with discs for the points, which are offsets from the singular's target with Im s >= 0.

    Points on or next to a threshold are left out. No leg has samples yet.
    """
    distance, nearest = numpy.full(len(points), inf), numpy.zeros(len(points), dtype=numpy.int32)
    for i, barrier in enumerate(singular.barriers):
        here = abs(points - barrier)
        nearest[here < distance] = i
        numpy.minimum(distance, here, out=distance)
    nearest[distance <= numpy.maximum(kernel.DISTINCT * abs(points), singular.reach / 2**WIDEST)] = -1
    routes = []
    for i, barrier in enumerate(singular.barriers):
        for sign in (-1, 1):
            chosen = numpy.flatnonzero((nearest == i) & ((points.real < barrier.real) == (sign > 0)))
            chosen = chosen[numpy.argsort(sign * points.real[chosen], kind="stable")]
            if len(chosen):
                route, discs = _path(singular, points[chosen], barrier, sign)
                if discs:
                    routes.append((route, [Disc(disc.step, chosen[disc.members]) for disc in discs]))
    return routes


def disc_around(singular: Singularities, points: Points) -> list[tuple[Route, list[Disc]]]:
    """One disc around a target on the second sheet, where a cut runs straight down from each barrier."""
    inside, margin = abs(points) <= _reach(singular, 0j, STRETCH), kernel.DISTINCT * abs(singular.target)
    for barrier in singular.barriers:
        inside &= numpy.sign(barrier.real) * (barrier.real - points.real) > margin
    members = numpy.flatnonzero(inside)
    if len(members) < FEWEST_POINTS or not points[members].any():
        return []
    route = Route(*singular.approach(0j))
    route.legs.append(singular.leg(0j, float(abs(points[members]).max())))
    return [(route, [Disc(len(route.legs) - 1, members)])]


def _path(singular: Singularities, points: Points, barrier: complex, sign: int) -> tuple[Route, list[Disc]]:
    floor, singular.floor = singular.floor, max(singular.floor, float(abs(points).min()))
    route, discs = Route(inf, [], 0), list[Disc]()
    for centre, radius, members in _discs(singular, points, barrier, sign):
        if not discs:
            route = Route(*singular.approach(centre))
        elif not _connect(singular, route.legs, centre):
            continue
        discs.append(Disc(len(route.legs), members))
        route.legs.append(singular.leg(centre, radius))
    singular.floor = floor
    return route, discs


def _reach(singular: Singularities, centre: complex, stretch: float) -> float:
    barrier = min(abs(centre - point) for point in singular.barriers)
    return float(min(barrier / 2, stretch * min(abs(centre - point) for point in singular.apparent)))


def _discs(
    singular: Singularities, points: Points, barrier: complex, sign: int
) -> Iterator[tuple[complex, float, Indices]]:
    """The points are in the order of sign * Re s. Each disc has the first that is left, and gets furthest beyond it."""
    keys = sign * points.real
    pending = numpy.ones(len(points), dtype=bool)
    first = 0
    while pending[first := first + int(pending[first:].argmax())]:
        point = complex(points[first])
        options = []
        for place in _CENTRES:
            shift = abs(point - barrier) * place
            centre = point + complex(sign * shift.real, shift.imag)
            if (radius := _reach(singular, centre, STRETCH)) > abs(shift):
                options.append((shift.real + sqrt(radius**2 - shift.imag**2), centre, radius))
        if options:
            _, centre, radius = max(options, key=lambda option: option[0])
            last = int(numpy.searchsorted(keys, sign * centre.real + radius, "right"))
            inside = first + numpy.flatnonzero(pending[first:last] & (abs(points[first:last] - centre) <= radius))
            pending[inside] = False
            yield centre, radius, inside
        pending[first] = False


def _connect(singular: Singularities, steps: list[Any], goal: complex) -> bool:
    """Adds the steps between the last centre and the next, arching up from the axis where the way is long."""
    added: list[Any] = []
    here = steps[-1].offset
    while abs(goal - here) > (reach := _reach(singular, here, 1 / STRETCH)):
        way = goal - here
        way += 1j * max(0.0, abs(way.real) / 2 - (singular.target + goal).imag)
        here += way * (reach / abs(way))
        added.append(singular.leg(here, _reach(singular, here, 1 / STRETCH)))
        if len(added) > kernel.MAX_STEPS:
            return False
    steps += added
    return True
