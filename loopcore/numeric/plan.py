"""What to solve for a pattern of request. It depends on which masses are equal or zero, not on their values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from attrs import frozen

from loopcore.notation import Exact, Integral
from loopcore.numeric.stage import Stage, build_stage
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, Kind, at_zero
from loopcore.topology.graph import coupled_groups, needs_values
from loopcore.topology.registry import topology, topology_cache
from loopcore.topology.unfold import cuts_of, specialize, unfold, with_value

Pattern = tuple[Atom, ...]


class Want(NamedTuple):
    """Which kind of value."""

    order: int | None = None
    """The last power of eps of the bold integral. None is the renormalized integral."""
    ds: int = 0


@frozen(eq=False)
class Plan:
    stage: Stage
    loops: list[int]
    dimensions: list[int]
    cuts: list[list[tuple[str, ...]]]
    vacuum_parts: list[list[Atom]]
    """The vacuum integrals that each output is directly made of."""


def pattern_of(integrals: Sequence[Integral], ds: int) -> tuple[Pattern, dict[str, Exact]]:
    """The integrals in symbols, one for each different mass, and the values of those symbols."""
    names: dict[object, str] = {Exact(0).key: ZERO_MASS}
    masses: dict[str, Exact] = {}
    pattern = []
    valued = sum(map(needs_values, {integral.name for integral in integrals}))  # this also checks each plugin
    for integral in integrals:
        arguments = []
        for mass in integral.arguments:
            assert isinstance(mass, Exact)
            name = names.get(mass.key)
            if name is None:
                name = names[mass.key] = with_value(f"m{len(masses)}", mass) if valued else f"m{len(masses)}"
                masses[name] = mass
            arguments.append(name)
        pattern.append(Atom(Kind.INTEGRAL, integral.name, tuple(arguments), (), integral.primes, ds))
    return tuple(pattern), masses


@topology_cache(256)
def groups_of(pattern: Pattern) -> list[list[int]]:
    return coupled_groups(pattern)


@topology_cache(128)
def plan_for(pattern: Pattern, order: int | None, s_is_zero: bool, spare_orders: int) -> Plan:
    owners = [topology(request.name) for request in pattern]
    formulas = []
    for request, owner in zip(pattern, owners, strict=True):
        formula = Formula.of(request)
        if order is None:
            formula -= specialize(owner.counterterms, request)
        formulas.append(unfold(at_zero(formula) if s_is_zero else formula))
    loops = [owner.loops for owner in owners]
    depth = max(max(loops) + (order or 0), 0) + 1 + spare_orders
    derivatives = max(sum(request.primes) + request.ds for request in pattern)
    return Plan(
        build_stage(list(zip(formulas, loops, strict=True)), depth, derivatives),
        loops,
        [owner.dimension - sum(request.primes) - request.ds for request, owner in zip(pattern, owners, strict=True)],
        [sorted({cut for atom in f.atoms() if atom.kind == Kind.STATE for cut in cuts_of(atom)}) for f in formulas],
        [[atom for atom in formula.atoms() if atom.kind == Kind.VACUUM] for formula in formulas],
    )
