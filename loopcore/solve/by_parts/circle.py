"""The values of eps: N points on a circle around 0, dealt out to batches of four."""

from __future__ import annotations

from math import inf
from random import Random
from typing import NamedTuple

from flint import acb, fmpq, fmpz_mat

from loopcore.caches import cached
from loopcore.exact.arb import Precision
from loopcore.exact.ball import Ball
from loopcore.solve.by_parts._kernel import DIGIT_BITS, LANES

SPARE = 2
"""Frequencies that only measure the error."""
FEWEST_BATCHES = SPARE + 1
"""With fewer, those would not be independent samples of it."""


class Circle(NamedTuple):
    batches: int
    smallness: int
    """log2 of 1 / |eps|."""
    width: int
    """Each value is rounded to so many digits, and then taken as exact."""

    def values(self, batch: int) -> list[Ball]:
        turns = _turns(self.batches * LANES, self.width * DIGIT_BITS)
        size = Ball(1, 0, -self.smallness)
        return [turns[2 * node + 1] * size for node in _nodes(self.batches)[batch * LANES :][:LANES]]


@cached(64)
def transform(batches: int, powers: range, bits: int) -> fmpz_mat:
    """The sums of f eps^-n on the unit circle, times 2^bits, as a matrix on real and imaginary parts."""
    count, rows = batches * LANES, []
    turns = [turn.at(-bits) for turn in _turns(count, bits)]
    for n in powers:
        own = [turns[-n * (2 * node + 1) % (2 * count)] for node in _nodes(batches)]
        rows += [[x for re, im in own for x in (re, -im)], [x for re, im in own for x in (im, re)]]
    return fmpz_mat(rows)


@cached(64)
def _nodes(batches: int) -> list[int]:
    """The places on the circle, batch by batch. In any regular order a batch's error would miss some frequencies."""
    count, draw = batches * LANES, Random(0)
    turns = [turn.approximate() for turn in _turns(count, 64)][::2]

    def weakest(nodes: list[int]) -> float:
        """The least that the spare frequencies show of one batch's error."""
        shares = (
            [abs(sum(turns[n * node % count] for node in nodes[first : first + LANES])) for n in range(count)]
            for first in range(0, count, LANES)
        )
        return min(max(share[n - k] for k in range(SPARE)) for share in shares for n in range(count))

    return max((draw.sample(range(count), count) for _ in range(max(4000 // count**2, 2))), key=weakest)


@cached(64)
def _turns(count: int, bits: int) -> list[Ball]:
    """exp(i pi n / count) for one whole turn, taken as exact. The odd ones avoid the real axis."""
    precision = Precision(bits)
    angles = (precision.call(acb, fmpq(n, count)) for n in range(2 * count))
    return [precision.apply(acb.exp_pi_i, angle)._replace(error=-inf) for angle in angles]
