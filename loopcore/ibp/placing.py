"""Puts diagrams, in any loop momenta, into as few families as will hold them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from operator import mul
from typing import NamedTuple

from flint import fmpq_mat

from loopcore.caches import cached
from loopcore.errors import InputError
from loopcore.exact.modular import as_fractions
from loopcore.ibp.spans import mask, spans
from loopcore.notation.loops import Monomial
from loopcore.topology.diagram import Symanzik
from loopcore.topology.momenta import Momentum, unsigned

Vector = tuple[Fraction | int, ...]


class Route(NamedTuple):
    """A change of loop momenta after which some of the lines are the loop momenta, and all factors are 0 or +-1."""

    momenta: tuple[Momentum, ...]
    """The old ones, without p unless it `has_external`."""
    has_external: bool
    lines: dict[int, Momentum]
    """The new momentum of each denominator that has a loop momentum. None has if a loop has no line, and so no scale."""
    mass_factors: dict[int, Fraction]
    """For those whose momentum is rescaled."""
    basis: tuple[Vector, ...] = ()
    """The old loop momenta, and p, in the new."""
    jacobian: Fraction = Fraction(1)
    """The integral is this to the power d, times the one over the new momenta."""

    def meets_external(self, numerator: Iterable[Monomial]) -> bool:
        """Whether p is in a line, or meets a loop momentum in the numerator."""
        return (
            any(momentum[-1] and any(momentum[:-1]) for momentum in self.momenta)
            or any(row[-1] for row in self.basis[:-1])
            or any(i < j == len(self.basis) - 1 for monomial in numerator for i, j in monomial)
        )


@cached(4096)
def route_of(written: tuple[Momentum, ...], powers: tuple[int, ...], has_external: bool) -> Route:
    momenta = tuple(unsigned(own if has_external else (*own[:-1], 0)) for own in written)
    inner = [i for i, power in enumerate(powers) if power > 0 and any(momenta[i][:-1])]
    distinct = tuple(sorted({momenta[i] for i in inner}))
    if not distinct or (whole := spans(distinct)).loops_of(whole.all) < whole.loops:
        return Route(momenta, has_external, {}, {})
    if (found := _routed(distinct)) is None:
        raise InputError(
            "no plugin has this diagram: its momenta are not those of the lines of any self-energy diagram"
        )
    lines, scales, basis, jacobian = found
    places = {i: distinct.index(momenta[i]) for i in inner}
    mass_factors = {i: scales[place] ** -2 for i, place in places.items() if scales[place] != 1}
    return Route(
        momenta, has_external, {i: unsigned(lines[n]) for i, n in places.items()}, mass_factors, basis, jacobian
    )


@cached(4096)
def _routed(
    momenta: tuple[Momentum, ...],
) -> tuple[tuple[Momentum, ...], dict[int, Fraction], tuple[Vector, ...], Fraction] | None:
    """The new lines, each old momentum over its new one, the basis and the Jacobian. None if they make no diagram."""
    size = len(momenta[0])
    external = (*[0] * (size - 1), 1)
    chosen = spans(momenta).independent(range(len(momenta)))
    inverse = fmpq_mat([*(momenta[i] for i in chosen), external]).inv()
    rows = as_fractions(fmpq_mat(momenta) * inverse)
    # Lines and loop momenta are rescaled along a tree that grows from p, to make its entries +-1.
    stretch: dict[int, Fraction] = {size - 1: Fraction(1)}
    scales: dict[int, Fraction] = {}
    while len(scales) < len(rows):
        reached = ((i, j) for i, row in enumerate(rows) if i not in scales for j in stretch if row[j])
        if (step := next(reached, None)) is None:
            stretch[min(set(range(size)) - stretch.keys())] = Fraction(1)
            continue
        line, column = step
        scales[line] = abs(rows[line][column] * stretch[column])
        stretch |= {j: abs(scales[line] / entry) for j, entry in enumerate(rows[line]) if entry and j not in stretch}
    scaled = [[entry * stretch[j] / scales[i] for j, entry in enumerate(row)] for i, row in enumerate(rows)]
    lines = tuple(tuple(map(int, row)) for row in scaled)
    if any(entry not in (-1, 0, 1) for row in scaled for entry in row) or not _is_diagram(
        frozenset(map(unsigned, lines))
    ):
        return None
    basis = tuple(tuple(entry * stretch[j] for j, entry in enumerate(row)) for row in as_fractions(inverse))
    determinant = inverse.det()
    jacobian = abs(Fraction(int(determinant.p), int(determinant.q))) * prod(stretch.values())
    return lines, scales, basis, jacobian


@cached(4096)
def _is_diagram(lines: frozenset[Momentum]) -> bool:
    """With its external vertices joined it has one more loop, and three lines or more at each vertex."""
    loops = len(next(iter(lines))) - 1
    return len(lines) <= max(3 * loops - 1, 2) and Symanzik.of(sorted(lines)) is not None


class Embedding(NamedTuple):
    positions: tuple[int, ...]
    """The larger diagram's line for each of the smaller's."""
    basis: tuple[Momentum, ...]
    """The smaller's loop momenta, and p, in the larger's."""


Labelled = tuple[tuple[Momentum, Hashable], ...]


@cached(16384)
def embedding(small: Labelled, large: Labelled) -> Embedding | None:
    """A change of loop momenta that makes each line one of the larger diagram, with the same label."""
    labels = [label for _, label in large]
    if any(sum(label == own for _, own in small) > labels.count(label) for _, label in small):
        return None
    momenta = tuple(momentum for momentum, _ in small)
    chosen = spans(momenta).independent(range(len(momenta)))
    external = (*[0] * len(chosen), 1)
    inverse = [tuple(map(int, row)) for row in as_fractions(fmpq_mat([*(momenta[i] for i in chosen), external]).inv())]
    rows = [(combined(momentum, inverse), label) for momentum, label in small]
    position = {(unsigned(momentum), label): i for i, (momentum, label) in enumerate(large)}
    others = spans(tuple(momentum for momentum, _ in large))

    def extend(images: list[Momentum], used: list[int]) -> Iterator[list[Momentum]]:
        known = [*images, *[(0,) * len(external)] * (len(chosen) - len(images)), external]
        fixed = ((row, label) for row, label in rows if not any(row[len(images) : -1]))
        if others.loops_of(mask(used)) < len(used) or any(
            (unsigned(combined(row, known)), label) not in position for row, label in fixed
        ):
            return
        if len(images) == len(chosen):
            yield known
            return
        for (i, (momentum, label)), sign in product(enumerate(large), (1, -1)):
            if label == small[chosen[len(images)]][1] and i not in used:
                yield from extend([*images, tuple(sign * entry for entry in momentum)], [*used, i])

    if (images := next(extend([], []), None)) is None:
        return None
    positions = tuple(position[unsigned(combined(row, images)), label] for row, label in rows)
    return Embedding(positions, tuple(combined(row, images) for row in inverse))


def homes(diagrams: dict[Labelled, None]) -> dict[Labelled, tuple[Labelled, Embedding]]:
    """For each diagram, the first of the largest that holds it."""
    largest: list[Labelled] = []
    found = {}
    for diagram in sorted(diagrams, key=len, reverse=True):
        alike = (home for home in [*largest, diagram] if len(home[0][0]) == len(diagram[0][0]))
        found[diagram] = home, _ = next((home, place) for home in alike if (place := embedding(diagram, home)))
        if home not in largest:
            largest.append(home)
    return found


def combined(factors: Sequence[int], vectors: Sequence[Momentum]) -> Momentum:
    return tuple([sum(map(mul, factors, column)) for column in zip(*vectors, strict=True)])
