"""Raises the working precision until each value has its digits, is zero, or cannot be had."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, inf
from typing import NamedTuple

from loopcore.errors import DivergentIntegral, LoopError, PrecisionError
from loopcore.exact.ball import BITS_PER_DIGIT, Ball, log_sum, magnitude
from loopcore.notation import Exact, Integral
from loopcore.numeric.arithmetic.common import SingularSystem
from loopcore.numeric.compiled_pass import compiled_pass
from loopcore.numeric.plan.patterns import InSymbols, Plan, Want, pattern_of, plan_for
from loopcore.numeric.transport import Outcome, Pass, Scales, Settings
from loopcore.result import shortened

Value = dict[int, Ball]
"""By power of eps, in the user's units, with the error that is reported."""

SAFETY = 5
"""log2 of the reported error over the estimated one."""
GUARD = 20
"""The bits that a first pass adds for losses, and for `SAFETY`."""
_MAX_LOSS = 8200
"""The most bits that retries add: enough for four powers of a ratio of 1e600."""
_MAX_SPARE = 100
"""A shortfall may be one of rounding, which only a wider number cures. So later retries also add the spare bits."""
_RETRY_MARGIN = 8
"""The loss differs a little from pass to pass."""
_MAX_PASSES = 8
"""A hidden value at least triples the tolerance in each, so these reach `_MAX_LOSS`."""
_LIKELY_LIFT = 0.75
"""Too high a guess at a hidden value costs a pass, and too low a one costs bits."""
REGIONS_PER_LOOP = 2
"""On a threshold a soft loop goes as (s - threshold)^(-2 eps)."""


class Query(NamedTuple):
    s: Exact
    qq: Exact
    digits: int
    want: Want
    path: int = 0
    sheet: int = 1

    @property
    def bits(self) -> int:
        return ceil(self.digits * BITS_PER_DIGIT)


class _Short(NamedTuple):
    """What a value needs of the next pass."""

    bits: float = 0
    regions: int = 0
    reached: float = 0
    """The bits that held."""


def settle(integrals: Sequence[Integral], query: Query, known: InSymbols | None = None) -> list[Value | LoopError]:
    """The values of integrals that share a system. Only those that fall short are computed again.

    `known` is their pattern, if the caller has it.
    """
    found: list[Value | LoopError | _Short] = [_Short()] * len(integrals)
    settings = Settings(query.bits + GUARD, query.bits, query.path, sheet=query.sheet)
    singular, cause = False, "its terms cancel too deeply"
    for done in range(_MAX_PASSES):
        pending = [i for i, value in enumerate(found) if isinstance(value, _Short)]
        if not pending or settings.tolerance > query.bits + _MAX_LOSS:
            break
        if known is None or len(pending) < len(known[0]):
            known = pattern_of([integrals[i] for i in pending], query.want.ds)
        pattern, masses = known
        scales = Scales(masses, query.qq, query.s)
        plan = plan_for(pattern, query.want.order, not query.s, settings.regions, scales.tiers)
        run = Pass(plan.stage, scales, settings)
        try:
            outcome = compiled_pass(plan, scales, query.s, settings)
            if not outcome or (run.is_in_doubt(outcome) and run.singularities(query.s).is_crowded):
                outcome = run.at(query.s, plan.loops if query.want.order is None else None)
        except SingularSystem:  # it is so for certain only at a precision that tells the inputs apart
            if singular:
                raise
            singular, settings = True, settings._replace(tolerance=settings.tolerance + _exact_bits(scales, query))
            continue
        except PrecisionError as error:
            cause = str(error)
            break
        for output, i in enumerate(pending):
            found[i] = _judge(integrals[i], plan, run, outcome, output, query)
        spare_bits = min(outcome.spare_bits, _MAX_SPARE) if done else 0
        settings = _raised(settings, [value for value in found if isinstance(value, _Short)], spare_bits)
        settings = settings._replace(is_stiff=outcome.is_stiff)
    return [
        _failure(integral, query, value.reached, cause) if isinstance(value, _Short) else value
        for integral, value in zip(integrals, found, strict=True)
    ]


def _judge(
    integral: Integral, plan: Plan, run: Pass, outcome: Outcome, output: int, query: Query
) -> Value | LoopError | _Short:
    bold = query.want.order is not None
    if not bold and not _is_finite(plan, outcome, output):
        return _divergent(integral, query, "s is on one of its thresholds")
    orders = range(plan.stage.program.depth if bold else 0)
    if not (run.settings.regions or (outcome.vacuum.has_limits and all(outcome.has_limit(output, n) for n in orders))):
        return _Short(regions=REGIONS_PER_LOOP * max(plan.loops))
    value = read(plan, run.scales, outcome, output, query)
    if value is None:
        return _divergent(integral, query, "a pole in eps is left after its counterterms")
    dimension = plan.dimensions[output]
    shortfalls = (_shortfall(ball, integral, dimension, run.scales, outcome, query) for ball in value.values())
    missing = max(shortfalls, default=0)
    if missing <= 0:
        return value
    return _Short(missing, 0, min((ball.size - ball.error for ball in value.values() if ball.re or ball.im), default=0))


def _raised(settings: Settings, shorts: Sequence[_Short], spare_bits: int) -> Settings:
    missing = max((short.bits for short in shorts), default=0)
    extra = ceil(min(missing, _MAX_LOSS)) + _RETRY_MARGIN + spare_bits if missing else 0
    regions = max([settings.regions, *(short.regions for short in shorts)])
    return settings._replace(tolerance=settings.tolerance + extra, regions=regions)


def _is_finite(plan: Plan, outcome: Outcome, output: int) -> bool:
    vacuum = plan.vacuum_parts[output]
    return outcome.has_limit(output, plan.loops[output]) and outcome.vacuum.infinite.isdisjoint(vacuum)


def read(plan: Plan, scales: Scales, outcome: Outcome, output: int, query: Query) -> Value | None:
    """One output in the user's units. A value that its error hides becomes 0. None if poles are left."""
    loops, order = plan.loops[output], query.want.order
    if (
        order is None
        and not outcome.is_checked
        and any(_is_left(outcome, output, pole, loops) for pole in range(loops))
    ):
        return None
    unit = scales.unit * plan.dimensions[output]
    real = not outcome.is_checked and scales.is_real(plan.cuts[output], query.s)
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


def _shortfall(ball: Ball, integral: Integral, dimension: int, scales: Scales, outcome: Outcome, query: Query) -> float:
    """The bits that are missing."""
    if ball.re or ball.im:
        return ball.error - (ball.size - query.bits) + 1
    # No digit shows. It is zero if it stays hidden at a precision that tells all the inputs apart.
    scale = max(scales.unit, magnitude(query.s) if query.s else -inf)
    natural = dimension * scale - query.bits
    if ball.error > natural:  # the loss is still measured well, and may be all that hides it
        missing = ball.error - natural
        return min(missing, max(missing - _lift(integral, scale), query.bits + outcome.tolerance / 8))
    smallest = min(0, dimension * scale) - query.bits
    distinct = natural - _exact_bits(scales, query)
    return min(ball.error - min(smallest, distinct), 2 * outcome.tolerance)


def _lift(integral: Integral, scale: float) -> float:
    """The bits by which primes on light masses are likely to raise a value. At most, each divides by its own mass."""
    masses = zip(integral.arguments, integral.primes, strict=True)
    return _LIKELY_LIFT * sum(n * (scale - magnitude(mass)) for mass, n in masses if isinstance(mass, Exact) and mass)


def _exact_bits(scales: Scales, query: Query) -> int:
    """How small, in bits, a low power of a difference of the inputs can be without being zero."""
    inputs = [number for number in (*scales.masses.values(), query.s, query.qq) if number]
    return 40 + 3 * max((number / inputs[0]).bits for number in inputs)


def subject(integral: Integral, query: Query) -> str:
    """What was asked for, as an error names it."""
    ds = query.want.ds
    return ("" if not ds else "d/ds " if ds == 1 else f"(d/ds)^{ds} ") + shortened(str(integral), 200)


def _divergent(integral: Integral, query: Query, cause: str) -> DivergentIntegral:
    return DivergentIntegral(f"{subject(integral, query)} diverges at s = {shortened(str(query.s))}: {cause}")


def _failure(integral: Integral, query: Query, bits: float, cause: str) -> PrecisionError:
    digits = max(0, min(int(bits / BITS_PER_DIGIT), query.digits - 1))
    what = f"{subject(integral, query)} at s = {shortened(str(query.s))}"
    return PrecisionError(f"{what} reached {digits} of {query.digits} digits: {cause}", digits)
