"""Arithmetic modulo primes, which finds what matters before any exact work is done, and the way back to fractions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import count
from math import gcd, lcm, prod
from random import Random
from typing import Any, NamedTuple, TypeVar

from flint import fmpq_mat, fmpz, nmod, nmod_mat, nmod_poly

PRIME = 3141592653589793281
SPARE_SAMPLES = 2

_Matrix = TypeVar("_Matrix", nmod_mat, fmpq_mat)


def imaginary_unit(prime: int) -> int:
    return next(root for base in count(2) if (root := pow(base, prime // 4, prime)) ** 2 % prime == prime - 1)


IMAGINARY_RESIDUE = imaginary_unit(PRIME)


class Pivot(NamedTuple):
    """An equation solved for its highest unknown."""

    lead: int
    rest: dict[int, int]
    used: tuple[int, ...]
    """The leads of the pivots that were subtracted from it, from the highest down."""


def eliminate(row: dict[int, int], pivots: dict[int, Pivot], floor: int) -> Pivot | None:
    """The new pivot that the row gives, unless its lead would lie below `floor`. The row is used up."""
    used: list[int] = []
    while row and (lead := max(row)) >= floor:
        value = row.pop(lead) % PRIME
        if not value:
            continue
        if lead not in pivots:
            inverse = pow(value, -1, PRIME)
            rest = {column: scaled for column, entry in row.items() if (scaled := entry * inverse % PRIME)}
            return Pivot(lead, rest, tuple(used))
        used.append(lead)
        for column, entry in pivots[lead].rest.items():
            row[column] = row.get(column, 0) - value * entry
    return None


def primes() -> Iterator[int]:
    """Each fits a machine word, and has a square root of -1.

    They have no pattern. Modulo one just below 2^62, the mass 2^62 would pass for a small number.
    """
    random = Random(0)
    return (n for _ in count() if fmpz(n := random.randrange(2**61 + 1, 2**62, 4)).is_prime())


def chinese_remainder(residue: int, modulus: int, other: int, prime: int) -> int:
    """`residue` modulo `modulus` and `other` modulo `prime`. python-flint exposes neither this nor the next."""
    return residue + modulus * ((other - residue) * pow(modulus, -1, prime) % prime)


def fraction(residue: Any, modulus: Any, stops: Callable[[Any, Any], bool]) -> tuple[Any, Any] | None:
    """Each step of Euclid's algorithm gives a fraction, of integers or of polynomials, that has this residue.

    This is the first for which `stops` holds of its numerator and the next quotient.
    """
    previous, top, before, bottom = modulus, residue, modulus * 0, modulus * 0 + 1
    while top:
        quotient, rest = divmod(previous, top)
        if stops(top, quotient):
            return top, bottom
        previous, top, before, bottom = top, rest, bottom, before - quotient * bottom
    return None if residue else (top, bottom)


def reconstructed(residue: int, modulus: int) -> Fraction:
    """The fraction with this residue, if it has one whose two parts are below sqrt(modulus / 2) (Wang)."""
    return Fraction(*fraction(residue, modulus, lambda top, _: 2 * top * top <= modulus) or (0, 1))


def primitive(row: Sequence[Fraction]) -> tuple[int, ...]:
    """The shortest multiple that has integers."""
    scale = Fraction(lcm(*(c.denominator for c in row)), gcd(*(c.numerator for c in row)) or 1)
    return tuple(int(c * scale) for c in row)


def as_fractions(matrix: fmpq_mat) -> list[list[Fraction]]:
    return [[Fraction(int(entry.p), int(entry.q)) for entry in row] for row in matrix.tolist()]


def echelon(matrix: _Matrix) -> tuple[_Matrix, list[int]]:
    """The reduced row echelon form, and the columns of its pivots."""
    reduced, rank = matrix.rref()
    pivots, column = [], 0
    for row in range(rank):
        while not reduced[row, column]:
            column += 1
        pivots.append(column)
    return reduced, pivots


def unit_block(rows: int, columns: int, prime: int, shift: int = 0) -> nmod_mat:
    """The matrix with ones where column = row + shift. Products with it select rows or columns."""
    block = nmod_mat(rows, columns, prime)
    for i in range(min(rows, columns - shift)):
        block[i, i + shift] = 1
    return block


def kernel(matrix: nmod_mat) -> nmod_mat:
    """The columns are a basis of the null space."""
    padded, nullity = matrix.nullspace()
    return padded * unit_block(matrix.ncols(), nullity, matrix.modulus())


def interpolate(nodes: Sequence[nmod], values: Sequence[Sequence[nmod]]) -> list[nmod_poly]:
    """The polynomial through each column of `values`, which has a row for each node."""
    prime = nodes[0].modulus()
    powers = nmod_mat([[node**n for n in range(len(nodes))] for node in nodes], prime)
    solved = powers.solve(nmod_mat([list(row) for row in values], prime))
    return [nmod_poly(coefficients, prime) for coefficients in solved.transpose().tolist()]


def rational_function(nodes: Sequence[nmod | int], through: nmod_poly) -> tuple[nmod_poly, nmod_poly] | None:
    """The numerator and monic denominator that have this polynomial's values at the nodes. None if those are too few.

    The degree of Euclid's next quotient exceeds by one the number of samples that a function did not need.
    """
    modulus = prod(nmod_poly([-node, 1], through.modulus()) for node in nodes)
    found = fraction(through, modulus, lambda _, quotient: quotient.degree() > SPARE_SAMPLES)
    return found and (found[0] * (scale := 1 / found[1].leading_coefficient()), found[1] * scale)
