"""Symanzik polynomials from propagators, and the recognition of a diagram by them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from flint import fmpz_mat

from loopcore.topology.momenta import Momentum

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
                frozenset(lines): abs(fmpz_mat([list(momenta[i][:size]) for i in lines]).det())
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

    def contract(self, lines: frozenset[int]) -> Symanzik:
        return Symanzik(*(frozenset(term for term in terms if not lines & term) for terms in self))

    def relabel(self, lines: Sequence[int]) -> Symanzik:
        """With `lines[i]` in place of line i."""
        return Symanzik(*(frozenset(frozenset(lines[i] for i in term) for term in terms) for terms in self))

    def isomorphisms(self, other: Symanzik) -> Iterator[tuple[int, ...]]:
        """Each order of the other's lines that `relabel` takes to turn this diagram into it."""
        own, lines = self.lines, other.lines
        if (len(own), *map(len, self)) != (len(lines), *map(len, other)):
            return iter(())
        mine, theirs = self._pairs(), other._pairs()

        def extend(order: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
            if len(order) == len(own):
                yield from [order] * (self.relabel(order) == other)
                return
            for line in lines:
                longer = (*order, line)
                if line not in order and all(mine[i, len(order)] == theirs[j, line] for i, j in enumerate(longer)):
                    yield from extend(longer)

        return extend(())

    def _pairs(self) -> Counter[tuple[int, int]]:
        """How many terms of each polynomial have both lines, as one number. It prunes the search above."""
        counts: Counter[tuple[int, int]] = Counter()
        for weight, terms in ((1, self.u), (len(self.u) + 1, self.v)):
            for pair in (pair for term in terms for pair in product(term, term)):
                counts[pair] += weight
        return counts

    def factors(self) -> list[Symanzik]:
        """The diagrams whose product this is. Two lines share a loop if U can trade one for the other."""
        groups = [{line} for line in self.lines]
        for first, second in combinations(self.u, 2):
            if len(traded := first ^ second) == 2:
                joined = [group for group in groups if group & traded]
                groups = [group for group in groups if not group & traded] + [set().union(*joined)]
        found = []
        for group in sorted(groups, key=min):
            u = frozenset(term & group for term in self.u)
            size = len(next(iter(u))) + 1
            found.append(Symanzik(u, frozenset(part for term in self.v if len(part := term & group) == size)))
        return found


def recognize(diagram: Symanzik, known: Iterable[tuple[str, Symanzik]]) -> Pieces | None:
    """The diagram as a product of known ones, or None."""
    known = list(known)
    pieces = []
    for factor in diagram.factors():
        matches = ((name, lines) for name, other in known for lines in other.isomorphisms(factor))
        if (match := next(matches, None)) is None:
            return None
        pieces.append(match)
    return tuple(pieces)
