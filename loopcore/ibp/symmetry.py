"""Diagrams that a change of loop momenta makes equal: the sectors of a family, and the installed topologies.

A diagram's momenta are fixed, but for signs, by their residues modulo 2. So the search is among bit masks.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, permutations, product
from operator import mul

from loopcore.caches import cached
from loopcore.ibp.family import Family
from loopcore.ibp.placing import combined
from loopcore.ibp.scalars import Diagram, Line
from loopcore.ibp.spans import mask, massive, members, rerouted, spans
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import Pieces, installed_diagrams
from loopcore.topology.momenta import Momentum, unsigned

Substitution = list[list[int]]
"""For each denominator, its squared momentum afterwards: the factor of each one's, and last that of s."""
Order = tuple[int, ...]
"""Places of lines."""
Form = tuple[tuple[int, int], ...]
"""The label and the momentum of each line. Two diagrams have the same form if they are one integral."""


def standard(diagram: Diagram) -> Diagram:
    """The same for every order of the lines, and every choice of loop momenta."""
    momenta, orders = _standard_momenta(tuple(line.momentum for line in diagram))
    masses, powers = [line.mass.key for line in diagram], [line.power for line in diagram]
    order = min(orders, key=lambda order: ([masses[i] for i in order], [powers[i] for i in order]))
    return tuple(Line(momentum, *diagram[i][1:]) for momentum, i in zip(momenta, order, strict=True))


@cached(16384)
def recognize(momenta: tuple[Momentum, ...], lines: int = -1, plugin: tuple[Topology, ...] = ()) -> Pieces | None:
    """These lines of a diagram, by default all, as a product of installed topologies and those of a plugin."""
    whole, pieces = spans(momenta), []
    for factor in sorted(map(members, whole.factors(lines & whole.all))):
        own = rerouted(tuple(momenta[i] for i in factor)) or ()
        matches = ((one.name, order) for one in installed_diagrams(plugin) for order in isomorphisms(one.momenta, own))
        if (match := next(matches, None)) is None:
            return None
        pieces.append((match[0], tuple(factor[i] for i in match[1])))
    return tuple(pieces)


def isomorphisms(known: tuple[Momentum, ...], momenta: tuple[Momentum, ...]) -> list[Order]:
    """Each order of these lines in which they make the known diagram."""
    if len(known) != len(momenta) or len(known[0]) != len(momenta[0]):
        return []
    (target, (first, *_)), (own, orders) = _standard_momenta(known), _standard_momenta(momenta)
    return sorted(tuple(order[first.index(i)] for i in range(len(known))) for order in orders if own == target)


@cached(4096, lambda found: 100 * len(found[1]))
def _standard_momenta(momenta: tuple[Momentum, ...]) -> tuple[list[Momentum], list[Order]]:
    _, orders = _standard_orders(momenta, [0] * len(momenta))
    lines = rerouted(tuple(momenta[i] for i in orders[0])) or ()
    flips = product((1, -1), repeat=len(momenta[0]) - 1)
    return max([unsigned((*map(mul, signs, own), own[-1])) for own in lines] for signs in flips), orders


def _standard_orders(momenta: Sequence[Momentum], labels: Sequence[int]) -> tuple[Form, list[Order]]:
    """The least form that a choice of lines as the loop momenta gives, and each order of the lines that has it."""
    loops, residues = len(momenta[0]) - 1, [mask([i for i, n in enumerate(own) if n % 2]) for own in momenta]
    choices = sorted(([labels[i] for i in basis], basis) for basis in permutations(range(len(momenta)), loops))
    found: dict[Form, list[Order]] = {}
    for _, alike in groupby(choices, key=lambda choice: choice[0]):
        for _, basis in alike:
            span = [0, 1 << loops]  # the place of each is its residue in this basis
            for line in basis:
                span += [other ^ residues[line] for other in span]
            if span.count(0) == 1:
                lines = sorted(((labels[i], span.index(own)), i) for i, own in enumerate(residues))
                form, order = zip(*lines, strict=True)
                found.setdefault(form, []).append(order)
        if found:
            break
    return min(found.items())


@cached(1024, lambda found: 1000 * len(found))
def symmetries(family: Family, labels: tuple[int, ...]) -> dict[int, list[Substitution]]:
    """By sector: one that takes it to the first of its kind, or for that first some that generate all of its own.

    Lines with the same label have the same mass, and 0 stands for none.
    """
    with_mass = massive(labels)
    sectors = [sector for sector in range(family.spans.all + 1) if family.spans.has_scale(sector, with_mass)]
    masses = {sector: sorted(labels[i] for i in members(sector)) for sector in sectors}
    counts = Counter(map(tuple, masses.values()))
    first: dict[Form, Order] = {}
    found = {}
    for sector, own in masses.items():
        if counts[tuple(own)] > 1 or len({*own}) < len(own):
            lines = members(sector)
            form, places = _standard_orders([family.lines[i] for i in lines], [labels[i] for i in lines])
            orders = [tuple(lines[i] for i in order) for order in places]
            target = first.setdefault(form, orders[0])
            sources = _generators(orders) if target in orders else orders[:1]
            found[sector] = [one for order in sources if (one := _substitution(family, order, target))]
    return found


def _generators(orders: Sequence[Order]) -> list[Order]:
    """One for each first line that moves, and each place that it moves to."""
    moved = (next(pair for pair in zip(orders[0], order, strict=True) if pair[0] != pair[1]) for order in orders[1:])
    return list(dict(zip(moved, orders[1:], strict=True)).values())


def _substitution(family: Family, order: Order, target: Order) -> Substitution | None:
    """That which takes these lines to those. None if its factors are not whole."""
    old = tuple(family.spans.independent(order))
    new = tuple(target[order.index(line)] for line in old)
    before, after = _coordinates(family, old), _coordinates(family, new)
    for signs in product((1, -1), repeat=family.loops):
        moved = [unsigned((*map(mul, signs, own), own[-1])) for own in before]
        if all(moved[line] == after[image] for line, image in zip(order, target, strict=True)):
            rows = [_square(family, new, own) for own in moved]
            return rows if all(rows) else None
    return None


@cached(4096)
def _coordinates(family: Family, basis: Order) -> list[Momentum]:
    """The denominators' momenta, with these lines as the loop momenta."""
    own = rerouted((*(family.lines[line] for line in basis), *family.denominators)) or ()
    return list(map(unsigned, own[len(basis) :]))


@cached(4096)
def _square(family: Family, basis: Order, coordinates: Momentum) -> list[int]:
    momentum = combined(coordinates, [*(family.lines[line] for line in basis), (*[0] * family.loops, 1)])
    factors, divisor = family.squares_in(momentum, momentum)
    return [] if any(factor % divisor for factor in factors) else [factor // divisor for factor in factors]
