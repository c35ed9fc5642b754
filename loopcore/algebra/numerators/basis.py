"""The named integrals that a family's sectors are, and the order in which they are chosen as masters."""

from __future__ import annotations

from collections import defaultdict
from math import factorial, prod

from loopcore.algebra.point import primes_on_zero, product_of
from loopcore.algebra.terms import Factor, Product, shares
from loopcore.caches import cached
from loopcore.errors import InputError
from loopcore.ibp.family import Family, Powers
from loopcore.ibp.spans import members, sector_of
from loopcore.ibp.symmetry import recognize
from loopcore.topology.diagram import Pieces
from loopcore.topology.momenta import Momentum
from loopcore.topology.registry import topology

_MOST_PRIMES = 5
"""No diagram through three loops needs a master with more."""


def pieces(lines: tuple[Momentum, ...], sector: int) -> Pieces:
    """The sector must have a scale."""
    if (found := recognize(lines, sector)) is None:
        loops = len(lines[0]) - 1
        raise InputError(f"no plugin has this integral's diagram of {sector.bit_count()} lines and {loops} loops")
    return found


def named(lines: tuple[Momentum, ...], masses: tuple[int, ...], powers: Powers) -> tuple[Product, int]:
    """An integral without a numerator is this product over this number."""
    primes = [max(power - 1, 0) for power in powers]
    product = product_of(pieces(lines, sector_of(powers)), masses, primes)
    return product, (-1) ** sum(primes) * prod(map(factorial, primes))


def candidates(family: Family, masses: tuple[int, ...], sector: int, level: int) -> list[list[Powers]]:
    """The declared masters, and then the integrals with up to `level` primes. Equal ones are listed together.

    The order depends on names alone, so every family that holds a diagram finds the same masters for it.
    """
    if level > _MOST_PRIMES:
        return []
    parts = pieces(family.lines, sector)
    declared = [declared_masters(factor) for factor in product_of(parts, masses, [0] * len(masses))]
    most = sum(max(sum(master.primes) for master in own) for own in declared)
    preferred = frozenset().union(*declared)
    orbits: dict[tuple[int, int, int, int, Product], list[Powers]] = defaultdict(list)
    for count in range(max(level, most) + 1):
        for primes in shares(count, len(masses), members(sector)):
            product = product_of(parts, masses, primes)
            if (is_declared := preferred.issuperset(product)) or count <= level:
                rank = (not is_declared, count, sum(map(primes_on_zero, product)), max(primes), product)
                orbits[rank].append(family.padded([n + (sector >> i & 1) for i, n in enumerate(primes)]))
    return [orbits[rank] for rank in sorted(orbits)]


@cached(4096)
def declared_masters(plain: Factor) -> frozenset[Factor]:
    """With the integral itself, which stands in for masters that have other names."""
    owner = topology(plain.name)
    masses = dict(zip(owner.arguments, plain.masses, strict=True))
    own = (master for master in owner.master_integrals if master.name == owner.name)
    return frozenset([plain, *(Factor.of(owner.name, map(masses.__getitem__, m.arguments), m.primes) for m in own)])
