"""The integrals of a family at the values of eps in one batch. Each loop is d^dk / pi^(d/2).

Each kind of integral is a flow away from simpler ones, down to Gamma functions:

| integral | at x = 0 | x scales |
|---|---|---|
| with s and masses | vacuum integrals and massless ones | s |
| vacuum, with masses of one size | the same with equal masses | their differences |
| any other vacuum integral | those with one massive line, and those without the heaviest | the other masses |
| with a wide gap among its scales | products of integrals above and below the gap | all that is below it |
| massless | one line has the mass 1 - x | s |
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import product
from math import floor, inf, log2
from operator import mul, sub
from typing import NamedTuple

from loopcore.errors import PrecisionError
from loopcore.exact.number import Exact
from loopcore.ibp.family import Powers
from loopcore.ibp.scalars import Line, closed_form, factors
from loopcore.ibp.spans import members
from loopcore.solve.by_parts import _kernel, origin, plans
from loopcore.solve.by_parts._kernel import Number
from loopcore.solve.by_parts.boundary import boundary, in_gammas, scaling
from loopcore.solve.by_parts.chart import Chart
from loopcore.solve.by_parts.flow import Flow, Parameters
from loopcore.solve.by_parts.integrals import MAX_RATIO, UNIT_S, Integrals, Job
from loopcore.solve.by_parts.lanes import GUARD, Batch
from loopcore.solve.by_parts.limit import Site, split_at
from loopcore.solve.by_parts.rounding import Losses, available, remembered
from loopcore.solve.by_parts.scan import along
from loopcore.solve.by_parts.thresholds import Branch, Thresholds, exact, upward
from loopcore.solve.by_parts.walk import Walk, first_size, is_near_origin, size, with_size
from loopcore.solve.choice import ALIKE_BITS

_ZERO, _ONE = Exact(0), Exact(1)
_ASIDE, _MOST_GROWTH = Exact(1, Fraction(1, 4)), 16
"""A factor that moves s off any pole of a reduction, and the bits by which its coefficients may be larger without it."""
_MOST_EULER_STEPS = 2
"""Each further derivative would multiply the integrals with dots."""

Solution = list[list[list[Number]]]
"""By point, the values of a job's integrals. Where a threshold is approached, a second list has all that lasts."""


class _Departure(NamedTuple):
    """Where a walk in s begins."""

    integrals: Integrals
    is_upward: bool
    size: float
    over: Exact = _ZERO
    """If not 0, it has already passed the arch of the path to this s."""


class Values:
    """The work of one job in one batch."""

    def __init__(self, integrals: Integrals, batch: Batch, losses: Losses) -> None:
        self._integrals, self._batch, self._losses = integrals, batch, losses
        self._up = upward(batch.variant)

    def with_derivatives(self, s: Exact, sheet: int, ds: int, offset: Exact | None) -> list[list[Number]]:
        integrals, batch = self._integrals, self._batch
        if not integrals.family.has_external or (s and not ds and (not offset or integrals.are_continuous_at(s))):
            return [self._at(s, sheet)]
        if not any(integrals.masses):
            return [self._by_euler(s, sheet, ds) if s else [batch.zero] * len(integrals.powers)]
        if (
            0 < ds <= _MOST_EULER_STEPS
            and not offset
            and any(split.parameters.heavy_s for split in integrals.splits(s, sheet))
        ):
            return [self._by_euler(s, sheet, ds)]
        return self._in_s(s, sheet, ds, offset)

    def _by_euler(self, s: Exact, sheet: int, ds: int) -> list[Number]:
        """s d/ds is an integral's dimension, less m d/dm for each mass. Unlike a path, that can be split at a gap."""
        integrals, loops = self._integrals, self._integrals.family.loops
        cancelling = ds * max(size(mass) - size(s) for mass in (*integrals.masses, s) if mass)
        batch = self._finer(self._batch.bits + cancelling) if cancelling else self._batch
        sums = [{powers: batch.one} for powers in integrals.powers]
        for n, own in product(range(ds), sums):
            for powers, factor in [(powers, own.pop(powers) / batch.number(s)) for powers in list(own)]:
                terms = {powers: batch.linear(2 * loops - sum(powers) - n, -loops)}
                for i, mass in enumerate(integrals.masses):
                    if mass and powers[i]:
                        terms[*powers[:i], powers[i] + 1, *powers[i + 1 :]] = batch.number(mass * powers[i])
                own.update({other: own.get(other, batch.zero) + factor * term for other, term in terms.items()})
        needed = tuple(sorted({powers for own in sums for powers in own}))
        values = dict(
            zip(needed, solved(Job(integrals._replace(powers=needed), (s,), sheet), batch)[0][0], strict=True)
        )
        return [batch.dot(list(own.values()), [values[powers] for powers in own]) for own in sums]

    def walk_in_s(self, path: Sequence[Exact], furthest: float, is_arch: bool = False) -> tuple[Walk, list[Exact]]:
        """A walk, and the corners of the path in s that are still ahead, in x = -s. Some line must have a mass.

        It begins at 0, within 2^furthest. If a corner before the last has small scales below it, it begins there.
        """
        integrals = self._integrals
        for passed in reversed(range(min(len(path) - 1, 2))):
            if any(split.parameters.heavy_s for split in integrals.splits(path[passed])):
                return self._from_corner(path[passed]), [-s for s in path[passed + 1 :]]
        # Nearby real values of s share the arch.
        over = _on_grid(path[-1]) if path[-1].is_real and is_arch else _ZERO
        start = first_size(integrals.thresholds.radius, floor(size(over) - 1 if over else furthest))
        walk = self._walk_in_s(*_departed(_Departure(integrals, path[0].im > 0, start, over), self._batch))
        return walk, [-s for s in (path[-1:] if over else path)]

    def arched(self, departure: _Departure) -> Walk:
        walk = self._walk_in_s(*_departed(departure._replace(over=_ZERO), self._batch))
        *corners, end = self._integrals.thresholds.path(departure.over, 1, self._batch.variant)
        ahead = [walk.point(-s) for s in (*corners, end + (corners[-1] - end) / 3)]
        while len(ahead) > 1:
            walk.step(ahead)
        return walk

    def departed(self, is_upward: bool, size: float) -> origin.Start:
        direction = self._up if is_upward else self._up.conjugate()
        return self._origin(self._integrals.in_s, with_size(-direction, size))

    def _only(self, powers: Sequence[Sequence[int]]) -> Values:
        return Values(self._integrals._replace(powers=tuple(map(tuple, powers))), self._batch, self._losses)

    def _at(self, s: Exact, sheet: int) -> list[Number]:
        integrals = self._integrals
        if found := integrals.splits(s, sheet):
            start = with_size(self._up, first_size(found[0].radius, log2(MAX_RATIO)))
            return self._origin(found[0].parameters, start, sheet).series.outputs(_ONE)
        if integrals.is_simple and integrals.massive_lines + bool(s) > 1:
            return self._as_masters(s, sheet)
        parameters = Parameters.fixed(integrals.masses, s)
        system = plans.reduction(integrals.family, parameters, integrals.powers, self._batch.are_special)
        if s and integrals.massive_lines and self._nears_a_pole(system, parameters):
            return self._as_masters(s, sheet)
        return self._reduced(system, parameters, self._only(system.masters)._as_masters(s, sheet))

    def _reduced(self, system: _kernel.System, parameters: Parameters, masters: Sequence[Number]) -> list[Number]:
        batch = self._batch
        bits = batch.bits + batch.guard + _MOST_GROWTH
        point = parameters.at(batch, available(bits))(batch.one, Chart())
        return _kernel.expand(system, point, masters, _kernel.Effort(1, bits, 0, bits)).outputs([batch.one])

    def _nears_a_pole(self, system: _kernel.System, parameters: Parameters) -> bool:
        """Whether the coefficients are far larger than at another s. Masters would cancel, which they do not in a flow."""
        if self._losses.nears_a_pole is None:
            masters = [Number.of(cmath.rect(1, n * n)) for n in range(len(system.masters))]
            elsewhere = parameters._replace(s=parameters.s * _ASIDE)
            try:
                here, there = (self._reduced(system, own, masters) for own in (parameters, elsewhere))
                growth = [a.size() - b.size() for a, b in zip(here, there, strict=True) if b.size() > -inf]
            except _kernel.Singular:
                growth = [inf]
            self._losses.nears_a_pole = max(growth, default=0) > _MOST_GROWTH
        return self._losses.nears_a_pole

    def _as_masters(self, s: Exact, sheet: int) -> list[Number]:
        """With no reduction."""
        integrals = self._integrals
        if not integrals.powers:
            return []
        if s and integrals.massive_lines:
            return self._in_s(s, sheet, 0, None)[0]
        known = {powers: self._in_closed_form(powers) for powers in integrals.powers}
        if rest := [powers for powers, value in known.items() if value is None]:
            known.update(zip(rest, self._only(rest)._massless() if s else self._only(rest)._vacuum(), strict=True))
        values = [known[powers] or self._batch.zero for powers in integrals.powers]
        if not s:
            return values
        scales = (scaling(integrals.family.loops, sum(powers), s, sheet, self._batch) for powers in integrals.powers)
        return list(map(mul, values, scales))

    def _in_s(self, s: Exact, sheet: int, ds: int, offset: Exact | None) -> list[list[Number]]:
        thresholds, batch = self._integrals.thresholds, self._batch
        is_small = not s or is_near_origin(s, thresholds.radius)
        if not s or (is_small and not thresholds.has_massless_cut):
            found = [self.departed(True, first_size(thresholds.radius)).series.regular_branch(-s, ds)]
        elif is_small and not ds and (sheet == 1 or s.im >= 0):
            found = [self.departed(True, first_size(thresholds.radius)).series.outputs(-s)]
        else:
            walk, ahead = self.walk_in_s(thresholds.path(s, sheet, batch.variant), size(s) - 1, True)
            if thresholds.branches_at(s):
                site = Site(-s, thresholds.gap(s), -self._up, partial(self._branches_at, s))
                branches = split_at(site, walk, ahead[:-1], ds)
                found = [branches.regular(ds), *([branches.lasting(ds, -offset)] if offset else [])]
            else:
                found = [walk.read(ahead, thresholds.distance(s, sheet), ds)]
        return [[-value for value in values] for values in found] if ds % 2 else found

    def _branches_at(self, s: Exact, sector: int) -> set[Branch]:
        return Thresholds(self._integrals.family, sector, self._integrals.masses).branches_at(s)

    def _from_corner(self, s: Exact) -> Walk:
        """The errors of the masters are unrelated to each other, so they grow as those of rounding do."""
        batch, job = self._batch, Job(self._integrals._replace(powers=self._flow(self._integrals.in_s).masters), (s,))
        while True:
            finer = self._finer(batch.bits + max(self._losses.at_corner, batch.guard))
            walk = self._walk_in_s(-s, solved(job, finer)[0][0])
            if batch.bits + (needed := walk.guard()) <= finer.bits:
                return walk
            self._losses.at_corner = needed

    def _vacuum(self) -> list[Number]:
        masses = {self._integrals.masses[i] for i in members(self._integrals.lines)} - {_ZERO}
        sizes = list(map(size, masses))
        # From equal masses, a lighter one would take a step for each bit.
        is_narrow = len(masses) > 1 and max(sizes) - min(sizes) < ALIKE_BITS
        return self._from_equal_masses(masses) if is_narrow else self._from_one_heavy_line()

    def _from_equal_masses(self, masses: set[Exact]) -> list[Number]:
        """Above the real axis of x, each mass stays below its own."""
        common = Exact(max(abs(mass.re) + abs(mass.im) for mass in masses))
        heavy = tuple(mass and common for mass in self._integrals.masses)
        parameters = Parameters(heavy, tuple(map(sub, self._integrals.masses, heavy)), _ZERO)
        vanishing = [complex(common / (common - mass)) for mass in masses - {common}]
        radius = log2(min(map(abs, vanishing)))
        direction = cmath.sqrt(self._up)
        if first_size(radius) > 0:
            return self._origin(parameters, with_size(direction, first_size(radius))).series.outputs(_ONE)
        _, start, masters = self._origin(parameters, with_size(direction, first_size(radius, -1)))
        walk = Walk(self._flow(parameters), parameters, self._batch, start, masters, vanishing, self._losses, 0)
        return walk.read([exact(0.7 * direction), _ONE], log2(min(abs(x - 1) for x in vanishing)))

    def _from_one_heavy_line(self) -> list[Number]:
        masses, loops = self._integrals.masses, self._integrals.family.loops
        heaviest, *others = sorted(members(self._integrals.lines), key=lambda i: -size(masses[i]))
        if not others or not masses[others[0]]:
            raise PrecisionError("a vacuum integral with one mass has no closed form", 0)
        heavy = tuple(mass if i == heaviest else _ZERO for i, mass in enumerate(masses))
        light = tuple(_ZERO if i == heaviest else mass for i, mass in enumerate(masses))
        roots = sum(2 ** ((size(masses[i]) - size(masses[heaviest])) / 2) for i in others[:loops])
        # The heavy mass over x must stay below the real axis.
        side = 1 if masses[heaviest].re > 0 else -1
        direction, parameters = self._up if side > 0 else self._up.conjugate(), Parameters(heavy, light, _ZERO)
        _, start, masters = self._origin(parameters, with_size(direction, first_size(-2 * log2(roots), -1)))
        walk = Walk(self._flow(parameters), parameters, self._batch, start, masters, [0], self._losses, 0)
        return walk.read([exact(0.4 * direction), exact(1 + 0.4j * side), _ONE], 0)

    def _massless(self) -> list[Number]:
        integrals = self._integrals
        if min(map(min, integrals.powers)) < 0:
            raise PrecisionError("a massless master has a numerator", 0)
        line = max(members(integrals.lines), key=lambda i: sum(powers[i] > 0 for powers in integrals.powers))
        heavy = tuple(Exact(int(i == line)) for i in range(len(integrals.masses)))
        radius = -2  # with another line's worth of room, below |s| = |mass| at x = 1/2
        parameters = Parameters(heavy, tuple(-mass for mass in heavy), UNIT_S)
        _, start, masters = self._origin(parameters, with_size(self._up, first_size(radius)))
        walk = Walk(self._flow(parameters), parameters, self._batch, start, masters, [0, 1], self._losses, 0)
        soft = [Branch(loops + 1) for loops in range(integrals.family.loops)]
        site = Site(_ONE, radius, self._up - 0.5, lambda sector: soft if sector >> line & 1 else [])
        return split_at(site, walk, [exact(0.3 * self._up)], 0).regular(0)

    def _in_closed_form(self, powers: Powers) -> Number | None:
        if min(powers) < 0:
            return None
        lines = zip(self._integrals.family.lines, self._integrals.masses, powers, strict=False)
        parts = factors(tuple(Line(*line) for line in lines if line[2]))
        if not parts:
            return self._batch.zero
        forms = [form for part in parts if (form := closed_form(part))]
        return reduce(mul, (in_gammas(form, self._batch) for form in forms)) if len(forms) == len(parts) else None

    def _flow(self, parameters: Parameters) -> Flow:
        return plans.flow(self._integrals.family, parameters, self._integrals.powers, self._batch.are_special)

    def _walk_in_s(self, start: Exact, masters: Sequence[Number]) -> Walk:
        parameters, singular = self._integrals.in_s, [0, *(-s for s in self._integrals.thresholds.points)]
        return Walk(self._flow(parameters), parameters, self._batch, start, masters, singular, self._losses, -1)

    def _origin(self, parameters: Parameters, start: Exact, sheet: int = 1) -> origin.Start:
        leading = partial(self._leading, parameters, sheet)
        return origin.start(self._flow(parameters), parameters, self._batch, start, leading, self._losses)

    def _leading(self, parameters: Parameters, sheet: int, bits: float) -> list[Number]:
        own = boundary(self._integrals.family, parameters, self._integrals.powers, sheet, self._batch.are_special)
        return own.values(self._finer(bits + own.cancellation), solved)

    def _finer(self, bits: float) -> Batch:
        """Rounded up, so that flows share their simpler integrals."""
        return self._batch.finer(-(-bits // GUARD) * GUARD)


def _solve(job: Job, batch: Batch, losses: Losses) -> Solution:
    integrals, points, sheet, ds, offsets = job
    values = Values(integrals, batch, losses)
    if len(points) == 1:
        return [values.with_derivatives(points[0], sheet, ds, offsets[0])]
    shared = along(job, batch.variant, values.walk_in_s)
    return [
        [shared[s]] if s in shared else solved(job._replace(points=(s,), offsets=(offset,)), batch)[0]
        for s, offset in zip(points, offsets, strict=True)
    ]


def _depart(departure: _Departure, batch: Batch, losses: Losses) -> tuple[Exact, list[Number]]:
    values = Values(departure.integrals, batch, losses)
    if departure.over:
        walk = values.arched(departure)
        return walk.position, list(walk.masters)
    _, point, masters = values.departed(departure.is_upward, departure.size)
    return point, masters


def _on_grid(s: Exact) -> Exact:
    """Within a tenth of s."""
    return with_size(s, round(4 * size(s)) / 4)


solved = remembered(_solve, lambda solution: sum(len(values) for point in solution for values in point))
_departed = remembered(_depart, lambda start: len(start[1]))
