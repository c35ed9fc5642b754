"""The one-particle-irreducible diagrams of a theory, from FeynGraph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import chain, permutations, product
from math import factorial, prod
from typing import Any, NamedTuple

from more_itertools import map_reduce

from loopcore.caches import cached
from loopcore.errors import from_extra
from loopcore.models.model import Vertex
from loopcore.models.theory import Theory

Slot = tuple[int, int]
"""A vertex of a diagram, and the place of a particle in it."""


class Process(NamedTuple):
    legs: tuple[str, ...]
    """The outgoing particles."""
    loops: int
    orders: tuple[tuple[str, int], ...] = ()
    """The powers that some of the couplings must have."""


class Diagram(NamedTuple):
    vertices: tuple[Vertex, ...]
    lines: tuple[tuple[Slot, Slot], ...]
    legs: tuple[Slot, ...]

    def particle(self, slot: Slot) -> str:
        return self.vertices[slot[0]].particles[slot[1]]

    def symmetries(self) -> int:
        """The permutations of its vertices and of the ends of its lines that leave it as it is.

        FeynGraph's own number counts the reversal of a charged line that returns to its vertex.
        """
        ends = [[(slot[0], self.particle(slot)) for slot in line] for line in self.lines]

        def lines(moved: dict[int, int]) -> Counter[tuple[tuple[int, str], ...]]:
            return Counter(tuple(sorted((moved.get(place, place), name) for place, name in line)) for line in ends)

        inner = set(range(len(self.vertices))) - {place for place, _ in self.legs}
        alike = map_reduce(inner, lambda place: id(self.vertices[place]))
        own, places = lines({}), list(chain(*alike.values()))
        orders = product(*map(permutations, alike.values()))
        of_vertices = sum(lines(dict(zip(places, chain(*order), strict=True))) == own for order in orders)
        return of_vertices * prod(map(factorial, own.values())) << sum(tail == head for tail, head in ends)


@cached(4096)
def count(theory: Theory, process: Process) -> int:
    if not process.loops:
        return sum(1 for _ in diagrams(theory, process))
    is_charged = any(map(sum, zip(*(theory.charges[name] for name in process.legs), strict=True)))
    return 0 if is_charged or not theory.vertices else _generator(theory, process).count()


def diagrams(theory: Theory, process: Process) -> Iterator[Diagram]:
    if not process.loops:
        yield from _single_vertices(theory, process)
        return
    for found in _generator(theory, process).generate():
        yield Diagram(
            tuple(theory.vertices[int(vertex.interaction().name())] for vertex in found.vertices()),
            tuple(
                ((line.vertex(0).id(), line.ray_index_ordered(0)), (line.vertex(1).id(), line.ray_index_ordered(1)))
                for line in found.propagators()
            ),
            tuple((leg.vertex().id(), leg.ray_index_ordered()) for leg in found.incoming()),
        )


def _single_vertices(theory: Theory, process: Process) -> Iterator[Diagram]:
    for vertex in _by_particles(theory).get(tuple(sorted(process.legs)), ()):
        if all(dict(vertex.orders).get(name, 0) == power for name, power in process.orders):
            order = next(
                order
                for order in permutations(range(len(process.legs)))
                if tuple(vertex.particles[slot] for slot in order) == process.legs
            )
            yield Diagram((vertex,), (), tuple((0, slot) for slot in order))


@cached(16)
def _by_particles(theory: Theory) -> dict[tuple[str, ...], list[Vertex]]:
    return map_reduce(theory.vertices, lambda vertex: tuple(sorted(vertex.particles)))


def _generator(theory: Theory, process: Process) -> Any:
    """FeynGraph's vertices list incoming particles. Ours go in as they are, so our outgoing legs are its incoming."""
    feyngraph = from_extra("feyngraph", "models", "the diagrams of a model need feyngraph")
    selector = feyngraph.DiagramSelector()
    selector.select_opi_components(1)
    for name, power in process.orders:
        selector.select_coupling_power(name, power)
    model = _model(feyngraph, theory, process.orders)
    return feyngraph.DiagramGenerator(list(process.legs), [], process.loops, model, selector)


@cached(64, lambda _: 1_000_000)
def _model(feyngraph: Any, theory: Theory, orders: tuple[tuple[str, int], ...]) -> Any:
    """All particles are declared as bosons. The signs of closed loops come with the flow of each fermion line."""
    model, declared = feyngraph.Model.empty(), set()
    for code, (name, antiname, *_) in enumerate(theory.particles, 1):
        if antiname not in declared:
            declared.add(name)
            model.add_particle(name, antiname, 0, 1, code, name, antiname, "dashed", False)
    for number, vertex in enumerate(theory.vertices):
        own = {name: dict(vertex.orders).get(name, 0) for name, _ in orders}
        model.add_vertex(str(number), list(vertex.particles), [-1] * len(vertex.particles), own)
    return model
