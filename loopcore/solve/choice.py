"""Chooses between stored equations and the solver by parts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import combinations
from math import inf, prod
from typing import Any

from loopcore.errors import LoopError
from loopcore.exact.ball import magnitude
from loopcore.notation import Exact, Integral, Loop
from loopcore.notation.limits import MAX_LOOPS, MAX_PRIMES, check_primes
from loopcore.solve.request import Request
from loopcore.solve.stored.arithmetic.compiled import kernel
from loopcore.solve.stored.passes import Pass, Scales
from loopcore.solve.stored.plan.patterns import pattern_of, plan_for
from loopcore.topology.formula import Atom
from loopcore.topology.graph import is_by_parts, lacks_equations, needs_values
from loopcore.topology.registry import topology

_MOST_COPIES = 4
"""Of the stored system, one for each lower derivative by the masses. With more, its plan takes many seconds."""
ALIKE_BITS = 6
"""Masses and differences of masses within this many bits put no singular point far out."""
_LONGEST_DESCENT = 2.0**16
"""From the furthest singular point to s. Stored equations can lose ten bits for each halving."""
_WIDEST_BITS = 100
"""A mass that is lighter still takes stored equations out of the kernel."""
_WIDE_GAP, _MANY_EQUATIONS, _NEAR_THRESHOLD = 70, 120, 12
"""Over so many bits of masses, a system of this size takes tens of seconds. Near a threshold the other is as slow."""


def by_name(integrals: Sequence[Integral], request: Request) -> tuple[dict[int, Exact], list[Integral]]:
    """With named integrals in the place of `Loop`s, after their factors by place.

    Bold ones at one point share all their work, so they keep their lines unless all have a name.
    """
    if request.needs_only_counterterms:
        request = request._replace(order=None)
    found = {}
    for i, loop in enumerate(integrals):
        if isinstance(loop, Loop):
            from loopcore.ibp.integrand import Integrand  # these load FLINT
            from loopcore.ibp.products import as_named

            named = as_named(Integrand.of(loop))
            if named and (request.order is None or sum(named[1].primes) <= MAX_PRIMES):
                check_primes(named[1].primes)
                found[i] = named
            elif request.order is not None:
                return {}, list(integrals)
    chosen = [found[i][1] if i in found else integral for i, integral in enumerate(integrals)]
    return {i: factor for i, (factor, _) in found.items()}, chosen


def subtracted_name(integral: Integral, ds: int) -> str | None:
    """If it is a `Loop` that has counterterms, the named integrals that they belong to."""
    if not isinstance(integral, Loop):
        return None
    from loopcore.ibp.products import subtracted_products  # loads FLINT

    products = subtracted_products(integral, ds)
    return products and ", ".join("*".join(map(str, integrals)) for _, integrals in products.terms)


def stores_equations(integral: Integral) -> bool:
    """For some masses at least. Only such an integral can run in compiled code."""
    return not isinstance(integral, Loop) and not is_by_parts(integral.name)


def by_parts_among(integrals: Sequence[Integral], request: Request) -> list[bool]:
    """At one point, where a wide gap of scales can be expanded in."""
    is_wide = _span([mass for one in integrals for mass in one.arguments], request.s) > _WIDE_GAP
    return [
        goes_by_parts(one, request) or (is_wide and has_both_solvers(one, request) and _has_dear_gap(one, request))
        for one in integrals
    ]


def goes_by_parts(integral: Integral, request: Request) -> bool:
    """Where no stored equations serve, or where they would be the slower."""
    return not stores_equations(integral) or (
        topology(integral.name).by_parts and _outgrows_its_system(integral, request)
    )


def has_both_solvers(integral: Integral, request: Request) -> bool:
    if not stores_equations(integral):
        return False
    (atom,), _ = pattern_of([integral], request.ds)
    return topology(integral.name).loops <= MAX_LOOPS and not lacks_equations(atom)


def _span(masses: Sequence[Exact | str], s: Exact) -> float:
    """The bits by which s or the lightest mass lies below the heaviest."""
    sizes = [magnitude(mass) for mass in {id(one): one for one in masses}.values() if isinstance(mass, Exact) and mass]
    return max(sizes) - min([*sizes, magnitude(s) if s else inf]) if sizes else 0


def _outgrows_its_system(integral: Integral, request: Request) -> bool:
    """For a topology that stores equations only for its usual masses."""
    (atom,), masses = pattern_of([integral], request.ds)
    if lacks_equations(atom) or prod(count + 1 for count in atom.primes) > _MOST_COPIES:
        return True
    if spread_of(masses.values()) <= ALIKE_BITS and not any(atom.primes):
        return False
    scales = Scales(masses, request.qq, request.s)
    # Where two masses nearly agree, these equations cancel as a high power of the difference.
    nearly_agree = any(magnitude(a) - magnitude(a - b) > _WIDE_GAP for a, b in combinations(masses.values(), 2))
    if scales.spread > _WIDEST_BITS or nearly_agree:
        return True
    singular = _singularities(atom, scales, request)
    return bool(singular.reach > _LONGEST_DESCENT * singular.floor or (singular.on_threshold and any(atom.primes)))


def _has_dear_gap(integral: Integral, request: Request) -> bool:
    """Whether stored equations would take minutes over a gap of scales, which the solver by parts expands in."""
    (atom,), masses = pattern_of([integral], request.ds)
    is_physical = request.sheet == 1 and all(mass.is_real and mass.re > 0 for mass in masses.values())
    if not topology(integral.name).cuts or needs_values(integral.name) or (request.s.im < 0 and not is_physical):
        return False
    scales = Scales(masses, request.qq, request.s)
    with suppress(LoopError):  # solving it will name the cause
        if any(atom.primes) and scales.spread > _WIDE_GAP:
            plan = plan_for((atom,), request.order, False, 0, scales.tiers)
            if len(plan.stage.program.equations) > _MANY_EQUATIONS:
                singular = _singularities(atom, scales, request) if request.s else None
                return not singular or (singular.nearness < _NEAR_THRESHOLD and not singular.on_threshold)
        if (
            request.s and _span(integral.arguments, request.s) > kernel.RANGE
        ):  # a descent beyond the kernel's range would run on FLINT
            singular = _singularities(atom, scales, request)
            has_massless_cut = -singular.target in singular.barriers
            lowest = abs(singular.target) if has_massless_cut else singular.floor
            return bool(singular.reach > 2.0**kernel.RANGE * lowest)
    return False


def _singularities(atom: Atom, scales: Scales, request: Request) -> Any:
    plan = plan_for((atom,), request.order, False, 0, scales.tiers)
    return Pass(plan, scales, request).singularities()


def spread_of(scales: Iterable[Exact]) -> int:
    """The bits from the largest of them down to the least, or to the least difference."""
    sizes = [magnitude(a - b) for a, b in combinations({Exact(0), *scales}, 2)]
    return max(sizes, default=0) - min(sizes, default=0)
