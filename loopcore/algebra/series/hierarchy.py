"""What is large and what is small in a limit, and series in the small.

One symbol, `SMALL`, keeps the count. A small momentum brings one power of it, and so a small squared mass brings two.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from loopcore.algebra.numerators.outline import is_loop, outline_of
from loopcore.algebra.point import ZERO, Point
from loopcore.algebra.terms import Factor, Terms, Total, multiply
from loopcore.exact.ratio import Field, Ratio
from loopcore.topology.diagram import is_vacuum
from loopcore.topology.registry import topology

SMALL = "#small"

Series = dict[int, Terms]
"""The terms that go with each power of `SMALL`, which they do not hold. The powers with eps are in their integrals."""


class Hierarchy:
    """`heavy` has positions of the point's masses. At the `scaled` point, the light ones and a light s hold `SMALL`."""

    def __init__(self, point: Point, heavy: Iterable[int], is_s_heavy: bool) -> None:
        self.point, self.field = point, point.field
        self.heavy, self.is_s_heavy = frozenset(heavy), is_s_heavy
        self.light = frozenset(range(len(point.masses))) - self.heavy - {ZERO}
        square = self.field.symbol(SMALL) ** 2
        masses = [mass * square if i in self.light else mass for i, mass in enumerate(point.masses)]
        self.scaled = Point(self.field, masses, point.s if is_s_heavy else point.s * square)

    def is_soft(self, factor: Factor) -> bool:
        """Whether it has no large scale."""
        return self.heavy.isdisjoint(factor.masses) and not (self.is_s_heavy and has_momentum(factor))

    def is_hard(self, factor: Factor) -> bool:
        """Whether it has no small scale."""
        return self.light.isdisjoint(factor.masses) and (self.is_s_heavy or not has_momentum(factor))


def has_momentum(factor: Factor) -> bool:
    if is_loop(factor):
        return any(momentum[-1] for momentum in outline_of(factor).momenta)
    owner = topology(factor.name)
    return not is_vacuum(owner) if owner.propagators else bool(owner.cuts)


def loops_of(product: Iterable[Factor]) -> int:
    return sum(outline_of(one).loops if is_loop(one) else topology(one.name).loops for one in product)


class SeriesTotal:
    """A series in the making. It drops what lies past the `last` power."""

    def __init__(self, field: Field, last: int) -> None:
        self.field, self.last = field, last
        self._totals: dict[int, Total] = defaultdict(lambda: Total(field))

    def add(self, series: Series, weight: Ratio | None = None) -> SeriesTotal:
        """The weight may hold `SMALL`."""
        if series:
            weights = {0: self.field.one} if weight is None else weight.laurent(SMALL, self.last - min(series))
            for m, c in weights.items():
                for n, terms in series.items():
                    if m + n <= self.last:
                        self._totals[m + n].add(terms, c)
        return self

    def add_product(self, first: Series, second: Series) -> SeriesTotal:
        for m, terms in first.items():
            self.add({m + n: multiply(self.field, (terms, own)) for n, own in second.items() if m + n <= self.last})
        return self

    def series(self) -> Series:
        return {power: terms for power in sorted(self._totals) if (terms := self._totals[power].terms())}
