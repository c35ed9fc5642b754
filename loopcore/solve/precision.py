"""The one loop that raises a working precision: attempt, measure the bits that are missing, add them, and try again.

Each solver, and each sum of integrals, gives only its `Attempt`. All sizes here are log2.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import ceil, inf
from typing import NamedTuple

from loopcore.errors import LoopError, PrecisionError
from loopcore.exact.ball import BITS_PER_DIGIT, Ball, log_sum
from loopcore.solve.request import Request
from loopcore.solve.zeros import LEAST_MARGIN, Inputs, is_seen

Series = dict[int, Ball]
"""The coefficient of each power of eps, with the error that is reported. A missing one is exactly zero."""

RETRY_MARGIN = 8
"""Bits beyond those that were missing, since a loss differs a little from one attempt to the next."""


class Effort(NamedTuple):
    retries: int = 0
    bits: int = 0
    """Beyond those of the first attempt."""


class Cancellation(NamedTuple):
    """What is known of a coefficient beside its value."""

    terms: float
    """The size of what cancels in it, or a lower bound."""
    inputs: Inputs
    likely: float = inf
    """A guess at its size, if its error hides it. Too high a guess costs an attempt, and too low a one costs bits."""
    surplus: float = 0
    """The bits that this attempt had beyond its plan. The next cannot count on them."""
    vanishes_anywhere: Callable[[], bool] = bool
    """Whether it is zero at unrelated masses too. Finding that is work."""


class Estimate(NamedTuple):
    series: Series
    cancellation: Callable[[int], Cancellation]
    """By power. It is called only for a coefficient that is short of its bits."""


class Inconclusive(NamedTuple):
    """An attempt gave no value, but one with these further bits may."""

    bits: float
    cause: str = "its terms cancel too deeply"
    reached: float = 0
    """The bits that held."""


Attempt = Callable[[Sequence[int], Effort], Sequence[Estimate | Inconclusive | LoopError]]
"""Given the places of the values that are still wanted. It may raise a PrecisionError for all of them."""


def settle(count: int, attempt: Attempt, request: Request, most: Effort) -> list[Series | LoopError]:
    """Each value has the bits asked for, is zero, or gives the cause. Only those that fall short are tried again."""
    found: list[Series | LoopError | Inconclusive] = [Inconclusive(0)] * count
    effort = Effort()
    while short := {i: one for i, one in enumerate(found) if isinstance(one, Inconclusive)}:
        try:
            outcomes = attempt(list(short), effort)
        except PrecisionError as error:
            found = [one._replace(cause=str(error)) if isinstance(one, Inconclusive) else one for one in found]
            break
        for i, outcome in zip(short, outcomes, strict=True):
            found[i] = _judged(outcome, request, effort) if isinstance(outcome, Estimate) else outcome
        if effort.retries >= most.retries or effort.bits >= most.bits:
            break
        missing = max((one.bits for one in found if isinstance(one, Inconclusive)), default=0)
        effort = Effort(effort.retries + 1, min(effort.bits + ceil(missing) + RETRY_MARGIN * (missing > 0), most.bits))
    return [_failure(one, request) if isinstance(one, Inconclusive) else one for one in found]


def _judged(estimate: Estimate, request: Request, effort: Effort) -> Series | Inconclusive:
    series, bits = estimate.series, request.bits + 1  # one is kept for rounding the result
    short = [power for power, c in series.items() if c.error > c.size - bits]
    if not short:
        return series
    missing = max(_missing_bits(estimate, power, request, effort) for power in short)
    if missing > 0:
        return Inconclusive(missing, reached=min(series[power].size - series[power].error for power in short))
    hidden = [power for power in short if not is_seen(series[power])]
    return series | {power: Ball(error=log_sum(series[power].size, series[power].error)) for power in hidden}


def _missing_bits(estimate: Estimate, power: int, request: Request, effort: Effort) -> float:
    c, bits = estimate.series[power], request.bits + 1
    terms, inputs, likely, surplus, vanishes_anywhere = estimate.cancellation(power)
    if request.is_term and c.error <= terms - bits:  # the sum asks for more if it needs them
        return 0
    if is_seen(c):
        # A retry that fell short gained less than a bit for each that was added.
        return (c.error - c.size + bits) * (2 if effort.retries else 1) + surplus
    is_leading_pole = power < 0 and any(is_seen(other) for n, other in estimate.series.items() if n > power)
    negligible = terms - bits if request.is_term else inputs.negligible(terms, bits, is_leading_pole)
    to_zero = log_sum(c.size, c.error) - negligible
    # Among scales that lie far apart, the rule for zero asks for several times the digits. Unrelated ones need few.
    if to_zero > 0 and inputs.is_wide(bits) and request.order is not None and vanishes_anywhere():
        to_zero = log_sum(c.size, c.error) - Inputs(()).negligible(terms, bits, is_leading_pole)
    # The value may lie anywhere below its error, so the steps towards the proof of a zero grow geometrically.
    to_value = max(c.error - likely, 0) + bits + effort.bits + LEAST_MARGIN / 2
    return min(to_zero, to_value) + surplus if to_zero > 0 else 0


def largest_term(series: Series, least: float) -> float:
    """Of one integral, whose dimension says that its terms are no smaller than `least`."""
    return max([least, *(c.size for c in series.values() if is_seen(c))])


def _failure(short: Inconclusive, request: Request) -> PrecisionError:
    digits = request.digits + request.guard
    reached = min(int(max(short.reached, 0) / BITS_PER_DIGIT), digits - 1)
    return PrecisionError(f"reached {reached} of {digits} digits: {short.cause}", reached)
