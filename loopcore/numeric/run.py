"""One pass through a stage and the stages before it, at one precision."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product
from math import ceil, frexp
from typing import NamedTuple

from loopcore.errors import PrecisionError
from loopcore.notation import Exact
from loopcore.numeric import compiled
from loopcore.numeric.ball import Ball, logarithm, magnitude, rounded
from loopcore.numeric.landscape import Landscape, is_below, survey
from loopcore.numeric.program import Readings, Route
from loopcore.numeric.route import direct, to_target
from loopcore.numeric.spiral import Spiral, around_target, most_turns
from loopcore.numeric.stage import TARGET, Stage
from loopcore.numeric.tape import START
from loopcore.topology.formula import Atom, Kind

ZERO = Exact(0)

_UNKNOWN = Ball(error=64.0)
_KERNEL_RANGE = 140
"""log2 of the widest ratio of scales whose powers fit in doubles."""
_FAR_AWAY = 64
"""log2 of the |s| / mass beyond which no singular point is looked for."""
_ORDINARY_HEIGHT = 16
_LEAST_RESERVE = 100
"""A reserve takes two runs, which pays only when it is large."""
_SPIRAL_LOSS = 10
_SHORT_SPIRALS = (2, 4)
_FLINT_EFFORT = 300 * 600**2.5
"""Steps times bits^2.5 that FLINT may spend beyond the precision asked for: a minute for a small system."""


class Point:
    """The masses and Q^2 of a request. Numbers are handled in units of 2^unit, near the largest mass."""

    def __init__(self, masses: Mapping[str, Exact], qq: Exact, s: Exact) -> None:
        self.masses, self.qq = masses, qq
        sizes = [magnitude(mass) for mass in masses.values()] or [magnitude(s or qq)]
        self.unit = max(sizes)
        self.spread = self.unit - min(sizes)
        self.physical = all(mass.is_real and mass.key[0] > 0 for mass in masses.values())
        self._logarithms: dict[tuple[str, int], Ball] = {}

    def logarithm(self, name: str, bits: int) -> Ball:
        if (name, bits) not in self._logarithms:
            self._logarithms[name, bits] = logarithm(self.masses[name], self.qq, bits)
        return self._logarithms[name, bits]


class Settings(NamedTuple):
    """How one pass is made."""

    tolerance: int
    """The bits at which series are cut off."""
    asked: int
    """The bits wanted in the end."""
    path: int = 0
    regions: int = 0
    """See `Spiral.regions`. With 0, a value on a threshold is a limit."""


class Outcome:
    """The outputs of a stage at a point that is not on a threshold."""

    def __init__(self, readings: Readings, sample: int = 0) -> None:
        self._readings, self._sample = readings, sample

    def ball(self, output: int, order: int) -> Ball:
        return self._readings.ball(self._sample, output, order)

    def excess(self, output: int, order: int) -> float:
        return self._readings.excess(self._sample, output, order)

    def has_limit(self, output: int, order: int) -> bool:
        return True


class ThresholdOutcome(Outcome):
    """The outputs on a threshold. `excess` is that of a point beside it."""

    def __init__(self, readings: Readings, spiral: Spiral) -> None:
        super().__init__(readings)
        self._limit = cache(partial(spiral.limit, readings))
        self._hard_part = cache(partial(spiral.hard_part, readings))
        self._spiral = spiral

    def ball(self, output: int, order: int) -> Ball:
        if self._spiral.regions and not all(self.has_limit(output, n) for n in range(self._spiral.depth)):
            known = self._hard_part(output)
            return known[order] if order < len(known) else _UNKNOWN
        return self._limit(output, order)[0]

    def has_limit(self, output: int, order: int) -> bool:
        return self._limit(output, order)[1]


class Pass:
    """A stage at given masses."""

    def __init__(self, stage: Stage, point: Point, settings: Settings) -> None:
        self.stage, self.point, self.settings = stage, point, settings
        self.tolerance = settings.tolerance
        """The highest that was used: a point near a threshold raises it."""
        self._vacuum_tolerance = settings.tolerance
        self.unused = 0
        """The bits of the kernel's numbers beyond what the tolerance called for."""
        self.vacuum_has_limits = True
        """Whether every vacuum value that went in, however deep, is a limit at each order in eps."""
        self._below: dict[object, bool] = {}

    @cached_property
    def vacuum(self) -> Outcome:
        assert self.stage.earlier is not None
        earlier = Pass(self.stage.earlier, self.point, self.settings._replace(tolerance=self._vacuum_tolerance))
        outcome = earlier.at(ZERO)
        outputs, orders = self.stage.vacuum.values(), range(self.stage.program.depth)
        self.vacuum_has_limits = earlier.vacuum_has_limits and all(
            outcome.has_limit(output, order) for output in outputs for order in orders
        )
        return outcome

    def survey(self, s: Exact) -> Landscape:
        return survey(self.stage, self.point.masses, self.point.unit, s)

    def is_real(self, cuts: Sequence[tuple[str, ...]], s: Exact) -> bool:
        """Whether an integral with these cuts has no imaginary part."""
        if not self.point.physical or (cuts and not s.is_real):
            return False
        for cut in cuts:
            if (cut, s.key) not in self._below:
                self._below[cut, s.key] = is_below([self.point.masses[mass] for mass in cut], self.point.unit, s)
        return all(self._below[cut, s.key] for cut in cuts)

    def at(self, s: Exact, orders: Sequence[int] | None = None) -> Outcome:
        """`orders` names the one order in eps that is wanted of each output, if not all are."""
        size = magnitude(s) - self.point.unit if s else 0
        # Just below the real axis, the cuts of complex masses can lie under s however large it is.
        if size > _FAR_AWAY + 2 * self.point.spread and (self.point.physical or s.key[2] >= 0):
            return Outcome(self.transport(s, direct(size - 2, size - 8)))
        landscape = self.survey(s)
        if not landscape.on_threshold:
            resolution = landscape.resolution(self.stage.program.output_order)
            reserve = resolution if resolution > _LEAST_RESERVE else 0
            route = to_target(landscape, self.settings.path)._replace(reserve=reserve)
            return Outcome(self.transport(s, route, resolution))

        # A light mass can make a divergence faint.
        resolution = landscape.resolution(max(self.stage.program.output_order, 1)) + _SPIRAL_LOSS
        resolution += self.point.spread if self.point.spread > 16 else 0
        depth, regions = self.stage.program.depth, self.settings.regions
        poles = 2 * self.stage.derivatives + 4
        if orders is None:
            wanted, lengths = list(product(range(len(self.stage.program.outputs)), range(depth))), [depth + 1]
        else:
            wanted, lengths = list(enumerate(orders)), list(_SHORT_SPIRALS)
        real, bits = self.point.physical and s.is_real, self.settings.tolerance + resolution
        # Most thresholds have few logarithms. Only the longest spiral can tell that there is no limit.
        for turns in [*(n for n in lengths if n < most_turns(depth) and not regions), most_turns(depth)]:
            spiral = around_target(landscape, self.settings.path, real, turns, depth, poles, regions, bits)
            outcome = ThresholdOutcome(self.transport(s, spiral.route, resolution), spiral)
            if all(outcome.has_limit(*entry) for entry in wanted):
                break
        return outcome

    def tolerance_on(self, route: Route, resolution: int = 0) -> int:
        """Far below a heavy mass, a line in series with it loses their ratio at every step."""
        bits = (self.settings.tolerance + resolution) * (1 + route.surcharge)
        return ceil(bits + max(route.height - _ORDINARY_HEIGHT, 0))

    def transport(self, s: Exact, route: Route, resolution: int = 0) -> Readings:
        """Follow a route whose offsets are measured from s."""
        self.tolerance = max(self.tolerance, self.settings.tolerance + resolution)
        tolerance = self.tolerance_on(route, resolution)
        size = magnitude(s) - self.point.unit if s else 0
        scales = self.point.spread + max(size, frexp(abs(route.steps[0].offset))[1], 0)
        program = self.stage.program
        widest = tolerance + program.loss(route.height)
        # A boundary value's error starts a solution that is singular at s = 0, but not the most singular one.
        self._vacuum_tolerance = (tolerance + widest) // 2 - resolution + 2
        if compiled.instruction_set() and scales <= _KERNEL_RANGE:
            # Errors that overflow mean that more cancels than was foreseen, as among singular points close together.
            for attempt in (route, route.stiffened(max(route.closeness, compiled.STIFFEST + 1))):
                if precision := compiled.precision_for(program, attempt, tolerance):
                    self.unused = precision - widest
                    with suppress(OverflowError):
                        return compiled.transport(
                            program, self.inputs(s, route, precision), attempt, precision, tolerance
                        )
        if len(route.steps) * (widest**2.5 - (1.5 * self.settings.asked + 64) ** 2.5) > _FLINT_EFFORT:
            raise PrecisionError(f"the scales are too far apart: {len(route.steps)} steps at {widest} bits")
        from loopcore.numeric import arbitrary  # FLINT is slow to import

        return arbitrary.transport(
            program, self.inputs(s, route, widest + route.closeness + arbitrary.MARGIN), route, tolerance
        )

    def inputs(self, s: Exact, route: Route, bits: int) -> list[Sequence[Ball]]:
        """The numbers that the program starts from."""
        start = self._start(s, route)
        return [self._input(atom, power, s, start, bits) for atom, power in self.stage.inputs]

    def _input(self, atom: Atom, power: int, s: Exact, start: Exact, bits: int) -> Sequence[Ball]:
        point = self.point
        if atom.kind == Kind.VACUUM:
            balls = [self.vacuum.ball(self.stage.vacuum[atom], order) for order in range(self.stage.program.depth)]
            return [ball._replace(im=0) for ball in balls] if point.physical else balls
        if atom == TARGET:
            return [rounded(s, bits, point.unit)]
        if atom.kind == Kind.SYMBOL:
            mass = point.masses[atom.name]
            return [rounded(mass if power > 0 else mass**-1, bits, point.unit * power)]
        (name,) = atom.arguments
        return [logarithm(start, point.qq, bits) if name == START else point.logarithm(name, bits)]

    def _start(self, s: Exact, route: Route) -> Exact:
        """The route's centre less its first point."""
        offset, unit = route.steps[0].offset, Fraction(2) ** self.point.unit
        re = (Fraction(route.centre) - Fraction(offset.real)) * unit - s.re
        return Exact(re, -s.im - Fraction(offset.imag) * unit) if offset.imag or s.key[2] else Exact(re)
