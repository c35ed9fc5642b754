"""Sums of products of integrals, with rational functions as coefficients."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations_with_replacement
from math import prod
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.exact.ratio import Field, Ratio
from loopcore.topology.formula import Atom, Formula, Kind, Monomial, eps
from loopcore.topology.registry import topology


class Factor(NamedTuple):
    """An integral. Its masses are positions in a sorted list of distinct ones."""

    name: str
    masses: tuple[int, ...]
    primes: tuple[int, ...]
    order: int = 0
    """Above 0, the power of eps whose coefficient this is."""

    @staticmethod
    def of(name: str, masses: Iterable[int], primes: Iterable[int]) -> Factor:
        """In the canonical order of its arguments: most primes first, then the least mass."""
        return _canonical(name, tuple(masses), tuple(primes))

    def primed(self, position: int, change: int = 1) -> Factor:
        return Factor.of(self.name, self.masses, (n + change * (i == position) for i, n in enumerate(self.primes)))

    @property
    def plain(self) -> Factor:
        """Without its primes."""
        return Factor.of(self.name, self.masses, [0] * len(self.masses))


@cached(1 << 14)
def _canonical(name: str, masses: tuple[int, ...], primes: tuple[int, ...]) -> Factor:
    labels = [(-count, mass) for count, mass in zip(primes, masses, strict=True)]
    least = [labels[i] for i in topology(name).canonical_order(labels)]
    return Factor(name, tuple(mass for _, mass in least), tuple(-count for count, _ in least))


Product = tuple[Factor, ...]
Terms = dict[Product, Ratio]


class Total:
    """A sum in the making. Each coefficient is added up and cancelled once, at the end."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.pairs: dict[Product, list[tuple[Ratio, Ratio]]] = defaultdict(list)

    def add(self, terms: Terms, weight: Ratio | None = None, times: Product = ()) -> Total:
        for product, c in terms.items():
            self.pairs[tuple(sorted(product + times))].append((c, self.field.one if weight is None else weight))
        return self

    def terms(self) -> Terms:
        return self.field.dots(self.pairs)


def multiply(field: Field, parts: Iterable[Terms]) -> Terms:
    result: Terms | None = None
    for part in parts:
        if result is None:
            result = part
        else:
            total = Total(field)
            for product, c in result.items():
                total.add(part, c, product)
            result = total.terms()
    return {(): field.one} if result is None else result


def substitute(field: Field, terms: Terms, image: Callable[[Factor], Terms]) -> Terms:
    """With `image(factor)` in place of each integral."""
    total = Total(field)
    for product, c in terms.items():
        total.add(multiply(field, map(image, product)), c)
    return total.terms()


def product_rule(field: Field, terms: Terms, slope: Callable[[Factor], Terms]) -> Total:
    """The derivative at fixed coefficients, from that of each integral."""
    total = Total(field)
    for product, c in terms.items():
        for i, factor in enumerate(product):
            total.add(slope(factor), c, product[:i] + product[i + 1 :])
    return total


def shares(total: int, size: int, among: Iterable[int] | None = None) -> list[tuple[int, ...]]:
    """Each tuple of `size` counts that add up to `total`. Only the places `among` them get any."""
    choices = combinations_with_replacement(range(size) if among is None else among, total) if total >= 0 else ()
    return [tuple(map(choice.count, range(size))) for choice in choices]


def of_order(product: Product, order: int) -> Iterator[Product]:
    """The products that make up its coefficient of eps^order."""
    for orders in shares(order, len(product)):
        yield tuple(sorted(factor._replace(order=n) for factor, n in zip(product, orders, strict=True)))


def in_eps(field: Field, atom: Atom) -> Ratio | None:
    """The atom, if it is eps or a polynomial in eps."""
    if atom.kind != Kind.EPS_POLYNOMIAL and atom != eps.atom:
        return None
    return Ratio(
        field, sum(c * field.symbol("eps").top ** n for n, c in enumerate(atom.marks or (0, 1))) + field.zero.top
    )


def by_monomial(field: Field, formula: Formula) -> dict[Monomial, Ratio]:
    """With one rational function of eps for each product of other factors."""
    powers = {item: part ** item[1] for item in set().union(*formula.terms) if (part := in_eps(field, item[0]))}
    pairs = defaultdict(list)
    for factors, c in formula.terms.items():
        weight = prod((powers[item] for item in factors if item in powers), start=field.one)
        pairs[tuple(item for item in factors if item not in powers)].append((weight, field.number(c)))
    return field.dots(pairs)
