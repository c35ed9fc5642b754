"""The limit eps -> 0 of a series whose poles cancel between its regions.

A master with a closed form is expanded. Any other is its counterterms plus a remainder, which tends to the renormalized
integral. Where a remainder has a pole for a coefficient, a better basis is sought, and failing that the result keeps
terms such as Ieps1.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, filterfalse
from itertools import product as choices
from math import prod

from loopcore.algebra.point import ZERO, zeta_name
from loopcore.algebra.reduction.finite import Exchanges, Renormalizer
from loopcore.algebra.series.closed import closed, taylor
from loopcore.algebra.series.hierarchy import Hierarchy, Series, has_momentum, loops_of
from loopcore.algebra.terms import Factor, Product, Terms, Total, of_order, shares, substitute
from loopcore.errors import InputError
from loopcore.exact.ratio import Field, Ratio
from loopcore.topology.diagram import installed_diagrams, is_vacuum
from loopcore.topology.formula import Kind, Monomial, monomial
from loopcore.topology.registry import topology

Mixed = dict[tuple[Product, Monomial], Ratio]
"""By the named integrals and the transcendental factors of each term."""

_FEW_LINES = 4
"""A diagram with no more may need two primes for an eps-finite basis."""


class Limit(Renormalizer):
    """The masters with closed forms stay bold in its sums, and no pole in front of them is a fault."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        super().__init__(hierarchy.point, scout=False)
        self._hierarchy = hierarchy
        self.closed = cache(lambda factor: closed(hierarchy.point, factor))

    def with_closed_forms(self, terms: Terms, kept: frozenset[Factor] = frozenset()) -> Mixed:
        """Exactly in eps. The `kept` masters keep their names."""
        pairs = defaultdict(list)
        for product, c in terms.items():
            forms = {factor: form for factor in product if factor not in kept and (form := self.closed(factor))}
            own = [forms[factor] for factor in product if factor in forms]
            constant = monomial(item for factors, _ in own for item in factors)
            named = tuple(factor for factor in product if factor not in forms)
            pairs[named, constant].append((c, prod((ratio for _, ratio in own), start=self.field.one)))
        return self.field.dots(pairs)

    def by_eps(self, terms: Terms, last: int) -> dict[int, Mixed]:
        """The coefficients of the masters that have no closed form, through eps^last."""
        field, pairs = self.field, defaultdict(list)
        for (named, constant), ratio in self.with_closed_forms(terms).items():
            for m, c in ratio.laurent("eps", last).items():
                for n, part in enumerate(taylor(constant, last - m), m):
                    for factors, number in part.terms.items():
                        # The counterterms have the field's own symbols for zeta values.
                        own = {item: zeta_name(*item[0].marks) for item in factors if item[0].kind == Kind.ZETA}
                        own = {item: name for item, name in own.items() if name in field.names}
                        weight = prod((field.symbol(own[item]) ** item[1] for item in own), start=field.number(number))
                        pairs[n, named, tuple(item for item in factors if item not in own)].append((c, weight))
        found: dict[int, Mixed] = defaultdict(dict)
        for (n, named, factors), total in field.dots(pairs).items():
            found[n][named, factors] = total
        return found

    def of_series(self, series: Series) -> tuple[dict[int, Mixed], list[int]]:
        """The terms of eps^0 for each power, and the powers whose poles are not seen to cancel."""
        parts = {power: substitute(self.field, terms, self._split) for power, terms in series.items()}
        expanded = {power: self.by_eps(terms, 0) for power, terms in parts.items()}
        faults = self._faults(parts, expanded)
        exchanges: Exchanges = {}
        for candidate in filterfalse(self.closed, self._candidates_for(faults)):
            tried = dict(exchanges)
            with suppress(InputError):  # past the limits of the reduction, it is no candidate
                self._improve([candidate], self._remainder_by_parts, tried)
            if tried.keys() == exchanges.keys() or not self._helps(candidate, *tried[candidate], faults, parts):
                continue
            exchanges = tried
            parts = {power: self._exchanged(own, {candidate: tried[candidate]}) for power, own in parts.items()}
            expanded = {power: self.by_eps(terms, 0) for power, terms in parts.items()}
            if not (faults := self._faults(parts, expanded)):
                break
        if any(map(self.point.diverges, faults)):
            raise InputError("this series needs a master with an infrared pole: ask for it with bold=True")
        doubtful = [power for power, own in expanded.items() if any(n < 0 for n in own)]
        return {power: _finite_part(self.field, own) for power, own in expanded.items()}, doubtful

    def _helps(self, candidate: Factor, leaving: Product, value: Terms, faults: set[Factor], parts: Series) -> bool:
        """Whether it takes the place of a faulty master, and brings no other new one of as many loops."""
        new = {one for one in _factors([value]) - _factors(parts.values()) if not self.closed(one)} - {candidate}
        return leaving[0] in faults and all(loops_of([one]) < loops_of(leaving) for one in new)

    def _faults(self, parts: dict[int, Terms], expanded: dict[int, dict[int, Mixed]]) -> set[Factor]:
        """The remainders that have a pole, or have one in front."""
        behind = (named for own in expanded.values() for n, terms in own.items() if n < 0 for named, _ in terms)
        infinite = {
            factor for factor in _factors(parts.values()) if not self.closed(factor) and self.point.diverges(factor)
        }
        return infinite.union(*behind)

    def _candidates_for(self, faults: set[Factor]) -> Iterator[Factor]:
        """Diagrams that may reduce to these, with few primes."""
        plain = [one.plain for fault in sorted(faults) for product in self.point.unfolded(fault) for one in product]
        kinds = {self._kind(fault) for fault in faults}
        met = self.reducer.naming.diagrams() if faults else []
        diagrams = [
            one
            for one in dict.fromkeys([*plain, *met, *chain.from_iterable(map(_vacuum_diagrams, plain))])
            if self._kind(one) in kinds
        ]
        for primes in range(3):
            for diagram in diagrams:
                lines = [line for line, mass in enumerate(diagram.masses) if mass != ZERO]
                if primes < 2 or len(diagram.masses) <= _FEW_LINES:
                    primed = shares(primes, len(diagram.masses), lines)
                    yield from dict.fromkeys(Factor.of(diagram.name, diagram.masses, counts) for counts in primed)

    def _kind(self, factor: Factor) -> tuple[int, bool, frozenset[int]]:
        return topology(factor.name).loops, self._hierarchy.is_soft(factor), frozenset({ZERO, *factor.masses})

    def _split(self, master: Factor, unchanged: object = ()) -> Terms:
        if self.closed(master):
            return self.point.alone(master)
        if master not in self._counterterms:
            self._counterterms[master] = self.of_bold(self.point.counterterms(master), ())
        return Total(self.field).add(self.point.alone(master)).add(self._counterterms[master]).terms()

    def _exchanged(self, terms: Terms, exchanges: Exchanges) -> Terms:
        """Also where the master is one factor of several."""
        for (master,), replacement in exchanges.values():
            images = {master: replacement}
            terms = substitute(self.field, terms, lambda one, images=images: images.get(one, self.point.alone(one)))  # type: ignore[misc]
        return terms

    def _worst(self, terms: Terms) -> Product | None:
        """Among the masters with all the loops of the sum. The others are for candidates with fewer loops to mend."""
        loops = max(map(loops_of, terms), default=0)
        alone = (product for product in terms if len(product) == 1 and loops_of(product) == loops)
        return super()._worst({product: terms[product] for product in alone if not self.closed(product[0])})


def _factors(sums: Iterable[Terms]) -> set[Factor]:
    return {factor for terms in sums for product in terms for factor in product}


def _vacuum_diagrams(master: Factor) -> list[Factor]:
    """For a vacuum master of one mass, all the others with that mass and zeros. They are few."""
    masses = sorted({ZERO, *master.masses})
    if has_momentum(master) or len(masses) > 2:
        return []
    owners = filter(is_vacuum, installed_diagrams())
    return sorted(
        {
            Factor.of(owner.name, own, [0] * len(own))
            for owner in owners
            for own in choices(masses, repeat=len(owner.arguments))
        }
    )


def _finite_part(field: Field, by_eps: dict[int, Mixed]) -> Mixed:
    pairs = defaultdict(list)
    for n, terms in by_eps.items():
        for (named, factors), c in terms.items():
            for product in of_order(named, -n):
                pairs[product, factors].append((c, field.one))
    return field.dots(pairs)
