"""Four values of eps that are worked on at once, and numbers for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import ceil, inf
from typing import Any, TypeVar, cast

from flint import acb

from loopcore.exact.arb import Precision, to_acb
from loopcore.exact.ball import Ball, logarithm, rounded
from loopcore.exact.number import Exact
from loopcore.general._kernel import LANES, LIMB_BITS, Number, dot

_Value = TypeVar("_Value")
_LIMB_MASK = (1 << LIMB_BITS) - 1
_PARTLY_USED_LIMBS = 1.5
"""The first limb of a number may be nearly empty, and the last of a product is not complete."""


def width_for(bits: float) -> int:
    return ceil(bits / LIMB_BITS + _PARTLY_USED_LIMBS)


def packed(balls: Sequence[Ball], width: int) -> Number:
    """One ball in each lane."""
    size = max(ball.size for ball in balls)
    if size == -inf:
        return Number(width, 0, [])
    exponent = int(size + 2**-10) // LIMB_BITS - (size < 0)
    exponent += size >= (exponent + 1) * LIMB_BITS - 2**-10
    real, imaginary = zip(*(ball.at((exponent - width) * LIMB_BITS) for ball in balls), strict=True)
    digits = [[part >> width * LIMB_BITS for part in real + imaginary]]
    digits += [[part >> k * LIMB_BITS & _LIMB_MASK for part in real + imaginary] for k in reversed(range(width))]
    return Number(width, exponent, digits)


def unpacked(number: Number) -> list[Ball]:
    exponent, digits = number.digits()
    parts = [0] * (2 * LANES)
    for limb in digits:
        parts = [(part << LIMB_BITS) + int(digit) for part, digit in zip(parts, limb, strict=True)]
    return [Ball(parts[i], parts[LANES + i], (exponent + 1 - len(digits)) * LIMB_BITS) for i in range(LANES)]


class Batch:
    """`bits` is the tolerance of each series, and `guard` the further bits that rounding may take.

    Batches of another `variant` take other paths, so that their errors are independent.
    """

    def __init__(self, values: Sequence[Fraction], bits: int, guard: int, variant: int) -> None:
        self.values, self.bits, self.guard, self.variant = values, bits, guard, variant
        self.width = width_for(bits + guard)
        self._precision = Precision(self.width * LIMB_BITS + 32)
        self._balls = [rounded(Exact(value), self._precision.bits) for value in values]
        self.eps = packed(self._balls, self.width)
        self._known: dict[object, Number] = {}
        self._remembered: dict[object, object] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: Exact | int, width: int | None = None) -> Number:
        width = width or self.width
        if (known := self._known.get((value, width))) is None:
            ball = rounded(value, width * LIMB_BITS) if isinstance(value, Exact) else Ball(value)
            known = self._known[value, width] = packed([ball] * LANES, width)
        return known

    def remembered(self, key: object, compute: Callable[[], _Value]) -> _Value:
        if key not in self._remembered:
            self._remembered[key] = compute()
        return cast("_Value", self._remembered[key])

    def linear(self, whole: Exact | int, multiple: int, width: int | None = None) -> Number:
        """whole + multiple eps."""
        return self.number(whole, width) + self.number(multiple) * self.eps

    def power(self, base: Exact, whole: int, multiple: int) -> Number:
        """(base - i0)^(whole + multiple eps)."""
        if not multiple:
            return self.number(base**whole)
        if (known := self._known.get((base, "^", multiple))) is None:
            known = self._known[base, "^", multiple] = self.exp(
                logarithm(base, Exact(1), self._precision.bits) * multiple
            )
        return known * self.number(base**whole)

    def exp(self, slope: Ball) -> Number:
        """exp(slope eps)."""
        return self._each(acb.exp, [slope * ball for ball in self._balls])

    def gamma(self, whole: int, multiple: int) -> Number:
        """Gamma(whole + multiple eps)."""
        if (known := self._known.get(("gamma", whole, multiple))) is None:
            arguments = [Ball(whole) + ball * multiple for ball in self._balls]
            known = self._known["gamma", whole, multiple] = self._each(acb.gamma, arguments)
        return known

    def measure(self, qq: Exact, loops: int) -> Number:
        """(Q^2 e^gamma)^(loops eps), which turns d^dk / pi^(d/2) into the paper's measure."""
        euler = -self._precision.apply(acb.digamma, to_acb(Ball(1)))
        return self.power(qq, 0, loops) * self.exp(euler * loops)

    def dot(self, left: Sequence[Number], right: Sequence[Number]) -> Number:
        return dot(left, right, self.width)

    def _each(self, function: Callable[[Any], acb], arguments: Sequence[Ball]) -> Number:
        return packed([self._precision.apply(function, argument) for argument in arguments], self.width)
