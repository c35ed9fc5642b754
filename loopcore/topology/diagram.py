"""What follows from the momenta of a topology's propagators."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from loopcore.caches import cached
from loopcore.errors import PluginError
from loopcore.topology.contract import Topology
from loopcore.topology.registry import topologies, topology
from loopcore.topology.symanzik import Symanzik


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
