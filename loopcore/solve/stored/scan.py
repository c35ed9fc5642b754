"""One integral over an array of s in double precision, read from the local series of one transport."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from math import isfinite
from typing import Any

import numpy
from numpy.typing import NDArray

from loopcore.errors import LoopError, PrecisionError
from loopcore.notation import Integral, exact
from loopcore.solve.precision import Effort, Estimate, Inconclusive, settle
from loopcore.solve.request import Request
from loopcore.solve.stored.arithmetic.compiled import DOUBLE_BITS, SingularSystem
from loopcore.solve.stored.discs import FEWEST_POINTS, WIDEST, Disc, Indices, routes_through
from loopcore.solve.stored.driver import GUARD, SAFETY
from loopcore.solve.stored.host import Outcome, Route
from loopcore.solve.stored.passes import Pass, Scales
from loopcore.solve.stored.plan.patterns import pattern_of, plan_for
from loopcore.solve.stored.sweep import bands
from loopcore.topology.graph import thresholds
from loopcore.topology.infrared import infrared_cause

_MOST_EFFORT = Effort(retries=1, bits=DOUBLE_BITS)
"""The second attempt takes the kernel's next width."""
_NAN = complex("nan+nanj")

Points = NDArray[Any]
"""Of complex doubles or long doubles."""
Errors = NDArray[numpy.float64]


def along_one_path(integral: Integral, points: Points, request: Request, errors: Errors | None = None) -> Points:
    """In the type of the points. NaN where the series do not give the digits. It fills in `errors`."""
    values = numpy.full(len(points), _NAN, dtype=points.dtype)

    def attempt(band: Indices, _: Sequence[int], effort: Effort) -> list[Estimate | Inconclusive]:
        pending = band[~numpy.isfinite(values)[band]] if effort.retries else band
        if len(pending) < FEWEST_POINTS:
            raise PrecisionError("the points that are left need paths of their own")
        with numpy.errstate(all="ignore"), suppress(SingularSystem, LoopError):
            tolerance = request.bits + GUARD + effort.bits
            for members, found, error in _from_series(integral, points[pending], request, tolerance):
                values[pending[members]] = found
                if errors is not None:
                    errors[pending[members]] = error
        return [Inconclusive(_MOST_EFFORT.bits)]

    if 10.0**-request.digits >= numpy.finfo(points.dtype).eps:
        for band in bands(numpy.frexp(abs(points))[1], [integral]):
            settle(1, partial(attempt, band), request, _MOST_EFFORT)
    return values


def _from_series(
    integral: Integral, points: Points, request: Request, tolerance: int
) -> Iterator[tuple[Indices, Points, float]]:
    """For each disc, its points, their values and a bound on their errors."""
    pattern, masses = pattern_of([integral], request.ds)
    scales = Scales(masses, request.qq, exact(float(abs(points).max())))
    plan = plan_for(pattern, None, False, 0, scales.tiers)
    if not plan.stage.cuts or infrared_cause(pattern[0], False):
        return
    run, exponent = (
        Pass(plan, scales, request._replace(s=exact(0), order=None), tolerance),
        scales.unit * plan.dimensions[0],
    )
    upper = numpy.ldexp(points.view(points.real.dtype), -scales.unit).view(points.dtype)
    numpy.abs(upper.imag, out=upper.imag)
    usable = numpy.flatnonzero(
        (abs(upper) < 2.0**WIDEST) & ((points.imag >= 0) | (scales.physical and request.sheet == 1))
    )
    targets, lowest = upper[usable], thresholds(integral)[0].real
    routes: list[tuple[Route, list[Disc]]] = []

    def lay(singular: Any) -> list[Route]:
        routes[:] = routes_through(singular, targets.astype(complex, copy=False))
        for route, discs in routes:
            for disc in discs:
                route.legs[disc.step].samples = -1
        return [route for route, _ in routes]

    for outcome, (route, discs) in zip(run.run(lay).along, routes, strict=True):
        for members, found, error in _read(outcome, plan.loops[0], route, discs, targets):
            values, error = (
                numpy.ldexp(found.view(found.real.dtype), exponent).view(found.dtype),
                numpy.ldexp(error, exponent),
            )
            sizes, here = abs(values), points[usable[members]]
            if scales.physical:  # the lower half plane is the mirror image of the upper
                values.imag[here.imag < 0] *= -1
                values.imag[(here.imag == 0) & (here.real < lowest)] = 0
            values[
                ~((sizes >= max(error * 10.0**request.digits, 2.0**-900)) & (sizes < 2.0**1000) & isfinite(error))
            ] = _NAN
            yield usable[members], values, error


def _read(
    outcome: Outcome, order: int, route: Route, discs: list[Disc], points: Points
) -> Iterator[tuple[Indices, Points, float]]:
    first = 0
    for disc in discs if outcome.terms else ():
        count = outcome.terms[disc.step + 1] + 1
        high, low, errors = map(numpy.array, outcome.readings.doubles(range(first, first + count), 0, order))
        yield disc.members, *_sum(high.astype(points.dtype) + low, errors, route.legs[disc.step], points[disc.members])
        first += count


def _sum(coefficients: Points, errors: Errors, step: Any, points: Points) -> tuple[Points, float]:
    """Horner's rule, with a bound on what the points' type loses in it and in standing for a decimal s."""
    rounding, scale = float(numpy.finfo(points.dtype).eps), 2.0**-step.radius_exponent
    t = (points - step.offset) * scale
    n, furthest = numpy.arange(len(coefficients)), float(abs(t).max())
    sizes = abs(coefficients) * furthest**n
    tails = numpy.cumsum(sizes[::-1])[::-1] + sizes[-3:].sum()
    used = max(int(numpy.count_nonzero(tails > rounding * tails[0] / 2**SAFETY)), 1)
    total = numpy.full(len(t), coefficients[used - 1])
    for coefficient in coefficients[: used - 1][::-1]:
        total *= t
        total += coefficient
    slope = (n * sizes).sum() / max(furthest, rounding) * scale
    error = rounding * (((2 * n + 2) * sizes).sum() + slope * abs(points).max())
    return total, error + 2.0**SAFETY * ((errors * furthest**n)[:used].sum() + tails[min(used, len(tails) - 1)])
