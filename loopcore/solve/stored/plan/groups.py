"""Which integrals of a list are solved together.

One system solves a shared subtopology once. But each of its states must then pass the singular points of all the
others, at the precision that the widest ratio of masses needs. So two join only where an estimate says that it pays.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.topology.formula import Atom
from loopcore.topology.graph import diagram_of, systems_of
from loopcore.topology.registry import topology
from loopcore.topology.unfold import cuts_of

_CANDIDATES = 24
"""The groups that a diagram may join: the latest that share a system with it."""
_FEW_MASSES = 6
"""With more, and more diagrams than candidates, little is shared, and it is not worth the search."""
_SAVING = 0.7
"""The estimate is rough, so a union must cost this share of its parts or less."""
_PLAIN_STEPS, _SPIRAL_STEPS = 3, 32
"""A path's steps: with no ratio of masses, and in two turns around a massless threshold."""
_DOUBLING_BITS = 12
"""A ratio of masses of so many bits doubles the precision, and a step's cost goes as its square."""


class _System(NamedTuple):
    states: int
    lightest: float
    """log2 of its lowest threshold that is not 0."""
    heaviest: float
    is_massless: bool


class _Group(NamedTuple):
    members: list[int]
    systems: dict[Atom, _System]
    cost: float


def groups_of(pattern: tuple[Atom, ...], sizes: Mapping[str, int]) -> list[list[int]]:
    """The positions in each group. `sizes` has log2 of each mass."""
    if len(pattern) == 1:
        return [[0]]
    top = max(sizes.values(), default=0)
    return _groups(pattern, tuple((name, (size - top) // 2 * 2) for name, size in sizes.items()))


@cached(4096, lambda groups: 300 * sum(map(len, groups)))
def _groups(pattern: tuple[Atom, ...], coarse_sizes: tuple[tuple[str, int], ...]) -> list[list[int]]:
    diagrams: dict[Atom, list[int]] = {}
    for position, request in enumerate(pattern):
        diagrams.setdefault(diagram_of(request), []).append(position)
    if len(diagrams) > _CANDIDATES and len(coarse_sizes) > _FEW_MASSES:
        return list(diagrams.values())
    sizes, groups = dict(coarse_sizes), list[_Group]()
    alone = [_group(members, {n: _system(n, sizes) for n in systems_of(d)}) for d, members in diagrams.items()]
    for new in sorted(alone, key=lambda group: -group.cost):
        sharing = [i for i, group in enumerate(groups) if not group.systems.keys().isdisjoint(new.systems)]
        unions = {
            i: _group(groups[i].members + new.members, groups[i].systems | new.systems) for i in sharing[-_CANDIDATES:]
        }
        best = min(unions, key=lambda i: unions[i].cost - groups[i].cost, default=None)
        if best is not None and unions[best].cost - groups[best].cost <= _SAVING * new.cost:
            groups[best] = unions[best]
        else:
            groups.append(new)
    return [sorted(group.members) for group in groups]


def _system(node: Atom, sizes: Mapping[str, int]) -> _System:
    system, cuts = topology(node.name).equations, cuts_of(node)
    scales: Sequence[float] = [max(sizes[mass] for mass in cut) for cut in cuts if cut]
    extent = min(scales, default=inf), max(scales, default=-inf)
    return _System(len(system.equations), *extent, not all(cuts))


def _group(members: list[int], systems: dict[Atom, _System]) -> _Group:
    if not systems:
        return _Group(members, systems, 0)
    states, lightest, heaviest, is_massless = zip(*systems.values(), strict=True)
    ratio = max(max(heaviest) - min(lightest), 0)
    steps = _PLAIN_STEPS + ratio + _SPIRAL_STEPS * any(is_massless)
    return _Group(members, systems, sum(states) * steps * (1 + ratio / _DOUBLING_BITS) ** 2)
