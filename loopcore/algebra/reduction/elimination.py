"""Laporta's algorithm for one diagram at given masses.

The equations hold at all masses, and are solved only after the masses are put in. So no 0/0 can arise, and an
integral that the equations leave open is a master there.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

from attrs import Factory, define

from loopcore.algebra.reduction.sector import Equation, Sector
from loopcore.algebra.terms import Terms, Total
from loopcore.exact.modular import Pivot, eliminate
from loopcore.exact.ratio import Ratio

_LOOK_AHEAD = 3  # how many primes past an integral's own are tried before it counts as a master

_Pending = defaultdict[int, list[tuple[Ratio, Ratio]]]


@define
class _Row:
    """The exact form of a pivot: `scale` times (its equation plus `multipliers` times earlier rows).

    It is worked out one level at a time, and only as far down as a request needs.
    """

    equation: dict[int, Ratio]
    reached: int
    scale: Ratio
    multipliers: dict[int, Ratio] = Factory(dict)
    levels: dict[int, dict[int, Ratio]] = Factory(dict)


class Elimination:
    """Reduces the integrals of a sector to its masters and to simpler diagrams."""

    def __init__(self, sector: Sector) -> None:
        self.sector, self.field = sector, sector.point.field
        self._pivots: dict[int, Pivot] = {}
        self._sources: dict[int, tuple[int, Equation]] = {}
        self._rows: dict[int, _Row] = {}
        self._open = set(range(len(sector.declared)))
        self._primes = -1
        self.masters = self._settle()
        self._open -= self.masters

    def _settle(self) -> set[int]:
        """The unknowns that stay open when equations with one more prime are added."""
        self._add(self.sector.declared)
        first = self.sector.master_primes + 1
        previous = None
        for count in range(first, first + _LOOK_AHEAD + 1):
            self._extend(count)
            found = {unknown for unknown in self._open if self.sector.level(unknown) <= first + 1}
            if found == previous:
                break
            previous = found
        return found

    def _extend(self, count: int) -> None:
        while self._primes < count:
            self._primes += 1
            self._open |= set(self.sector.unknowns(self._primes)) - self._pivots.keys()
            self._add(self.sector.equations(self._primes))

    def _add(self, equations: Iterable[Equation]) -> None:
        for equation in equations:
            if not self._open:
                return
            if pivot := eliminate(self.sector.residues(equation), self._pivots, min(self._open)):
                self._sources[pivot.lead] = len(self._pivots), equation
                self._pivots[pivot.lead] = pivot
                self._open.discard(pivot.lead)

    def solve(self, wanted: Mapping[int, Ratio]) -> tuple[Terms, Terms]:
        """A combination of unknowns, as one of masters plus terms of simpler diagrams."""
        sector, field = self.sector, self.field
        top = sector.level(max(wanted))
        for count in range(top - 1, top + _LOOK_AHEAD):
            self._extend(count)
            if all(sector.level(unknown) > top for unknown in self._open):
                break
        pending: _Pending = defaultdict(list, {unknown: [(c, field.one)] for unknown, c in wanted.items()})
        masters: Terms = {}
        simpler = Total(field)
        for level in range(top, -1, -1):
            weights: _Pending = defaultdict(list)
            while pending and sector.level(lead := max(pending)) == level:
                if not (value := field.dot(pending.pop(lead))):
                    continue
                if lead in self._pivots:
                    weights[lead].append((value := -value, field.one))
                    self._prepare(lead, level)
                    _accumulate(pending, self._rows[lead].levels[level], value)
                else:
                    masters[sector.integrals[lead],] = value
            # The rows have cleared this level. Their original equations say what that leaves below it.
            while weights:
                lead = max(weights, key=self._age)
                row = self._rows[lead]
                weight = field.dot(weights.pop(lead)) * row.scale
                if weight:
                    _accumulate(weights, row.multipliers, weight)
                    _accumulate(pending, {k: c for k, c in row.equation.items() if sector.level(k) < level}, weight)
                    simpler.add(sector.remainder(self._sources[lead][1]), weight)
        return masters, simpler.terms()

    def _age(self, lead: int) -> int:
        return self._sources[lead][0]

    def _prepare(self, lead: int, level: int) -> None:
        needed, waiting = set(), [lead]
        while waiting:
            other = waiting.pop()
            if other not in needed and not (other in self._rows and self._rows[other].reached <= level):
                needed.add(other)
                waiting += self._pivots[other].used
        for other in sorted(needed, key=self._age):
            if other not in self._rows:
                equation = self.sector.coefficients(self._sources[other][1])
                self._rows[other] = _Row(equation, self.sector.level(max(equation)) + 1, self.field.one)
            while self._rows[other].reached > level:
                self._descend(other)

    def _descend(self, lead: int) -> None:
        sector, field, row = self.sector, self.field, self._rows[lead]
        level = row.reached - 1
        pending: _Pending = defaultdict(list)
        _accumulate(pending, {k: c for k, c in row.equation.items() if sector.level(k) == level}, field.one)
        for other in self._pivots[lead].used:
            if sector.level(other) == level:
                row.multipliers[other] = -field.dot(pending.pop(other))
            if sector.level(other) >= level:
                _accumulate(pending, self._rows[other].levels[level], row.multipliers[other])
        if level == sector.level(lead):
            row.scale = field.dot(pending.pop(lead)) ** -1
        if level <= sector.level(lead):
            row.levels[level] = {k: c * row.scale for k, c in field.dots(pending).items()}
        row.reached = level


def _accumulate(pending: _Pending, entries: Mapping[int, Ratio], weight: Ratio) -> None:
    for unknown, c in entries.items():
        pending[unknown].append((c, weight))
