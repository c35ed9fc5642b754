"""The bits that rounding takes from a flow's equations, found by solving them with two lengths of number.

The relations are chosen modulo a prime, for a whole pattern of masses. So a pivot may be small at the masses of a call,
and terms cancel beside a singular point or far below a heavy mass.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from copy import copy
from math import inf, log2
from typing import TypeVar

from loopcore.caches import cached
from loopcore.solve.by_parts import _kernel
from loopcore.solve.by_parts.lanes import GUARD, Batch

Sizes = list[tuple[_kernel.Number, float]]
"""Numbers, each with log2 of the size that its error is compared with."""
_Value = TypeVar("_Value")
_Job = TypeVar("_Job", bound=Hashable)
_NUMBER_BYTES = 800
_MOST_LOST = 1500
_BITS_PER_PLACE = 2
"""Points whose distances agree to this in log2 lose about as many bits."""


class Losses:
    """Those of one flow. The first batch measures them, and each of the others begins with a copy."""

    def __init__(self) -> None:
        self.hidden = 0
        """What no trial shows, at any place."""
        self.at_origin = 0.0, 0, 0.0
        """The further bits that the first series needed, how often its centre retreated, and the bits of its leading terms."""
        self.at_threshold = 0
        """How often the series beside a threshold moved nearer to it."""
        self.at_corner = 0.0
        """The bits beyond the tolerance that masters need, where a walk does not begin at the origin."""
        self.nears_a_pole: bool | None = None
        """Whether the masters would cancel in a reduction."""
        self._known: dict[tuple[int, ...], float] = {}
        self._last = 0.0

    def copy(self) -> Losses:
        other = copy(self)
        other._known = dict(self._known)
        return other

    def at(self, *distances: float, trial: Callable[[float], Sizes]) -> float:
        """At the place with these distances from singular points. The trial takes a number of bits, at a new place."""
        if (place := _place(distances)) not in self._known:
            self._known[place] = _measured(trial, self._last)
        self._last = self._known[place]
        return self._last + self.hidden


def remembered(
    work: Callable[[_Job, Batch, Losses], _Value], numbers: Callable[[_Value], int]
) -> Callable[[_Job, Batch], _Value]:
    """The work as a function of its job and batch alone, so no value depends on what was solved before, or where.

    `numbers` counts those in a value.
    """

    @cached(16384, lambda found: _NUMBER_BYTES * numbers(found[0]))
    def with_losses(job: _Job, batch: Batch) -> tuple[_Value, Losses]:
        losses = with_losses(job, batch.first)[1].copy() if batch.place else Losses()
        return work(job, batch, losses), losses

    return lambda job, batch: with_losses(job, batch)[0]


def _place(distances: Iterable[float]) -> tuple[int, ...]:
    return tuple(round(log2(distance) / _BITS_PER_PLACE) for distance in distances)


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


def _measured(work: Callable[[float], Sizes], expected: float) -> float:
    """The most that any of its numbers loses. A loss shows only while some bits are left."""
    bits, coarse = in_longer_numbers(work, expected + GUARD)
    while bits < _MOST_LOST:
        more, fine = in_longer_numbers(work, bits + 1 + bits // 5)
        if (worst := worst_error((number for number, _ in coarse), fine)) < -GUARD:
            return max(bits + worst, 0)
        bits, coarse = more, fine
    raise _kernel.Singular
