"""Renormalized rules, from the bold ones and the counterterms.

Each bold integral is written as its counterterms plus a remainder that tends to the renormalized integral. A rule
among such remainders has a limit if its coefficients have no pole in eps. At special masses that can take other
masters: the eps-finite basis of Chetyrkin, Faisst, Sturm and Tentyukov, which the paper calls for.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, filterfalse
from random import Random

from loopcore.algebra.numerators.outline import is_loop, is_power_name, outline_of, with_masses
from loopcore.algebra.point import ZERO, Point
from loopcore.algebra.reduction.elimination import Elimination
from loopcore.algebra.reduction.reducer import Reducer
from loopcore.algebra.terms import Factor, Product, Terms, Total, substitute
from loopcore.errors import DivergentIntegral
from loopcore.exact.ratio import IMAGINARY

_DIRECT_PRIMES = 3  # With more, it is far cheaper to differentiate a rule in which eps is already gone.

Exchanges = dict[Factor, tuple[Product, Terms]]
"""For each integral that entered the basis, in order: the product that left it, and what that equals."""


class Renormalizer:
    """In the sums that its methods return, an integral stands for the bold one minus its counterterms."""

    def __init__(self, point: Point, scout: bool = True) -> None:
        self.point, self.field, self.reducer = point, point.field, Reducer(point)
        self._exchanges: dict[Elimination, Exchanges] = {}
        self._counterterms: dict[Factor, Terms] = {}
        self._remainders: dict[Factor, Terms] = {}
        self._limits: dict[Factor, Terms] = {}
        # The search for a basis runs with numbers for all symbols but eps. Only what it finds is redone exactly.
        self._scout = Renormalizer(_numerical(point), scout=False) if scout else None

    def reduce(self, terms: Terms) -> Terms:
        """A sum of renormalized integrals and of finite ones with no name, in renormalized masters."""
        unnamed: dict[Product, Terms] = defaultdict(dict)
        for product, c in terms.items():
            unnamed[tuple(filterfalse(is_loop, product))][tuple(filter(is_loop, product))] = c
        total = Total(self.field)
        for others, bold in unnamed.items():
            total.add(self._finite(bold) if any(bold) else bold, times=others)
        return substitute(self.field, total.terms(), self.limit)

    def _finite(self, bold: Terms) -> Terms:
        terms = self._with_diagrams(self.of_bold(bold, ()))
        if self._worst(terms) is not None:
            raise DivergentIntegral("this Loop, or a coefficient of its masters, has a pole in eps: ask for bold=True")
        if self._is_infinite_on_threshold(bold):
            raise DivergentIntegral("this Loop is infinite, since s is on a threshold: ask for bold=True")
        four_dimensions = {"eps": 0} | {name: 1 for name in self.field.names if is_power_name(name)}
        return {product: value for product, c in terms.items() if (value := c.at(four_dimensions))}

    def _is_infinite_on_threshold(self, bold: Terms) -> bool:
        at = self.point.thresholds
        if not any(at.is_on_any(loop.masses, outline_of(loop).loops) for product in bold for loop in product):
            return False
        return at.is_sum_infinite(
            [(at.number(c), [with_masses(loop, at.masses) for loop in product]) for product, c in bold.items()]
        )

    def _with_diagrams(self, terms: Terms, last: Sequence[Factor] = ()) -> Terms:
        """For what has no stored rules. Integrals of the diagrams in it enter the basis, until no pole is left."""
        exchanges: Exchanges = {}
        candidates = chain(chain.from_iterable(map(self._candidates, self.reducer.naming.diagrams())), last)
        while self._worst(found := self._exchanged(terms, exchanges)) is not None:
            if (candidate := next(candidates, None)) is None:
                break
            self._improve([candidate], self._remainder_by_parts, exchanges)
        return found

    def _candidates(self, plain: Factor) -> Iterable[Factor]:
        if self.reducer.has_rules(plain):
            return self._basis(self.reducer.elimination(plain))
        is_special = len({ZERO, *plain.masses}) <= len(plain.masses)
        return dict.fromkeys([plain, *map(plain.primed, range(len(plain.masses) * is_special))])

    def _remainder_by_parts(self, factor: Factor) -> Terms:
        if factor not in self._remainders:
            self._remainders[factor] = self.of_bold(self.point.subtracted(factor), ())
        return self._remainders[factor]

    def limit(self, factor: Factor) -> Terms:
        """A finite renormalized integral, in renormalized masters."""
        if sum(factor.primes) > _DIRECT_PRIMES:
            for line, mass in enumerate(factor.masses):
                if factor.primes[line] and factor.masses.count(mass) == 1 and (name := self.point.free_symbol(mass)):
                    return self._differentiated(self.limit(factor.primed(line, -1)), mass, name)
        return self._from_bold(factor)

    def of_bold(self, bold: Terms, sources: Iterable[Factor]) -> Terms:
        """A sum of bold integrals that come from these sources, in the eps-finite bases."""
        terms = substitute(self.field, self.reducer.reduce(bold), self._split)
        for home in dict.fromkeys(home for factor in sources for home in self._homes(factor)):
            terms = self._exchanged(terms, self._basis(home))
        return terms

    def _differentiated(self, terms: Terms, mass: int, name: str) -> Terms:
        total = Total(self.field).add({product: c.derivative(name) for product, c in terms.items()})
        for product, c in terms.items():
            for i, master in enumerate(product):
                for line in (line for line, other in enumerate(master.masses) if other == mass):
                    total.add(self._from_bold(master.primed(line)), c, product[:i] + product[i + 1 :])
        return total.terms()

    def _from_bold(self, factor: Factor) -> Terms:
        if factor not in self._limits:
            terms = self._in_basis(factor)
            if self.reducer.naming.takes(factor):
                terms = self._with_diagrams(terms, _simpler(factor))
            elif self._worst(terms) is not None:  # its name has masters of its own here
                terms = self._exchanged(terms, self._improve(_simpler(factor), self._in_basis, {}))
            if self._worst(terms) is not None:
                terms = self.point.alone(factor)
            self._limits[factor] = {product: value for product, c in terms.items() if (value := c.at({"eps": 0}))}
        return self._limits[factor]

    def _homes(self, factor: Factor) -> list[Elimination]:
        products = self.point.unfolded(factor)
        alone = (product[0] for product in products if len(product) == 1)
        return list(dict.fromkeys(map(self.reducer.elimination, filter(self.reducer.has_rules, alone))))

    def _in_basis(self, factor: Factor) -> Terms:
        terms = self._remainder(factor)
        for home in self._homes(factor):
            terms = self._exchanged(terms, self._basis(home))
        return terms

    def _remainder(self, factor: Factor) -> Terms:
        """In the eps-finite bases of all diagrams but its own."""
        own = self._homes(factor)
        bold = self.reducer.reduce(self.point.subtracted(factor))
        return substitute(self.field, bold, lambda master: self._split(master, own))

    def _split(self, master: Factor, unchanged: Sequence[Elimination] = ()) -> Terms:
        """A bold master as its remainder plus its counterterms."""
        if master not in self._counterterms:
            bold = self.reducer.reduce(self.point.counterterms(master))
            self._counterterms[master] = substitute(self.field, bold, self._split)
        remainder = self.point.alone(master)
        if not self.reducer.naming.takes(master) and (home := self.reducer.elimination(master)) not in unchanged:
            remainder = self._exchanged(remainder, self._basis(home))
        return Total(self.field).add(remainder).add(self._counterterms[master]).terms()

    def _exchanged(self, terms: Terms, exchanges: Exchanges) -> Terms:
        for product, replacement in exchanges.values():
            if product in terms:
                rest = {other: c for other, c in terms.items() if other != product}
                terms = Total(self.field).add(rest).add(replacement, terms[product]).terms()
        return terms

    def _basis(self, home: Elimination) -> Exchanges:
        if home not in self._exchanges:
            sector = home.sector
            counts = range(sector.master_primes + 2)
            candidates = [sector.integrals[unknown] for count in counts for unknown in sector.unknowns(count)]
            if len({*sector.masses}) == len(sector.masses) and all(map(self.point.free_symbol, sector.masses)):
                candidates = []  # at generic masses, the declared basis is eps-finite
            elif self._scout is not None:
                candidates = list(self._scout._basis(self._scout.reducer.elimination(candidates[0])))
            self._exchanges[home] = self._improve(candidates, self._remainder, {})
        return self._exchanges[home]

    def _improve(
        self, candidates: Iterable[Factor], rule: Callable[[Factor], Terms], exchanges: Exchanges
    ) -> Exchanges:
        """Each candidate whose rule has a pole takes the place of the master with the deepest one."""
        for candidate in candidates:
            if candidate in exchanges or self.point.is_infinite(candidate):
                continue
            terms = self._exchanged(rule(candidate), exchanges)
            if (worst := self._worst(terms)) is not None:
                scale = terms[worst] ** -1
                rest = {product: c for product, c in terms.items() if product != worst}
                replacement = Total(self.field).add(self.point.alone(candidate), scale).add(rest, -scale)
                exchanges[candidate] = worst, replacement.terms()
        return exchanges

    def _worst(self, terms: Terms) -> Product | None:
        """The term that most stands in the way of eps -> 0. A divergent master is worse than any pole."""
        faults = {product: (any(map(self.point.is_infinite, product)), c.pole("eps")) for product, c in terms.items()}
        faulty = [product for product, fault in faults.items() if any(fault)]
        return max(faulty, key=lambda product: (faults[product], _size(product)), default=None)


def _simpler(factor: Factor) -> list[Factor]:
    """The same integral with at most two primes, up to the one given."""
    found = [factor.plain]
    for known in found:
        if sum(known.primes) < 2:
            found += [new for i in range(len(factor.masses)) if (new := known.primed(i)) not in found]
    found = list(dict.fromkeys(found))
    return found[: found.index(factor)] if factor in found else found


def _size(product: Product) -> tuple[int, int, Product]:
    lines = max((len(factor.masses) for factor in product), default=0)
    return lines, sum(sum(factor.primes) for factor in product), product


def _numerical(point: Point) -> Point:
    random = Random(0)
    values = {name: random.randrange(10**11, 10**12) for name in point.field.names if name not in ("eps", IMAGINARY)}
    return Point(point.field, [mass.at(values) for mass in point.masses], point.s.at(values))
