"""Chooses the self-energy whose value at s = 0 is a given vacuum integral.

The way from infinity to s = 0 passes every threshold, and loses steps and bits as the logarithm of their ratio. But a
vacuum diagram does not care where p enters. If it enters at the two ends of the heaviest line, every cut has that
line, and the way is short whatever the other masses are. No threshold is then at s = 0 either.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import permutations
from sys import maxsize
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.errors import PluginError
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import polynomials
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, s
from loopcore.topology.graph import diagram_of, needs_values, systems_of
from loopcore.topology.registry import topologies, topology
from loopcore.topology.unfold import canonical, cuts_of, renaming

Tiers = tuple[tuple[str, int], ...]
"""Each mass that is far below the heaviest, and about how far, in units of `_TIER_BITS`."""

_TIER_BITS = 8
"""Squared masses within this many bits are alike: the way between them is too short for a plan of its own."""
_MASSLESS = maxsize
"""The tier of a cut with no mass."""
_MOST_LINES = 7
"""The orders of more would take too long to try."""


class Extent(NamedTuple):
    """The tiers of the furthest singular point and of the lowest threshold."""

    top: int
    bottom: int

    @property
    def length(self) -> int:
        return self.bottom - self.top


def tiers_of(sizes: Mapping[str, int]) -> Tiers:
    """From log2 of each mass."""
    heaviest = top = max(sizes.values(), default=0)
    found = []
    if top - min(sizes.values(), default=0) > _TIER_BITS:
        for name in sorted(sizes, key=lambda name: -sizes[name]):
            top = sizes[name] if top - sizes[name] > _TIER_BITS else top
            found += [(name, (heaviest - top) // _TIER_BITS)] * (top < heaviest)
    return tuple(sorted(found))


@cached(4096)
def rerouted(vacuum: Atom, tiers: Tiers) -> tuple[Atom, Extent]:
    """An equal vacuum integral whose way to s = 0 is the shortest."""
    best, extent = vacuum, _extent(vacuum, tiers)
    # A derivative by s belongs to its own routing. A prime on a massless line may have poles that another lacks room for.
    if not vacuum.ds and not any(
        n for mass, n in zip(vacuum.arguments, vacuum.primes, strict=True) if mass == ZERO_MASS
    ):
        others = _equal_to(vacuum)
        while extent.length and (other := next(others, None)):
            if (theirs := _extent(diagram_of(other), tiers)).length < extent.length:
                best, extent = canonical(other), theirs
    return best, extent


@cached(4096)
def _extent(atom: Atom, tiers: Tiers) -> Extent:
    tier_of = dict(tiers)
    cuts = [min((tier_of.get(mass, 0) for mass in cut), default=_MASSLESS) for cut in cuts_of(atom)]
    zeros = [
        _furthest_zero(polynomial.rename(renaming(node)), tier_of)
        for node in (systems_of(diagram_of(atom)) if tiers else ())
        if topology(node.name).system
        for polynomial in topology(node.name).equations.singularities
    ]
    return Extent(min(cuts + zeros, default=0), max(cuts, default=0))


def _furthest_zero(polynomial: Formula, tier_of: Mapping[str, int]) -> int:
    """Its tier, from Newton's polygon. A light middle line sends one of a kite's far beyond the thresholds."""
    by_degree: dict[int, int] = {}
    for factors in polynomial.terms:
        degree, tier = dict(factors).get(s.atom, 0), sum(tier_of.get(atom.name, 0) * n for atom, n in factors)
        by_degree[degree] = min(tier, by_degree.get(degree, tier))
    top = max(by_degree, default=0)
    return min(
        (round((tier - by_degree[top]) / (top - n)) for n, tier in by_degree.items() if n < top), default=_MASSLESS
    )


def _equal_to(vacuum: Atom) -> Iterator[Atom]:
    """Its own topology comes first, since the others' plugins must be loaded."""
    for name in dict.fromkeys([vacuum.name, *topologies()]):
        for order in _matches(vacuum.name, name):
            arguments, primes = (tuple(part[i] for i in order) for part in (vacuum.arguments, vacuum.primes))
            yield vacuum._replace(name=name, arguments=arguments, primes=primes)  # type: ignore[arg-type]


@cached(4096, lambda matches: 100 * len(matches))
def _matches(name: str, other: str) -> list[tuple[int, ...]]:
    """The orders of the lines of `name` in which they are the lines of `other` at s = 0."""
    with suppress(PluginError):  # a broken plugin stops only those who ask for it
        own, theirs = topology(name), topology(other)
        lines = len(own.arguments)
        if theirs.by_parts:  # its stored equations do not serve all masses
            return []
        if (theirs.loops, len(theirs.arguments)) == (own.loops, lines) and _is_plain(own) and _is_plain(theirs):
            terms, wanted = polynomials(own).u, polynomials(theirs).u  # all that a vacuum integral has of its lines
            if len(terms) == len(wanted) and not needs_values(other):
                return [
                    order
                    for order in permutations(range(lines))
                    if all(frozenset(order[i] for i in chosen) in terms for chosen in wanted)
                ]
    return []


def _is_plain(owner: Topology) -> bool:
    """Whether it is the integral of its propagators and no more, with equations of its own."""
    lines = len(owner.propagators)
    return owner.system is not None and 0 < lines <= _MOST_LINES and owner.dimension == 2 * owner.loops - lines
