"""Finds the patterns of equal and zero masses at which a system degenerates, and other rows for each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import prod

from flint import fmpq, fmpq_mpoly

from loopcore.derive.insertion.closure import Closed, Ring, determinant, is_regular
from loopcore.topology.coincidences import coincidences
from loopcore.topology.contract import Topology
from loopcore.topology.formula import ZERO_MASS

Condition = Mapping[str, str]
"""Each mass that is zero, or equal to an earlier one."""


def cover(
    owner: Topology, ring: Ring, derive: Callable[[Condition], Closed | None]
) -> list[tuple[Condition, Closed | None]]:
    """The most special come first, and the generic system last. None means that the relations give no system."""
    found: list[tuple[Condition, Closed | None]] = []
    patterns = coincidences(owner.arguments, [ZERO_MASS])
    classes = {min(map(_shape, _orders(owner, {}, pattern))): pattern for pattern in patterns}
    for pattern in sorted(classes.values(), key=len):
        condition, current = next((entry for entry in found if any(_orders(owner, entry[0], pattern))), ({}, None))
        if current and all(is_regular(ring, current, masses) for masses in _orders(owner, condition, pattern)):
            continue
        closed = derive(pattern)
        if closed or current or not found:
            found.insert(0, (pattern, closed))
    return found


def singularities(owner: Topology, ring: Ring, condition: Condition, closed: Closed) -> list[fmpq_mpoly]:
    """The factors of the determinant, other than those of s = 0, the thresholds and the pseudo-thresholds."""
    roots = {ZERO_MASS: 0} | {mass: 7**n + n for n, mass in enumerate(owner.arguments, 2)}
    roots |= {mass: roots[other] for mass, other in condition.items()}
    masses = [fmpq(roots[mass] ** 2) for mass in owner.arguments]
    sums = (sum(terms) for cut in owner.cuts for terms in product(*((roots[mass], -roots[mass]) for mass in cut)))
    known = {0, *(total**2 for total in sums)}
    factors = (factor for factor, _ in determinant(ring, closed).factor()[1] if factor.degrees()[0])
    return [factor for factor in factors if prod(factor(fmpq(point), fmpq(0), *masses) for point in known)]


def _orders(owner: Topology, condition: Condition, pattern: Condition) -> Iterator[tuple[str, ...]]:
    """The pattern's masses, in each symmetric order in which the condition holds."""
    for order in owner.permutations:
        arranged = tuple(pattern.get(owner.arguments[i], owner.arguments[i]) for i in order)
        masses = {ZERO_MASS: ZERO_MASS, **dict(zip(owner.arguments, arranged, strict=True))}
        if all(masses[a] == masses[b] for a, b in condition.items()):
            yield arranged


def _shape(masses: Sequence[str]) -> tuple[int, ...]:
    """The same for all namings of a pattern."""
    return tuple(-1 if mass == ZERO_MASS else masses.index(mass) for mass in masses)
