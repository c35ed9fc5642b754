"""The integrals of one diagram at given masses, and the equations among them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import product as choices
from math import comb, perm, prod
from typing import NamedTuple

from loopcore.algebra.point import Point, primes_on_zero, product_of
from loopcore.algebra.rules import Diagram, Relation
from loopcore.algebra.terms import Factor, Terms, Total, shares
from loopcore.exact.ratio import Ratio
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import Pieces
from loopcore.topology.registry import topology

Primes = tuple[int, ...]
_BITS = 10  # for each count of primes in the number of an unknown


class Shifted(NamedTuple):
    """The equation that one relation gives with these further primes."""

    relation: int
    seed: Primes


Equation = Shifted | Factor
"""A master stands for the equation that defines it."""


class _Entry(NamedTuple):
    """A term of Leibniz's rule for a relation: `spent` derivatives act on the coefficient, the rest on the integral."""

    pieces: Pieces
    primes: Primes
    """To be added to the seed."""
    spent: tuple[tuple[int, int], ...]
    """Lines, each with a number of derivatives."""
    coefficient: Ratio
    residue: int


class Sector:
    """Numbers the unknowns so that a higher one is eliminated first. The declared masters come lowest.

    Those have level 0, and any other integral has the level 1 + its number of primes.
    """

    def __init__(self, point: Point, owner: Topology, diagram: Diagram, masses: tuple[int, ...]) -> None:
        self.point, self.owner, self.diagram, self.masses = point, owner, diagram, masses
        self._symmetries = [order for order in owner.permutations if tuple(masses[i] for i in order) == masses]
        self._shift = _BITS * (len(masses) + 2)
        self._numbers: dict[Primes, int] = {}
        self._whole: Pieces = ((owner.name, tuple(range(len(masses)))),)
        entries = [self._expand(relation) for relation in diagram.relations]
        self._own_entries = [[entry for entry in terms if entry.pieces == self._whole] for terms in entries]
        self._other_entries = [[entry for entry in terms if entry.pieces != self._whole] for terms in entries]
        declared = [
            Factor.of(master.name, (masses[source.arguments.index(name)] for name in master.arguments), master.primes)
            for source in map(topology, diagram.masters)
            for master in source.master_integrals
        ]
        self._definitions = {master: point.unfolded(master) for master in declared}
        self.declared = sorted(self._definitions, key=point.diverges)
        self.integrals = dict(enumerate(self.declared))
        self.master_primes = max(
            (sum(product[0].primes) for terms in self._definitions.values() for product in terms if self._own(product)),
            default=0,
        )

    def level(self, unknown: int) -> int:
        return unknown >> self._shift

    def unknown(self, factor: Factor) -> int:
        """The number of an integral of this diagram, with its arguments in any order."""
        order = next(
            order for order in self.owner.permutations if tuple(factor.masses[i] for i in order) == self.masses
        )
        return self._number(tuple(factor.primes[i] for i in order))

    def unknowns(self, count: int) -> list[int]:
        """The integrals with this many primes."""
        return sorted(map(self._number, self._distinct(count)))

    def equations(self, count: int) -> Iterator[Shifted]:
        """The equations whose highest integrals have this many primes, the simplest first."""
        for index, entries in enumerate(self._own_entries):
            for seed in self._distinct(count - max((sum(entry.primes) for entry in entries), default=count + 1)):
                yield Shifted(index, seed)

    def residues(self, equation: Equation) -> dict[int, int]:
        """The coefficients of the unknowns, modulo the prime."""
        if isinstance(equation, Factor):
            return {unknown: c.residue() for unknown, c in self.coefficients(equation).items()}
        row: dict[int, int] = defaultdict(int)
        for entry, primes, count in _shifted(self._own_entries[equation.relation], equation.seed):
            row[self._number(primes)] += count * entry.residue
        return row

    def coefficients(self, equation: Equation) -> dict[int, Ratio]:
        field = self.point.field
        row: dict[int, list[tuple[Ratio, Ratio]]] = defaultdict(list)
        if isinstance(equation, Factor):
            row[self.declared.index(equation)].append((-field.one, field.one))
            for product, c in self._definitions[equation].items():
                if self._own(product):
                    row[self.unknown(product[0])].append((c, field.one))
        else:
            for entry, primes, count in _shifted(self._own_entries[equation.relation], equation.seed):
                row[self._number(primes)].append((entry.coefficient * count, field.one))
        return field.dots(row)

    def remainder(self, equation: Equation) -> Terms:
        """The terms of the equation that belong to simpler diagrams."""
        if isinstance(equation, Factor):
            return {product: c for product, c in self._definitions[equation].items() if not self._own(product)}
        total = Total(self.point.field)
        for entry, primes, count in _shifted(self._other_entries[equation.relation], equation.seed):
            if sum(primes) == sum(primes[i] for _, lines in entry.pieces for i in lines):  # none on a missing line
                product = product_of(entry.pieces, self.masses, primes)
                total.add({product: entry.coefficient * count})
        return total.terms()

    def _own(self, product: tuple[Factor, ...]) -> bool:
        return len(product) == 1 and product[0].name == self.owner.name

    def _number(self, primes: Primes) -> int:
        if primes not in self._numbers:
            best = max(tuple(primes[i] for i in order) for order in self._symmetries)
            factor = Factor.of(self.owner.name, self.masses, best)
            number = 0
            for digit in (1 + sum(best), primes_on_zero(factor), max(best), *reversed(best)):
                number = number << _BITS | digit
            self._numbers[primes], self.integrals[number] = number, factor
        return self._numbers[primes]

    def _distinct(self, count: int) -> list[Primes]:
        def is_first(primes: Primes) -> bool:
            return all(tuple(primes[i] for i in order) <= primes for order in self._symmetries)

        return sorted(filter(is_first, shares(count, len(self.masses))), key=self._number)

    def _expand(self, relation: Relation) -> list[_Entry]:
        point, field = self.point, self.point.field
        values = [*(point.masses[mass] for mass in self.masses), point.s, point.eps]

        @cache
        def monomial(powers: tuple[int, ...]) -> Ratio:
            return prod((base**power for base, power in zip(values, powers, strict=True) if power), start=field.one)

        pairs: dict[tuple[Pieces, Primes, Primes], list[tuple[Ratio, Ratio]]] = defaultdict(list)
        for c, powers, pieces, primes in relation:
            for spent in choices(*(range(power + 1) for power in powers[:-2])):
                value = monomial(tuple(map(int.__sub__, powers, (*spent, 0, 0)))) * (c * prod(map(comb, powers, spent)))
                pairs[pieces, tuple(map(int.__sub__, primes, spent)), spent].append((value, field.one))
        return [
            _Entry(pieces, primes, tuple((i, n) for i, n in enumerate(spent) if n), value, value.residue())
            for (pieces, primes, spent), value in field.dots(pairs).items()
        ]


def _shifted(entries: list[_Entry], seed: Primes) -> Iterator[tuple[_Entry, Primes, int]]:
    """The terms of a relation's derivative by the seed: each with its primes, and the number of ways to get it."""
    for entry in entries:
        count = 1
        for line, spent in entry.spent:
            count *= perm(seed[line], spent)
        if count:
            yield entry, tuple(map(int.__add__, entry.primes, seed)), count
