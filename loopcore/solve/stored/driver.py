"""Integrals from the equations that their plugins store."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from math import ceil, inf

from loopcore.caches import cached
from loopcore.errors import DivergentIntegral, InputError, LoopError, PluginError, PrecisionError, raised
from loopcore.exact.ball import Ball, log_sum, magnitude
from loopcore.notation import Exact, Integral
from loopcore.solve.limits import limit
from loopcore.solve.precision import Cancellation, Effort, Estimate, Inconclusive, Series, largest_term, settle
from loopcore.solve.request import Request
from loopcore.solve.stored.arithmetic.compiled import SingularSystem
from loopcore.solve.stored.host import Outcome
from loopcore.solve.stored.passes import Pass, Scales
from loopcore.solve.stored.plan.patterns import InSymbols, Plan, grouped, pattern_of, plan_for
from loopcore.solve.zeros import Inputs, generic_zeros
from loopcore.topology.registry import topology

SAFETY = 5
"""log2 of the reported error over the estimated one."""
GUARD = 20
"""The bits that a first pass adds for losses, and for `SAFETY`."""
REGIONS_PER_LOOP = 2
"""On a threshold a soft loop goes as (s - threshold)^(-2 eps)."""
_MOST_EFFORT = Effort(retries=7, bits=8200)
"""Enough for four powers of a ratio of 1e600."""
_MOST_SURPLUS = 100
"""The step between two widths of the kernel. Beyond the widest, more bits would only lead to FLINT."""
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def solve(integrals: Sequence[Integral], request: Request) -> list[Series | LoopError]:
    """Those that it pays to solve together share a system."""
    known = pattern_of(integrals, request.ds)
    found: dict[int, Series | LoopError] = {}
    for group in grouped(*known):
        values = _together([integrals[i] for i in group], request, known if group == [*range(len(integrals))] else None)
        found.update(zip(group, values, strict=True))
    return [found[i] for i in range(len(integrals))]


def _together(integrals: Sequence[Integral], request: Request, known: InSymbols | None) -> list[Series | LoopError]:
    try:
        return _settled(integrals, request, known)
    except SingularSystem:
        if len(integrals) > 1:
            return [_together([integral], request, None)[0] for integral in integrals]
        if topology(integrals[0].name).by_parts:
            return [InputError(f"the stored equations of {integrals[0]} are singular at these masses")]
        return [_from_nearby_masses(integrals[0], request)]


def _settled(integrals: Sequence[Integral], request: Request, known: InSymbols | None) -> list[Series | LoopError]:
    found = settle(len(integrals), _Passes(integrals, request, known), request, _MOST_EFFORT)
    if (order := request.order or 0) >= 0:
        return found
    return [one if isinstance(one, LoopError) else {n: c for n, c in one.items() if n <= order} for one in found]


class _Passes:
    """The attempts at integrals that share a system. `known` is their pattern, if the caller has it."""

    def __init__(self, integrals: Sequence[Integral], request: Request, known: InSymbols | None) -> None:
        self._integrals, self._request, self._known = integrals, request, known
        self._regions, self._is_stiff, self._was_singular = 0, False, False
        self._order = None if request.order is None else max(request.order, 0)
        """On a threshold, also one of a vacuum value, a soft region's poles may show only as a logarithm at eps^0."""

    def __call__(self, pending: Sequence[int], effort: Effort) -> list[Estimate | Inconclusive | LoopError]:
        request, integrals = self._request, [self._integrals[i] for i in pending]
        if self._known is None or len(pending) < len(self._known[0]):
            self._known = pattern_of(integrals, request.ds)
        pattern, masses = self._known
        scales = Scales(masses, request.qq, request.s)
        regions, tolerance = self._regions, request.bits + GUARD + effort.bits
        plan = plan_for(pattern, self._order, not request.s, regions, scales.tiers)
        try:
            outcome = Pass(plan, scales, request, tolerance, regions, not effort.bits, self._is_stiff).run()
        except SingularSystem:  # it is so for certain only at a precision that tells the inputs apart
            if self._was_singular:
                raise
            self._was_singular = True
            return [Inconclusive(_telling_bits(scales, request))] * len(pending)
        self._is_stiff = outcome.is_stiff
        # A shortfall may be one of rounding, which only a wider number cures.
        surplus = min(outcome.spare_bits, _MOST_SURPLUS) if effort.retries else 0
        found: list[Estimate | Inconclusive | LoopError] = []
        for output, integral in enumerate(integrals):
            depth = plan.stage.program.depth
            limits = outcome.has_limit[output * depth : (output + 1) * depth]
            if request.order is None and not (all(limits) and outcome.has_finite_vacuum[output]):
                found.append(DivergentIntegral("diverges at this s: s is on one of its thresholds"))
            elif not (regions or (outcome.vacuum_has_limits and all(limits))):  # its regions must be told apart
                self._regions = REGIONS_PER_LOOP * max(plan.loops)
                found.append(Inconclusive(0))
            elif request.order is None and outcome.has_pole[output]:
                found.append(DivergentIntegral("diverges at this s: a pole in eps is left after its counterterms"))
            else:
                series = read(plan, scales, outcome, 0, output, self._order, bool(outcome.is_real[output]))
                if self._order != request.order:  # the further orders only tell how soon a pole counts as zero
                    asked = request.order or 0
                    series = {n: c for n, c in series.items() if n <= asked or c.error < c.size - request.bits - 1}
                known = partial(cancellation, series, integral, plan.dimensions[output], request, request.s, surplus)
                found.append(Estimate(series, known if regions else partial(_of_limit, known, integral, request)))
        return found


def read(
    plan: Plan, scales: Scales, outcome: Outcome, sample: int, output: int, order: int | None, real: bool
) -> Series:
    """One output in the user's units. A value that its error hides becomes 0."""
    loops, unit = plan.loops[output], scales.unit * plan.dimensions[output]
    series = {}
    for power in [0] if order is None else range(-loops, order + 1):
        re, im, exponent, error = outcome.readings.ball(sample, output, power + loops)
        ball = Ball(re, 0 if real else im, exponent + unit, error + unit + SAFETY)
        size = ball.size
        series[power] = ball if size > ball.error else Ball(error=log_sum(size, ball.error))
    return series


def cancellation(
    series: Series, integral: Integral, dimension: int, request: Request, s: Exact, surplus: float, power: int
) -> Cancellation:
    """By its dimension, an integral is a power of its scales. Each prime may divide it by its own mass instead."""
    masses = [mass for mass in integral.arguments if isinstance(mass, Exact)]
    sizes = [magnitude(scale) for scale in (*masses, s) if scale] or [magnitude(request.qq)]
    lift = sum(n * (max(sizes) - magnitude(mass)) for mass, n in zip(masses, integral.primes, strict=True) if mass)
    least = min(dimension * max(sizes), dimension * min(sizes))
    likely = dimension * max(sizes) + lift
    return Cancellation(largest_term(series, least), Inputs([*masses, s, request.qq]), likely, surplus)


def _of_limit(known: Callable[[int], Cancellation], integral: Integral, request: Request, power: int) -> Cancellation:
    """Where no region is dropped, a value is the limit of those beside it. So it has the zeros of unrelated masses."""
    return known(power)._replace(vanishes_anywhere=lambda: power in _generic_zeros(integral, request))


@cached(64)
def _generic_zeros(integral: Integral, request: Request) -> list[int]:
    return generic_zeros(lambda one, own: solve([one], own)[0], integral, request)


def _telling_bits(scales: Scales, request: Request) -> int:
    """How small, in bits, a low power of a difference of the inputs can be without being zero."""
    inputs = [number for number in (*scales.masses.values(), request.s, request.qq) if number]
    return 2 * GUARD + 3 * max((number / inputs[0]).bits for number in inputs)


def _from_nearby_masses(integral: Integral, request: Request) -> Series | LoopError:
    """Where a plugin's equations degenerate for every s. Moves the primed masses, then all but zeros, then all."""
    masses = [mass for mass in integral.arguments if isinstance(mass, Exact)]
    smallest = min((magnitude(number) for number in (*masses, request.s) if number), default=inf)
    primed = [bool(mass and count) for mass, count in zip(masses, integral.primes, strict=True)]

    def near(moved: Sequence[bool], bits: float, direction: int, finer: Request) -> Series:
        shift = Fraction(2) ** ((0 if smallest == inf else int(smallest)) - ceil(bits))
        nearby = [mass + shift * prime**2 * move for mass, prime, move in zip(masses, _PRIMES, moved, strict=False)]
        return raised(_settled([Integral(integral.name, tuple(nearby), integral.primes)], finer, None)[0])

    for moved in filter(any, dict.fromkeys((tuple(primed), tuple(map(bool, masses)), (True,) * len(masses)))):
        try:
            found = limit(partial(near, moved), request, GUARD)
        except SingularSystem:
            continue
        except (DivergentIntegral, PrecisionError) as error:
            return error
        return PrecisionError("does not settle as its masses are approached") if found is None else found
    raise PluginError(f"the equations of {integral.name} are singular, or lack a boundary value, at all masses")
