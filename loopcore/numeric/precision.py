"""Raises the working precision until each value has its digits, is zero, or cannot be had."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, inf, log2
from typing import NamedTuple

from loopcore.errors import DivergentIntegral, LoopError, PrecisionError
from loopcore.notation import Exact, Integral
from loopcore.numeric.ball import Ball, log_sum, magnitude
from loopcore.numeric.plan import Plan, Want, pattern_of, plan_for
from loopcore.numeric.program import SingularSystem
from loopcore.numeric.run import Outcome, Pass, Point, Settings
from loopcore.result import shortened

Value = dict[int, Ball]
"""By power of eps, in the user's units, with the error that is reported."""

SAFETY = 5
"""log2 of the reported error over the estimated one."""
GUARD = 20
"""The bits that a first pass adds for losses, and for `SAFETY`."""
_MAX_LOSS = 8200
"""The most bits that retries add: enough for four powers of a ratio of 1e600."""
_MAX_UNUSED = 100
"""A shortfall may be one of rounding, which only a wider number cures. So a retry also adds the unused bits."""
_MAX_PASSES = 8
_BITS_PER_DIGIT = log2(10)
_SPARE_ORDERS_PER_LOOP = 2


class Request(NamedTuple):
    s: Exact
    qq: Exact
    digits: int
    want: Want
    path: int = 0

    @property
    def bits(self) -> int:
        return ceil(self.digits * _BITS_PER_DIGIT)


def settle(integrals: Sequence[Integral], request: Request) -> list[Value | LoopError]:
    """The values of integrals that share a system. Only those that fall short are computed again."""
    results: dict[int, Value | LoopError] = {}
    reached = dict.fromkeys(range(len(integrals)), 0.0)
    settings = Settings(request.bits + GUARD, request.bits, request.path)
    singular, cause = False, "its terms cancel too deeply"
    for _ in range(_MAX_PASSES):
        pending = [i for i in range(len(integrals)) if i not in results]
        if not pending or settings.tolerance > request.bits + _MAX_LOSS:
            break
        pattern, masses = pattern_of([integrals[i] for i in pending], request.want.ds)
        plan = plan_for(pattern, request.want.order, not request.s, settings.regions)
        run = Pass(plan.stage, Point(masses, request.qq, request.s), settings)
        try:
            outcome = run.at(request.s, plan.loops if request.want.order is None else None)
        except SingularSystem:
            if singular:
                raise
            singular, settings = True, settings._replace(tolerance=settings.tolerance + _exact_bits(run.point, request))
            continue
        except PrecisionError as error:
            cause = str(error)
            break
        more, regions = 0.0, settings.regions
        for output, i in enumerate(pending):
            bold = request.want.order is not None
            if not bold and not _is_finite(plan, run, outcome, output):
                results[i] = _divergent(integrals[i], request, "s is on one of its thresholds")
                continue
            orders = range(plan.stage.program.depth if bold else 0)
            if not (settings.regions or (run.vacuum_has_limits and all(outcome.has_limit(output, n) for n in orders))):
                regions = _SPARE_ORDERS_PER_LOOP * max(plan.loops)
                continue
            value = read(plan, run, outcome, output, request)
            if value is None:
                results[i] = _divergent(integrals[i], request, "a pole in eps is left after its counterterms")
                continue
            missing = max((_shortfall(ball, plan, run, output, request) for ball in value.values()), default=0)
            if missing <= 0:
                results[i] = value
            else:
                more = max(more, missing)
                reached[i] = min((ball.size - ball.error for ball in value.values() if ball.re or ball.im), default=0)
        extra = ceil(min(more, _MAX_LOSS)) + 8 + min(run.unused, _MAX_UNUSED) if more else 0
        settings = settings._replace(tolerance=settings.tolerance + extra, regions=regions)
    return [
        results[i] if i in results else _failure(integral, request, reached[i], cause)
        for i, integral in enumerate(integrals)
    ]


def _is_finite(plan: Plan, run: Pass, outcome: Outcome, output: int) -> bool:
    return outcome.has_limit(output, plan.loops[output]) and all(
        run.vacuum.has_limit(plan.stage.vacuum[atom], order)
        for atom in plan.vacuum_parts[output]
        for order in range(plan.stage.program.depth)
    )


def read(plan: Plan, run: Pass, outcome: Outcome, output: int, request: Request) -> Value | None:
    """One output in the user's units. A value that its error hides becomes 0. None if poles are left."""
    loops, order = plan.loops[output], request.want.order
    if order is None and any(_is_left(outcome, output, pole, loops) for pole in range(loops)):
        return None
    unit = run.point.unit * plan.dimensions[output]
    real = run.is_real(plan.cuts[output], request.s)
    value = {}
    for power in [0] if order is None else range(-loops, order + 1):
        re, im, exponent, error = outcome.ball(output, power + loops)
        ball = Ball(re, 0 if real else im, exponent + unit, error + unit + SAFETY)
        size = ball.size
        value[power] = ball if size > ball.error else Ball(error=log_sum(size, ball.error))
    return value


def _is_left(outcome: Outcome, output: int, pole: int, loops: int) -> bool:
    """Whether a pole stands out from its own error and from that of the finite part."""
    margin = 3 * SAFETY
    if outcome.excess(output, pole) <= margin:
        return False
    return outcome.ball(output, pole).size > outcome.ball(output, loops).error + margin


def is_precise(ball: Ball, bits: int) -> bool:
    """One bit is kept for rounding the result."""
    return ball.error + 1 <= ball.size - bits and bool(ball.re or ball.im)


def _shortfall(ball: Ball, plan: Plan, run: Pass, output: int, request: Request) -> float:
    """The bits that are missing."""
    if ball.re or ball.im:
        return ball.error - (ball.size - request.bits) + 1
    # No digit shows. It is zero if it stays hidden at a precision that tells all the inputs apart.
    scale = max(run.point.unit, magnitude(request.s) if request.s else -inf)
    natural = plan.dimensions[output] * scale - request.bits
    if ball.error > natural:  # the loss is still measured well, and may be all that hides it
        return ball.error - natural
    smallest = min(0, plan.dimensions[output] * scale) - request.bits
    distinct = natural - _exact_bits(run.point, request)
    return min(ball.error - min(smallest, distinct), 2 * run.tolerance)


def _exact_bits(point: Point, request: Request) -> int:
    """How small, in bits, a low power of a difference of the inputs can be without being zero."""
    scales = [number for number in (*point.masses.values(), request.s, request.qq) if number]
    return 40 + 3 * max((number / scales[0]).bits for number in scales)


def subject(integral: Integral, request: Request) -> str:
    """What was asked for, as an error names it."""
    ds = request.want.ds
    return ("" if not ds else "d/ds " if ds == 1 else f"(d/ds)^{ds} ") + shortened(str(integral), 200)


def _divergent(integral: Integral, request: Request, cause: str) -> DivergentIntegral:
    return DivergentIntegral(f"{subject(integral, request)} diverges at s = {shortened(str(request.s))}: {cause}")


def _failure(integral: Integral, request: Request, bits: float, cause: str) -> PrecisionError:
    digits = max(0, min(int(bits / _BITS_PER_DIGIT), request.digits - 1))
    what = f"{subject(integral, request)} at s = {shortened(str(request.s))}"
    return PrecisionError(f"{what} reached {digits} of {request.digits} digits: {cause}", digits)
