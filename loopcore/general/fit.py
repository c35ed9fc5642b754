"""Laurent series in eps, from values at small eps.

Each batch has errors of its own, and its values of eps lie between those of the others. So their errors make the
values rough, and the highest divided differences measure them together with the orders that the fit leaves out.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import ceil, inf, log2

from flint import fmpq_mat, fmpz_mat

from loopcore.exact.ball import Ball, log_sum
from loopcore.general._kernel import LANES, Number
from loopcore.general.batch import unpacked

_SAFETY = 4
"""log2 of the reported error over the estimated one."""
_SPARE = 2
"""Orders that only measure the error."""
_GROWTH = 4
"""The usual ratio of one order to the one before, where there are no large logarithms."""
_LINES_WITH_NO_FALSE_POLE = 5
_TRANSPORT_LOSS = 22
_ROUNDING_LOSS = 60


class Fit:
    """For a series with this many orders, from its deepest pole, each to these bits.

    `logarithm` is the largest that a loop brings with each order, and `lines` the most that a diagram has.
    """

    def __init__(self, orders: int, bits: float, logarithm: float, lines: int) -> None:
        growth = log2(_GROWTH + logarithm)
        # An error in the masters is no solution with the right poles: it grows by 1/eps for each pole that cancels.
        poles = orders - 1 + max(lines - _LINES_WITH_NO_FALSE_POLE, 0)

        def design(batches: int) -> tuple[float, int, int, int]:
            left_out = batches * LANES - _SPARE - (orders - 1)
            radius = ceil((bits + _SAFETY + orders) / left_out + growth - 1)
            tolerance = ceil(bits + _SAFETY + _TRANSPORT_LOSS + poles * (radius + 1))
            return batches * tolerance * (tolerance + _ROUNDING_LOSS) ** 1.5, batches, radius, tolerance

        fewest = max(2, ceil((orders + _SPARE) / LANES))
        _, self.batches, radius, self.tolerance = min(map(design, range(fewest, 2 * fewest + int(bits) // 40 + 2)))
        self.orders, self.bits_per_pole = orders, radius + 1
        count = self.batches * LANES
        self._unit = -radius - ceil(log2(count))
        self._nodes = tuple(range(1 - count, count, 2))

    def values(self, batch: int) -> list[Fraction]:
        return [node * Fraction(2) ** self._unit for node in self._nodes[batch :: self.batches]]

    def series(self, values: Sequence[Number], poles: int) -> list[Ball]:
        """The coefficients from eps^-poles on, given the values of each batch."""
        lanes = [unpacked(value) for value in values]
        balls = [lanes[i % self.batches][i // self.batches] * node**poles for i, node in enumerate(self._nodes)]
        largest = max(ball.size for ball in balls)
        if largest == -inf:
            return [Ball()] * self.orders
        exponent = int(largest) - self.tolerance - 2 * _ROUNDING_LOSS
        weights, divisor, amplifications, sensitivities = _weights(self._nodes, self.batches)
        sums = (weights * fmpz_mat([list(ball.at(exponent)) for ball in balls])).tolist()
        found = [Ball(int(re) // divisor, int(im) // divisor, exponent) for re, im in sums]
        noise = max(ball.size - sensitivity for ball, sensitivity in zip(found[-_SPARE:], sensitivities, strict=True))
        noise = log_sum(noise, largest - self.tolerance) + _SAFETY
        return [
            Ball(ball.re, ball.im, exponent + (shift := self._unit * (poles - k)), noise + amplifications[k] + shift)
            for k, ball in enumerate(found[: self.orders])
        ]


@lru_cache(16)
def _weights(nodes: tuple[int, ...], batches: int) -> tuple[fmpz_mat, int, list[float], list[float]]:
    """The inverse of Vandermonde's matrix and its divisor. Then log2 of what each order makes of errors of size 1: at
    most, and, for the spare orders, from those of one batch."""
    inverse, divisor = fmpq_mat([[node**k for k in range(len(nodes))] for node in nodes]).inv().numer_denom()
    rows, scale = [[int(entry) for entry in row] for row in inverse.tolist()], log2(int(divisor))
    amplifications = [log2(sum(map(abs, row))) - scale for row in rows]
    sensitivities = [
        log2(max(abs(sum(row[i::batches])) for i in range(batches)) or max(map(abs, row))) - scale
        for row in rows[-_SPARE:]
    ]
    return inverse, int(divisor), amplifications, sensitivities
