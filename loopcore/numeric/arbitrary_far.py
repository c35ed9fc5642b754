"""The series at infinity on FLINT, in powers of u = s - centre. See `kernel/far.h`.

A coefficient of a state is a matrix with a row for each order in eps and a column for each region.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import comb
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly

from loopcore.numeric.arbitrary_series import Equations, decayed, minus_inverse, working_precision
from loopcore.numeric.program import Block

_Signal = dict[int, acb_mat]
"""By power of u."""


class _Leading(NamedTuple):
    """What an equation has of one unknown of its group: (plain + slope u d/du) unknown."""

    row: int
    column: int
    plain: acb
    slope: acb
    plain_rest: acb_mat
    """The parts with a factor eps."""
    slope_rest: acb_mat
    drift: acb_mat
    """-eps slope, which the regions multiply."""


def far_values(equations: Equations, offset: complex, centre: float, count: int) -> list[acb_mat]:
    """The states at target + offset, by block."""
    series = _FarSeries(equations, acb(centre), count)
    with working_precision(equations.bits):
        start = (equations.target + acb(offset) - acb(centre)).mid()
    return [series.values(block, start) for block in equations.program.blocks]


class _FarSeries:
    def __init__(self, equations: Equations, centre: acb, count: int) -> None:
        self._program = program = equations.program
        self._registers, self._bits, self._centre, self._count = equations.registers, equations.bits, centre, count
        regions = range(len(program.region_factors))
        self._zero = acb_mat(program.depth, len(regions))
        self._regions = acb_mat([[k * (j == k) for k in regions] for j in regions])
        self._eps = self._operator(acb_poly([0, 1]))
        self._signals: dict[tuple[int, int], _Signal] = defaultdict(dict)
        self._sources = {
            (term.state, term.order)
            for block in program.blocks
            for row in program.equations[block.begin : block.end]
            for term in row
            if term.state < block.begin
        }
        lowest_given = min(given.power for given in program.boundary)
        self._memory = max(*program.weights, *(block.top - lowest_given for block in program.blocks)) + 1

    def values(self, block: Block, start: acb) -> acb_mat:
        program, states = self._program, range(block.begin, block.end)
        ends = [end for end in (0, *program.group_ends) if block.begin <= end <= block.end]
        with working_precision(self._bits):
            groups = [(group, *self._split(group)) for group in (range(*pair) for pair in pairwise(ends))]
            power_of_u = start**block.top
        totals = dict.fromkeys(states, self._zero)
        given = {(value.state, value.power) for value in program.boundary}
        for n in range(block.top, -self._count - block.far_lookahead - 1, -1):
            with working_precision(decayed(self._bits, -n, self._count)):
                for group, known, leading in groups:
                    if (group[0], n) in given:
                        found = [self._given(state, n, block.top) for state in group]
                    else:
                        found = self._solve([self._known(terms, n) for terms in known], leading, n)
                    for state, coefficient in zip(group, found, strict=True):
                        self._store(state, n, coefficient.mid())
                terms = [self._signals[state, 0][n] * power_of_u for state in states]
                power_of_u = (power_of_u / start).mid()
            with working_precision(self._bits):
                totals = {state: totals[state] + term for state, term in zip(states, terms, strict=True)}
        with working_precision(self._bits):
            return acb_mat([self._sum_regions(totals[state]) for state in states]).mid()

    def _operator(self, series: acb_poly) -> acb_mat:
        orders = range(self._program.depth)
        return acb_mat([[series[i - j] if i >= j else 0 for j in orders] for i in orders]).mid()

    def _split(self, group: range) -> tuple[list[list[tuple[_Signal, int, acb | acb_mat]]], list[_Leading]]:
        """For each equation the terms without an unknown of the group, as (signal, lag, factor); then the others."""
        known, leading = [], []
        for state in group:
            moved: dict[tuple[int, int, int], acb_poly] = defaultdict(acb_poly)
            for source, order, power, register in self._program.equations[state]:
                for q in range(power + 1):
                    lag = self._program.weights[state] - q
                    moved[source, order, lag] += self._registers[register] * (
                        comb(power, q) * self._centre ** (power - q)
                    )
            for source in group:
                plain, slope = (moved.pop((source, order, -order), acb_poly([])) for order in (0, 1))
                if plain.length() or slope.length():
                    plain_rest, slope_rest = (
                        self._operator(part.right_shift(1).left_shift(1)) for part in (plain, slope)
                    )
                    place, drift = (state - group[0], source - group[0]), self._operator(-slope.left_shift(1))
                    leading.append(_Leading(*place, plain[0], slope[0], plain_rest, slope_rest, drift))
            known.append(
                [
                    (
                        self._signals[source, order],
                        lag,
                        series[0].mid() if series.length() == 1 else self._operator(series),
                    )
                    for (source, order, lag), series in moved.items()
                    if series.length()
                ]
            )
        return known, leading

    def _known(self, terms: Sequence[tuple[_Signal, int, acb | acb_mat]], n: int) -> acb_mat:
        return sum((factor * signal[n + lag] for signal, lag, factor in terms if n + lag in signal), self._zero)

    def _solve(self, known: list[acb_mat], leading: Sequence[_Leading], n: int) -> list[acb_mat]:
        """The leading matrix depends on eps. Each pass makes one more order right."""
        matrix = acb_mat(len(known), len(known))
        for term in leading:
            matrix[term.row, term.column] = term.plain + term.slope * n
        inverse = minus_inverse(matrix).tolist()
        feedback = [(term, term.plain_rest + term.slope_rest * n) for term in leading]
        unknown: list[acb_mat] = []
        for _ in range(self._program.depth):
            residual = list(known)
            for term, rest in feedback if unknown else ():
                residual[term.row] += rest * unknown[term.column] + term.drift * (unknown[term.column] * self._regions)
            products = ([part * factor for part, factor in zip(residual, row, strict=True)] for row in inverse)
            unknown = [sum(others, first) for first, *others in products]
        return unknown

    def _given(self, state: int, n: int, top: int) -> acb_mat:
        """Boundary values are in powers of s, and u^(m - k eps) has binomial(m - k eps, j) (-centre)^j at s^(m - j)."""
        value = acb_mat(self._zero)
        for given in self._program.boundary:
            if (given.state, given.power) == (state, n):
                for order in range(self._program.depth):
                    value[order, given.region] = self._registers[given.register][order]
        for m in range(n + 1, top + 1):
            overlap = self._signals[state, 0][m]
            for i in range(m - n):
                overlap = self._dilated(overlap, m - i) * (-self._centre / (i + 1))
            value -= overlap
        return value

    def _dilated(self, coefficient: acb_mat, n: int) -> acb_mat:
        """Times n - k eps."""
        return coefficient * n - self._eps * (coefficient * self._regions)

    def _store(self, state: int, n: int, coefficient: acb_mat) -> None:
        """With its derivatives. What no later term or block reads is dropped."""
        for order in range(self._program.orders[state] + 1):
            coefficient = self._dilated(coefficient, n - order + 1).mid() if order else coefficient
            self._signals[state, order][n - order] = coefficient
            if (state, order) not in self._sources:
                self._signals[state, order].pop(n + self._memory, None)

    def _sum_regions(self, total: acb_mat) -> list[acb]:
        columns = zip(total.transpose().tolist(), self._program.region_factors, strict=True)
        series = sum((acb_poly(column) * self._registers[factor] for column, factor in columns), acb_poly([]))
        return [series[order] for order in range(self._program.depth)]
