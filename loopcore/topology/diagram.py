"""The Symanzik polynomials of a topology's propagators, and what follows from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.errors import PluginError
from loopcore.topology.contract import Topology
from loopcore.topology.momenta import Momentum
from loopcore.topology.registry import topologies, topology

Terms = frozenset[frozenset[int]]
"""A polynomial whose terms are products of distinct Schwinger parameters, each with coefficient 1."""

Pieces = tuple[tuple[str, tuple[int, ...]], ...]
"""A product of integrals: each one's name, and the lines of the diagram that are its arguments."""


class Symanzik(NamedTuple):
    """The polynomials U and V of a diagram. The usual second polynomial is U sum(m_i t_i) - s V."""

    u: Terms
    v: Terms

    @staticmethod
    def of(momenta: Sequence[Momentum]) -> Symanzik | None:
        """None if these are not the momenta of a diagram's lines."""
        if not momenta:
            return None
        # By the Cauchy-Binet formula, each term's coefficient is the square of a minor.
        minors = [
            {
                frozenset(lines): abs(_determinant(tuple(momenta[i][:size] for i in lines)))
                for lines in combinations(range(len(momenta)), size)
            }
            for size in (len(momenta[0]) - 1, len(momenta[0]))
        ]
        if not any(minors[0].values()) or any(minor > 1 for found in minors for minor in found.values()):
            return None
        return Symanzik(*(frozenset(lines for lines, minor in found.items() if minor) for found in minors))

    @property
    def lines(self) -> list[int]:
        return sorted(frozenset().union(*self.u))

    def relabel(self, lines: Sequence[int]) -> Symanzik:
        """With `lines[i]` in place of line i."""
        return Symanzik(*(frozenset(frozenset(lines[i] for i in term) for term in terms) for terms in self))


@cached(4096)
def _determinant(rows: tuple[Momentum, ...]) -> int:
    """Of a few rows, where importing FLINT would cost more than the whole call."""
    if not rows:
        return 1
    minors = ((j, c, tuple(row[:j] + row[j + 1 :] for row in rows[1:])) for j, c in enumerate(rows[0]) if c)
    return sum((-c if j % 2 else c) * _determinant(minor) for j, c, minor in minors)


@cached(256)
def polynomials(diagram: Topology) -> Symanzik:
    if (found := Symanzik.of(diagram.momenta)) is None:
        raise PluginError(f"the propagators of {diagram.name} are not those of a diagram")
    return found


def installed_diagrams(plugin: Sequence[Topology] = ()) -> Iterator[Topology]:
    """Those with propagators. A plugin that is being derived comes first, in the place of its installed version."""
    own = {one.name: one for one in plugin}
    for name in dict.fromkeys([*own, *topologies()]):
        # Another plugin's fault matters only if its diagram is needed, which is reported then.
        with suppress(PluginError):
            if (owner := own.get(name) or topology(name)).propagators and polynomials(owner):
                yield owner


def is_vacuum(diagram: Topology) -> bool:
    return not polynomials(diagram).v


def direct_lines(diagram: Topology) -> tuple[int, ...]:
    """The lines that join the external vertices: shifts of the loop momenta leave p in that line alone."""
    terms = polynomials(diagram).v
    return tuple(sorted(frozenset.intersection(*terms))) if terms else ()


def is_parallel(diagram: Topology) -> bool:
    """Whether all its lines join the same two vertices."""
    return len(diagram.arguments) == diagram.loops + 1 == len(polynomials(diagram).u)
