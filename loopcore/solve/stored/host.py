"""What a pass of the kernel borrows from Python: exact arithmetic, and FLINT. See `kernel/stored/host.h`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from math import floor
from typing import Any, NamedTuple

from mpmath import libmp

from loopcore.caches import cached
from loopcore.errors import PrecisionError
from loopcore.exact.ball import Ball, logarithm, roots_of_unity, rounded
from loopcore.exact.number import Exact
from loopcore.exact.offsets import threshold_offsets
from loopcore.solve.request import Request
from loopcore.solve.stored.arithmetic import compiled
from loopcore.solve.stored.arithmetic.zeros import offsets_of_zeros
from loopcore.solve.stored.plan.registers import START
from loopcore.solve.stored.plan.stage import TARGET, Stage
from loopcore.topology.formula import Atom, Kind

_FLINT_EFFORT = 300 * 600**2.5
"""Steps times bits^2.5 that FLINT may spend beyond the precision asked for: a minute for a small system."""


class Route(NamedTuple):
    """One for many points. Its legs are the kernel's, and say how many of the samples they read."""

    far_gain: float
    legs: list[Any]
    centre: float
    samples: Sequence[Exact] = ()


class Outcome(NamedTuple):
    """See `kernel/stored/plan.h`."""

    readings: compiled.Readings
    along: list[Outcome]
    has_limit: bytes
    is_real: bytes
    has_pole: bytes
    has_finite_vacuum: bytes
    vacuum_has_limits: bool
    is_stiff: bool
    spare_bits: int
    terms: list[int]


class Host:
    """Stage 0 goes to the request's s, and the earlier ones to 0. `limbs` are those of the kernel's plan."""

    def __init__(
        self,
        stage: Stage,
        masses: Mapping[str, Exact],
        unit: int,
        request: Request,
        limbs: int,
        lay: Callable[[Any], Sequence[Route]] | None,
    ) -> None:
        self._stages, self._masses, self._unit, self._request = stage.chain, masses, unit, request
        self._limbs, self._lay = limbs, lay
        self._routes: list[Route] = []
        self._tables: list[compiled.Readings] = []

    def outcome(self, stage: int, fields: Sequence[Any]) -> Outcome:
        values, limbs, table, along, *rest = fields
        program = self._stages[stage].program
        shape = len(program.outputs), program.depth, limbs
        readings = self._tables[table] if table >= 0 else compiled.KernelReadings(values, *shape)
        return Outcome(readings, [self.outcome(stage, part) for part in along], *rest)

    def offsets(self, stage: int, cut: int, from_axis: bool) -> list[complex]:
        """Of a cut's threshold and pseudo-thresholds from s, or from Re s."""
        masses, s = [self._masses[mass] for mass in self._stages[stage].cuts[cut]], self._target(stage)
        return threshold_offsets(masses, Exact(s.re) if from_axis else s, self._unit)

    def zeros(self, stage: int, index: int) -> list[complex]:
        return offsets_of_zeros(self._stages[stage].singularities[index], self._masses, self._target(stage), self._unit)

    def routes(self, singular: Any) -> list[tuple[float, list[Any], float, bytes]]:
        self._routes = list(self._lay(singular) if self._lay else ())
        precision = next(bits for bits, limbs in compiled.LIMBS.items() if limbs == self._limbs)
        return [(*route[:3], compiled.pack_exact(route.samples, self._unit, precision)[0]) for route in self._routes]

    def inputs(self, stage: int, centre: float, start: complex, vacuum: Sequence[Any], limbs: int) -> bytes:
        """Nothing, if doubles cannot hold them."""
        inputs = self._inputs(stage, centre, start, vacuum, compiled.DOUBLE_BITS * limbs)
        try:
            return compiled.pack(inputs, self._stages[stage].program.depth, limbs)
        except OverflowError:
            return b""

    def follow(self, stage: int, fields: Sequence[Any], vacuum: Sequence[Any], route: int, circle: Any) -> int:
        """Runs FLINT, and returns the place of its table. The samples are those of a spiral, of a route, or s."""
        from loopcore.solve.stored.arithmetic.flint import engine  # FLINT is slow to import

        course = engine.Course(*fields)
        steps, widest = sum(leg.halvings for leg in course.legs), course.tolerance + course.loss
        ordinary = 1.5 * self._request.bits + 64  # what a point with no scales far apart may take
        if steps * (widest**2.5 - ordinary**2.5) > _FLINT_EFFORT:
            raise PrecisionError(f"the scales are too far apart: {steps} steps at {widest} bits")
        bits, samples = widest + course.closeness + engine.MARGIN, [Ball()]
        if circle:
            first, per_turn, radius = circle
            roots, scale = self.unit_circle(per_turn, bits)[0], Ball(1, 0, int(libmp.from_float(radius)[2]))
            count = sum(leg.samples for leg in course.legs)
            samples = [roots[j % per_turn] * scale for j in range(first, first + count)]
        elif route >= 0:
            samples = [rounded(s, bits, self._unit) for s in self._routes[route].samples]
        inputs = self._inputs(stage, course.centre, course.legs[0].offset, vacuum, bits)
        self._tables.append(engine.transport(self._stages[stage].program, inputs, course, samples))
        return len(self._tables) - 1

    def sample(self, table: int, sample: int, index: int) -> tuple[Ball, float]:
        """Its middle and its error. The samples of one output share an exponent, which makes their sums fast."""
        place = divmod(index, self._stages[0].program.depth)
        ball = self._tables[table].ball(sample, *place)
        if not sample:
            self._exponent = floor(ball.error) - compiled.DOUBLE_BITS if ball.re or ball.im else None
        return Ball(*ball.at(self._exponent), self._exponent) if self._exponent else Ball(*ball[:3]), ball.error

    def sizes(self, table: int, index: int) -> tuple[float, float]:
        """log2 of a value of stage 0 and of its error. The index runs through all samples."""
        program = self._stages[0].program
        place, order = divmod(index, program.depth)
        ball = self._tables[table].ball(*divmod(place, len(program.outputs)), order)
        return ball.size, ball.error

    def keep_limits(self, table: int, limits: Sequence[tuple[Ball, float]]) -> None:
        balls, depth = [ball._replace(error=error) for ball, error in limits], self._stages[0].program.depth
        self._tables[table] = compiled.Readings(lambda _, output, order: balls[output * depth + order])

    @staticmethod
    @cached(16)
    def unit_circle(count: int, bits: int) -> tuple[list[Ball], Ball]:
        """The roots of unity, and i pi."""
        return roots_of_unity(count, bits), Ball(0, int(libmp.to_fixed(libmp.mpf_pi(bits + 8), bits)), -bits, 1 - bits)

    def _target(self, stage: int) -> Exact:
        return Exact(0) if stage else self._request.s

    def _inputs(self, stage: int, centre: float, start: complex, vacuum: Sequence[Any], bits: int) -> list[list[Ball]]:
        own, s, unit = self._stages[stage], self._target(stage), self._unit
        is_real = all(mass.is_real and mass.key[0] > 0 for mass in self._masses.values())

        def series(atom: Atom, power: int) -> list[Ball]:
            if atom == TARGET:
                return [rounded(s, bits, unit)]
            if atom.kind == Kind.SYMBOL:
                return [rounded(self._masses[atom.name] ** power, bits, unit * power)]
            if atom.kind == Kind.VACUUM:
                earlier = self.outcome(stage + 1, vacuum).readings
                balls = (earlier.ball(0, own.vacuum[atom], n) for n in range(own.program.depth))
                return [ball._replace(im=0) if is_real else ball for ball in balls]
            if atom.arguments != (START,):
                return [logarithm(self._masses[atom.arguments[0]], self._request.qq, bits)]
            offset = Exact(Fraction(centre) - Fraction(start.real), -Fraction(start.imag)) * Fraction(2) ** unit
            return [logarithm(offset - s, self._request.qq, bits)]

        return [series(atom, power) for atom, power in own.inputs]
