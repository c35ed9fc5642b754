"""Infrared divergences from zero masses, decided exactly by power counting.

In a region where some momenta are soft, the integral scales as (k^2)^degree with
degree = 2 loops - massless propagators, counting each prime as one more. It diverges when the
degree is not positive, unless what remains hard has a factor with no scale, and so vanishes.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import combinations

from loopcore.topology.formula import ZERO_MASS, Atom, Kind
from loopcore.topology.registry import topology, topology_cache
from loopcore.topology.unfold import specialize

Vector = tuple[int, ...]
EXTERNAL = "p"


@topology_cache(4096)
def infrared_cause(request: Atom, s_is_zero: bool) -> str | None:
    """Why the renormalized integral is infinite, or None."""
    owner = topology(request.name)
    if ZERO_MASS not in request.arguments:
        return None
    scaleless = s_is_zero and set(request.arguments) == {ZERO_MASS}
    if scaleless and request.ds and owner.cuts and owner.dimension <= sum(request.primes) + request.ds:
        return "all its masses and s are zero"
    massless = {mass for mass, value in zip(owner.arguments, request.arguments, strict=True) if value == ZERO_MASS}
    for lines, degree in _soft_regions(request._replace(arguments=owner.arguments, ds=0), massless, s_is_zero):
        if degree < 0 or len(lines) > 1 or lines[0] not in owner.subtracted:
            call = f"{owner.name}({','.join(owner.arguments)})"
            where = " and s = 0" if s_is_zero and owner.cuts and len(lines) > 1 else ""
            return f"it has an infrared divergence at {' = '.join(sorted(lines))} = 0{where} in {call}"
    return None


def _soft_regions(atom: Atom, massless: set[str], s_is_zero: bool) -> Iterator[tuple[list[str], int]]:
    """The massless lines and the degree of each divergent region."""
    owner = topology(atom.name)
    zeros = [i for i, mass in enumerate(atom.arguments) if mass in massless or mass == ZERO_MASS]
    s_is_zero = s_is_zero or atom.kind == Kind.VACUUM
    if owner.propagators:
        for lines, degree in _power_count(owner.propagators, zeros, atom.primes, s_is_zero):
            yield [atom.arguments[i] for i in lines], degree
    elif owner.definition is not None:
        for part in specialize(owner.definition, atom).atoms():
            if part.kind >= Kind.VACUUM:
                yield from _soft_regions(part, massless, s_is_zero)
    else:
        yield from (([atom.arguments[i]], 1 - atom.primes[i]) for i in zeros if atom.primes[i])


def _power_count(
    propagators: tuple[str, ...], zeros: list[int], primes: tuple[int, ...], s_is_zero: bool
) -> Iterator[tuple[tuple[int, ...], int]]:
    *momenta, external = _vectors((*propagators, EXTERNAL))
    base = [external] if s_is_zero else []
    for lines in _subsets(zeros):
        soft = base + [momenta[i] for i in lines]
        rank = _rank(soft)
        degree = 2 * (rank - len(base)) - sum(1 + primes[i] for i in lines)
        if degree > 0 or (not s_is_zero and _rank([*soft, external]) == rank):
            continue
        hard = [i for i in zeros if i not in lines]
        if any(_rank([*soft, momenta[i]]) == rank for i in hard):
            continue  # part of a region with more lines
        total = _rank([*momenta, external])

        def factors_out(
            group: tuple[int, ...], soft: list[Vector] = soft, rank: int = rank, total: int = total
        ) -> bool:
            rest = [momentum for i, momentum in enumerate(momenta) if i not in group]
            return _rank(soft + [momenta[i] for i in group]) + _rank([*soft, *rest, external]) == total + rank

        if not any(map(factors_out, _subsets(hard))):
            yield lines, degree


def _subsets(items: list[int]) -> Iterator[tuple[int, ...]]:
    for size in range(1, len(items) + 1):
        yield from combinations(items, size)


def _vectors(momenta: Iterable[str]) -> list[Vector]:
    terms = [re.findall(r"([+-]?)\s*([a-z]\w*)", momentum) for momentum in momenta]
    names = sorted({name for parts in terms for _, name in parts})
    return [tuple(sum(int(f"{sign}1") for sign, found in parts if found == name) for name in names) for parts in terms]


def _rank(vectors: list[Vector]) -> int:
    rank = 0
    while vectors := [vector for vector in vectors if any(vector)]:
        pivot, rank = vectors[0], rank + 1
        column = next(i for i, entry in enumerate(pivot) if entry)
        vectors = [
            tuple(a * pivot[column] - b * vector[column] for a, b in zip(vector, pivot, strict=True))
            for vector in vectors[1:]
        ]
    return rank
