"""Many values of s for the same integrals, read exactly from one transport."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from math import log2
from typing import Any

import numpy
from numpy.typing import NDArray

from loopcore.errors import LoopError
from loopcore.exact.ball import magnitude, rounded
from loopcore.notation import Exact, Integral
from loopcore.numeric.arithmetic.common import SingularSystem
from loopcore.numeric.path.discs import STRETCH, Indices, routes_through
from loopcore.numeric.path.singularities import approximate
from loopcore.numeric.plan.patterns import grouped, pattern_of, plan_for
from loopcore.numeric.precision import GUARD, Query, Value, is_precise, read
from loopcore.numeric.transport import ZERO, Outcome, Pass, Scales, Settings
from loopcore.topology.infrared import infrared_cause

WIDEST = 100
"""log2 of the largest |s| / mass that shares a transport."""
_FEWEST_POINTS = 3
_CHUNK = 4096
_BAND = 10
_EXTRA_BITS = (0, 64, 256)

Found = dict[tuple[int, int], Value]
"""By position of the point and of the integral."""


def shared_values(integrals: Sequence[Integral], points: Sequence[Exact], query: Query) -> Found:
    """The renormalized values that come out with their digits. The rest need a path of their own."""
    pattern, masses = pattern_of(integrals, query.want.ds)
    sizes = numpy.array([_size(s) for s in points])
    found: Found = {}
    for group in grouped(pattern, masses):
        finite = [i for i in group if not infrared_cause(pattern[i], False)]
        shared = bands(sizes, [integrals[i] for i in finite]) if finite else []
        for pending in (band[i : i + _CHUNK].tolist() for band in shared for i in range(0, len(band), _CHUNK)):
            for extra in _EXTRA_BITS:
                if len(pending) < _FEWEST_POINTS:
                    break
                values, tried = _read([integrals[i] for i in finite], [points[p] for p in pending], query, extra)
                found.update({(pending[p], finite[i]): value for (p, i), value in values.items()})
                pending = [pending[p] for p in tried if any((pending[p], i) not in found for i in finite)]
    return found


def bands(sizes: NDArray[numpy.integer[Any]], integrals: Sequence[Integral]) -> list[Indices]:
    """Groups the points by log2 |s|. Far above the masses, a new start at infinity costs less than the way down."""
    heaviest = max(map(magnitude, pattern_of(integrals, 0)[1].values()), default=int(sizes.min(initial=0)))
    labels = numpy.maximum(sizes - heaviest, 0) // _BAND
    return [numpy.flatnonzero(labels == label) for label in numpy.unique(labels)]


def _read(integrals: Sequence[Integral], points: Sequence[Exact], query: Query, extra: int) -> tuple[Found, list[int]]:
    """The values found, and the points that the path reached."""
    pattern, masses = pattern_of(integrals, query.want.ds)
    scales = Scales(masses, query.qq, max(points, key=_size))
    plan = plan_for(pattern, None, False, 0, scales.tiers)
    bits = round(query.bits * (1 + log2(STRETCH))) + extra
    run = Pass(plan.stage, scales, Settings(bits + GUARD, bits))
    unit = run.scales.unit
    # With positive masses the lower half plane is the mirror image of the upper.
    mirrored = run.scales.physical and query.sheet == 1
    usable = [p for p, s in enumerate(points) if s and _size(s) - unit < WIDEST and (mirrored or s.im >= 0)]
    upper = [points[p].conjugate() if points[p].im < 0 else points[p] for p in usable]
    if not plan.stage.cuts or not usable:
        return {}, []
    found: Found = {}
    outcomes: dict[int, Outcome] = {}
    with suppress(SingularSystem, LoopError):
        routes = routes_through(run.singularities(ZERO), numpy.array([approximate(s, unit) for s in upper]))
        vacuum = run.vacuum([route for route, _ in routes])
        for route, discs in routes:
            for disc in discs:
                samples = [rounded(upper[member], bits + 256, unit) for member in disc.members]
                route.steps[disc.step] = route.steps[disc.step]._replace(samples=samples)
            outcome = run.transport(ZERO, route, vacuum)
            reached = (usable[member] for disc in discs for member in disc.members)
            outcomes.update({p: outcome._replace(sample=sample) for sample, p in enumerate(reached)})
    for p, outcome in outcomes.items():
        here = query._replace(s=points[p])
        for output in range(len(integrals)):
            value = read(plan, run.scales, outcome, output, here)
            if value and is_precise(value[0], query.bits):
                found[p, output] = {0: value[0].conjugate()} if points[p].im < 0 else value
    return found, list(outcomes)


def _size(s: Exact) -> int:
    return magnitude(s) if s else -(1 << 30)
