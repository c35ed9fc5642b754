"""High orders, from the masters' differential equations in `SMALL`.

The regions with b soft loops go as SMALL^(-2 b eps) times a series, and obey those equations by themselves. The method
of regions is then needed only for the first few coefficients.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import cache

from loopcore.algebra.numerators.outline import from_named
from loopcore.algebra.reduction.reducer import Reducer
from loopcore.algebra.series.frobenius import Form, Solution, combine, equations
from loopcore.algebra.series.hierarchy import SMALL, Hierarchy, Series, SeriesTotal, loops_of
from loopcore.algebra.series.regions import Regions
from loopcore.algebra.terms import Factor, Product, Terms, Total, product_rule
from loopcore.topology.registry import topology

_CHEAP_DEPTH = 4
"""So many powers past its first, the method of regions is faster than more equations."""


class Recurrence:
    """`start` gives the series of a sum through a low power. It remembers the equations."""

    def __init__(self, hierarchy: Hierarchy, start: Callable[[Terms, int], Series]) -> None:
        self._hierarchy, self._field, self._start = hierarchy, hierarchy.field, start
        self._reducer = Reducer(hierarchy.scaled)
        self._slope, self._first_of = cache(self._factor_slope), cache(self._factor_first)

    def series(self, terms: Terms, last: int) -> Series:
        field, masters = self._field, self._reducer.reduce(terms)
        slopes = equations(masters, lambda master: product_rule(field, {master: field.one}, self._slope).terms())
        first = {master: self._first(master) for master in slopes}
        forms: dict[tuple[int, int], Form] = {}
        for soft_loops in sorted({soft_loops for own in first.values() for soft_loops in own}):
            own = {master: powers[soft_loops] for master, powers in first.items() if soft_loops in powers}
            solution = Solution(field, SMALL, slopes, own, field.symbol("eps") * (-2 * soft_loops), 2)
            forms |= {(soft_loops, n): form for n, form in self._solved(solution, own, masters, last).items()}

        needed: dict[Product, int] = {}
        for n, master in sorted({unknown for form in forms.values() for unknown in form}):
            needed[master] = n
        known = {master: self._start({master: field.one}, n) for master, n in needed.items()}
        total = SeriesTotal(field, last)
        for (soft_loops, power), form in forms.items():
            for (n, master), c in form.items():
                given = known[master].get(n, {})
                total.add({power: {key: own for key, own in given.items() if self._soft_loops(key) == soft_loops}}, c)
        return total.series()

    def _solved(self, solution: Solution, first: dict[Product, int], masters: Terms, last: int) -> dict[int, Form]:
        """The sum of the masters by power, in coefficients that are as early as the equations allow."""
        parts = defaultdict(list)
        for master in first.keys() & masters.keys():
            for m, c in masters[master].laurent(SMALL, last - first[master]).items():
                for n in range(first[master], last - m + 1, 2):
                    parts[m + n].append(((n, master), c))
        wanted = {unknown for own in parts.values() for unknown, _ in own}
        end = max((n + 1 for n, _ in wanted), default=0)
        for more in range(0, 2 * solution.pole + 1, 2):
            solution.extend(end + more)
            if all(solution.depth(free) <= _CHEAP_DEPTH for unknown in wanted for free in solution[unknown]):
                break
        return {n: combine(self._field, ((solution[unknown], c) for unknown, c in own)) for n, own in parts.items()}

    def _soft_loops(self, product: Product) -> int:
        return loops_of(filter(self._hierarchy.is_soft, product))

    def _factor_slope(self, factor: Factor) -> Terms:
        """By dimensional analysis, the derivative by a small s is one by the heavy masses."""
        hierarchy, point, owner = self._hierarchy, self._hierarchy.scaled, topology(factor.name)
        total, moved, sign = Total(self._field), hierarchy.light, 1
        if not hierarchy.is_s_heavy:
            total.add(point.alone(factor), point.eps * -owner.loops + (owner.dimension - sum(factor.primes)))
            moved, sign = hierarchy.heavy, -1
        for line, mass in enumerate(factor.masses):
            if mass in moved:
                total.add(point.alone(factor.primed(line)), point.masses[mass] * sign)
        slope = self._reducer.reduce(total.terms())
        return Total(self._field).add(slope, self._field.symbol(SMALL) ** -1 * 2).terms()

    def _first(self, product: Product) -> dict[int, int]:
        """For each number of soft loops that occurs, a power that no term lies below."""
        found = {0: 0}
        for factor in product:
            own = self._first_of(factor).items()
            found = _least([(a + b, m + n) for a, m in found.items() for b, n in own])
        return found

    def _factor_first(self, factor: Factor) -> dict[int, int]:
        if topology(factor.name).propagators:
            regions = Regions(self._hierarchy, {from_named(factor)[0]: self._field.one})
            return _least([(region.soft_loops, power) for region, power in regions.first.items()])
        terms = self._hierarchy.scaled.unfolded(factor).items()
        return _least([(b, n + c.valuation(SMALL)) for product, c in terms for b, n in self._first(product).items()])


def _least(pairs: list[tuple[int, int]]) -> dict[int, int]:
    return dict(sorted(pairs, reverse=True))
