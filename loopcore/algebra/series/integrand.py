"""Expands a sum of members of one family in one region, into products of a hard and a soft member.

All of it is arithmetic in one ring of polynomials, whose variables are, in this order:

- a propagator 1/D for each line and mass of the two sides;
- the denominators D of the two sides' families;
- the products X of a hard with a soft vector;
- the symbols of the field, and the inverse of each factor of a denominator that occurs.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import combinations, count, product
from math import comb, prod
from operator import mul
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from loopcore.algebra.numerators.expansion import Members
from loopcore.algebra.point import ZERO
from loopcore.algebra.series.directions import Gram, averaged, weights
from loopcore.algebra.series.frames import Frame, Side
from loopcore.algebra.series.hierarchy import SMALL, Hierarchy
from loopcore.exact.ratio import Ratio
from loopcore.ibp.family import Powers
from loopcore.ibp.placement import Home
from loopcore.topology.momenta import Momentum

Member = tuple[Home, Powers] | None
"""None stands for 1, on a side with no loop."""
_Graded = dict[int, fmpq_mpoly]
"""By the power of `SMALL`."""


def leading_power(powers: Powers, soft_lines: Iterable[int], soft_loops: int) -> int:
    """Of `SMALL`, in a member of a region. A numerator can only raise it."""
    return 4 * soft_loops - 2 * sum(max(powers[line], 0) for line in soft_lines)


class _Variables:
    """Those of one side. `masses` has the mass of each of its lines there."""

    def __init__(self, side: Side, masses: Mapping[int, int], numbers: Iterator[int]) -> None:
        self.side = side
        lines = {line: (place, masses[line]) for line, place in side.places.items()}
        self.propagators = dict(zip(sorted(set(lines.values())), numbers, strict=False))
        self.of_line = {line: self.propagators[key] for line, key in lines.items()}
        self.masses = dict(self.propagators.keys())
        """The mass in each denominator. Where lines have one momentum, it is that of the last."""
        self.denominators: list[int] = []

    def twins(self) -> Iterator[tuple[int, int, int, int]]:
        """Each pair of propagators with one momentum, and their masses."""
        for (first, a), (second, b) in combinations(self.propagators.items(), 2):
            if first[0] == second[0]:
                yield a, b, first[1], second[1]

    def member(self, exponents: tuple[int, ...]) -> Member:
        if self.side.family is None:
            return None
        powers, masses = [-exponents[i] for i in self.denominators], dict(self.masses)
        for (place, mass), i in self.propagators.items():
            if exponents[i]:
                powers[place], masses[place] = exponents[i], mass
        return Home(self.side.family, tuple(masses.values())), tuple(powers)


class Integrand:
    """Of these members through the `last` power of `SMALL`, which their weights hold."""

    def __init__(self, hierarchy: Hierarchy, home: Home, frame: Frame, members: Members, last: int) -> None:
        self._hierarchy, self._frame, self._last = hierarchy, frame, last
        self._point, self._field = hierarchy.point, hierarchy.field
        masses = home.family.padded(home.masses)
        self._heavy = {line: mass if mass in hierarchy.heavy else ZERO for line, mass in enumerate(masses)}
        self._light = {line: mass if mass in hierarchy.light else ZERO for line, mass in enumerate(masses)}
        self._weights: dict[Powers, dict[int, Ratio]] = {}
        for powers, weight in members.items():
            start = leading_power(powers, frame.soft.places, frame.soft.loops)
            self._weights[powers] = {start + n: c for n, c in weight.laurent(SMALL, last - start).items()}

        numbers = count()
        self._hard = _Variables(frame.hard, self._heavy, numbers)
        self._soft = _Variables(frame.soft, self._light, numbers)
        for own in (self._hard, self._soft):
            own.denominators = [next(numbers) for _ in (own.side.family.denominators if own.side.family else ())]
        self._of_members = next(numbers)
        sizes = [len(side.shares[0]) for side in frame]
        self._mixed = {pair: i for i, pair in enumerate(product(range(sizes[0]), range(sizes[1])), self._of_members)}
        self._first_symbol = self._of_members + len(self._mixed)

        depth = last - min((min(own) for own in self._weights.values() if own), default=last)
        self._averages = weights(self._field, depth, sizes == [2, 2])
        self._contracted = {
            line: (self._point.masses[self._heavy[line]] - self._point.s * any(frame.hard.shares[line])) ** -1
            for line in range(len(home.masses))
            if line not in frame.hard.places and line not in frame.soft.places
        }
        self._gaps = {(a, b): self._difference(second, first) ** -1 for a, b, first, second in self._hard.twins()}
        scalars = [*self._point.masses, *self._averages.values(), *self._contracted.values(), *self._gaps.values()]
        scalars += (c for own in self._weights.values() for c in own.values())
        self._divisors = sorted({number for scalar in scalars for number, _ in scalar.bottom})
        self._ring = fmpq_mpoly_ctx.get(("v", self._first_symbol + len(self._field.names) + len(self._divisors)), "lex")
        self._variables = self._ring.gens()
        self._grams = self._gram(self._hard), self._gram(self._soft)
        self._line = cache(self._line_series)

    def terms(self) -> Iterator[tuple[int, Member, Member, Ratio]]:
        """Each as its power of `SMALL`, the hard member, the soft one, and the coefficient."""
        factors = {key: self._scalar(weight) for key, weight in self._averages.items()}
        for power, polynomial in self._expanded().items():
            polynomial = averaged(polynomial, self._mixed, *self._grams, factors, self._cancelled)
            for exponents, c in self._coefficients(polynomial):
                yield power, self._hard.member(exponents), self._soft.member(exponents), c

    def _difference(self, first: int, second: int) -> Ratio:
        return self._point.masses[first] - self._point.masses[second]

    def _scalar(self, ratio: Ratio) -> fmpq_mpoly:
        places = {i: self._first_symbol + i for i in range(len(self._field.names))}
        first = self._first_symbol + len(places)
        inverses = (self._variables[first + self._divisors.index(number)] ** n for number, n in ratio.bottom)
        return prod(inverses, start=ratio.top.project_to_context(self._ring, places))  # type: ignore[arg-type]

    def _gram(self, own: _Variables) -> Gram:
        """The scalar products of a side's vectors."""
        side, s = own.side, self._scalar(self._point.s)
        masses = (self._scalar(self._point.masses[own.masses.get(i, ZERO)]) for i in count())
        squares = [self._variables[i] - mass for i, mass in zip(own.denominators, masses, strict=False)]
        vectors = [tuple(int(i == j) for i in range(side.loops + 1)) for j in range(side.loops + side.has_p)]

        def dot(left: Momentum, right: Momentum) -> fmpq_mpoly:
            if side.family is None or (not side.family.has_external and (left[-1] or right[-1])):
                return -s * left[-1] * right[-1]
            factors, divisor = side.family.squares_in(left, right)
            return sum(map(mul, [*squares, s], factors), s * 0) / divisor

        return [[dot(left, right) for right in vectors] for left in vectors]

    def _line_series(self, line: int, power: int) -> _Graded:
        """Its denominator is whole + linear SMALL + quadratic SMALL^2. A soft line's leading power is left out."""
        if power > 0 and line in self._soft.of_line:
            return {0: self._variables[self._soft.of_line[line]] ** power}
        hard, soft = (side.shares[line] for side in self._frame)
        whole, quadratic = (
            sum(
                (gram[i][j] * (a * b) for (i, a), (j, b) in product(enumerate(share), repeat=2)),
                self._scalar(self._point.masses[masses[line]]),
            )
            for gram, share, masses in zip(self._grams, (hard, soft), (self._heavy, self._light), strict=True)
        )
        linear = sum((self._variables[x] * (2 * hard[i] * soft[j]) for (i, j), x in self._mixed.items()), whole * 0)
        if power > 0:
            is_contracted = line in self._contracted
            whole = self._scalar(self._contracted[line]) if is_contracted else self._variables[self._hard.of_line[line]]
        depth = self._last - min(min(own) for own in self._weights.values() if own)
        found: _Graded = defaultdict(lambda: whole * 0)
        for n in range(depth + 1 if power > 0 else 1 - power):  # the binomial series
            number = (-1) ** n * comb(power + n - 1, n) if power > 0 else comb(-power, n)
            for k in range(min(n, depth - n) + 1):
                found[n + k] += whole ** abs(power + n) * linear ** (n - k) * quadratic**k * (number * comb(n, k))
        return {n: part for n, part in found.items() if not part.is_zero()}

    def _times(self, series: _Graded, powers: Iterable[tuple[int, int]]) -> _Graded:
        for line, power in powers:
            found: _Graded = defaultdict(lambda: self._ring.constant(0))
            for (m, first), (n, second) in product(series.items(), self._line(line, power).items()):
                if m + n <= self._last:
                    found[m + n] += first * second
            series = found
        return series

    def _expanded(self) -> _Graded:
        """Members with the same propagators are expanded together. What is odd in X is left out, as it averages to 0."""
        zero = self._ring.constant(0)
        groups: dict[tuple[Powers, int], _Graded] = defaultdict(lambda: defaultdict(lambda: zero))
        for powers, weight in self._weights.items():
            numerators = [(line, power) for line, power in enumerate(powers) if power < 0]
            for parity in {n % 2 for n in weight}:
                own = {n: self._scalar(c) for n, c in weight.items() if n % 2 == parity}
                for n, part in self._times(own, numerators).items():
                    groups[tuple(max(power, 0) for power in powers), parity][n] += part
        total: _Graded = defaultdict(lambda: zero)
        for (powers, parity), numerator in groups.items():
            for n, part in self._times(numerator, (item for item in enumerate(powers) if item[1])).items():
                if n % 2 == parity:
                    total[n] += part
        return total

    def _cancelled(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """By partial fractions, and then by D / D = 1, each term keeps one variable for each momentum."""
        variables = self._variables
        for (a, b), gap in self._gaps.items():
            polynomial %= variables[a] * variables[b] - (variables[a] - variables[b]) * self._scalar(gap)
        for own in (self._hard, self._soft):
            for (place, mass), i in own.propagators.items():
                shift = self._scalar(self._difference(mass, own.masses[place]))
                polynomial %= variables[i] * (variables[own.denominators[place]] + shift) - 1
        return polynomial

    def _coefficients(self, polynomial: fmpq_mpoly) -> Iterator[tuple[tuple[int, ...], Ratio]]:
        """For each product of propagators and denominators."""
        field, first = self._field, self._first_symbol
        end = first + len(field.names)
        parts: dict[Any, dict[Any, dict[Any, fmpq]]] = defaultdict(lambda: defaultdict(dict))
        for exponents, c in polynomial.terms():
            parts[exponents[: self._of_members]][exponents[end:]][exponents[first:end]] = c

        @cache
        def inverse(exponents: tuple[int, ...]) -> Ratio:
            bottom = tuple((number, int(n)) for number, n in zip(self._divisors, exponents, strict=True) if n)
            return Ratio(field, field.one.top, bottom)

        for exponents, tops in parts.items():
            if total := field.dot(
                (Ratio(field, field.ring.from_dict(top)), inverse(below)) for below, top in tops.items()
            ):
                yield tuple(map(int, exponents)), total
