"""Reduces bold integrals to masters, one diagram after another."""

from __future__ import annotations

from collections import defaultdict

from loopcore.algebra.numerators.naming import Naming
from loopcore.algebra.point import Point
from loopcore.algebra.reduction.elimination import Elimination
from loopcore.algebra.reduction.sector import Sector
from loopcore.algebra.rules import diagram
from loopcore.algebra.terms import Factor, Product, Terms, Total, multiply
from loopcore.exact.ratio import Ratio
from loopcore.topology.registry import topology

_KEPT_PRIMES = 1  # Integrals with more are reduced as one sum, which is far cheaper than each alone.


class Reducer:
    """Remembers its work at one point. It is for one thread at a time."""

    def __init__(self, point: Point) -> None:
        self.point, self.field = point, point.field
        self.naming = Naming(point)
        self._eliminations: dict[Factor, Elimination] = {}
        self._reduced: dict[Factor, Terms] = {}
        self.homes: dict[Factor, Elimination] = {}
        """Where each declared master was met."""

    def elimination(self, factor: Factor) -> Elimination:
        """That of a master, or of an integral with propagators."""
        if factor in self.homes:
            return self.homes[factor]
        plain = factor.plain
        if plain not in self._eliminations:
            owner = topology(plain.name)
            found = self._eliminations[plain] = Elimination(Sector(self.point, owner, diagram(owner), plain.masses))
            self.homes.update(dict.fromkeys(found.sector.declared, found))
        return self._eliminations[plain]

    def has_rules(self, factor: Factor) -> bool:
        """Whether it has an elimination of its own."""
        return bool(topology(factor.name).propagators) and not self.naming.takes(factor)

    def reduce(self, terms: Terms) -> Terms:
        """The same sum of bold integrals, in masters."""
        total = Total(self.field)
        groups: dict[tuple[Elimination, Product], dict[int, list[tuple[Ratio, Ratio]]]] = {}
        for product, c in self.naming.reduce(terms).items():
            head = max(product, key=lambda factor: (len(factor.masses), sum(factor.primes)), default=None)
            if head is None or sum(head.primes) <= _KEPT_PRIMES or not self.has_rules(head):
                total.add(multiply(self.field, map(self.single, product)), c)
                continue
            rest = list(product)
            rest.remove(head)
            elimination = self.elimination(head)
            for masters, weight in multiply(self.field, map(self.single, rest)).items():
                group = groups.setdefault((elimination, masters), defaultdict(list))
                group[elimination.sector.unknown(head)].append((c, weight))
        simpler = Total(self.field)
        for (elimination, times), group in groups.items():
            masters_part, simpler_part = elimination.solve({k: self.field.dot(pairs) for k, pairs in group.items()})
            total.add(masters_part, times=times)
            simpler.add(simpler_part, times=times)
        return total.add(self.reduce(simpler.terms())).terms() if groups else total.terms()

    def single(self, factor: Factor) -> Terms:
        if self.naming.takes(factor):  # then `reduce` has found it to be a master
            return self.point.alone(factor)
        if factor not in self._reduced:
            if topology(factor.name).propagators:
                elimination = self.elimination(factor)
                masters, simpler = elimination.solve({elimination.sector.unknown(factor): self.field.one})
                self._reduced[factor] = masters | self.reduce(simpler)
            else:
                self._reduced[factor] = self.reduce(self.point.unfolded(factor))
        return self._reduced[factor]
