"""Values at a true singular point, such as a threshold, from one series beside it.

With eta the distance to that point, a solution is a sum of branches eta^(n/2 - k eps) times power series, whose
exponents are known. The kernel splits the masters into them, as it does at the origin. Dimensional regularization keeps
the first term of the regular branch, which has n = k = 0.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import count
from math import comb, log2
from typing import NamedTuple

from loopcore.exact.number import Exact
from loopcore.ibp.family import Powers
from loopcore.solve.by_parts import _kernel, origin
from loopcore.solve.by_parts._kernel import LAST_TERMS, Number, dot, width_for
from loopcore.solve.by_parts.chart import Chart
from loopcore.solve.by_parts.fit import false_poles
from loopcore.solve.by_parts.lanes import GUARD
from loopcore.solve.by_parts.rounding import available, in_longer_numbers, worst_error
from loopcore.solve.by_parts.thresholds import REGULAR, Branch
from loopcore.solve.by_parts.walk import Walk, first_size, size, with_size

_BITS_PER_TERM = log2(2**origin.BITS_PER_TERM - 1)


class Site(NamedTuple):
    """A singular point in x."""

    x: Exact
    radius: float
    """log2 of the distance within which each branch converges."""
    side: complex
    """The direction from which it is neared."""
    branches_in: Callable[[int], Collection[Branch]]
    """Those of a sector, beside the regular one."""


def split_at(site: Site, walk: Walk, corners: Sequence[Exact], ds: int) -> Branches:
    """Walks past the corners to the site. The first batch goes nearer, while a false singular point spoils the series."""
    best = _split(site, walk, corners, ds, walk.losses.at_threshold)
    for retreats in range(1, 1 if walk.batch.place else origin.MOST_TRIES):
        if best.lacking < GUARD:
            break
        nearer = _split(site, walk, (), ds, retreats)
        if min(nearer.lacking, walk.batch.bits - GUARD) > best.lacking:  # errors of the masters grew instead
            break
        best, walk.losses.at_threshold = nearer, retreats
    return best  # what it still lacks differs between batches


def _split(site: Site, walk: Walk, corners: Sequence[Exact], ds: int, retreats: int) -> Branches:
    h = with_size(site.side / complex(site.x), first_size(site.radius) - retreats - size(site.x))
    walk.follow([*corners, site.x / (1 - h)])
    # Reading a coefficient beside a pole of this order costs a binomial factor, and so does telling the branches apart.
    order = ds - _lowest_power([*walk.flow.masters, *walk.flow.outputs])
    terms = next(n for n in count(order) if n * _BITS_PER_TERM - 2 * log2(comb(n, order)) > walk.batch.bits)
    bits = walk.batch.bits + walk.guard(walk.point(site.x)) + log2(comb(terms, order))
    return in_longer_numbers(partial(Branches, site, walk, h, terms), bits)[1]


class Branches:
    """Their series about the walk's position x_0, where eta = h x_0, in the variable t = eta / (h x_0) - 1."""

    def __init__(self, site: Site, walk: Walk, h: Exact, terms: int, bits: float) -> None:
        self._flow, self._eta, self._terms = walk.flow, h * site.x / (1 - h), terms
        self._tolerance, self._batch = walk.batch.bits, walk.batch.finer(bits := available(bits))
        self._width = width_for(bits)
        conditions: dict[Branch, dict[int, list[tuple[Sequence[int], int, Number]]]] = {REGULAR: {}}
        for sector, *_ in self._flow.system.blocks:
            masters = self._flow.masters_of.get(sector, [])
            for branch in (REGULAR, *site.branches_in(sector)):
                own = [(master, _lowest_power([master]), self._batch.zero) for master in masters]
                conditions.setdefault(branch, {})[sector] = list(own)
        given = [(self._exponent(branch), own) for branch, own in conditions.items()]
        point = walk.parameters(bits)(walk.point(site.x + self._eta), Chart(complex(h)))
        found = _kernel.start(self._flow.system, point, given, walk.masters, _kernel.Effort(self._terms, bits, 0, bits))
        self._series = dict(zip(conditions, found, strict=True))

    def regular(self, ds: int, left_out: int = 0) -> list[Number]:
        """The outputs' derivatives by x, in dimensional regularization."""
        return self._series[REGULAR].outputs(self._weights(REGULAR, ds, self._eta, self._terms - left_out))

    @cached_property
    def lacking(self) -> float:
        """The bits of the tolerance that the worst output lacks without its last terms."""
        values = self.regular(0)
        first = [self._batch.one, *[self._batch.zero] * self._terms]
        starts = zip(values, *(series.outputs(first) for series in self._series.values()), strict=True)
        sizes = [(own[0], max(part.size() for part in own)) for own in starts]
        return self._tolerance + worst_error(self.regular(0, LAST_TERMS), sizes)

    def lasting(self, ds: int, eta: Exact) -> list[Number]:
        """The terms of their derivatives that do not vanish with the distance, at this distance."""
        values = self.regular(ds)
        for branch, series in self._series.items():
            if branch != REGULAR:
                values = [
                    a + b
                    for a, b in zip(values, series.outputs(self._weights(branch, ds, eta, self._terms)), strict=True)
                ]
        return values

    def _weights(self, branch: Branch, ds: int, eta: Exact, terms: int) -> list[Number]:
        """A branch is (1 + t)^e g(t), and g has the coefficient sum_m g_m C(m, j) (-1)^(m - j) of (1 + t)^j."""
        batch, lowest, width = self._batch, _lowest_power(self._flow.outputs), self._width
        exponent, ratio = self._exponent(branch) + batch.number(lowest), eta / self._eta
        power, factors = (batch.logarithm(ratio) * exponent).exp() / batch.number(eta**ds), []
        for j in range(ds + 1 - branch.parity - lowest):
            factors.append(power if branch != REGULAR or lowest + j == ds else batch.zero)
            for n in range(ds):
                factors[j] *= exponent + batch.number(j - n)
            power *= batch.number(ratio)
        signed = ([batch.number(comb(m, j) * (-1) ** (m + j)) for j in range(len(factors))] for m in range(terms))
        of_g = [dot(factors, row, width) for row in signed]
        binomials = _kernel.binomial_series(exponent, self._terms)
        return [dot(of_g[n:], binomials, width) for n in range(self._terms)]

    def _exponent(self, branch: Branch) -> Number:
        return self._batch.linear(Exact(Fraction(branch.parity, 2)), -branch.eps_multiple, self._width)


def _lowest_power(integrals: Sequence[Powers]) -> int:
    """By power counting, a corner has eta^-2 at worst, and a dot on a massless line costs as much again.

    So does each false pole of the equations, to the errors of the masters. Those must not be mistaken for the value.
    """
    lines = [[n for n in powers if n > 0] for powers in integrals]
    return -2 * max(max(false_poles(len(own)), 1) + sum(own) - len(own) for own in lines)
