"""Symanzik polynomials from propagators, and the recognition of a diagram by them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

from flint import fmpz_mat

from loopcore.algebra.rules import Pieces
from loopcore.errors import PluginError
from loopcore.topology.contract import Topology

Terms = frozenset[frozenset[int]]
"""A polynomial whose terms are products of distinct Schwinger parameters, each with coefficient 1."""

_MOMENTUM = re.compile(r"[+-]?[A-Za-z]\w*([+-][A-Za-z]\w*)*")


class Symanzik(NamedTuple):
    """The polynomials U and V of a diagram. The usual second polynomial is U sum(m_i t_i) - s V."""

    u: Terms
    v: Terms

    @staticmethod
    def of(topology: Topology) -> Symanzik:
        momenta = [_momentum(topology, text) for text in topology.propagators]
        loops = sorted({name for momentum in momenta for name in momentum} - {"p"})
        if len(momenta) != len(topology.arguments) or len(loops) != topology.loops:
            raise PluginError(f"{topology.name} needs a propagator for each argument, in {topology.loops} loop momenta")

        def determinant(columns: Sequence[str]) -> Terms:
            # By the Cauchy-Binet formula, each term's coefficient is the square of a minor.
            minors = {
                frozenset(lines): fmpz_mat([[momenta[i].get(name, 0) for name in columns] for i in lines]).det()
                for lines in combinations(range(len(momenta)), len(columns))
            }
            if any(abs(minor) > 1 for minor in minors.values()):
                raise PluginError(f"the propagators of {topology.name} are not those of a diagram")
            return frozenset(lines for lines, minor in minors.items() if minor)

        return Symanzik(determinant(loops), determinant([*loops, "p"]))

    @property
    def lines(self) -> list[int]:
        return sorted(frozenset().union(*self.u))

    def contract(self, lines: frozenset[int]) -> Symanzik:
        return Symanzik(*(frozenset(term for term in terms if not lines & term) for terms in self))

    def relabel(self, lines: Sequence[int]) -> Symanzik:
        """With `lines[i]` in place of line i."""
        return Symanzik(*(frozenset(frozenset(lines[i] for i in term) for term in terms) for terms in self))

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
        matches = (
            (name, lines)
            for name, other in known
            if (len(other.lines), *map(len, other)) == (len(factor.lines), *map(len, factor))
            for lines in permutations(factor.lines)
            if other.relabel(lines) == factor
        )
        if (match := next(matches, None)) is None:
            return None
        pieces.append(match)
    return tuple(pieces)


def _momentum(topology: Topology, text: str) -> dict[str, int]:
    if not _MOMENTUM.fullmatch(text := text.replace(" ", "")):
        raise PluginError(f"the propagator {text!r} of {topology.name} must be a sum of momenta, such as k+q-p")
    momentum: dict[str, int] = {}
    for sign, name in re.findall(r"([+-]?)(\w+)", text):
        momentum[name] = momentum.get(name, 0) + (-1 if sign == "-" else 1)
    return momentum
