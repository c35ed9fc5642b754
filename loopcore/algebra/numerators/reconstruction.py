"""Rational functions of eps and up to two more variables, over the Gaussian rationals, from their values modulo primes.

The functions share one denominator, which a random sum of them shows along a few lines. Their numerators are then
interpolated on a grid. Euclid's algorithm finds a fraction, of polynomials or of integers, where one of its quotients
is too large for chance (Monagan's maximal quotient method).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from math import prod
from operator import mul
from random import Random
from typing import Any, NamedTuple

from flint import fmpz, nmod_mat, nmod_poly

from loopcore.errors import InputError
from loopcore.exact.modular import SPARE_SAMPLES, fraction, imaginary_unit, primes, rational_function
from loopcore.exact.number import Exact

MAX_PRIMES = 1000
MAX_VALUES = 2_000_000
"""Of all the functions together, modulo one prime."""
_SPARE_BITS = 56
_FIRST_POINTS = 16
_TOO_LARGE = "the exact coefficients are too long: use shorter numbers, give s a value, or reduce fewer powers"

Polynomial = Mapping[tuple[int, ...], Exact]
"""By the powers of the variables."""
Place = tuple[int, ...]


class Prime(NamedTuple):
    value: int
    imaginary: int
    """The square root of -1 that stands for i."""

    def residue(self, number: Exact) -> int:
        a, b, c, d = number.key
        try:
            return (a * pow(b, -1, self.value) + c * self.imaginary * pow(d, -1, self.value)) % self.value
        except ValueError:
            raise UnluckyPrime from None


class UnluckyPrime(Exception):
    """It divides something that is not zero."""


Sampler = Callable[[Prime, Sequence[Place]], list[list[int]]]
"""The value of each function at each place."""


class _Degrees(NamedTuple):
    top: int
    bottom: int


class _Axis(NamedTuple):
    degrees: _Degrees
    tied: tuple[bool, ...]
    """For each earlier variable, whether a factor of the denominator has both."""


def reconstruct(sample: Sampler, others: int, is_complex: bool) -> tuple[Polynomial, list[Polynomial]]:
    """The common denominator, and the numerators. With no `others` beside eps, a place still has a second entry."""
    shape: list[_Axis] = []
    lift = _Lift()
    for used, value in zip(range(MAX_PRIMES), primes(), strict=False):
        root = imaginary_unit(value)
        roots = (root, value - root) if is_complex else (root,)
        try:
            images = [_Image(sample, Prime(value, own), others) for own in roots]
            shape = shape or images[0].shape()
            residues = [image.polynomials(shape, lift.done.get(0)) for image in images]
        except UnluckyPrime:
            continue
        if lift.add(Prime(value, root), residues, is_tried=used % (1 + used // 16) == 0):
            bottom, *tops = (lift.done[i] for i in range(len(lift.done)))
            above, below = _sizes(shape)
            return _sparse(bottom, below), [_sparse(top, above) for top in tops]
    raise InputError(_TOO_LARGE)


def _sizes(shape: Sequence[_Axis]) -> tuple[list[int], list[int]]:
    """How many powers of each variable the numerators have, and the denominator."""
    return [axis.degrees.top + 1 for axis in shape], [axis.degrees.bottom + 1 for axis in shape]


def _grid(sizes: Sequence[int]) -> list[Place]:
    return list(product(*map(range, sizes)))


def _sparse(coefficients: Sequence[Exact], sizes: Sequence[int]) -> Polynomial:
    return {powers: c for powers, c in zip(_grid(sizes), coefficients, strict=True) if c}


class _Image:
    """The functions modulo one prime. A polynomial is a list, in the order of `_grid`."""

    def __init__(self, sample: Sampler, prime: Prime, others: int) -> None:
        self._sample, self._prime, self._others = sample, prime, others
        self._random = Random(prime.value)
        self._axes = range(1 + max(others, 1))
        self._nodes: list[list[int]] = [[] for _ in range(len(self._axes) + 1)]
        """Values of each variable, and the factors of the random sum."""
        self._values: dict[Place, list[int]] = {}

    def shape(self) -> list[_Axis]:
        lines = [self._line((0,) * axis) for axis in self._axes]
        if prod(degrees.top + 1 for degrees, _ in lines) * len(next(iter(self._values.values()))) > MAX_VALUES:
            raise InputError(_TOO_LARGE)
        shape = []
        for axis, (degrees, bottom) in enumerate(lines):
            beside = (tuple(int(i == moved) for i in range(axis)) for moved in range(axis))
            shape.append(_Axis(degrees, tuple(self._line(earlier, degrees)[1] != bottom for earlier in beside)))
        return shape

    def polynomials(self, shape: Sequence[_Axis], known: Sequence[Exact] | None) -> list[list[int]]:
        """The denominator, which may be known, and then the numerators."""
        prime, (above, below) = self._prime.value, _sizes(shape)
        bottom = self._denominator(shape) if known is None else list(map(self._prime.residue, known))
        scales = self._transformed(bottom, [self._powers(axis, above[axis], below[axis]) for axis in self._axes])
        rows = zip(scales, self._at(_grid(above)), strict=True)
        tops, size = self._interpolated([scale * n % prime for scale, row in rows for n in row], above), prod(above)
        return [bottom, *(tops[i : i + size] for i in range(0, len(tops), size))]

    def _denominator(self, shape: Sequence[_Axis]) -> list[int]:
        """D(x, y) / D(x0, y0) = D(x, y0) / D(x0, y0) * D(x, y) / D(x, y0), and each factor comes from one line."""
        prime, sizes = self._prime.value, _sizes(shape)[1]

        @cache
        def ratios(earlier: Place) -> list[Any]:
            axis = len(earlier)
            values = list(map(self._line(earlier, shape[axis].degrees)[1], self._first(axis, sizes[axis])))
            return [value / values[0] for value in values]

        values = [
            prod(ratios(tuple(map(mul, index, shape[axis].tied)))[index[axis]] for axis in self._axes)
            for index in _grid(sizes)
        ]
        coefficients = self._interpolated(values, sizes)
        scale = pow(next(filter(None, reversed(coefficients))), -1, prime)
        return [c * scale % prime for c in coefficients]

    def _line(self, earlier: Place, known: _Degrees | None = None) -> tuple[_Degrees, nmod_poly]:
        """The degrees and the monic denominator of the random sum, where only the variable after the `earlier` moves."""
        prime, axis = self._prime.value, len(earlier)
        if axis > self._others:
            return _Degrees(0, 0), nmod_poly([1], prime)
        size = sum(known) + 1 + SPARE_SAMPLES if known else _FIRST_POINTS
        while True:
            rows = self._at([(*earlier, i, *[0] * (len(self._axes) - axis - 1)) for i in range(size)])
            factors = self._first(-1, len(rows[0]))
            sums = nmod_mat([[sum(map(mul, factors, row)) % prime] for row in rows], prime)
            through = nmod_poly(self._powers(axis, size, size).solve(sums).entries(), prime)
            found = rational_function(self._first(axis, size), through)
            degrees = found and _Degrees(max(found[0].degree(), 0), found[1].degree())
            if known and degrees != known:
                raise UnluckyPrime
            if found and degrees:
                return degrees, found[1]
            size += _FIRST_POINTS * (1 + size // 64)

    def _at(self, indices: Sequence[Place]) -> list[list[int]]:
        if new := [index for index in indices if index not in self._values]:
            nodes = [self._first(axis, max(index[axis] for index in new) + 1) for axis in self._axes]
            places = [tuple(own[i] for own, i in zip(nodes, index, strict=True)) for index in new]
            self._values.update(zip(new, self._sample(self._prime, places), strict=True))
        return [self._values[index] for index in indices]

    def _first(self, axis: int, size: int) -> list[int]:
        nodes = self._nodes[axis]
        nodes += [self._random.randrange(self._prime.value) for _ in range(size - len(nodes))]
        return nodes[:size]

    def _powers(self, axis: int, rows: int, columns: int) -> nmod_mat:
        """Vandermonde's matrix."""
        prime, nodes = self._prime.value, self._first(axis, rows)
        powers = [[1] * rows]
        while len(powers) < columns:
            powers.append([a * b % prime for a, b in zip(powers[-1], nodes, strict=True)])
        return nmod_mat(powers, prime).transpose()

    def _interpolated(self, values: Sequence[Any], sizes: Sequence[int]) -> list[int]:
        """From the values of all polynomials at each place of a grid, to the coefficients of one after another."""
        return self._transformed(values, [self._powers(axis, size, size).inv() for axis, size in enumerate(sizes)])

    def _transformed(self, entries: Sequence[Any], matrices: Sequence[nmod_mat]) -> list[int]:
        """Each matrix acts on the array's first index, which then becomes its last."""
        for matrix in matrices:
            if (size := matrix.ncols()) * matrix.nrows() > 1:
                array = nmod_mat(size, len(entries) // size, entries, self._prime.value)
                entries = (matrix * array).transpose().entries()
        return list(map(int, entries))


class _Lift:
    """Joins the images of polynomials, until each is known exactly."""

    def __init__(self) -> None:
        self.done: dict[int, list[Exact]] = {}
        self._residues: dict[int, list[int]] = {}
        self._modulus = 1
        self._last_denominator = 1

    def add(self, prime: Prime, images: Sequence[list[list[int]]], is_tried: bool) -> bool:
        """Whether all are done. A second image is that with -i for i."""
        value, modulus = prime.value, self._modulus
        inverse = pow(modulus, -1, value)
        self._modulus *= value
        for i, pair in enumerate(zip(*images, strict=True)):
            if i in self.done:
                continue
            new = list(_real_and_imaginary(prime, *pair)) if len(pair) > 1 else pair[0]
            old = self._residues.get(i) or [0] * len(new)
            own = [a + modulus * ((b - a % value) * inverse % value) for a, b in zip(old, new, strict=True)]
            self._residues[i] = own
            # The functions' coefficients tend to share a denominator. Knowing it halves the primes that they need.
            if is_tried and (parts := self._rational(own, self._last_denominator) or self._rational(own, 1)):
                self.done[i] = list(map(Exact, parts[::2], parts[1::2]) if len(pair) > 1 else map(Exact, parts))
                del self._residues[i]
        return not self._residues

    def _rational(self, residues: Sequence[int], denominator: int) -> list[Fraction] | None:
        modulus, parts = self._modulus, []
        for residue in residues:
            top = (residue * denominator + modulus // 2) % modulus - modulus // 2
            if abs(top) > modulus >> _SPARE_BITS:
                found = fraction(fmpz(top % modulus), fmpz(modulus), lambda _, quotient: quotient >> _SPARE_BITS > 0)
                if found is None:
                    return None
                top, denominator = int(found[0]), denominator * int(found[1])
            parts.append((top, denominator))
        fractions = [Fraction(*part) for part in parts]
        self._last_denominator = max(self._last_denominator, *(part.denominator for part in fractions))
        return fractions


def _real_and_imaginary(prime: Prime, first: Sequence[int], second: Sequence[int]) -> Iterator[int]:
    half, over = (pow(2 * factor, -1, prime.value) for factor in (1, prime.imaginary))
    for a, b in zip(first, second, strict=True):
        yield (a + b) * half % prime.value
        yield (a - b) * over % prime.value
