"""Values on a threshold, from samples on a path that winds around it.

Near a regular singular point a solution is a sum of t^n ln(t)^k with t = sqrt(s - threshold). A mean
over M samples on one turn in t removes every power with n not divisible by M, and the m-fold
convolution of that mean removes them with up to m - 1 logarithms too. What remains is the constant
term. Moving the window shows logarithms in that term, and weights t^n show negative powers: either
means that there is no limit. The path never comes close, so no digits are lost.
"""

from __future__ import annotations

import cmath
from functools import lru_cache
from itertools import accumulate, pairwise
from math import ceil, factorial, frexp, inf, log2, pi

from attrs import frozen
from mpmath import libmp

from loopcore.numeric.ball import Ball, log_sum
from loopcore.numeric.landscape import Landscape
from loopcore.numeric.program import Readings, Route
from loopcore.numeric.route import along_ray, direction, step

_STEPS_PER_TURN = 16
_SHRINK = 3
"""The circle is 2^-_SHRINK of the distance to the next singular point, or less."""
_SIGNIFICANT = 8
"""A term that is this many bits above its error is there."""


@frozen
class Spiral:
    route: Route
    depth: int
    period: int
    """Samples in one turn in t, which is two turns in s."""
    poles: int
    """Powers down to t^-poles are looked for."""
    regions: int
    """Terms that go as (s - threshold)^(-k eps), for k up to this, are removed by `hard_part`."""
    bits: int

    @property
    def _shift(self) -> int:
        """A quarter turn in s."""
        return self.period // 8

    def limit(self, readings: Readings, output: int, order: int) -> tuple[Ball, bool]:
        """The constant term at this order in eps, and whether it is the limit."""
        (bins, moved), exponent, error = self._windows(readings, output, order, 2)
        re, im = _total(bins)
        moved_re, moved_im = _total(moved)
        drift = Ball(moved_re - re, moved_im - im, exponent).size
        roots = _roots_of_unity(self.period, self.bits)
        singular = [drift]
        for n in range(1, self.poles + 1):
            terms = [_times(value, roots[j * n % self.period], self.bits) for j, value in enumerate(bins)]
            singular.append(Ball(*_total(terms), exponent).size)
        return Ball(re, im, exponent, log_sum(error, drift)), max(singular) <= error + _SIGNIFICANT

    def hard_part(self, readings: Readings, output: int) -> list[Ball]:
        """The constant term as dimensional regularization defines it, for all but the last `regions` orders.

        A quarter turn multiplies region k by q = exp(-i pi k eps / 2), so (turn - q) / (1 - q) removes it.
        """
        orders = [self._windows(readings, output, order, self.regions + 1) for order in range(self.depth)]
        exponent = min(order[1] for order in orders)
        windows = [
            [Ball(*_total(bins[w]), unit).at(exponent) for bins, unit, _ in orders] for w in range(self.regions + 1)
        ]
        errors = [error for _, _, error in orders]
        for k in range(1, self.regions + 1):
            kernel = _eps_over_one_minus_q(k, self.depth, self.bits)
            reduced = []
            for before, after in pairwise(windows):
                change = [(c - a, d - b) for (a, b), (c, d) in zip(before, after, strict=True)][1:]
                reduced.append(
                    [
                        _total([before[n], *(_times(change[n - j], kernel[j], self.bits) for j in range(n + 1))])
                        for n in range(len(change))
                    ]
                )
            sizes = [Ball(*c, -self.bits).size + 1 for c in kernel]
            errors = [
                log_sum(errors[n], *(errors[n + 1 - j] + sizes[j] for j in range(n + 1)))
                for n in range(len(errors) - 1)
            ]
            windows = reduced
        return [Ball(*value, exponent, error) for value, error in zip(windows[0], errors, strict=True)]

    def _windows(
        self, readings: Readings, output: int, order: int, count: int
    ) -> tuple[list[list[tuple[int, int]]], int, float]:
        """For each window, the weighted samples summed by their place on the turn; their exponent; their error."""
        weights = _window(self.period, _multiplicity(self.depth))
        samples = [readings.ball(j, output, order) for j in range(len(weights) + (count - 1) * self._shift)]
        largest = max(ball.size for ball in samples)
        exponent = (ceil(largest) if largest > -inf else 0) - self.bits
        values = [ball.at(exponent) for ball in samples]
        total = sum(weights)
        windows = []
        for start in range(0, count * self._shift, self._shift):
            re, im = [0] * self.period, [0] * self.period
            for j, weight in enumerate(weights, start):
                re[j % self.period] += weight * values[j][0]
                im[j % self.period] += weight * values[j][1]
            windows.append([(a // total, b // total) for a, b in zip(re, im, strict=True)])
        aliased = largest - _SHRINK * (self.period - 2 * self.poles) / 2
        rounding = largest - self.bits + log2(self.period) + 2
        return windows, exponent, log_sum(max(ball.error for ball in samples), aliased, rounding)


def around_target(landscape: Landscape, path: int, depth: int, poles: int, regions: int, bits: int) -> Spiral:
    room = min((abs(point) for point in landscape.barriers + landscape.apparent if point), default=1.0)
    radius_exponent = frexp(room)[1] - 1 - _SHRINK
    radius = 2.0**radius_exponent
    per_step = ceil((bits / _SHRINK + poles) / _STEPS_PER_TURN)
    per_turn = per_step * _STEPS_PER_TURN
    heading = direction(landscape, path)
    approach = along_ray(landscape, heading, radius)
    first = round(cmath.phase(heading) / (2 * pi) * per_turn)
    count = len(_window(2 * per_turn, _multiplicity(depth))) + max(regions, 1) * per_turn // 4
    bits += 32
    roots = _roots_of_unity(per_turn, bits + 64)
    points = [Ball(*roots[j % per_turn], radius_exponent - bits - 64) for j in range(first, first + count)]
    length = 2 * pi / _STEPS_PER_TURN
    entry = step(landscape, radius * heading, length * radius)
    steps = [entry]
    steps += [
        entry._replace(offset=points[j].approximate(), samples=points[j : j + per_step])
        for j in range(0, count, per_step)
    ]
    return Spiral(approach._replace(steps=approach.steps + steps), depth, 2 * per_turn, poles, regions, bits)


def _multiplicity(depth: int) -> int:
    """Order n in eps has at most n + 1 logarithms."""
    return depth + 1


@lru_cache(16)
def _window(period: int, multiplicity: int) -> list[int]:
    """The convolution of `multiplicity` runs of `period` ones."""
    weights = [1]
    for _ in range(multiplicity):
        sums = list(accumulate(weights + [0] * (period - 1)))
        weights = [total - (sums[j - period] if j >= period else 0) for j, total in enumerate(sums)]
    return weights


@lru_cache(16)
def _roots_of_unity(count: int, bits: int) -> list[tuple[int, int]]:
    pairs = (libmp.mpf_cos_sin_pi(libmp.from_rational(2 * j, count, bits + 8), bits + 8) for j in range(count))
    return [(int(libmp.to_fixed(cos, bits)), int(libmp.to_fixed(sin, bits))) for cos, sin in pairs]


def _eps_over_one_minus_q(k: int, depth: int, bits: int) -> list[tuple[int, int]]:
    """x / (1 - exp(-x)) is the sum of B_n (-x)^n / n!. Here x = i pi k eps / 2."""
    rate = int(libmp.to_fixed(libmp.mpf_pi(bits + 8), bits)) * k // 2
    power, series = (0, -(1 << 2 * bits) // rate), []
    for n in range(depth):
        top, bottom = map(int, libmp.bernfrac(n))
        series.append((power[0] * top // (bottom * factorial(n)), power[1] * top // (bottom * factorial(n))))
        power = _times(power, (0, -rate), bits)
    return series


def _times(a: tuple[int, int], b: tuple[int, int], bits: int) -> tuple[int, int]:
    return (a[0] * b[0] - a[1] * b[1]) >> bits, (a[0] * b[1] + a[1] * b[0]) >> bits


def _total(values: list[tuple[int, int]]) -> tuple[int, int]:
    return sum(re for re, _ in values), sum(im for _, im in values)
