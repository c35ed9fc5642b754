"""Four values of eps that are worked on at once, and numbers for them."""

from __future__ import annotations

import copyreg
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, reduce
from itertools import starmap
from math import ceil, inf
from operator import mul
from random import Random
from typing import NamedTuple

from flint import acb

from loopcore.caches import cached
from loopcore.exact.arb import Precision
from loopcore.exact.ball import Ball, logarithm, rounded
from loopcore.exact.number import Exact
from loopcore.solve.by_parts._kernel import DIGIT_BITS, LANES, Number, branch_weights, dot, width_for
from loopcore.solve.by_parts.circle import Circle

Arguments = tuple[tuple[int, int], ...]
"""Each pair (a, b) stands for a + b eps."""
GUARD = 10
"""Bits by which a measured error or loss may be off. So numbers have that many more, and a smaller lack is harmless."""


def packed(balls: Sequence[Ball], width: int) -> Number:
    """One ball in each lane."""
    size = max(ball.size for ball in balls)
    if size == -inf:
        return Number(width, 0, [])
    exponent = int(size + 2**-10) // DIGIT_BITS - (size < 0)
    exponent += size >= (exponent + 1) * DIGIT_BITS - 2**-10
    real, imaginary = zip(*(ball.at((exponent - width) * DIGIT_BITS) for ball in balls), strict=True)
    digits = [[part >> width * DIGIT_BITS for part in real + imaginary]]
    digits += [[(part >> k * DIGIT_BITS) % 2**DIGIT_BITS for part in real + imaginary] for k in reversed(range(width))]
    return Number(width, exponent, digits)


def unpacked(number: Number) -> list[Ball]:
    exponent, digits = number.digits()
    parts = [0] * (2 * LANES)
    for row in digits:
        parts = [(part << DIGIT_BITS) + int(digit) for part, digit in zip(parts, row, strict=True)]
    return [Ball(parts[i], parts[LANES + i], (exponent + 1 - len(digits)) * DIGIT_BITS) for i in range(LANES)]


def _pickled(number: Number) -> tuple[type[Number], tuple[int, int, list[list[float]]]]:
    exponent, digits = number.digits()
    return Number, (len(digits) + 1, exponent, digits)


copyreg.pickle(Number, _pickled)


class Budget(NamedTuple):
    """The bits of a batch."""

    tolerance: int
    """Where each series is cut off."""
    guard: int
    """The further bits that numbers have at least."""
    foreseen: float = 0
    """Those that rounding may take within the tolerance: it already allows for false poles in eps."""

    @property
    def width(self) -> int:
        """With a spare digit for the sums outside a flow, which cost little."""
        return width_for(self.tolerance + self.guard) + 1


@cached(8192)
def constant(value: Exact | int, width: int) -> Number:
    """The same in each lane."""
    return packed([rounded(value, width * DIGIT_BITS) if isinstance(value, Exact) else Ball(value)] * LANES, width)


@cached(1024)
def _logarithm(value: Exact, width: int) -> Number:
    return packed([logarithm(value, Exact(1), width * DIGIT_BITS)] * LANES, width)


@cached(256)
def _dither(variant: int) -> list[float]:
    draw = Random(variant)
    return [draw.choice((1, -1)) * draw.uniform(0.3, 1) for _ in range(LANES)]


class Epsilons:
    """Four values of eps, and the functions of them alone. They serve one call after another."""

    def __init__(self, values: Sequence[Ball], width: int) -> None:
        self.eps, self.width = packed(values, width), width
        self._precision = Precision(width * DIGIT_BITS + 32)
        self.linear, self.gamma, self.gammas = cache(self._linear), cache(self._gamma), lru_cache(1024)(self._gammas)
        self.branch_weights, self.power = lru_cache(256)(self._branch_weights), lru_cache(1024)(self._power)

    @cached_property
    def euler(self) -> Number:
        """exp(gamma eps)."""
        return (-packed([self._precision.apply(acb.digamma, Ball(1))] * LANES, self.width) * self.eps).exp()

    def _linear(self, whole: Exact | int, multiple: int, width: int | None = None) -> Number:
        """whole + multiple eps."""
        return constant(whole, width or self.width) + constant(multiple, width or self.width) * self.eps

    def _power(self, base: Exact, whole: int, multiple: int) -> Number:
        """(base - i0)^(whole + multiple eps)."""
        if not multiple:
            return constant(base, self.width) ** whole
        if (whole, multiple) == (0, 1):
            return (_logarithm(base, self.width) * self.eps).exp()
        return self.power(base, 0, 1) ** multiple * self.power(base, whole, 0)

    def _gamma(self, whole: int, multiple: int) -> Number:
        """Gamma(whole + multiple eps)."""
        arguments = [Ball(whole) + ball * multiple for ball in unpacked(self.eps)]
        return packed([self._precision.apply(acb.gamma, argument) for argument in arguments], self.width)

    def _gammas(self, top: Arguments, bottom: Arguments) -> Number:
        above, below = (reduce(mul, starmap(self.gamma, part)) for part in (top, bottom))
        return above / below

    def _branch_weights(self, whole: int, multiple: int, ratio: Exact, terms: int, width: int) -> list[Number]:
        """They read x^(whole + multiple eps) times a power series at x = ratio x_0, apart from ratio^(multiple eps)."""
        exponent, x = self.linear(whole, multiple, width), constant(ratio, width)
        return branch_weights(exponent, constant(ratio - 1, width), x**whole, terms)


@cached(512, lambda _: 200_000)  # with the functions of eps that it comes to hold
def _epsilons(circle: Circle, batch: int, width: int) -> Epsilons:
    return Epsilons(unpacked(packed(circle.values(batch), circle.width)), width)


class Batch:
    """Four of the values on a circle, and the bits to work with. Equal ones give equal results.

    Each batch of each attempt is another `variant`, which takes other paths, so that their errors are independent.
    With `are_special`, the equations are found at the very masses.
    """

    def __init__(self, circle: Circle, place: int, budget: Budget, attempt: int = 0, are_special: bool = False) -> None:
        self._key = circle, place, budget, attempt, are_special
        self._hash = hash(self._key)
        self.place, self.are_special, self.variant = place, are_special, attempt * circle.batches + place
        self.epsilons = epsilons = _epsilons(circle, place, max(circle.width, budget.width))
        self.eps, self.width, self.linear, self.power = epsilons.eps, epsilons.width, epsilons.linear, epsilons.power
        self.bits, self.guard, self._foreseen = budget
        self.dither = _dither(self.variant)
        self.zero, self.one = self.number(0), self.number(1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Batch) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type[Batch], tuple[object, ...]]:
        return Batch, self._key

    @property
    def first(self) -> Batch:
        """Of the same circle."""
        circle, _, *rest = self._key
        return Batch(circle, 0, *rest)  # type: ignore[arg-type]

    def guard_for(self, loss: float) -> float:
        """Where rounding takes these bits from the equations."""
        return self.guard + max(loss - self._foreseen, 0)

    def finer(self, bits: float) -> Batch:
        """At the same eps, with this tolerance at least."""
        circle, place, budget, attempt, are_special = self._key
        return Batch(circle, place, budget._replace(tolerance=ceil(bits)), attempt, are_special)

    def number(self, value: Exact | int, width: int | None = None) -> Number:
        return constant(value, width or self.width)

    def logarithm(self, value: Exact) -> Number:
        return _logarithm(value, self.width)

    def measure(self, qq: Exact, loops: int) -> Number:
        """(Q^2 e^gamma)^(loops eps), which turns d^dk / pi^(d/2) into the paper's measure."""
        return self.power(qq, 0, loops) * self.epsilons.euler**loops

    def dot(self, left: Sequence[Number], right: Sequence[Number]) -> Number:
        return dot(left, right, self.width)
