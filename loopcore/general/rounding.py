"""The bits that rounding takes from a flow's equations, found by solving them with two lengths of number.

The relations are chosen modulo a prime, for a whole pattern of masses. So a pivot may be small at the masses of a call,
and terms cancel beside a singular point or far below a heavy mass.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from typing import TypeVar

from loopcore.general import _kernel

Losses = dict[object, float]
"""Those of one flow, by place. The batches share them."""
Sizes = list[tuple[_kernel.Number, float]]
"""Numbers, each with log2 of the size that its error is compared with."""
_Value = TypeVar("_Value")
_VISIBLE = 6
"""Bits that must be left, for the loss to show."""
_MOST_LOST = 1500


def in_longer_numbers(work: Callable[[float], _Value], least: float) -> tuple[int, _Value]:
    """The work with these bits, or with more where a pivot cancels to nothing. Also the bits that its numbers had."""
    bits = least
    while bits < least + _MOST_LOST:
        with suppress(_kernel.Singular):
            return available(bits), work(bits)
        bits = 1.5 * available(bits)
    raise _kernel.Singular


def available(bits: float) -> int:
    """Those of the shortest number that has these."""
    return _kernel.bits_in(_kernel.doubles_for(bits))


def worst_error(rough: Iterable[_kernel.Number], fine: Sizes) -> float:
    """log2 of the largest relative difference."""
    errors = ((a - b).size() - size for a, (b, size) in zip(rough, fine, strict=True) if size > -inf)
    return max(errors, default=-inf)


def measured_loss(work: Callable[[float], Sizes], expected: float) -> float:
    """The most that any of its numbers loses. The work takes a number of bits."""
    bits, coarse = in_longer_numbers(work, expected + _VISIBLE)
    while bits < _MOST_LOST:
        more, fine = in_longer_numbers(work, bits + 1 + bits // 5)
        if (worst := worst_error((number for number, _ in coarse), fine)) < -_VISIBLE:
            return max(bits + worst, 0)
        bits, coarse = more, fine
    raise _kernel.Singular
