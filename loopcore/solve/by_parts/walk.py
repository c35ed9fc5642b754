"""Carries a flow's masters along a path, by Taylor series whose own last terms set the steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, partial
from math import ceil, floor, inf, log2
from sys import float_info
from typing import NamedTuple

from loopcore.exact.ball import magnitude, rounded
from loopcore.exact.number import Exact
from loopcore.solve.by_parts import _kernel, origin
from loopcore.solve.by_parts._kernel import DIGIT_BITS, LAST_TERMS, Number, width_for
from loopcore.solve.by_parts.chart import Chart
from loopcore.solve.by_parts.circle import FEWEST_BATCHES
from loopcore.solve.by_parts.flow import Flow, Parameters
from loopcore.solve.by_parts.lanes import GUARD, Batch, unpacked
from loopcore.solve.by_parts.local import Local
from loopcore.solve.by_parts.rounding import Losses, Sizes, available

_BITS_PER_TERM = 1.5
"""Steps of about a third of the radius take the least time."""
_SUSPICIOUS_STEPS, _MOST_IDLE_STEPS = 8, 300
"""Without doubling |x| or halving the way to the next corner. A way between two cuts can take many."""
_MOST_HALVINGS = 400
_AT_THE_END, _NEAR_THE_END = 0.15, 0.5
"""How far a singular point seems to be from the end, over the way that is left. A pole's order shifts it too."""
_WORTH_A_STEP = 0.4
"""Bits that a series gains, where the solution has a square root that no threshold explains."""
_LEVEL_OF_ERRORS = 25
"""Bits that errors usually gain on the tolerance along a path."""
_OFF_THE_AXIS = 0.8
"""An obstacle counts if its distance is below this times that of the real axis."""
_TRIAL_TERMS = 5
"""A small pivot may reach the masters only through the slopes of the relations, some orders later."""
_SHORT_OF_THE_END = 0.3
"""A step stops this many bits short of the end, where a pivot may vanish."""
RESOLUTION = 2**-30
"""Nearer to a point than this, doubles may not tell on which side of it a singular point lies."""


def size(number: Exact) -> float:
    """log2 of the absolute value."""
    return rounded(number, 40).size


def with_size(direction: Exact | complex, bits: float) -> Exact:
    """A short number in this direction, whose absolute value is 2^bits or just less."""
    if isinstance(direction, Exact):
        direction = rounded(direction, 60).approximate(magnitude(direction))
    unit = direction / abs(direction) * 2 ** (bits - floor(bits) + DIGIT_BITS)
    return Exact(int(unit.real), int(unit.imag)) * Fraction(2) ** (floor(bits) - DIGIT_BITS)


def first_size(radius: float, furthest: float = inf) -> float:
    """log2 of the |x| where a walk begins, at 2^furthest or nearer, if each branch converges for |x| < 2^radius."""
    return min(radius - origin.BITS_PER_TERM, furthest)


def is_near_origin(x: Exact, radius: float) -> bool:
    """Whether it is as far inside the first series' centre as that is inside the radius. It is then read from that."""
    return size(x) < first_size(first_size(radius) - 1)


class Stalled(ArithmeticError):
    """The steps have shrunk to nothing, at this precision and on this path."""


class _View(NamedTuple):
    """How well one series gives the outputs at the end of a path."""

    local: Local
    furthest: float
    """log2 |u| of the furthest corner."""
    lacking: float
    """Bits of the tolerance."""
    miss: float
    """From the singular point of the equations that ends the series to the end, over the way that is left."""


class Walk:
    """The masters at one point, and the series about it."""

    def __init__(
        self,
        flow: Flow,
        parameters: Parameters,
        batch: Batch,
        start: Exact,
        masters: Sequence[Number],
        singular: Sequence[complex],
        losses: Losses,
        open_side: int,
    ) -> None:
        """`singular` has the points where the solution is singular. The equations have more.

        Where the sign of Im x is `open_side` the solution has none, and a step may leave the path to avoid those of the
        equations.
        """
        self._open_side = open_side
        self.losses, self._loss = losses, 0.0
        self.flow, self.batch = flow, batch
        self.parameters = cache(partial(parameters.at, batch))
        self._on_axis = sorted({point.real for point in singular if not point.imag})
        # Steps towards a singular point leave out terms of one phase. So that they differ, batches in turn keep more bits.
        self._tolerance = batch.bits + _BITS_PER_TERM * (batch.variant % FEWEST_BATCHES)
        self._terms = ceil(batch.bits / _BITS_PER_TERM) + LAST_TERMS
        self._position_width = batch.width + width_for(_MOST_HALVINGS)
        self._position, self.masters = self.point(start), masters
        self._local: Local | None = None
        self._last_step, self._clearance = 1.0, inf
        self._milestone: tuple[Number | None, float, float] = None, inf, inf
        self._idle_steps = 0

    @property
    def position(self) -> Exact:
        ball = unpacked(self._position)[0]
        return Exact(ball.re, ball.im) * Fraction(2) ** ball.exponent

    def point(self, x: Exact) -> Number:
        return self.batch.number(x, self._position_width)

    def local(self, ahead: Sequence[Number] = (), tapers: bool = True) -> Local:
        """The series here. A new one leans towards the corners ahead, and its late terms are short if it `tapers`."""
        if self._local is None:
            guard = self.guard(*ahead[-1:])
            # At a pole of the equations, errors grow as a power of the order.
            bits = self.batch.bits + guard + (0 if tapers else (self.flow.family.loops + 1) * log2(self._terms))
            bits = min(bits, available(bits - GUARD / 2))  # a few bits of the guard are not worth a double
            self._local = self._expand(self._chart(ahead), self._terms, bits, guard if tapers else bits)
        return self._local

    def follow(self, path: Sequence[Exact]) -> None:
        """To the last of these points, passing the others."""
        ahead = list(map(self.point, path))
        while ahead:
            self.step(ahead)

    def read(self, path: Sequence[Exact], clearance: float, ds: int = 0) -> list[Number]:
        """The outputs, or their derivatives by x, at the end of the path. They are analytic within 2^clearance of it."""
        ahead, self._clearance = list(map(self.point, path)), clearance
        end, view = ahead[-1], self._approach(ahead, tapers=True)
        if view.lacking:
            view = self._best_beside_obstacle(ahead)
        return view.local.outputs(end, ds)

    def _approach(self, ahead: list[Number], tapers: bool) -> _View:
        """Steps until a series reaches the end, or is kept from it by a singular point of the equations there."""
        while (view := self._view(ahead, tapers)).lacking and not view.miss < _NEAR_THE_END:
            self.step(ahead, view.furthest - _SHORT_OF_THE_END)
        return view

    def _best_beside_obstacle(self, ahead: list[Number]) -> _View:
        """Errors keep the last terms from falling, however near the walk goes. So it ends where a step gains nothing.

        What that series lacks is no part of the solution, and shows as a difference between batches.
        """
        self._local = None
        best = self._approach(ahead, tapers=False)
        while best.lacking and not (best.miss < _AT_THE_END and best.lacking < _LEVEL_OF_ERRORS):
            self.step(ahead, best.furthest - _SHORT_OF_THE_END)
            nearer = self._approach(ahead, tapers=False)
            if nearer.lacking > max(best.lacking - _WORTH_A_STEP, 0):
                break
            best = nearer
        return best

    def _view(self, ahead: Sequence[Number], tapers: bool) -> _View:
        local, end = self.local(ahead, tapers), ahead[-1]
        furthest = max(local.chart.distance(self._offset(point)) for point in ahead)
        if furthest > self._widest(local):
            return _View(local, furthest, inf, inf)
        reach, obstacle = local.series.output_reach(self._tolerance)
        lacking = max(furthest - reach, 0) * local.terms
        # Beside a singular point of the solution, a series is short of bits for a better reason.
        is_obstructed = lacking and (end - self._position).size() + _BITS_PER_TERM < self._clearance
        miss = abs(obstacle / local.chart.variable(self._offset(end)) - 1) if is_obstructed else inf
        return _View(local, furthest, lacking, miss)

    def reader(self) -> Callable[[complex], bool]:
        """Whether the series here gives the outputs at a point. The last few bits would cost a descent to every pole."""
        local, here = self.local(), complex(self._position)
        reach = min(local.series.output_reach(self._tolerance - GUARD)[0], self._widest(local))
        return lambda x: local.chart.distance(x / here - 1) < reach

    def step(self, ahead: list[Number], longest: float = inf) -> None:
        """As far along the path as the series reaches. The points passed are removed."""
        rounds, rest = divmod(self._idle_steps, _SUSPICIOUS_STEPS)
        is_in_doubt = not rest and (rounds == 1 or (rounds > 1 and self.losses.hidden > 0))
        local = self._with_enough_bits(ahead) if is_in_doubt else self.local(ahead)
        reach, obstacle = local.series.reach(self._tolerance)
        reach = min(reach, self._widest(local), longest)
        goal, t = self._position, 0j
        while ahead and local.chart.distance(self._offset(ahead[0])) <= reach:
            goal = ahead.pop(0)
            t = self._offset(goal)
        if ahead:
            t = local.chart.exit(t, self._offset(ahead[0]), reach)
            t = self._around(obstacle, local.chart, t, ahead[0])
            goal = self._position + Number.of(t * complex(self._position))
        self.masters, self._position, self._local = local.masters(goal), goal, None
        self._last_step = 2.0 ** round(log2(abs(t))) if t else self._last_step
        if ahead:
            self._watch_progress(ahead[0])

    def _chart(self, ahead: Sequence[Number]) -> Chart:
        if not ahead:
            return Chart.centred(self._last_step)
        here = complex(self._position)
        end = next((corner for corner in ahead if complex(corner).imag * here.imag <= 0), ahead[-1])
        if abs(self._offset(end)) >= RESOLUTION:
            return Chart.towards(here, complex(end), self._on_axis, self._last_step)
        if (end - self._position).size() > self._clearance + 1:
            return Chart.facing(self._offset(end), self._last_step)
        return Chart.centred(self._last_step)

    def _with_enough_bits(self, ahead: Sequence[Number]) -> Local:
        """Where steps are short, rounding errors may grow with each order, which a trial of a few orders hides.

        The bits for that are tried from one level below the last, since the place that needed them may lie behind.
        """
        if self.losses.hidden:
            self.losses.hidden, self._local = (self.losses.hidden - _kernel.bits_in(1)) // 2, None
        local = self.local(ahead)
        while True:
            hidden = self.losses.hidden
            self.losses.hidden, self._local = 2 * hidden + _kernel.bits_in(1), None
            longer = self.local(ahead)
            if longer.series.reach(self.batch.bits)[0] < local.series.reach(self.batch.bits)[0] + 0.5:
                self.losses.hidden = hidden
                return longer
            local = longer

    def _around(self, obstacle: complex, chart: Chart, t: complex, corner: Number) -> complex:
        """The step, turned aside if it would end beside a singular point of the equations off the real axis."""
        here, aside, offset = complex(self._position), chart.aside(t, obstacle), chart.offset(obstacle)
        is_near = abs(offset * here) < _OFF_THE_AXIS * abs(here.imag)
        is_open = all(x.imag * self._open_side > 0 for x in (here, here * (1 + 2 * aside), complex(corner)))
        return aside if is_near and is_open else t

    def guard(self, end: Number | None = None) -> float:
        """The bits that numbers need here, beyond the tolerance. Singular points crowd on the axis, or at the end."""
        here = complex(self._position)
        distances = abs(here), abs(here.imag), abs(complex(end - self._position)) if end else 0
        nearness = min(filter(None, distances))
        trial = partial(self._changes, Chart(nearness / abs(here) / 2))
        self._loss = self.losses.at(abs(here), nearness, trial=trial)
        return self.batch.guard_for(self._loss)

    def _changes(self, chart: Chart, bits: float) -> Sizes:
        """Of the masters at u = 1, from the first few terms. Then the outputs that cannot vanish, in which they may cancel."""
        series = self._expand(chart, _TRIAL_TERMS, available(bits), available(bits)).series
        changes = series.masters([self.batch.zero, *[self.batch.one] * _TRIAL_TERMS])
        sizes = [(one, max(one.size(), value.size())) for one, value in zip(changes, self.masters, strict=True)]
        outputs = [powers for powers in self.flow.outputs if min(powers) >= 0]
        values = series.sums(outputs, [self.batch.one, *[self.batch.zero] * _TRIAL_TERMS])
        return sizes + [(value, value.size()) for value in values]

    def _expand(self, chart: Chart, terms: int, bits: float, last_bits: float) -> Local:
        width = width_for(bits)
        point = self.parameters(available(bits))(self._position, chart)
        # Even the smallest term keeps some bits after rounding. With none, errors would grow from order to order.
        effort = _kernel.Effort(terms, bits, (bits - last_bits) / terms, min(self._loss + GUARD, bits))
        series = _kernel.expand(self.flow.system, point, self.masters, effort)
        return Local(series, self._position, chart, terms, width, self.flow.system.degree)

    def _offset(self, x: Number) -> complex:
        return complex(x - self._position) / complex(self._position)

    @staticmethod
    def _widest(local: Local) -> float:
        """The last term's u^n must be well within the range of doubles."""
        return min(local.chart.widest, float_info.max_exp / 2 / local.terms)

    def _watch_progress(self, corner: Number) -> None:
        last, height, distance = self._milestone
        here, left = self._position.size(), (corner - self._position).size()
        self._idle_steps += 1
        if corner is not last or here > height + 1 or left < distance - 1:
            self._milestone, self._idle_steps = (corner, here, left), 0
        if self._idle_steps > _MOST_IDLE_STEPS or left < corner.size() - _MOST_HALVINGS:
            raise Stalled
