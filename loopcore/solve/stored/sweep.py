"""Many values of s for the same integrals, read exactly from one transport."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product
from math import inf, log2
from typing import Any

import numpy
from numpy.typing import NDArray

from loopcore.errors import LoopError, PrecisionError
from loopcore.exact.ball import magnitude
from loopcore.exact.offsets import approximate
from loopcore.notation import Exact, Integral
from loopcore.solve.precision import Effort, Estimate, Inconclusive, Series, settle
from loopcore.solve.request import Request
from loopcore.solve.stored.arithmetic.compiled import SingularSystem
from loopcore.solve.stored.discs import FEWEST_POINTS, STRETCH, WIDEST, Disc, Indices, disc_around, routes_through
from loopcore.solve.stored.driver import GUARD, cancellation, read
from loopcore.solve.stored.host import Route
from loopcore.solve.stored.passes import Pass, Scales
from loopcore.solve.stored.plan.patterns import grouped, pattern_of, plan_for

_CHUNK = 4096
_BAND = 10
_MOST_EFFORT = Effort(retries=2, bits=256)
_OFF_THE_PATH = PrecisionError("needs a path of its own")

Points = Mapping[int, Exact]
"""By their places."""
Planner = Callable[[Any, NDArray[numpy.complex128]], list[tuple[Route, list[Disc]]]]


def shared_values(
    integrals: Sequence[Integral], points: Sequence[Exact], request: Request
) -> dict[tuple[int, int], Series]:
    """By the places of the point and of the integral, those that come out with their digits. All must be finite."""
    sizes = numpy.array([_size(s) for s in points])
    found: dict[tuple[int, int], Series] = {}
    for group in grouped(*pattern_of(integrals, request.ds)):
        own = [integrals[i] for i in group]
        for chunk in (band[i : i + _CHUNK].tolist() for band in bands(sizes, own) for i in range(0, len(band), _CHUNK)):
            attempt = partial(_attempt, own, [points[p] for p in chunk], request)
            values = settle(len(chunk) * len(own), attempt, request, _MOST_EFFORT)
            found |= {key: one for key, one in zip(product(chunk, group), values, strict=True) if isinstance(one, dict)}
    return found


def _attempt(
    integrals: Sequence[Integral], points: Sequence[Exact], request: Request, pending: Sequence[int], effort: Effort
) -> list[Estimate | Inconclusive | LoopError]:
    pairs = [divmod(place, len(integrals)) for place in pending]
    places = {p: n for n, p in enumerate(dict.fromkeys(p for p, _ in pairs))}
    found = _read(integrals, [points[p] for p in places], request, effort.bits) if len(places) >= FEWEST_POINTS else {}
    return [found.get((places[p], i)) or _OFF_THE_PATH for p, i in pairs]


def bands(sizes: NDArray[numpy.integer[Any]], integrals: Sequence[Integral]) -> list[Indices]:
    """Groups the points by log2 |s|. Far above the masses, a new start at infinity costs less than the way down."""
    heaviest = max(map(magnitude, pattern_of(integrals, 0)[1].values()), default=int(sizes.min(initial=0)))
    labels = numpy.maximum(sizes - heaviest, 0) // _BAND
    return [numpy.flatnonzero(labels == label) for label in numpy.flatnonzero(numpy.bincount(labels))]


def _read(
    integrals: Sequence[Integral], points: Sequence[Exact], request: Request, extra: int
) -> dict[tuple[int, int], Estimate]:
    """At the points that a path reaches."""
    pattern, masses = pattern_of(integrals, request.ds)
    scales = Scales(masses, request.qq, max(points, key=_size))
    plan = plan_for(pattern, None, False, 0, scales.tiers)
    run = Pass(plan, scales, request, round(request.bits * (1 + log2(STRETCH))) + extra + GUARD)
    usable = {p: s for p, s in enumerate(points) if plan.stage.cuts and s and _size(s) - scales.unit < WIDEST}
    found = _through_cut(integrals, usable, run) if request.sheet == 2 else {}
    # With positive masses the lower half plane is the mirror image of the upper.
    mirrored = scales.physical and request.sheet == 1
    rest = {p: s for p, s in usable.items() if (mirrored or s.key[2] >= 0) and (p, 0) not in found}
    return found | _seen_from(Exact(0), routes_through, integrals, rest, run)


def _through_cut(integrals: Sequence[Integral], points: Points, run: Pass) -> dict[tuple[int, int], Estimate]:
    """One disc amid the points below the axis, and then others for what it leaves on either side."""
    below = [s for s in points.values() if s.im < 0]
    if len(below) < FEWEST_POINTS:
        return {}
    unit = run.scales.unit
    middle = complex(numpy.mean([approximate(s, unit) for s in below]))
    centre = Exact(Fraction(middle.real), Fraction(middle.imag)) * Fraction(2) ** unit
    found = _seen_from(centre, disc_around, integrals, points, run) if middle.imag else {}
    for is_left in (True, False):
        side = {p: s for p, s in points.items() if (p, 0) not in found and (s.re < centre.re) == is_left}
        if len(side) < len(points):
            found |= _through_cut(integrals, side, run)
    return found


def _seen_from(
    target: Exact, planner: Planner, integrals: Sequence[Integral], points: Points, run: Pass
) -> dict[tuple[int, int], Estimate]:
    """Along the routes that the planner lays to the points. From the target 0, it has those above the axis."""
    plan, scales, request, *_ = run
    places, mirrored = list(points), [not target and s.key[2] < 0 for s in points.values()]
    offsets = [s.conjugate() if flip else s for s, flip in zip(points.values(), mirrored, strict=True)]
    offsets = [s - target for s in offsets] if target else offsets
    found, targets = {}, numpy.array([approximate(s, scales.unit) for s in offsets])
    reached: list[list[int]] = []
    lowest: list[float] = []

    def lay(singular: Any) -> list[Route]:
        thresholds = dict(zip(plan.stage.cuts, singular.thresholds, strict=True))
        lowest[:] = (min((thresholds[cut].real for cut in cuts), default=inf) for cuts in plan.cuts)
        routes, reached[:] = [], []
        for route, discs in planner(singular, targets):
            for disc in discs:
                route.legs[disc.step].samples = len(disc.members)
            reached.append([member for disc in discs for member in disc.members.tolist()])
            routes.append(route._replace(samples=[offsets[member] for member in reached[-1]]))
        return routes

    with suppress(SingularSystem, LoopError):
        outcomes = run._replace(request=request._replace(s=target)).run(lay).along if points else []
        for outcome, members in zip(outcomes, reached, strict=True):
            for (sample, member), (output, integral) in product(enumerate(members), enumerate(integrals)):
                if outcome.has_pole[sample * len(integrals) + output]:
                    continue
                s = points[places[member]]
                real = scales.physical and (
                    lowest[output] == inf or (s.is_real and targets[member].real < lowest[output])
                )
                series = read(plan, scales, outcome, sample, output, None, real)
                series = {0: series[0].conjugate()} if mirrored[member] else series
                known = series, integral, plan.dimensions[output], request, s, min(outcome.spare_bits, GUARD)
                found[places[member], output] = Estimate(series, partial(cancellation, *known))
    return found


def _size(s: Exact) -> int:
    return magnitude(s) if s else -(1 << 30)
