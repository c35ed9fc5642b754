"""The leading terms of an integral where the light parameters vanish, by the method of regions.

In a region, p and the momenta of some light lines are soft. The leading term is a product with no numerator: the soft
lines alone, the hard ones with no soft momentum and no light mass, and 1/mass for each heavy line with a soft momentum.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loopcore.exact.ball import magnitude
from loopcore.exact.number import Exact
from loopcore.general.family import Family, Powers
from loopcore.general.scalars import Diagram, Line, factors, fractions_by_gaps
from loopcore.general.spans import mask, members, rerouted, subsets
from loopcore.topology.momenta import Momentum, unsigned


class Gap(NamedTuple):
    """(mass - other)^-power."""

    mass: Exact
    other: Exact
    power: int

    @property
    def cancellation(self) -> int:
        """The bits that cancel between partial fractions with this factor."""
        closeness = magnitude(self.other) - magnitude(self.mass - self.other) - 1 if self.other else 0
        return self.power * max(closeness, 0)


Factor = int | Gap | Diagram


class Region(NamedTuple):
    """It goes as x^(-soft_loops eps) times whole powers. Each line is a position and its momentum in its own part."""

    soft_loops: int
    soft: tuple[tuple[int, Momentum], ...]
    hard: tuple[tuple[int, Momentum], ...]
    contracted: tuple[int, ...]

    @property
    def is_irreducible(self) -> bool:
        """If not, partial fractions take it to subsectors, and it brings no new constant."""
        return not self.contracted and len({momentum for _, momentum in self.hard}) == len(self.hard)

    def power(self, powers: Powers) -> int:
        """Of x. A numerator can only raise it."""
        return 2 * self.soft_loops - sum(powers[i] for i, _ in self.soft)

    def leading(self, powers: Powers, heavy: Sequence[Exact], light: Sequence[Exact]) -> Iterator[tuple[Factor, ...]]:
        """The factors of each term. The masses may be mere labels."""
        soft = factors(tuple(Line(momentum, light[i], powers[i]) for i, momentum in self.soft)) or ()
        contracted = [Gap(heavy[i], Exact(0), powers[i]) for i in self.contracted]
        for number, gaps, term in fractions_by_gaps(Line(momentum, heavy[i], powers[i]) for i, momentum in self.hard):
            if (hard := factors(term)) is not None:
                yield number, *contracted, *map(Gap._make, gaps), *soft, *hard


def regions(family: Family, sector: int, heavy: int, light: int) -> Iterator[Region]:
    """Those that have a scale. `heavy` and `light` are the lines with such a mass."""
    spans = family.spans
    for lines, dimension, quotient in dict.fromkeys(
        spans.of(some | spans.external) for some in subsets(sector & ~heavy)
    ):
        soft, hard = members(lines & sector & ~heavy), members(sector & ~lines)
        momenta = tuple(family.lines[i] for i in soft)
        if soft and dimension <= family.loops:
            momenta = rerouted(momenta) or ()
        region = Region(
            dimension - 1,
            tuple(zip(soft, momenta, strict=True)),
            tuple((i, unsigned((*quotient[i], 0))) for i in hard),
            tuple(members(lines & sector & heavy)),
        )
        if _has_scale(region.soft, light) and _has_scale(region.hard, heavy):
            yield region


def _has_scale(lines: tuple[tuple[int, Momentum], ...], massive: int) -> bool:
    return factors(tuple(Line(momentum, Exact(massive >> i & 1), 1) for i, momentum in lines)) is not None


def massive(masses: Sequence[Exact]) -> int:
    return mask(i for i, mass in enumerate(masses) if mass)
