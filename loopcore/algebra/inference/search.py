"""Finds the linear relations with polynomial coefficients among series. It knows no physics.

The variables are put on a ray: the small ones are t times random numbers, the others and eps are
random numbers, all modulo a prime. There each candidate is a series in t, and the relations form
the null space of a small matrix. A true relation restricts to one on every ray, so an empty null
space settles the question. Otherwise the null vectors of many rays are glued into polynomials in
all the variables, then the dependence on eps is reconstructed, and last the rational numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import prod
from random import Random
from typing import Any

from attrs import frozen
from flint import nmod, nmod_mat, nmod_poly

from loopcore.algebra.terms import shares
from loopcore.errors import InputError, LoopError
from loopcore.exact.modular import (
    chinese_remainder,
    echelon,
    interpolate,
    kernel,
    primes,
    primitive,
    rational_function,
    reconstructed,
    unit_block,
)

MOST_PRIMES = 8
MOST_EPS_SAMPLES = 64
MOST_RAYS = 1500

Point = Sequence[nmod]
Constant = tuple[Any, ...]
"""A product, as the labels of its factors."""
Powers = tuple[int, ...]
Relation = dict[tuple[int, Powers, int], int]
"""The integer that multiplies each (candidate, powers of the variables, power of eps)."""


@frozen
class Ray:
    """t^low times a sum of independent constants, each with a truncated power series in t."""

    low: int
    parts: Mapping[Constant, nmod_poly]

    @staticmethod
    def of(low: int, parts: Iterable[tuple[Constant, nmod_poly]]) -> Ray:
        """The sum of these parts."""
        total: dict[Constant, nmod_poly] = {}
        for factors, series in parts:
            constant = tuple(sorted(factors))
            total[constant] = total[constant] + series if constant in total else series
        return Ray(low, total)


@frozen
class Problem:
    """Candidates that are homogeneous in the variables."""

    dimensions: Sequence[int]
    small: Sequence[bool]
    """For each variable, whether it scales with t."""
    expand: Callable[[Point, nmod, int], list[Ray]]
    """The candidates on the ray through a point, at a value of eps, with this many terms."""


def relations(problem: Problem, degree: int) -> list[Relation]:
    """Relations of least degree, independent over the rational functions, that give all up to `degree`."""
    random = Random(0)  # the answer does not depend on the samples, and the time should not vary
    found: list[Relation] = []
    for dimension in range(min(problem.dimensions), max(problem.dimensions) + degree + 1):
        degrees = {k: dimension - own for k, own in enumerate(problem.dimensions) if 0 <= dimension - own <= degree}
        if degrees:
            found += _Ansatz(problem, degrees, random).new_relations(found)
    return found


def holds(problem: Problem, relation: Relation, point: Point, eps: nmod, terms: int) -> bool:
    """Whether every order of the relation vanishes on the ray through this point."""
    rays = problem.expand(point, eps, terms)
    low = min(rays[k].low for k, _, _ in relation)
    factors: dict[tuple[int, int], nmod] = {}
    for (k, powers, n), number in relation.items():
        key = k, rays[k].low - low + _order(powers, problem.small)
        factors[key] = factors.get(key, 0) + number * eps**n * _monomial(point, powers)
    shifted = ((c, f.left_shift(n) * factor) for (k, n), factor in factors.items() for c, f in rays[k].parts.items())
    return not any(series.truncate(terms) for series in Ray.of(low, shifted).parts.values())


def _order(powers: Powers, small: Sequence[bool]) -> int:
    return sum(power for power, scaled in zip(powers, small, strict=True) if scaled)


def _monomial(point: Point, powers: Powers) -> nmod:
    return prod((value**power for value, power in zip(point, powers, strict=True)), start=point[0] ** 0)


def _independent(known: list[list[nmod]], vectors: Mapping[int, list[nmod]], prime: int) -> list[int]:
    """The keys of the vectors that raise the rank, taken in turn."""
    _, pivots = echelon(nmod_mat([*known, *vectors.values()], prime).transpose())
    return [key for column, key in enumerate(vectors, len(known)) if column in pivots]


class _Ansatz:
    """All relations of one dimension: the coefficient of candidate k has the degree `degrees[k]`."""

    def __init__(self, problem: Problem, degrees: Mapping[int, int], random: Random) -> None:
        self.problem, self.degrees, self.random = problem, degrees, random
        self.columns = [(k, order) for k, degree in degrees.items() for order in range(degree + 1)]
        self.monomials: dict[tuple[int, int], list[Powers]] = {}
        self.unknowns: list[tuple[int, Powers]] = []
        self.terms = 0
        self.points: list[Point] = []
        self.fits: dict[tuple[int, int], tuple[nmod_mat, nmod_mat]] = {}

    def new_relations(self, known: list[Relation]) -> list[Relation]:
        prime = next(primes())
        point, eps = self._point(prime), self._number(prime)
        old = [self._at(point, ((k, m, c * eps**n) for (k, m, n), c in relation.items())) for relation in known]
        self._choose_terms(point, eps)
        no_powers = (0,) * len(point)
        on_ray = {
            i: self._at(point, ((k, no_powers, c) for (k, _), c in zip(self.columns, vector, strict=True)))
            for i, vector in enumerate(self._null_space(point, eps, self.terms).transpose().tolist())
        }
        if not _independent(old, on_ray, prime):
            return []
        self._list_monomials()
        solutions = self._choose_rays(eps)
        shortest_first = sorted(enumerate(solutions), key=lambda item: sum(map(bool, item[1])))
        values = {
            i: self._at(point, ((k, powers, c) for (k, powers), c in zip(self.unknowns, row, strict=True) if c))
            for i, row in shortest_first
        }
        return self._reconstruct(_independent(old, values, prime), (eps, solutions))

    def _number(self, prime: int) -> nmod:
        return nmod(self.random.randrange(1, prime), prime)

    def _point(self, prime: int) -> Point:
        return [self._number(prime) for _ in self.problem.small]

    def _at(self, point: Point, terms: Iterator[tuple[int, Powers, nmod]]) -> list[nmod]:
        """The coefficient of each candidate at a point."""
        vector = [point[0] * 0] * len(self.problem.dimensions)
        for k, powers, number in terms:
            vector[k] += number * _monomial(point, powers)
        return vector

    def _null_space(self, point: Point, eps: nmod, terms: int) -> nmod_mat:
        """The relations on one ray, with a row for each of `self.columns`."""
        rays = self.problem.expand(point, eps, terms)
        low = min(rays[k].low for k in self.degrees)
        constants = list({constant: None for k in self.degrees for constant in rays[k].parts})
        entries: list[int] = []
        for k, degree in self.degrees.items():
            parts = rays[k].parts
            series = [[*map(int, parts[c].coeffs() if c in parts else ()), *[0] * terms] for c in constants]
            for order in range(degree + 1):
                shift = min(terms, rays[k].low - low + order)
                for coefficients in series:
                    entries += [0] * shift + coefficients[: terms - shift]
        return kernel(nmod_mat(len(self.columns), len(constants) * terms, entries, eps.modulus()).transpose())

    def _choose_terms(self, point: Point, eps: nmod) -> None:
        """Take orders until twice as many leave the null space as it is."""
        lows = [ray.low for ray in self.problem.expand(point, eps, 1)]
        self.terms = max(lows) - min(lows) + max(self.degrees.values()) + 4
        while len({self._null_space(point, eps, n * self.terms).ncols() for n in (1, 2)}) > 1:
            self.terms += self.terms // 3

    def _list_monomials(self) -> None:
        variables = len(self.problem.small)
        for degree in set(self.degrees.values()):
            self.monomials.update({(degree, order): [] for order in range(degree + 1)})
            for powers in shares(degree, variables):
                same_order = self.monomials[degree, _order(powers, self.problem.small)]
                same_order.append(powers)
                if len(same_order) > MOST_RAYS:
                    raise InputError(
                        f"a coefficient of degree {degree} in {variables} variables has too many terms: "
                        "lower the degree, or make some masses equal or zero"
                    )
        self.unknowns = [(k, powers) for k, order in self.columns for powers in self.monomials[self.degrees[k], order]]

    def _choose_rays(self, eps: nmod) -> list[list[nmod]]:
        """Take rays until more of them leave the solutions as they are, and return those."""
        spaces: list[nmod_mat] = []
        solutions, count = None, max(map(len, self.monomials.values())) + 1
        self.points = []
        while True:
            self.points += [self._point(eps.modulus()) for _ in range(count - len(spaces))]
            self.fits = {}
            spaces += [self._null_space(point, eps, self.terms) for point in self.points[len(spaces) :]]
            previous, solutions = solutions, self._glue(spaces)
            if previous == solutions:
                return solutions
            count += 1 + count // 16

    def _fit(self, kind: tuple[int, int]) -> tuple[nmod_mat, nmod_mat]:
        """Maps from values at the points to a polynomial's coefficients, and to what no polynomial explains."""
        if kind not in self.fits:
            prime, count, size = self.points[0][0].modulus(), len(self.points), len(self.monomials[kind])
            rows = [
                [_monomial(point, powers) for powers in self.monomials[kind]] + [i == j for j in range(size, count)]
                for i, point in enumerate(self.points)
            ]
            inverse = nmod_mat([[int(entry) for entry in row] for row in rows], prime).inv()
            self.fits[kind] = (
                unit_block(size, count, prime) * inverse,
                unit_block(count - size, count, prime, size) * inverse,
            )
        return self.fits[kind]

    def _glue(self, spaces: Sequence[nmod_mat]) -> list[list[nmod]]:
        """Combine each ray's null vectors so that every column takes the values of a polynomial.

        The result is in reduced echelon form, which is the same function of eps for every prime.
        """
        prime, nullity = spaces[0].modulus(), spaces[0].ncols()
        size = len(spaces) * nullity

        def values(column: int) -> nmod_mat:
            matrix = nmod_mat(len(spaces), size, prime)
            for ray, space in enumerate(spaces):
                for vector in range(nullity):
                    matrix[ray, ray * nullity + vector] = space[column, vector]
            return matrix

        kinds = [(self.degrees[k], order) for k, order in self.columns]
        weights = unit_block(size, size, prime)
        for column in sorted(range(len(kinds)), key=lambda column: len(self.monomials[kinds[column]])):
            weights *= kernel(self._fit(kinds[column])[1] * (values(column) * weights))
            if not weights.ncols():
                return []
        rows = [row for i, kind in enumerate(kinds) for row in (self._fit(kind)[0] * (values(i) * weights)).tolist()]
        return list(nmod_mat(rows, prime).transpose().rref()[0].tolist())

    def _in_eps(self, row: int, samples: list[tuple[nmod, list[list[nmod]]]]) -> dict[tuple[int, Powers, int], int]:
        """One solution modulo a prime, cleared of its denominator in eps. Adds samples as it needs them."""
        prime = samples[0][0].modulus()
        support = [i for i, value in enumerate(samples[0][1][row]) if value]
        mixture = {i: self._number(prime) for i in support}  # a random sum has the common denominator
        while len(samples) <= MOST_EPS_SAMPLES:
            nodes = [eps for eps, _ in samples]
            mixed = [[sum((c * rows[row][i] for i, c in mixture.items()), nmod(0, prime))] for _, rows in samples]
            if found := rational_function(nodes, *interpolate(nodes, mixed)):
                cleared = [[rows[row][i] * found[1](eps) for i in support] for eps, rows in samples]
                return {
                    (*self.unknowns[i], n): int(c)
                    for i, polynomial in zip(support, interpolate(nodes, cleared), strict=True)
                    for n, c in enumerate(polynomial.coeffs())
                    if c
                }
            eps = self._number(prime)
            samples.append((eps, self._glue([self._null_space(point, eps, self.terms) for point in self.points])))
        raise LoopError(f"an identity exists, but {MOST_EPS_SAMPLES} values of eps did not fix its coefficients")

    def _reconstruct(self, rows: list[int], first: tuple[nmod, list[list[nmod]]]) -> list[Relation]:
        """Lift solutions to the integers. Each must hold at a new prime, point and eps, to twice the order."""
        residues: list[dict[tuple[int, Powers, int], int]] = [{} for _ in rows]
        modulus, unused = 1, primes()
        prime = next(unused)
        for _ in range(MOST_PRIMES):
            samples = [first]
            for row, known in zip(rows, residues, strict=True):
                image = self._in_eps(row, samples)
                known.update({key: chinese_remainder(known.get(key, 0), modulus, c, prime) for key, c in image.items()})
            modulus, prime = modulus * prime, next(unused)
            numbers = (primitive([reconstructed(c, modulus) for c in known.values()]) for known in residues)
            lifted = [dict(zip(known, own, strict=True)) for known, own in zip(residues, numbers, strict=True)]
            point, eps = self._point(prime), self._number(prime)
            if all(holds(self.problem, relation, point, eps, 2 * self.terms) for relation in lifted):
                return lifted
            first = eps, self._choose_rays(eps)
        raise LoopError("a relation among the leading orders failed its check on further orders and new masses")
