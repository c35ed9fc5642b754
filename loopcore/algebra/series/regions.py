"""The method of regions: an integral is the sum, over the ways to make some of its loop momenta soft, of its expanded
integrand. Each term is a hard integral times a soft one, and each of those has scales of one size only."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from loopcore.algebra.numerators.expansion import Members, expanded
from loopcore.algebra.reduction.reducer import Reducer
from loopcore.algebra.series.frames import frame_of, soft_spaces
from loopcore.algebra.series.hierarchy import SMALL, Hierarchy, Series
from loopcore.algebra.series.integrand import Integrand, Member, leading_power
from loopcore.algebra.terms import Factor, Product, Total
from loopcore.exact.ratio import Ratio
from loopcore.ibp.family import Powers
from loopcore.ibp.placement import Home
from loopcore.ibp.spans import mask, members, sector_of
from loopcore.notation.limits import MAX_LOOPS


class Region(NamedTuple):
    """Of one family. `space` has the lines with soft momenta."""

    home: Home
    space: int
    soft_loops: int


class Regions:
    """Those of a sum of `Loop`s, whose weights hold `SMALL`."""

    def __init__(self, hierarchy: Hierarchy, loops: Mapping[Factor, Ratio]) -> None:
        self._hierarchy, self._field = hierarchy, hierarchy.field
        self._members: dict[Region, Members] = defaultdict(dict)
        self.first: dict[Region, int] = {}
        """No term of a region has a lower power of `SMALL`."""
        for home, sums in expanded(hierarchy.scaled, {loop: {(): c} for loop, c in loops.items()}).items():
            heavy, light = _lines(home, hierarchy.heavy), _lines(home, hierarchy.light)
            for powers, c in sums[()].items():
                spaces = soft_spaces(home.family, sector_of(powers), heavy, light, hierarchy.is_s_heavy)
                for region in (Region(home, *item) for item in spaces.items()):
                    self._members[region][powers] = c
                    first = c.valuation(SMALL) + leading_power(
                        powers, members(region.space & ~heavy), region.soft_loops
                    )
                    self.first[region] = min(first, self.first.get(region, first))

    def is_exact(self, region: Region) -> bool:
        """Whether nothing is expanded in it, since all is soft or all is hard."""
        (home, space, soft_loops), hierarchy = region, self._hierarchy
        if space == home.family.spans.all:
            return hierarchy.heavy.isdisjoint(home.masses)
        has_soft_p = home.family.has_external and not hierarchy.is_s_heavy
        return not (soft_loops or has_soft_p) and hierarchy.light.isdisjoint(home.masses)

    def series(self, reducer: Reducer, last: int) -> Series:
        """In named integrals with primes. Of each product, the side with fewer loops has one at most, and is reduced first."""
        field, terms = self._field, list(self._terms(last))
        small: dict[Home, dict[Member, Members]] = defaultdict(dict)
        for _, member, _, _ in terms:
            if member:
                small[member[0]][member] = {member[1]: field.one}
        table = {member: reducer.reduce(own) for member, own in reducer.naming.of_members(small).items()}
        table[None] = {(): field.one}

        pairs: dict[tuple[Home, int, Product], dict[Powers, list[tuple[Ratio, Ratio]]]] = {}
        for power, member, (home, powers), c in terms:
            for masters, weight in table.get(member, {}).items():
                pairs.setdefault((home, power, masters), defaultdict(list))[powers].append((c, weight))
        # The sums of a batch share their relations, and each pays for all of them at every sample. Three loops with s
        # take so many samples that each power is better off alone. The highest goes first, as it may be refused.
        batches: dict[int, dict[Home, dict[tuple[int, Product], Members]]] = defaultdict(lambda: defaultdict(dict))
        for (home, power, masters), own in pairs.items():
            is_dear = home.family.loops == MAX_LOOPS and home.family.has_external and any(home.masses)
            batches[power if is_dear else last][home][power, masters] = field.dots(own)
        totals: dict[int, Total] = defaultdict(lambda: Total(field))
        for batch in sorted(batches, reverse=True):
            for (power, masters), named in reducer.naming.of_members(batches[batch]).items():
                totals[power].add(named, times=masters)
        return {power: found for power, total in totals.items() if (found := total.terms())}

    def _terms(self, last: int) -> Iterator[tuple[int, Member, tuple[Home, Powers], Ratio]]:
        """With the member of fewer loops first."""
        hierarchy = self._hierarchy
        for region, own in self._members.items():
            if self.first[region] <= last:
                home = region.home
                frame = frame_of(home.family, region.space, _lines(home, hierarchy.heavy), hierarchy.is_s_heavy)
                for power, hard, soft, c in Integrand(hierarchy, home, frame, own, last).terms():
                    small, large = (hard, soft) if frame.hard.loops < frame.soft.loops else (soft, hard)
                    assert large is not None
                    yield power, small, large, c


def _lines(home: Home, masses: frozenset[int]) -> int:
    return mask(line for line, mass in enumerate(home.masses) if mass in masses)
