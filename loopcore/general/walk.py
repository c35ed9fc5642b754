"""Carries a flow's masters from x = 0 along a path, by Taylor series whose own last terms set the steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import ceil, floor, inf, perm

from loopcore.errors import PrecisionError
from loopcore.exact.ball import magnitude, rounded
from loopcore.exact.number import Exact
from loopcore.general import _kernel
from loopcore.general._kernel import Number
from loopcore.general.batch import Batch, width_for
from loopcore.general.flow import Flow
from loopcore.general.regions import Products

_BITS_PER_TERM = 1.25
"""Steps of 0.42 of the radius need the fewest terms in all."""
_START_BITS_PER_TERM = 3
_START_STRETCH = 1
"""The series at the origin is found at a point 2^this times nearer than where it is read."""
_START_GUARD = 32
_MAX_STEPS = 1500
_BITS_PER_HALVING = 12
"""The more bits a last series lacks, the nearer the walk goes in search of a better one."""
_SHORT_OF_THE_END = 0.3
"""A step stops this many bits short of the end, where a pivot may vanish."""
_LONGEST_STEP = 8
_POSITION_BITS = 8
"""A point is rounded to this many bits of its step, since products with short numbers are cheaper."""


def size(number: Exact) -> float:
    """log2 of the absolute value."""
    return rounded(number, 40).size


def shortened(number: Exact, exponent: int) -> Exact:
    """A multiple of 2^exponent nearby."""
    unit = Fraction(2) ** exponent
    return Exact(round(number.re / unit) * unit, round(number.im / unit) * unit)


def with_size(direction: Exact | complex, bits: float) -> Exact:
    """A short number in this direction, whose absolute value is 2^bits or just less."""
    if isinstance(direction, Exact):
        direction = rounded(direction, 60).approximate(magnitude(direction))
    unit = direction / abs(direction) * 2 ** (bits - floor(bits) + _POSITION_BITS)
    return Exact(int(unit.real), int(unit.imag)) * Fraction(2) ** (floor(bits) - _POSITION_BITS)


class Walk:
    """The masters at one point, and the series about it."""

    def __init__(
        self,
        flow: Flow,
        batch: Batch,
        direction: complex,
        radius: float,
        furthest: float,
        value: Callable[[Products], Number],
    ) -> None:
        """Each branch converges for |x| < 2^radius. The walk begins in this direction, at 2^furthest or nearer."""
        self.flow, self.batch = flow, batch
        self.terms = ceil(batch.bits / _BITS_PER_TERM) + 4
        self.steps = 0
        terms = ceil(batch.bits / _START_BITS_PER_TERM) + 4
        gain = batch.bits / (terms - 4)
        self.position = with_size(direction, min(radius - gain, furthest))
        self._centre = self.position * Fraction(1, 2**_START_STRETCH)
        self._start_terms = terms
        width = self._start_width = width_for(batch.bits + batch.guard + _START_GUARD)
        given = [(batch.linear(0, -branch, width), self._conditions(branch, value)) for branch in flow.branches]
        point = flow.parameters.point(self._centre, batch, width)
        self._origin = dict(
            zip(
                flow.branches,
                _kernel.start(flow.system, point, given, _kernel.Effort(terms, width, width)),
                strict=True,
            )
        )
        self._masters = self._first_values()
        self._series: _kernel.Expansion | None = None

    def at_origin(self, ds: int) -> list[Number]:
        """The derivative of each output's regular branch at x = 0."""
        if 0 not in self._origin:
            return [self.batch.zero] * len(self.flow.outputs)
        weights = self._powers(Exact(-1), self._start_terms, self._start_width)
        return self._origin[0].outputs(self._differentiated(weights, ds, self._centre, self._start_width))

    @property
    def series(self) -> _kernel.Expansion:
        if self._series is None:
            self.steps += 1
            if self.steps > _MAX_STEPS:
                raise PrecisionError("its path passes too near a singular point", 0)
            width = self.batch.width
            self._series = self.flow.expand(
                self.batch, self.position, self._masters, self.terms, width, width_for(self.batch.guard)
            )
        return self._series

    def follow(self, path: Sequence[Exact]) -> None:
        """To the last of these points, passing the others."""
        ahead = list(path)
        while ahead:
            self.step(ahead)

    def read(self, path: Sequence[Exact], ds: int = 0) -> list[Number]:
        """The outputs, or their derivatives by x, at the end of the path, where they must be analytic.

        The equations may be singular there. A last series then stops improving before it meets the tolerance. It is
        taken as it is: what it lacks is no part of the solution, and shows as a difference between batches.
        """
        ahead, best_bits, best_distance = list(path), self.batch.bits / 2, -inf
        while True:
            distance = max(size(point - self.position) for point in ahead)
            bits = self._accuracy(distance - size(self.position))
            if bits > best_bits + 1 or bits >= self.batch.bits:
                best = self.outputs_at(path[-1], ds)
                best_bits, best_distance = bits, distance
            patience = 1 + (self.batch.bits - best_bits) / _BITS_PER_HALVING
            if best_bits >= self.batch.bits or distance < best_distance - patience:
                return best
            self.step(ahead, distance - _SHORT_OF_THE_END)

    def outputs_at(self, x: Exact, ds: int) -> list[Number]:
        weights = self._powers(x / self.position - 1, self.terms, self.batch.width)
        return self.series.outputs(self._differentiated(weights, ds, self.position, self.batch.width))

    def apply(self, weights: Sequence[Sequence[Number]], ds: int, width: int) -> list[list[Number]]:
        """For each list of weights, their sum with the Taylor coefficients of each output's derivative."""
        terms = max(map(len, weights)) + ds
        series = self.flow.expand(self.batch, self.position, self._masters, terms, width, width)
        padded = ([*own, *[self.batch.zero] * (terms - len(own))] for own in weights)
        return [series.outputs(self._differentiated(own, ds, self.position, width)) for own in padded]

    def _accuracy(self, distance: float) -> float:
        """The bits that the outputs' series have at |t| = 2^distance."""
        reach = self.series.output_reach(self.batch.bits)
        return inf if reach >= distance else self.batch.bits - (distance - reach) * self.terms

    def step(self, ahead: list[Exact], longest: float = inf) -> None:
        """As far along the path as the series reaches. The points passed are removed."""
        reach = min(size(self.position) + min(self.series.reach(self.batch.bits), _LONGEST_STEP), longest)
        goal = self.position
        while ahead and size(ahead[0] - self.position) <= reach:
            goal = ahead.pop(0)
        if ahead:
            goal = shortened(self._exit(goal, ahead[0], reach), floor(reach) - _POSITION_BITS)
        self._masters = self.series.masters(self._powers(goal / self.position - 1, self.terms, self.batch.width))
        self.position, self._series = goal, None

    def _exit(self, inside: Exact, outside: Exact, reach: float) -> Exact:
        """Where the segment leaves the disc of radius 2^reach."""
        unit = Fraction(2) ** floor(reach)
        start = complex((inside - self.position) * (1 / unit))
        along = complex(with_size(outside - inside, 0))
        along /= abs(along)
        ahead = (start * along.conjugate()).real
        length = (max(ahead**2 - abs(start) ** 2 + 4 ** (reach - floor(reach)), 0)) ** 0.5 - ahead
        return inside + Exact(Fraction(length * along.real), Fraction(length * along.imag)) * unit

    def _powers(self, t: Exact, terms: int, width: int) -> list[Number]:
        factor, powers = self.batch.number(t, width), [self.batch.number(1, width)]
        for _ in range(terms - 1):
            powers.append(powers[-1] * factor)
        return powers

    def _differentiated(self, weights: list[Number], ds: int, centre: Exact, width: int) -> list[Number]:
        if not ds:
            return weights
        scale = self.batch.number(centre**-ds, width)
        shifted = (weight * self.batch.number(perm(n + ds, ds)) * scale for n, weight in enumerate(weights[:-ds]))
        return [*[self.batch.zero] * ds, *shifted]

    def _conditions(
        self, branch: int, value: Callable[[Products], Number]
    ) -> dict[int, list[tuple[Sequence[int], int, Number]]]:
        batch = self.batch
        return {
            sector: [
                (integral, power, batch.zero)
                if leading is None
                else (integral, power + 1, value(leading) * batch.power(self._centre, power, -branch))
                for integral, power, leading in conditions
            ]
            for sector, conditions in self.flow.branches[branch].items()
        }

    def _first_values(self) -> list[Number]:
        """Each branch is read as its lowest power of x times a series that converges far beyond the centre."""
        values = [self.batch.zero] * len(self.flow.masters)
        for branch, series in self._origin.items():
            powers = [self.flow.lowest_power(branch, master) for master in self.flow.masters]
            for power in {power for power in powers if power is not None}:
                read = series.masters(self._branch_weights(power, branch))
                values = [a + b if own == power else a for a, b, own in zip(values, read, powers, strict=True)]
        return values

    def _branch_weights(self, power: int, branch: int) -> list[Number]:
        batch, terms, width = self.batch, self._start_terms, self._start_width
        stretch = Exact(2**_START_STRETCH)
        powers = self._powers(stretch - 1, terms, width)
        partial, term = [batch.power(stretch, power, -branch)], batch.power(stretch, power, -branch)
        for n in range(1, terms):  # the partial sums of (1 + t)^-p
            term = term * batch.linear(1 - n - power, branch, width) * batch.number((stretch - 1) / n, width)
            partial.append(partial[-1] + term)
        return [a * b for a, b in zip(powers, reversed(partial), strict=True)]
