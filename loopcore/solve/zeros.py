"""When a value that cancels is called zero. The rule is the same for every integral and every sum.

No precision proves it. A value is reported as zero, with an absolute error that holds either way, once it has cancelled
far more deeply than anything in its input could explain. All sizes here are log2.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from math import log2
from random import Random
from typing import NamedTuple

from attrs import evolve

from loopcore.errors import LoopError
from loopcore.exact.ball import BITS_PER_DIGIT, Ball
from loopcore.exact.number import Exact
from loopcore.notation import Integral
from loopcore.solve.request import Request

LEAST_MARGIN = 20 * BITS_PER_DIGIT
"""The cancellation that needs no explanation."""
LEAST_POLE_MARGIN = 4 * BITS_PER_DIGIT
"""The same for a pole in eps under an order that is not zero. Such poles cancel in every renormalized amplitude."""
_GREATEST_MARGIN = 700 * BITS_PER_DIGIT
_HIGHEST_POWER = 4
"""Of a small parameter, in what terms of one size may leave."""


def is_seen(c: Ball) -> bool:
    """Whether it stands out from its error."""
    return c.size > c.error + 1


class Inputs(NamedTuple):
    """What could make a value small."""

    scales: Collection[Exact]
    """The masses, s and Q^2."""
    literals: Collection[Exact] = ()
    """The numbers in the coefficients. A long decimal among them may have been chosen to cancel the rest."""
    unevenness: Callable[[], float] = float
    """The largest term over the smallest."""

    def negligible(self, terms: float, bits: int, is_leading_pole: bool) -> float:
        """The error at which a hidden value is zero, where terms of this size cancel and these bits are asked for."""
        gaps = self._gaps()
        widest = max(gaps, default=0)
        if is_leading_pole:
            depth = LEAST_POLE_MARGIN + _HIGHEST_POWER * widest + self.typed_bits
            return min(terms - max(min(depth, _GREATEST_MARGIN), bits), -bits)
        # An n-th difference needs n gaps, and the remainder of a series lies one step below its last term.
        explained = max(_HIGHEST_POWER * widest, sum(gaps), self.unevenness() + widest)
        return min(terms - min(LEAST_MARGIN + explained + self.typed_bits, _GREATEST_MARGIN), 0) - bits

    @property
    def spread(self) -> float:
        """The largest scale over the smallest scale or difference of scales."""
        return max(self._gaps(), default=0)

    def is_wide(self, bits: int) -> bool:
        """Whether the scales explain a cancellation of more than these bits, and more than unrelated ones would."""
        return _HIGHEST_POWER * self.spread > max(bits, LEAST_MARGIN)

    @property
    def typed_bits(self) -> float:
        return max((_decimal_bits(part) for number in self.literals for part in (number.re, number.im)), default=0)

    def _gaps(self) -> list[float]:
        """The largest scale over each difference of neighbouring scales."""
        points = sorted({Fraction(0), *(abs(part) for scale in self.scales for part in (scale.re, scale.im))})
        return [_log2(points[-1] / (b - a)) for a, b in pairwise(points)]


def generic_zeros(
    solve: Callable[[Integral, Request], Mapping[int, Ball] | LoopError],
    integral: Integral,
    request: Request,
    cuts: Collection[Sequence[Exact]] = (),
) -> list[int]:
    """The powers of eps that vanish at unrelated masses with the same zeros and equalities, and so at any.

    If s is on the threshold of one of the `cuts`, given by its masses, it stays so. On several, none is known.
    """
    draw = Random(0)
    masses = dict.fromkeys(integral.arguments)
    roots = {mass: 1 + (n + Fraction(draw.random()) / 2) / len(masses) for n, mass in enumerate(masses)}
    if len(cuts) > 1 or not all(mass in roots for cut in cuts for mass in cut):
        return []
    thresholds = (sum(map(roots.__getitem__, cut)) ** 2 for cut in cuts)
    unrelated = evolve(integral, arguments=tuple(mass and Exact(roots[mass] ** 2) for mass in integral.arguments))
    s = Exact(next(thresholds, Fraction(draw.uniform(-1.7, -1.3)) * bool(request.s)))
    series = solve(unrelated, Request(1, request.order, s, ds=request.ds))
    return [] if isinstance(series, LoopError) else [power for power, c in series.items() if not is_seen(c)]


def _decimal_bits(number: Fraction) -> float:
    bottom = number.denominator
    if bottom == 1 or pow(10, bottom.bit_length(), bottom):
        return 0
    return log2(bottom) + max(_log2(abs(number)), 0)


def _log2(number: Fraction) -> float:
    return log2(number.numerator) - log2(number.denominator)
