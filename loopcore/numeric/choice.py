"""Chooses between stored equations and the solver by parts, for a topology that has both."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from math import prod

from loopcore.exact.ball import magnitude
from loopcore.notation import Exact, Integral
from loopcore.numeric.plan.patterns import pattern_of, plan_for
from loopcore.numeric.precision import Query
from loopcore.numeric.transport import Pass, Scales, Settings
from loopcore.topology.graph import is_by_parts, lacks_equations
from loopcore.topology.registry import topology

_MOST_COPIES = 4
"""Of the stored system, one for each lower derivative by the masses. With more, its plan takes many seconds."""
_ALIKE_BITS = 6
"""Masses and differences of masses within this many bits put no singular point far out."""
_LONGEST_DESCENT = 2.0**16
"""From the furthest singular point to s. Stored equations can lose ten bits for each halving."""
_WIDEST_BITS = 100
"""A mass that is lighter still takes stored equations out of the kernel."""


def goes_by_parts(integral: Integral, query: Query) -> bool:
    """Where no stored equations serve, or where they would be the slower."""
    if not topology(integral.name).by_parts:
        return is_by_parts(integral.name)
    (request,), masses = pattern_of([integral], query.want.ds)
    if lacks_equations(request) or prod(count + 1 for count in request.primes) > _MOST_COPIES:
        return True
    if _are_alike(masses) and not any(request.primes):
        return False
    scales = Scales(masses, query.qq, query.s)
    if scales.spread > _WIDEST_BITS:
        return True
    plan = plan_for((request,), query.want.order, False, 0, scales.tiers)
    singular = Pass(plan.stage, scales, Settings(query.bits, query.bits)).singularities(query.s)
    return singular.reach > _LONGEST_DESCENT * singular.floor or (singular.on_threshold and any(request.primes))


def _are_alike(masses: Mapping[str, Exact]) -> bool:
    sizes = [magnitude(a - b) for a, b in combinations([Exact(0), *masses.values()], 2)]
    return max(sizes, default=0) - min(sizes, default=0) <= _ALIKE_BITS
