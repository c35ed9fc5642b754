"""Laurent series of sums of products of integrals, at one value of s or many, with one effort."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import cycle
from math import inf, log, log2
from operator import mul, sub
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.errors import InputError
from loopcore.exact.ball import Ball, logarithm, magnitude, zeta
from loopcore.exact.number import Exact
from loopcore.exact.series import exponential, product
from loopcore.ibp.family import Powers
from loopcore.ibp.integrand import Member
from loopcore.ibp.spans import sector_of
from loopcore.solve.by_parts._kernel import LANES, Number
from loopcore.solve.by_parts.fit import Fit, Shape
from loopcore.solve.by_parts.integrals import MAX_RATIO, Integrals, Job, Scaled, unit_of
from loopcore.solve.by_parts.lanes import Batch, packed
from loopcore.solve.by_parts.tasks import solve_all
from loopcore.solve.by_parts.thresholds import Thresholds
from loopcore.solve.by_parts.values import Solution
from loopcore.solve.by_parts.walk import first_size, size, with_size
from loopcore.solve.request import Request


class Summand(NamedTuple):
    """factor eps^eps_power jacobian^d times the zeta values and the members."""

    factor: Exact
    members: tuple[Member, ...] = ()
    eps_power: int = 0
    zetas: tuple[int, ...] = ()
    jacobian: Fraction = Fraction(1)

    def __mul__(self, other: Summand) -> Summand:  # type: ignore[override]
        return Summand(*(a * b if isinstance(a, Exact | Fraction) else a + b for a, b in zip(self, other, strict=True)))  # type: ignore[arg-type, operator]


_ONE = Summand(Exact(1))


class Combination(NamedTuple):
    terms: Sequence[Summand]
    poles: int
    point: int = 0
    """Which of the values of s it is at."""
    literals: Sequence[Exact] = ()
    """The coefficients of a numerator."""
    zeros: Callable[[frozenset[tuple[Exact, ...]]], Sequence[int]] = lambda cuts: ()
    """The powers of eps that vanish at any masses, with s on the thresholds of these cuts. Finding them is work."""


class Found(NamedTuple):
    series: list[Ball]
    """From eps^-poles on."""
    singular: list[Ball] | None
    """On a threshold, the same for what fails to vanish as s nears it."""
    least: float
    """log2 of the least that its terms can be by their dimension."""
    terms: float
    """log2 of its largest term on the circle of eps."""

    @property
    def largest(self) -> float:
        """log2 of the largest coefficient that its error does not hide."""
        return max((ball.size for ball in self.series if ball.size > ball.error), default=-inf)


class _Table:
    """The distinct factors of all summands, by place: the members first, and then the functions of eps."""

    def __init__(self, members: Sequence[Member]) -> None:
        self._places: dict[Hashable, int] = {member: place for place, member in enumerate(members)}
        self._functions: list[Summand] = []

    def places(self, summand: Summand) -> list[int]:
        found = [self._places[member] for member in summand.members]
        if found and summand[2:] == _ONE[2:]:
            return found
        if (function := summand._replace(factor=_ONE.factor, members=())) not in self._places:
            self._places[function] = len(self._places)
            self._functions.append(function)
        return [*found, self._places[function]]

    def functions(self, batch: Batch) -> list[Number]:
        found = []
        for _, _, eps_power, zetas, jacobian in self._functions:
            factors = [packed([zeta(n, batch.bits + batch.guard)] * LANES, batch.width) for n in zetas]
            factors += [batch.power(Exact(jacobian), 4, -2)] if jacobian != 1 else []
            found.append(reduce(mul, factors, batch.eps**eps_power))
        return found


class Problem:
    """With no order asked for, a value on a threshold must be the limit of those beside it."""

    def __init__(self, sums: Sequence[Combination], points: Sequence[Exact], request: Request) -> None:
        self.sums, self._points, self._request = sums, points, request
        families: dict[Member, dict[Powers, None]] = {}
        for member in dict.fromkeys(member for one in sums for term in one.terms for member in term.members):
            families.setdefault(member._replace(powers=()), {})[member.powers] = None
        groups = [(Integrals(key.family, key.masses, tuple(sorted(own))), key.ds) for key, own in families.items()]
        self._table = _Table([Member(*own[:2], powers, ds) for own, ds in groups for powers in own.powers])
        self._places = [list(map(self._table.places, one.terms)) for one in sums]
        lines = max((sum(n > 0 for n in powers) for own, _ in groups for powers in own.powers), default=0)
        self.derivatives = max((own.most_dots + ds for own, ds in groups), default=0)

        masses = {mass for own, _ in groups for mass in own.masses}
        self._unit = unit_of(masses, points)
        self._thresholds: list[Thresholds] = []
        """Of each member."""
        for own, _ in groups:
            scaled, sectors = [mass / self._unit for mass in own.masses], list(map(sector_of, own.powers))
            of_sector = {sector: Thresholds(own.family, sector, scaled) for sector in {*sectors}}
            self._thresholds += [of_sector[sector] for sector in sectors]
        sizes = [magnitude(x / self._unit) for x in {*points, *masses} if x] or [0]
        self.spread = max(sizes) - min(sizes)
        """log2 of the ratio of the largest scale to the least."""
        if self.spread > log2(MAX_RATIO) + 2:
            raise InputError(
                "in this integral, the squared masses and s that are not zero may differ by at most 80 decades"
            )
        self._middle = Exact(self._unit * Fraction(2) ** ((max(sizes) + min(sizes)) // 2))
        # Where all terms of a sum have the same loops, Q^2 is only a factor, which is put in afterwards.
        are_uniform = all(_loops(term) == one.poles for one in sums for term in one.terms)
        self._qq = self._middle if are_uniform else request.qq
        offsets = [self._offset(groups, s) for s in points]
        loops = max(one.poles for one in sums)
        # Terms in which over half of the loops have the furthest scale are small.
        furthest = (abs(size(self._qq / self._middle)) + self.spread / 2) * log(2)
        self.shape = Shape(loops, lines, furthest * loops / 2, any(offsets))
        self._offsets = tuple(offset if request.order is None else None for offset in offsets)
        self._jobs = [
            Scaled.of(
                Job(own, tuple(points), request.sheet, ds, self._offsets) if own.family.has_external else Job(own)
            )
            for own, ds in groups
        ]

    def scales(self, one: Combination) -> set[Exact]:
        masses = {mass for term in one.terms for member in term.members for mass in member.masses}
        return {*masses, self._points[one.point], self._request.qq}

    def cuts_on_threshold(self, one: Combination) -> frozenset[tuple[Exact, ...]]:
        """The masses of each, of any of the problem's integrals."""
        s = self._points[one.point] / self._unit
        cuts = (cut for own in {*self._thresholds} for cut in own.cuts_at(s))
        return frozenset(tuple(mass * self._unit for mass in cut) for cut in cuts)

    def _is_real(self, one: Combination, places: Sequence[Sequence[int]]) -> bool:
        members = {place for own in places for place in own if place < len(self._thresholds)}
        s = self._points[one.point] / self._unit
        distinct = {self._thresholds[place] for place in members}
        return all(term.factor.is_real for term in one.terms) and all(own.is_real_at(s) for own in distinct)

    def solve(self, fit: Fit, more_guard: int, attempt: int, are_special: bool) -> list[Found]:
        batches = [fit.batch(number, more_guard, attempt, are_special) for number in range(fit.batches)]
        solutions = solve_all([scaled.job for scaled in self._jobs], batches)
        tables = [self._tables(batch, own) for batch, own in zip(batches, solutions, strict=True)]
        found = []
        for one, places in zip(self.sums, self._places, strict=True):
            factors = [batches[0].number(term.factor) for term in one.terms]
            products = [[_products(places, table) for table in own[one.point]] for own in tables]
            regular, *lasting = ([batches[0].dot(factors, row) for row in kind] for kind in zip(*products, strict=True))
            singular = self._series(fit, one, list(map(sub, lasting[0], regular))) if lasting else None
            terms = max((a.size() + b.size() for a, b in zip(factors, products[0][0], strict=True)), default=-inf)
            series = self._series(fit, one, regular)
            series = [c._replace(im=0) for c in series] if self._is_real(one, places) else series
            found.append(Found(series, singular, self._least_size(one), terms))
        return found

    def _tables(self, batch: Batch, solutions: Sequence[Solution]) -> list[list[list[Number]]]:
        """At each point, the values of the table's factors. Where it is approached, also their parts that last."""
        found: list[list[list[Number]]] = [[[], []] if offset else [[]] for offset in self._offsets]
        for scaled, solution in zip(self._jobs, solutions, strict=True):
            factors = scaled.factors(batch, batch.measure(self._qq, scaled.job.integrals.family.loops))
            for tables, kinds in zip(found, cycle(solution), strict=False):
                for table, values in zip(tables, cycle(kinds), strict=False):
                    table += [batch.dot([a], [b]) for a, b in zip(factors, values, strict=True)]
        functions = self._table.functions(batch)
        return [[table + functions for table in tables] for tables in found]

    def _series(self, fit: Fit, one: Combination, values: Sequence[Number]) -> list[Ball]:
        series = fit.series(values, one.poles)
        if self._qq == self._request.qq or self._request.order is None:  # with no pole, the factor is 1
            return series
        return product(
            series, _power_series(self._request.qq / self._qq, one.poles, 2 * fit.tolerance, len(series)), len(series)
        )

    def _least_size(self, one: Combination) -> float:
        """Partial fractions may have far larger terms than their sum, so the smallest counts."""
        middle = magnitude(self._middle)

        def least(term: Summand) -> float:
            dimension = sum(member.dimension for member in term.members)
            return magnitude(term.factor) + dimension * middle - abs(dimension) * self.spread / 2

        return min((least(term) for term in one.terms if term.factor), default=-inf)

    def _offset(self, groups: Sequence[tuple[Integrals, int]], s: Exact) -> Exact | None:
        """If s is on a threshold, a step towards the next singular point of any job."""
        scaled = (own._replace(masses=tuple(mass / self._unit for mass in own.masses)) for own, _ in groups)
        moving = (own.thresholds for own in scaled if own.family.has_external)
        gaps = [thresholds.gap(s / self._unit) for thresholds in moving if thresholds.branches_at(s / self._unit)]
        return with_size(1j, first_size(min(gaps))) * self._unit if gaps else None


@cached(64)
def _power_series(ratio: Exact, loops: int, bits: int, count: int) -> list[Ball]:
    """Of ratio^(loops eps)."""
    return exponential([logarithm(ratio, Exact(1), bits) * loops], Ball.of(Exact(1), bits), count)


def _loops(term: Summand) -> int:
    return sum(member.family.loops for member in term.members)


def _products(places: Sequence[Sequence[int]], table: Sequence[Number]) -> list[Number]:
    return [table[own[0]] if len(own) == 1 else reduce(mul, map(table.__getitem__, own)) for own in places]
