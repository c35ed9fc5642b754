"""One path whose local series reach many points at once."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy
from attrs import evolve
from numpy.typing import NDArray

from loopcore.numeric.landscape import Landscape
from loopcore.numeric.program import Route, Step
from loopcore.numeric.route import MAX_STEPS, RATIO, along_ray, step

Points = NDArray[numpy.complex128]
Indices = NDArray[numpy.intp]

STRETCH = 1.1
"""A disc may pass an apparent singularity by this factor. Errors then grow by STRETCH^terms."""
_HOP = 0.9
_TOO_CLOSE = 2.0**-36
"""Doubles cannot place a disc this near a threshold, relative to |s|."""
_NEAR_ZERO = 2.0**-110


class Disc(NamedTuple):
    step: int
    """Its place in the route."""
    members: Indices


def cover(landscape: Landscape, points: Points) -> tuple[Route, list[Disc]] | None:
    """Discs for the points, which are offsets from the landscape's target with Im s >= 0.

    Points on or next to a threshold are left out. No step has samples yet.
    """
    landscape = evolve(landscape, floor=max(landscape.floor, float(abs(points).min(initial=inf))))
    route = Route(inf, [])
    discs: list[Disc] = []
    for centre, radius, members in _discs(landscape, points):
        if not discs:
            route = _approach(landscape, centre)
        elif not _connect(landscape, route.steps, centre):
            continue
        discs.append(Disc(len(route.steps), members))
        route.steps.append(step(landscape, centre, radius))
    return (route, discs) if discs else None


def _reach(landscape: Landscape, centre: complex, stretch: float) -> float:
    barrier = min(abs(centre - point) for point in landscape.barriers)
    return min(RATIO * barrier, stretch * min(abs(centre - point) for point in landscape.apparent))


def _discs(landscape: Landscape, points: Points) -> Iterator[tuple[complex, float, Indices]]:
    """From the right, where losses are least, each disc as far to the left as the first point not yet reached allows."""
    order = numpy.argsort(-points.real, kind="stable")
    ordered = points[order]
    keys = -ordered.real
    distance = numpy.full(len(points), inf)
    for barrier in landscape.barriers:
        distance = numpy.minimum(distance, abs(ordered - barrier))
    pending = distance > numpy.maximum(_TOO_CLOSE * abs(ordered), _NEAR_ZERO * landscape.reach)
    first = 0
    while pending[first:].any():
        first += int(pending[first:].argmax())
        point, height = complex(ordered[first]), 0.4 * float(distance[first])
        for _ in range(12):
            centre = point + height * (1j - 0.4)
            radius = _reach(landscape, centre, STRETCH)
            if abs(point - centre) <= radius:
                last = int(numpy.searchsorted(keys, radius - centre.real, "right"))
                inside = first + numpy.flatnonzero(pending[first:last] & (abs(ordered[first:last] - centre) <= radius))
                pending[inside] = False
                yield centre, radius, order[inside]
                break
            height *= 0.8
        pending[first] = False


def _approach(landscape: Landscape, centre: complex) -> Route:
    """Down from infinity to a centre, whose own step is not included."""
    moved = evolve(
        landscape,
        target=landscape.target + centre,
        barriers=[point - centre for point in landscape.barriers],
        apparent=[point - centre for point in landscape.apparent],
    )
    route = along_ray(moved, 1j, 0.0)
    return route._replace(steps=[one._replace(offset=one.offset + centre) for one in route.steps])


def _connect(landscape: Landscape, steps: list[Step], goal: complex) -> bool:
    """Adds the steps between the last centre and the next, arching up from the axis where the way is long."""
    added: list[Step] = []
    here = steps[-1].offset
    while abs(goal - here) > (reach := _reach(landscape, here, _HOP)):
        way = goal - here
        way += 1j * max(0.0, abs(way.real) / 2 - (landscape.target + goal).imag)
        here += way * (reach / abs(way))
        added.append(step(landscape, here, _reach(landscape, here, _HOP)))
        if len(added) > MAX_STEPS:
            return False
    steps += added
    return True
