"""Null spaces and interpolation over prime fields."""

from __future__ import annotations

from collections.abc import Sequence

from flint import nmod, nmod_mat, nmod_poly

SPARE_SAMPLES = 2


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


def denominator(nodes: Sequence[nmod], values: Sequence[nmod]) -> nmod_poly | None:
    """The monic denominator of the rational function with these values, or None if they are too few.

    Each step of Euclid's algorithm gives a function that fits. The degree of the next quotient
    exceeds by one the number of samples that this function did not need.
    """
    prime = nodes[0].modulus()
    previous = nmod_poly([1], prime)
    for node in nodes:
        previous *= nmod_poly([-node, 1], prime)
    (remainder,) = interpolate(nodes, [[value] for value in values])
    before, cofactor = nmod_poly([], prime), nmod_poly([1], prime)
    while remainder:
        quotient, rest = divmod(previous, remainder)
        if quotient.degree() > SPARE_SAMPLES:
            return cofactor * (1 / cofactor.leading_coefficient())
        previous, remainder, before, cofactor = remainder, rest, cofactor, before - quotient * cofactor
    return None
