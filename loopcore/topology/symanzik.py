"""Symanzik polynomials from propagators."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from loopcore.caches import cached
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
