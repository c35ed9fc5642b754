"""Arithmetic modulo primes, which finds what matters before any exact work is done, and the way back to fractions."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from flint import fmpz, nmod_mat

PRIME = 3141592653589793281
IMAGINARY_RESIDUE = next(root for g in range(2, 99) if (root := pow(g, PRIME // 4, PRIME)) ** 2 % PRIME == PRIME - 1)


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
    """Primes that fit a machine word, from the largest down."""
    return (n for n in range(2**62 - 1, 2**61, -2) if fmpz(n).is_prime())


def chinese_remainder(residue: int, modulus: int, other: int, prime: int) -> int:
    """`residue` modulo `modulus` and `other` modulo `prime`. python-flint exposes neither this nor the next."""
    return residue + modulus * ((other - residue) * pow(modulus, -1, prime) % prime)


def reconstructed(residue: int, modulus: int) -> Fraction:
    """The fraction with this residue, if it has one whose two parts are below sqrt(modulus / 2) (Wang)."""
    previous, remainder, before, cofactor = modulus, residue, 0, 1
    bound = isqrt(modulus // 2)
    while remainder > bound:
        quotient, rest = divmod(previous, remainder)
        previous, remainder, before, cofactor = remainder, rest, cofactor, before - quotient * cofactor
    return Fraction(remainder, cofactor)


def echelon(matrix: nmod_mat) -> tuple[nmod_mat, list[int]]:
    """The reduced row echelon form, and the columns of its pivots."""
    reduced, rank = matrix.rref()
    pivots, column = [], 0
    for row in range(rank):
        while not int(reduced[row, column]):
            column += 1
        pivots.append(column)
    return reduced, pivots
