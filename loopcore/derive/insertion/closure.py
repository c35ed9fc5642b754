"""Combines more than enough relations among some unknowns into one equation for each, regular at infinity.

A row holds the coefficients of (s d/ds)^n of each unknown, as polynomials in s, eps and the masses. Beside them it
records how it was made from the relations, whose other terms are far longer and are added up only at the end.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import permutations
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx
from more_itertools import map_reduce

from loopcore.exact.modular import echelon
from loopcore.topology.formula import Atom, Formula, Kind

Column = tuple[int, int]
"""The number of an unknown or of a relation, and the power of s d/ds."""
Vector = dict[Column, fmpq_mpoly]
Growth = Mapping[int, int]
"""For each unknown that is kept, the power of s that it grows as."""

_LONGEST = 150
"""A recipe with more terms is dropped: its equation would be slow, and what follows from it longer still."""


class Row(NamedTuple):
    terms: Vector
    recipe: Vector

    @property
    def size(self) -> int:
        return sum(map(len, self.recipe.values()))


class Closed(NamedTuple):
    """One row for each unknown that is kept."""

    rows: list[Row]
    growth: Growth
    depth: int
    """How many powers of s have boundary values in each unknown, from its growth down."""


class Ring:
    """Polynomials in s, eps and the masses."""

    def __init__(self, masses: Sequence[str]) -> None:
        self.names = ("s", "eps", *masses)
        self.context = fmpq_mpoly_ctx.get(("x", len(self.names)), "lex")
        self.zero, self.one, self.s = self.context.constant(0), self.context.constant(1), self.context.gen(0)
        self._sample = [fmpq(101 + 37 * n**5, 7 + n) for n in range(len(masses))]

    def of(self, formula: Formula) -> fmpq_mpoly:
        terms = {}
        for factors, c in formula.terms.items():
            powers = {atom.name: power for atom, power in factors}
            terms[tuple(powers.get(name, 0) for name in self.names)] = fmpq(c.numerator, c.denominator)
        return self.context.from_dict(terms)

    def formula(self, polynomial: fmpq_mpoly) -> Formula:
        atoms = [Atom(Kind.SYMBOL, name) for name in self.names]
        return Formula(
            (
                tuple(sorted((atom, int(n)) for atom, n in zip(atoms, powers, strict=True) if n)),
                int(c.p) if c.q == 1 else Fraction(int(c.p), int(c.q)),
            )
            for powers, c in polynomial.terms()
        )

    def renamed(self, row: Row, masses: Mapping[str, str]) -> Row:
        images = dict(zip(self.names, self.context.gens(), strict=True))
        values = [images.get(masses.get(name, name), self.zero) for name in self.names]
        return Row(*({column: new for column, c in part.items() if (new := c.compose(*values))} for part in row))

    def at_sample(self, row: Row, masses: Sequence[str]) -> Row:
        """Its terms with numbers for the masses, which are equal or zero as these names are."""
        sample = dict(zip(self.names[2:], self._sample, strict=True))
        values = {i: sample.get(mass, 0) for i, mass in enumerate(masses, 2)}
        return Row({column: new for column, c in row.terms.items() if (new := c.subs(values))}, {})  # type: ignore[arg-type]

    def coefficient(self, polynomial: fmpq_mpoly, degree: int) -> fmpq_mpoly:
        """Of s^degree."""
        return self.context.from_dict({(0, *rest): c for (n, *rest), c in polynomial.terms() if n == degree})

    def sampled(self, polynomial: fmpq_mpoly) -> fmpq:
        """At eps = 0, and at masses with nothing special."""
        return polynomial(fmpq(1), fmpq(0), *self._sample)

    def combined(self, a: fmpq_mpoly, first: Row, b: fmpq_mpoly, second: Row) -> Row:
        parts = [
            {
                column: c
                for column in sorted({*left, *right})
                if (c := a * left.get(column, self.zero) + b * right.get(column, self.zero))
            }
            for left, right in zip(first, second, strict=True)
        ]
        common = reduce(fmpq_mpoly.gcd, (c for part in parts for c in part.values()), self.zero)
        return Row(*({column: c / common for column, c in part.items()} for part in parts))

    def dilated(self, row: Row, less: int) -> Row:
        """s d/ds of the row, less a multiple of it."""
        raised = Row(*({(i, order + 1): c for (i, order), c in part.items()} for part in row))
        slopes = Row(*({column: self.s * c.derivative(0) - less * c for column, c in part.items()} for part in row))
        return self.combined(self.one, raised, self.one, slopes)


def degree(row: Row, growth: Growth) -> int:
    return max((int(c.degrees()[0]) + growth[i] for (i, _), c in row.terms.items()), default=0)


def close(ring: Ring, relations: Sequence[Row], growth: Growth, deepest: int) -> Closed | None:
    """None if the relations give no regular system for these unknowns."""
    rows = [row for row in _reduced(ring, relations, growth) if all(i in growth for i, _ in row.terms)]
    rows.sort(key=lambda row: (degree(row, growth), row.size))
    identities = [row for row in rows if not any(order for _, order in row.terms)]
    # An identity holds for ever once it does at infinity. Its derivative is made to leave the highest power open.
    conserved = [ring.dilated(row, degree(row, growth)) for row in identities]
    masses = ring.names[2:]
    for candidates in (rows, conserved + rows):
        slopes = _leading(ring, [ring.at_sample(row, masses) for row in candidates], growth, 1)
        chosen = [candidates[j] for j in echelon(slopes.transpose())[1]]
        for closed in (Closed(chosen, growth, depth) for depth in range(2, deepest + 1)):
            if is_regular(ring, closed, masses):
                return closed
    return None


def is_regular(ring: Ring, closed: Closed, masses: Sequence[str]) -> bool:
    """Whether the rows determine the derivatives at infinity, and leave no whole power open that has no boundary value."""
    rows, growth = [ring.at_sample(row, masses) for row in closed.rows], closed.growth
    slopes, plain = (_leading(ring, rows, growth, order) for order in (1, 0))
    if len(rows) != len(growth) or not slopes.det():
        return False
    shifts = fmpq_mat([[growth[i] * (i == j) for j in growth] for i in growth])
    exponents = (-slopes.solve(plain) - shifts).charpoly().roots()
    given = [-n for n in range(closed.depth)]
    return sum(count for exponent, count in exponents if exponent in given or exponent.q == 2) == len(rows)


def determinant(ring: Ring, closed: Closed) -> fmpq_mpoly:
    """Of the derivatives' coefficients, at eps = 0."""
    rows, growth, _ = closed
    matrix = [[row.terms.get((i, 1), ring.zero).subs({1: 0}) for i in growth] for row in rows]
    total = ring.zero
    for order in permutations(range(len(rows))):
        if all(entries := [row[j] for row, j in zip(matrix, order, strict=True)]):
            swaps = sum(a > b for n, a in enumerate(order) for b in order[n:])
            total += prod(entries, start=(-1) ** swaps * ring.one)
    return total


def _leading(ring: Ring, rows: Sequence[Row], growth: Growth, order: int) -> fmpq_mat:
    """At eps = 0, from rows with numbers for their masses."""
    rest = (0,) * (len(ring.names) - 1)
    entries = [
        row.terms[i, order][top - growth[i], *rest] if (i, order) in row.terms else 0
        for row in rows
        for top in [degree(row, growth)]
        for i in growth
    ]
    return fmpq_mat(len(rows), len(growth), entries)


def _reduced(ring: Ring, relations: Sequence[Row], growth: Growth) -> Iterator[Row]:
    """Every row that arises while leading terms are cancelled, as in Mulders and Storjohann's algorithm.

    The unknowns that are not kept lead, then the higher powers of s, then the derivatives.
    """

    def pivot(row: Row) -> tuple[tuple[int, ...], Column]:
        return max(
            ((0, int(c.degrees()[0]) + growth[i], order, i) if i in growth else (1, i, order), (i, order))
            for (i, order), c in row.terms.items()
        )

    def lead(row: Row, column: Column) -> tuple[int, fmpq_mpoly]:
        power = int(row.terms[column].degrees()[0])
        return power, ring.coefficient(row.terms[column], power)

    def cost(row: Row, column: Column) -> tuple[int, ...]:
        power, c = lead(row, column)
        return power, not ring.sampled(c), int(c.subs({1: 0}).total_degree()), len(c), row.size

    rows = [row for row in relations if row.terms]
    yield from rows
    while True:
        groups = map_reduce(sorted(rows, key=pivot, reverse=True), lambda row: pivot(row)[1])
        column = next((column for column, group in groups.items() if len(group) > 1), None)
        if column is None:
            return
        best, *others = sorted(groups.pop(column), key=lambda row: cost(row, column))
        power, c = lead(best, column)
        rows = [best, *(row for group in groups.values() for row in group)]
        for row in others:
            higher, own = lead(row, column)
            common = c.gcd(own)
            row = ring.combined(c / common, row, -own / common * ring.s ** (higher - power), best)
            if row.terms and row.size <= _LONGEST:
                rows.append(row)
                yield row
