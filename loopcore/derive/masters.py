"""A diagram's own masters at generic masses, as integrals with primes, from its maximal cut.

In Baikov's variables, an integral with every line cut is that of B^g over the irreducible scalar products z, where B is
the Gram determinant and g depends on the dimension. A prime differentiates B^g by that line's denominator. The masters
are the integrands that stay independent modulo total derivatives by z, at random masses and g modulo a prime.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, combinations_with_replacement, permutations
from math import comb, prod
from random import Random

from flint import nmod_mat, nmod_mpoly, nmod_mpoly_ctx

from loopcore.errors import PluginError
from loopcore.exact.modular import PRIME, echelon
from loopcore.topology.momenta import Momentum, rank

_MOST_MONOMIALS = 6_000


def masters(momenta: Sequence[Momentum]) -> list[tuple[int, ...]]:
    """The lines that have primes, for each master. Fewer primes and earlier lines are preferred."""
    random = Random(0)
    gram, exponent = _gram(momenta, random), random.randrange(PRIME)
    primes = 1
    while True:
        choices = [lines for n in range(primes + 1) for lines in combinations_with_replacement(range(len(momenta)), n)]
        found = _independent(gram, exponent, len(momenta), choices)
        if len(found[-1]) < primes:
            return found
        primes += 1


def _gram(momenta: Sequence[Momentum], random: Random) -> nmod_mpoly:
    """In the denominators, and then in z."""
    loops = len(momenta[0]) - 1
    size = loops + any(momentum[-1] for momentum in momenta)
    pairs = [pair for pair in combinations_with_replacement(range(size), 2) if pair[0] < loops]
    rows = [tuple(momentum[i] * momentum[j] * (1 + (i != j)) for i, j in pairs) for momentum in momenta]
    for pair in pairs:
        if rank([*rows, row := tuple(int(other == pair) for other in pairs)]) > len(rows):
            rows.append(row)
    ring = nmod_mpoly_ctx.get(("z", len(pairs)), modulus=PRIME)
    shifted = [variable - random.randrange(PRIME) for variable in ring.gens()]
    inverse = nmod_mat(list(map(list, rows)), PRIME).inv().tolist()
    products = {(loops, loops): ring.constant(random.randrange(PRIME))}
    for pair, factors in zip(pairs, inverse, strict=True):
        products[pair] = sum((int(c) * part for c, part in zip(factors, shifted, strict=True)), ring.constant(0))
    total = ring.constant(0)
    for order in permutations(range(size)):
        sign = (-1) ** sum(a > b for a, b in combinations(order, 2))
        total += prod((products[min(pair), max(pair)] for pair in enumerate(order)), start=ring.constant(sign % PRIME))
    return total


def _independent(gram: nmod_mpoly, g: int, lines: int, choices: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    ring, depth = gram.context(), len(choices[-1])
    on_cut, irreducible = dict.fromkeys(range(lines), 0), range(lines, ring.nvars())
    cut = gram.subs(on_cut)  # type: ignore[arg-type]
    tops = {choices[0]: ring.constant(1)}  # each integrand is its top times B^(g - primes)
    for *fewer, line in choices[1:]:
        top = tops[tuple(fewer)]
        tops[(*fewer, line)] = top.derivative(line) * gram + (g - len(fewer)) * top * gram.derivative(line)
    candidates = [top.subs(on_cut) * cut ** (depth - len(key)) for key, top in tops.items()]  # type: ignore[arg-type]
    degree = int(max(candidate.total_degree() for candidate in candidates)) + 1
    if comb(degree + len(irreducible), degree) > _MOST_MONOMIALS:
        raise PluginError("this diagram has too few lines for its loops to find its masters on its cut")
    derivatives = [
        cut * field.derivative(z) + (g - depth + 1) * field * cut.derivative(z)
        for n in range(degree - int(cut.total_degree()) + 2)
        for factors in combinations_with_replacement(irreducible, n)
        for field in [prod(map(ring.gen, factors), start=ring.constant(1))]
        for z in irreducible
    ]
    columns = [*derivatives, *candidates]
    rows = {powers: i for i, powers in enumerate({powers for column in columns for powers in column.monoms()})}
    matrix = nmod_mat(len(rows), len(columns), PRIME)
    for j, column in enumerate(columns):
        for powers, c in column.terms():
            matrix[rows[powers], j] = c
    return [choices[j - len(derivatives)] for j in echelon(matrix)[1] if j >= len(derivatives)]
