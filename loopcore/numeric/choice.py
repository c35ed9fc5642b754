"""Chooses between stored equations and the solver by parts."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from itertools import combinations
from math import inf, prod

from loopcore.errors import LoopError
from loopcore.exact.ball import magnitude
from loopcore.notation import Exact, Integral
from loopcore.notation.limits import MAX_LOOPS
from loopcore.numeric.arithmetic import compiled
from loopcore.numeric.path.singularities import Singularities
from loopcore.numeric.plan.patterns import pattern_of, plan_for
from loopcore.numeric.precision import Query
from loopcore.numeric.transport import Pass, Scales, Settings
from loopcore.topology.formula import Atom
from loopcore.topology.graph import is_by_parts, lacks_equations, needs_values
from loopcore.topology.registry import topology

_MOST_COPIES = 4
"""Of the stored system, one for each lower derivative by the masses. With more, its plan takes many seconds."""
_ALIKE_BITS = 6
"""Masses and differences of masses within this many bits put no singular point far out."""
_LONGEST_DESCENT = 2.0**16
"""From the furthest singular point to s. Stored equations can lose ten bits for each halving."""
_WIDEST_BITS = 100
"""A mass that is lighter still takes stored equations out of the kernel."""
_WIDE_GAP, _MANY_EQUATIONS, _NEAR_THRESHOLD = 70, 120, 12
"""Over so many bits of masses, a system of this size takes tens of seconds. Near a threshold the other is as slow."""


def goes_by_parts(integral: Integral, query: Query, scales: float = 0) -> bool:
    """Where no stored equations serve, or where they would be the slower.

    `scales` is at least the integral's `span`. Points that share a path give none, since no gap is expanded in for them.
    """
    if is_by_parts(integral.name) or (topology(integral.name).by_parts and _outgrows_its_system(integral, query)):
        return True
    return scales > _WIDE_GAP and has_both_solvers(integral, query) and _has_dear_gap(integral, query)


def has_both_solvers(integral: Integral, query: Query) -> bool:
    owner, ((request,), _) = topology(integral.name), pattern_of([integral], query.want.ds)
    has_parts = owner.by_parts or (owner.loops <= MAX_LOOPS and bool(compiled.instruction_set()))
    return has_parts and not lacks_equations(request)


def span(masses: Mapping[str, Exact], s: Exact) -> float:
    """The bits by which s or the lightest mass lies below the heaviest."""
    sizes = list(map(magnitude, masses.values()))
    return max(sizes) - min([*sizes, magnitude(s) if s else inf]) if sizes else 0


def _outgrows_its_system(integral: Integral, query: Query) -> bool:
    """For a topology that stores equations only for its usual masses."""
    (request,), masses = pattern_of([integral], query.want.ds)
    if lacks_equations(request) or prod(count + 1 for count in request.primes) > _MOST_COPIES:
        return True
    if _are_alike(masses) and not any(request.primes):
        return False
    scales = Scales(masses, query.qq, query.s)
    if scales.spread > _WIDEST_BITS:
        return True
    singular = _singularities(request, scales, query)
    return singular.reach > _LONGEST_DESCENT * singular.floor or (singular.on_threshold and any(request.primes))


def _has_dear_gap(integral: Integral, query: Query) -> bool:
    """Whether stored equations would take minutes over a gap of scales, which the solver by parts expands in."""
    (request,), masses = pattern_of([integral], query.want.ds)
    is_physical = query.sheet == 1 and all(mass.is_real and mass.re > 0 for mass in masses.values())
    if not topology(integral.name).cuts or needs_values(integral.name) or (query.s.im < 0 and not is_physical):
        return False
    scales = Scales(masses, query.qq, query.s)
    with suppress(LoopError):  # solving it will name the cause
        if any(request.primes) and scales.spread > _WIDE_GAP:
            plan = plan_for((request,), query.want.order, False, 0, scales.tiers)
            if len(plan.stage.program.equations) > _MANY_EQUATIONS:
                singular = _singularities(request, scales, query) if query.s else None
                return not singular or (singular.nearness < _NEAR_THRESHOLD and not singular.on_threshold)
        if query.s and span(masses, query.s) > compiled.RANGE:  # a descent beyond the kernel's range would run on FLINT
            singular = _singularities(request, scales, query)
            has_massless_cut = -singular.target in singular.barriers
            return singular.reach > 2.0**compiled.RANGE * (abs(singular.target) if has_massless_cut else singular.floor)
    return False


def _singularities(request: Atom, scales: Scales, query: Query) -> Singularities:
    plan = plan_for((request,), query.want.order, False, 0, scales.tiers)
    return Pass(plan.stage, scales, Settings(query.bits, query.bits)).singularities(query.s)


def _are_alike(masses: Mapping[str, Exact]) -> bool:
    sizes = [magnitude(a - b) for a, b in combinations([Exact(0), *masses.values()], 2)]
    return max(sizes, default=0) - min(sizes, default=0) <= _ALIKE_BITS
