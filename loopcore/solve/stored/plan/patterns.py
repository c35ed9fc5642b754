"""What to solve for a pattern of request. It depends on which masses are equal or zero, not on their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import cast

from attrs import frozen

from loopcore.caches import cached, collector_paused
from loopcore.exact.ball import magnitude
from loopcore.notation import Exact, Integral
from loopcore.solve.stored.plan.groups import groups_of
from loopcore.solve.stored.plan.stage import Stage, build_stage
from loopcore.solve.stored.plan.vacuum import Tiers
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, Kind, at_zero
from loopcore.topology.graph import needs_values
from loopcore.topology.registry import topology
from loopcore.topology.unfold import cuts_of, specialize, unfold, with_value

Pattern = tuple[Atom, ...]
InSymbols = tuple[Pattern, dict[str, Exact]]
_ZERO_KEY = Exact(0).key
_PART_BYTES = 200
"""Of each part that `Program.size` counts."""


@frozen(eq=False)
class Plan:
    stage: Stage
    loops: list[int]
    dimensions: list[int]
    cuts: list[list[tuple[str, ...]]]
    vacuum_parts: list[list[Atom]]
    """The vacuum integrals that each output is directly made of."""


def pattern_of(integrals: Sequence[Integral], ds: int) -> InSymbols:
    """The integrals in symbols, one for each different mass, and the values of those symbols."""
    arguments = cast("list[tuple[Exact, ...]]", [integral.arguments for integral in integrals])
    given = {mass.key: mass for masses in arguments for mass in masses}
    given.pop(_ZERO_KEY, None)
    names = [f"m{i}" for i in range(len(given))]
    if sum(map(needs_values, {integral.name for integral in integrals})):  # this also checks each plugin
        scale = Fraction(2) ** -max(map(magnitude, given.values()), default=0)  # the solver's unit
        names = [with_value(name, mass * scale) for name, mass in zip(names, given.values(), strict=True)]
    name_of = {_ZERO_KEY: ZERO_MASS, **dict(zip(given, names, strict=True))}
    pattern = [
        Atom(Kind.INTEGRAL, integral.name, tuple([name_of[mass.key] for mass in masses]), (), integral.primes, ds)
        for integral, masses in zip(integrals, arguments, strict=True)
    ]
    return tuple(pattern), dict(zip(names, given.values(), strict=True))


def grouped(pattern: Pattern, masses: Mapping[str, Exact]) -> list[list[int]]:
    """The positions of the requests that are solved together."""
    return groups_of(pattern, {name: magnitude(mass) for name, mass in masses.items()})


@cached(4096, lambda plan: _PART_BYTES * sum(stage.program.size for stage in plan.stage.chain))
@collector_paused()
def plan_for(pattern: Pattern, order: int | None, s_is_zero: bool, spare_orders: int, tiers: Tiers = ()) -> Plan:
    owners = [topology(request.name) for request in pattern]
    formulas = []
    for request, owner in zip(pattern, owners, strict=True):
        formula = Formula.of(request)
        if order is None:
            formula -= specialize(owner.linear_counterterms, request)
        formulas.append(unfold(at_zero(formula) if s_is_zero else formula))
    loops = [owner.loops for owner in owners]
    depth = max(max(loops) + (order or 0), 0) + 1 + spare_orders
    derivatives = max(sum(request.primes) + request.ds for request in pattern)
    return Plan(
        build_stage(list(zip(formulas, loops, strict=True)), depth, derivatives, tiers),
        loops,
        [owner.dimension - sum(request.primes) - request.ds for request, owner in zip(pattern, owners, strict=True)],
        [sorted({cut for atom in f.atoms() if atom.kind == Kind.STATE for cut in cuts_of(atom)}) for f in formulas],
        [[atom for atom in formula.atoms() if atom.kind == Kind.VACUUM] for formula in formulas],
    )
