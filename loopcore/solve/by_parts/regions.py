"""The leading terms of an integral where the light parameters vanish, by the method of regions.

In a region the momenta of some light lines are soft, and so is p unless s is heavy. The leading term is a product with no
numerator: the soft lines alone, the hard ones with no soft momentum and no light mass, and a number for each line that
is left with no loop momentum.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from loopcore.exact.ball import magnitude
from loopcore.exact.number import Exact
from loopcore.ibp.family import Family, Powers
from loopcore.ibp.scalars import Diagram, Line, factors, fractions_in
from loopcore.ibp.spans import members, rerouted, subsets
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
_Pairs = tuple[tuple[Exact, Exact], ...]


class _GapSum:
    """A polynomial in inverse differences of masses. A monomial has a pair of masses for each, in a fixed order."""

    def __init__(self, terms: Iterable[tuple[int, _Pairs]]) -> None:
        self._numbers: Counter[_Pairs] = Counter()
        for number, pairs in terms:
            self._numbers[pairs] += number

    @staticmethod
    def inverse(mass: Exact, other: Exact) -> _GapSum:
        return _GapSum([(1, ((mass, other),))])

    def __add__(self, other: _GapSum) -> _GapSum:
        return _GapSum((number, pairs) for one in (self, other) for pairs, number in one._numbers.items())

    def __neg__(self) -> _GapSum:
        return _GapSum((-number, pairs) for pairs, number in self._numbers.items())

    def __mul__(self, other: _GapSum) -> _GapSum:
        return _GapSum((m * n, a + b) for a, m in self._numbers.items() for b, n in other._numbers.items())

    def terms(self) -> Iterator[tuple[int, list[Gap]]]:
        for pairs, number in self._numbers.items():
            yield number, [Gap(*pair, power) for pair, power in Counter(pairs).items()]


class Region(NamedTuple):
    """It goes as x^(-soft_loops eps) times whole powers. Each line is a position and its momentum in its own part."""

    soft_loops: int
    soft: tuple[tuple[int, Momentum], ...]
    hard: tuple[tuple[int, Momentum], ...]
    contracted: tuple[tuple[int, bool], ...]
    """Each with whether a hard p flows through it."""

    @property
    def is_irreducible(self) -> bool:
        """If not, partial fractions take it to subsectors, and it brings no new constant."""
        return not self.contracted and len({momentum for _, momentum in self.hard}) == len(self.hard)

    def power(self, powers: Powers) -> int:
        """Of x. A numerator can only raise it."""
        return 2 * self.soft_loops - sum(powers[i] for i, _ in self.soft)

    def leading(
        self, powers: Powers, heavy: Sequence[Exact], light: Sequence[Exact], heavy_s: Exact
    ) -> Iterator[tuple[Factor, ...]]:
        """The factors of each term. The masses may be mere labels."""
        soft = factors(tuple(Line(momentum, light[i], powers[i]) for i, momentum in self.soft)) or ()
        contracted = [Gap(heavy[i], heavy_s if has_p else Exact(0), powers[i]) for i, has_p in self.contracted]
        lines = (Line(momentum, heavy[i], powers[i]) for i, momentum in self.hard)
        for factor, term in fractions_in(lines, _GapSum.inverse, _GapSum([(1, ())])):
            if (hard := factors(term)) is not None:
                for number, gaps in factor.terms():
                    yield number, *contracted, *gaps, *soft, *hard


def regions(family: Family, sector: int, heavy: int, light: int, is_s_heavy: bool) -> Iterator[Region]:
    """Those that have a scale. `heavy` and `light` are the lines with such a mass."""
    spans, soft_p = family.spans, 0 if is_s_heavy else family.spans.external
    for lines, dimension, quotient in dict.fromkeys(spans.of(some | soft_p) for some in subsets(sector & ~heavy)):
        if is_s_heavy and lines & spans.external:
            continue
        soft, soft_loops = members(lines & sector & ~heavy), dimension - (not is_s_heavy)
        momenta = tuple(family.lines[i] for i in soft)
        if soft and (soft_loops < family.loops or is_s_heavy):
            momenta = rerouted(momenta) or ()
        hard = {i: _with_p_last(quotient[i], quotient[-1]) for i in members(sector & ~lines)}
        region = Region(
            soft_loops,
            tuple(zip(soft, momenta, strict=True)),
            tuple((i, momentum) for i, momentum in hard.items() if any(momentum[:-1])),
            tuple((i, i in hard) for i in members(sector) if i not in soft and not any(hard.get(i, ())[:-1])),
        )
        if _has_scale(region.soft, light) and _has_scale(region.hard, heavy):
            yield region


def _with_p_last(momentum: Momentum, p: Momentum) -> Momentum:
    """In the other directions of the hard momenta, and then in p."""
    if not any(p):
        return unsigned((*momentum, 0))
    place = max(i for i, entry in enumerate(p) if entry)
    share = momentum[place] * p[place]  # its entries are 0 or +-1
    return unsigned((*(a - share * b for i, (a, b) in enumerate(zip(momentum, p, strict=True)) if i != place), share))


def _has_scale(lines: tuple[tuple[int, Momentum], ...], massive: int) -> bool:
    return factors(tuple(Line(momentum, Exact(massive >> i & 1), 1) for i, momentum in lines)) is not None
