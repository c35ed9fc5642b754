"""Laurent series in eps, from values on a small circle.

By Cauchy's formula each coefficient is one frequency of the values. With N values, the order n + N is mistaken for the
order n. Each batch has errors of its own, which reach all frequencies alike. So the two frequencies below the first
order that is not zero measure both faults.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, e, inf, log2
from typing import NamedTuple

from flint import fmpz_mat

from loopcore.exact.ball import Ball, log_sum
from loopcore.solve.by_parts._kernel import LANES, Number, doubles_for
from loopcore.solve.by_parts.circle import FEWEST_BATCHES, SPARE, Circle, transform
from loopcore.solve.by_parts.lanes import GUARD, Batch, Budget, unpacked
from loopcore.solve.by_parts.origin import BITS_PER_TERM

_SAFETY = 6
"""log2 of the reported error over the estimated one."""
_FAINT_RESIDUE = 13
"""Bits by which a pole at eps = 1 / (2 loops) is weaker than one at twice that, except on a threshold."""
_LINES_WITH_NO_FALSE_POLE = 5
_TRANSIENT_LOSS = 22
"""Of the worst master's change, about so many bits are lost only until the next step."""
_USUAL_RADIUS, _FAINT_POLES = 10, 8
"""Errors also meet poles with small residues, where branches are told apart. They count where eps is below 2^-10."""
_OVERHEAD = 2**26
"""Python's share of a batch, against a kernel whose work grows fourfold with each line. With seven it is a fifth."""
_WIDEST = 4
"""log2 of 1 / |eps| at least. Equations have poles at fractions such as 1/6."""


def false_poles(lines: int) -> int:
    """About so many are in the equations of a diagram with these lines, and in none of its integrals."""
    return max(lines - _LINES_WITH_NO_FALSE_POLE, 0)


class Shape(NamedTuple):
    """What decides how the orders in eps grow."""

    loops: int
    lines: int
    """The most that a diagram has."""
    logarithm: float
    """The largest L in a factor exp(L eps)."""
    is_on_threshold: bool = False

    def growth(self, order: int) -> float:
        """log2 of this order over the first, by Cauchy's estimate on the best circle within Gamma(1 + loops eps)'s pole."""
        ratio = max(self.loops, self.logarithm / order, 1)
        nearer_pole = max(order - _FAINT_RESIDUE * (not self.is_on_threshold), 0)
        return order * log2(ratio) + self.logarithm / ratio * log2(e) + nearer_pole


class Fit:
    """For a series with this many orders, from its deepest pole, each to these bits.

    The first `vanishing` of them are expected to be zero. The masters need the further bits that are `lost`.
    """

    def __init__(self, orders: int, vanishing: int, bits: float, shape: Shape, lost: float = 0) -> None:
        # On a threshold, each false pole gives the errors of the masters two more inverse powers of the distance.
        singular = 2 * BITS_PER_TERM * false_poles(shape.lines) * shape.is_on_threshold

        def design(batches: int) -> tuple[float, int, int, int]:
            left_out = batches * LANES - SPARE - (orders - 1 - vanishing)
            radius = max(ceil((bits + _SAFETY + shape.growth(left_out)) / left_out), _WIDEST)
            # An error in the masters is no solution with the right poles: it grows for each pole that cancels.
            per_pole, faint = radius - log2(shape.loops or 1), _FAINT_POLES * max(radius - _USUAL_RADIUS, 0)
            tolerance = ceil(bits + lost + singular + _SAFETY + (orders - 1) * per_pole + faint + shape.logarithm / 2)
            # The terms of a series grow as the tolerance, and a product costs the square of its length.
            cost = tolerance**2 * doubles_for(tolerance + GUARD) + _OVERHEAD / 4**shape.lines
            return batches * cost, batches, radius, tolerance

        fewest = max(FEWEST_BATCHES, ceil((orders + SPARE) / LANES))
        choices = range(fewest, 3 * fewest + int(bits) // 10)
        _, self.batches, self.bits_per_pole, self.tolerance = min(map(design, choices))
        self.orders, self._foreseen = orders, _TRANSIENT_LOSS + singular

    def batch(self, number: int, more_guard: int, attempt: int, are_special: bool = False) -> Batch:
        budget = Budget(self.tolerance, GUARD + more_guard, self._foreseen)
        return Batch(Circle(self.batches, self.bits_per_pole, budget.width), number, budget, attempt, are_special)

    def series(self, values: Sequence[Number], poles: int) -> list[Ball]:
        """The coefficients from eps^-poles on, given the values of each batch."""
        balls = [ball for value in values for ball in unpacked(value)]
        largest = max(ball.size for ball in balls)
        if largest == -inf:
            return [Ball()] * self.orders
        bits, powers = 2 * self.tolerance, range(-poles - SPARE, self.orders - poles)
        exponent = int(largest) - bits
        samples = fmpz_mat([[part] for ball in balls for part in ball.at(exponent)])
        sums = [int(total) // len(balls) for total in (transform(self.batches, powers, bits) * samples).entries()]
        terms = {n: Ball(re, im, exponent - bits) for n, re, im in zip(powers, sums[::2], sums[1::2], strict=True)}

        def below(first: int) -> float:
            return max(terms[first - n].size for n in range(1, SPARE + 1))

        found = []
        for n in powers[SPARE:]:
            noise = min(below(-poles), below(0) if n >= 0 else inf)  # the second serves where the poles have cancelled
            term = terms[n]._replace(error=log_sum(noise, largest - self.tolerance) + _SAFETY)
            found.append(term * Ball(1, 0, n * self.bits_per_pole))
        return found
