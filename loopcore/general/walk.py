"""Carries a flow's masters from x = 0 along a path, by Taylor series whose own last terms set the steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import ceil, floor, inf, perm

from loopcore.exact.ball import magnitude, rounded
from loopcore.exact.number import Exact
from loopcore.general import _kernel
from loopcore.general._kernel import Number
from loopcore.general.batch import Batch, width_for
from loopcore.general.family import Powers
from loopcore.general.flow import Flow
from loopcore.general.regions import Products

_BITS_PER_TERM = 1.8
"""Steps of about 0.3 of the radius take the least time: shorter series stay in the cache."""
_START_BITS_PER_TERM = 3.5
_START_GUARD = 24
"""Bits that cancel in telling the branches at the origin apart."""
_SPARE_TERMS = 4
_NEAR_ORIGIN = 3
"""A point 2^this times nearer to the origin than the first series' centre is read from that series."""
_MOST_IDLE_STEPS = 60
"""Without doubling |x| or halving the way to the next corner. Rounding errors have then taken over the series."""
_MOST_HALVINGS = 400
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


def _first_size(radius: float) -> float:
    return radius - _START_BITS_PER_TERM


def is_near_origin(x: Exact, radius: float) -> bool:
    return size(x) < _first_size(radius) - 1 - _NEAR_ORIGIN


class Stalled(ArithmeticError):
    """The steps have shrunk to nothing, at this precision and on this path."""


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
        self.terms = ceil(batch.bits / _BITS_PER_TERM) + _SPARE_TERMS
        terms = self._start_terms = ceil(batch.bits / _START_BITS_PER_TERM) + _SPARE_TERMS
        self.position = with_size(direction, min(_first_size(radius), furthest))
        self._centre = self.position / 2
        self._milestone: tuple[Exact, float, float] = self.position, inf, inf
        self._idle_steps = 0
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
        self._masters = self._from_origin(self.position, flow.masters, _kernel.Expansion.masters)
        self._series: _kernel.Expansion | None = None

    def regular_branch(self, x: Exact, ds: int) -> list[Number]:
        """The derivative of each output's branch with no power of x^eps, at or near x = 0."""
        if 0 not in self._origin:
            return [self.batch.zero] * len(self.flow.outputs)
        weights = self._powers(x / self._centre - 1, self._start_terms, self._start_width)
        return self._origin[0].outputs(self._differentiated(weights, ds, self._centre, self._start_width))

    def near_origin(self, x: Exact) -> list[Number]:
        """The outputs, on the principal sheet."""
        return self._from_origin(x, self.flow.outputs, _kernel.Expansion.outputs)

    @property
    def series(self) -> _kernel.Expansion:
        if self._series is None:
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
        if ahead:
            self._watch_progress(ahead[0])

    def _watch_progress(self, corner: Exact) -> None:
        last, height, distance = self._milestone
        self._idle_steps += 1
        if corner != last or size(self.position) > height + 1 or size(corner - self.position) < distance - 1:
            self._milestone, self._idle_steps = (corner, size(self.position), size(corner - self.position)), 0
        if self._idle_steps > _MOST_IDLE_STEPS or size(corner - self.position) < size(corner) - _MOST_HALVINGS:
            raise Stalled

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

    def _from_origin(
        self, x: Exact, integrals: Sequence[Powers], read: Callable[[_kernel.Expansion, list[Number]], list[Number]]
    ) -> list[Number]:
        """Each branch is read as its lowest power of x times a series that converges far beyond the centre."""
        values = [self.batch.zero] * len(integrals)
        for branch, series in self._origin.items():
            powers = [self.flow.lowest_power(branch, integral) for integral in integrals]
            for power in {power for power in powers if power is not None}:
                found = read(series, self._branch_weights(x, power, branch))
                values = [a + b if own == power else a for a, b, own in zip(values, found, powers, strict=True)]
        return values

    def _branch_weights(self, x: Exact, power: int, branch: int) -> list[Number]:
        batch, terms, width = self.batch, self._start_terms, self._start_width
        t = x / self._centre - 1
        term = batch.power(x, power, -branch) / batch.power(self._centre, power, -branch)
        partial, factor = [term], batch.number(t, width)
        for n in range(1, terms):  # the partial sums of (1 + t)^-p
            term = term * batch.linear(1 - n - power, branch, width) * factor / batch.number(n, width)
            partial.append(partial[-1] + term)
        return [a * b for a, b in zip(self._powers(t, terms, width), reversed(partial), strict=True)]
