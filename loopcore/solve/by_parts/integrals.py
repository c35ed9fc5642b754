"""Members of one family at given masses, and what their thresholds and scales call for."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import NamedTuple

from loopcore.exact.ball import magnitude
from loopcore.exact.number import Exact
from loopcore.ibp.family import Family, Powers
from loopcore.ibp.spans import members, sector_of
from loopcore.solve.by_parts._kernel import Number
from loopcore.solve.by_parts.flow import Parameters
from loopcore.solve.by_parts.hierarchy import Split, splits
from loopcore.solve.by_parts.lanes import Batch
from loopcore.solve.by_parts.thresholds import Thresholds

_ZERO = Exact(0)
UNIT_S = Exact(-1)
MAX_RATIO = 10**80
"""Between the largest and the least of the squared masses and s that are not zero."""
_UNIT_STEP = 64
"""Bits. A unit that moved with each s would share nothing between calls."""


class Integrals(NamedTuple):
    """Some members of one family, at given masses."""

    family: Family
    masses: tuple[Exact, ...]
    powers: tuple[Powers, ...]

    @property
    def lines(self) -> int:
        """Those that any of them has."""
        return reduce(or_, map(sector_of, self.powers), 0)

    @property
    def massive_lines(self) -> int:
        return sum(bool(self.masses[i]) for i in members(self.lines))

    @property
    def cost(self) -> int:
        """A rank for their work: each cut brings its own masters."""
        return sum(cut & self.lines == cut for cut in self.family.spans.cuts) << self.lines.bit_count()

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.family, self.lines, self.masses)

    def are_continuous_at(self, s: Exact) -> bool:
        """Whether power counting shows it, with all the dots that any of them has."""
        return self.thresholds.is_continuous_at(s, list(map(max, zip(*self.powers, strict=True))))

    def splits(self, s: Exact, sheet: int = 1) -> list[Split]:
        return splits(self.masses, self.lines, self.most_dots > 0, s, sheet, self.thresholds)

    @property
    def in_s(self) -> Parameters:
        """x is -s."""
        return Parameters(self.masses, (_ZERO,) * len(self.masses), UNIT_S)

    @property
    def most_dots(self) -> int:
        return max(sum(n - 1 for n in powers if n > 0) for powers in self.powers)

    @property
    def is_simple(self) -> bool:
        """Whether a flow can carry them along, for less than a reduction of their own would cost."""
        return all(sum(abs(n - (n > 0)) for n in powers) <= 1 for powers in self.powers)


class Job(NamedTuple):
    """What one flow gives: the ds-th derivatives by s of some members of a family, at each point."""

    integrals: Integrals
    points: tuple[Exact, ...] = (_ZERO,)
    sheet: int = 1
    ds: int = 0
    offsets: tuple[Exact | None, ...] = (None,)
    """For each point whose limit on a threshold is asked for, the distance at which singular terms are compared."""


def unit_of(masses: Collection[Exact], points: Collection[Exact]) -> Fraction:
    """A squared mass that scales with these, and in which they all lie well within the range of doubles."""
    norms = [abs(one.re) + abs(one.im) for one in (masses if any(masses) else points)]
    largest = max(norms, default=0) or Fraction(1)
    sizes = [magnitude(one / largest) for one in (*masses, *points) if one] or [0]
    return largest * Fraction(2) ** (_UNIT_STEP * round((max(sizes) + min(sizes)) / 2 / _UNIT_STEP))


class Scaled(NamedTuple):
    """A job in its own unit of mass. So an integral with one scale is solved once in a process."""

    job: Job
    unit: Exact

    @staticmethod
    def of(job: Job) -> Scaled:
        unit = unit_of(job.integrals.masses, job.points)
        integrals = job.integrals._replace(masses=tuple(mass / unit for mass in job.integrals.masses))
        offsets = tuple(offset and offset / unit for offset in job.offsets)
        points = tuple(s / unit for s in job.points)
        sheet = job.sheet if any(s.im < 0 for s in points) else 1
        return Scaled(Job(integrals, points, sheet, job.ds, offsets), Exact(unit))

    def factors(self, batch: Batch, measure: Number) -> list[Number]:
        """Those that take each value back to the caller's unit, with the measure."""
        loops = self.job.integrals.family.loops
        totals = list(map(sum, self.job.integrals.powers))
        found = {
            total: measure * batch.power(self.unit, 2 * loops - total - self.job.ds, -loops) for total in {*totals}
        }
        return [found[total] for total in totals]
