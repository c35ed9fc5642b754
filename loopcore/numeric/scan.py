"""One integral over an array of s in double precision, read from the local series of one transport."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy
from numpy.typing import NDArray

from loopcore.errors import InputError, LoopError, PrecisionError
from loopcore.notation import Exact, Integral, exact
from loopcore.numeric import driver
from loopcore.numeric.arithmetic import compiled
from loopcore.numeric.arithmetic.common import SingularSystem, accuracy
from loopcore.numeric.path.discs import Disc, Indices, Points, routes_through
from loopcore.numeric.path.route import Readings, Route, Step
from loopcore.numeric.plan.patterns import Want, pattern_of, plan_for
from loopcore.numeric.precision import SAFETY
from loopcore.numeric.sweep import WIDEST, bands
from loopcore.numeric.transport import ZERO, Pass, Scales, Settings, Vacuum
from loopcore.topology.graph import thresholds
from loopcore.topology.infrared import infrared_cause

DIGITS = 13
_TOLERANCES = (62, 130)
_ROUNDING = 2.0**-52
_FEWEST_POINTS = 3


def scan_array(integral: Integral, s: Any, qq: Exact, masses: Mapping[str, Exact]) -> Points:
    driver.check_integral(integral)
    driver.checked_request(ZERO, qq, DIGITS, Want())
    given = _as_array(s)
    flat = given.ravel()
    if given.dtype == object:
        flat = numpy.array([exact(point, masses) for point in flat], dtype=object)
    elif not numpy.isfinite(flat).all():
        raise InputError("s must be finite, but the array holds NaN or infinity")
    points = flat.astype(numpy.complex128)
    values = numpy.full(len(points), numpy.nan, dtype=numpy.complex128)
    for band in bands(numpy.frexp(abs(points))[1], [integral]):
        pending = band
        for tolerance in _TOLERANCES:
            # A retry pays when the working precision was short, not for a few points near a zero.
            if len(pending) >= _FEWEST_POINTS and len(pending) > len(band) // 20:
                values[pending] = _from_series(integral, points[pending], qq, tolerance)
                pending = band[~numpy.isfinite(values[band])]
    pending = numpy.flatnonzero(~numpy.isfinite(values))
    rest = [exact(point) for point in flat[pending]]
    distinct = list(dict.fromkeys(rest))
    results = dict(zip(distinct, driver.renormalized_many([integral], distinct, qq, DIGITS + 1), strict=True))
    for i, point in zip(pending, rest, strict=True):
        (result,) = results[point]
        if isinstance(result, LoopError):
            raise result
        values[i] = value = complex(result)
        if result.value and not (isfinite(abs(value)) and abs(value) > numpy.finfo(float).tiny):
            raise PrecisionError(f"{integral} at s = {point} is outside the range of doubles: use evaluate")
    return values.reshape(given.shape)


def _as_array(s: Any) -> NDArray[Any]:
    """Doubles stay as they are. Anything else is read as `evaluate` reads it."""
    if isinstance(s, numpy.ndarray) and (s.dtype in (numpy.float64, numpy.complex128) or s.dtype.kind in "iu"):
        return numpy.asarray(s)
    if isinstance(s, numpy.ndarray):
        return numpy.array(list(s.flat), dtype=object).reshape(s.shape)
    objects = numpy.array(list(s) if hasattr(s, "__next__") else s, dtype=object)
    kinds = set(map(type, objects.flat))
    return objects.astype(complex) if kinds <= {float, complex, numpy.float64} else objects


def _from_series(integral: Integral, points: Points, qq: Exact, tolerance: int) -> Points:
    """NaN where the digits do not hold."""
    values: Points = numpy.full(len(points), numpy.nan, dtype=numpy.complex128)
    pattern, masses = pattern_of([integral], 0)
    plan = plan_for(pattern, None, False, 0)
    if not plan.stage.cuts or infrared_cause(pattern[0], False):
        return values
    run = Pass(plan.stage, Scales(masses, qq, exact(float(abs(points).max()))), Settings(tolerance, tolerance))
    unit = run.scales.unit
    with numpy.errstate(all="ignore"):
        upper = numpy.ldexp(points.real, -unit) + 1j * numpy.ldexp(abs(points.imag), -unit)
        usable = numpy.flatnonzero((abs(upper) < 2.0**WIDEST) & ((points.imag >= 0) | run.scales.physical))
        targets = upper[usable]
        with suppress(SingularSystem, LoopError):
            routes = routes_through(run.singularities(ZERO), targets)
            # The two runs of a stiff route would not have the same terms.
            routes = [(route, discs) for route, discs in routes if not compiled.is_stiff(route)]
            vacuum = run.vacuum([route for route, _ in routes])
            for route, discs in routes:
                for members, found in _read(run, vacuum, plan.loops[0], route, discs, targets):
                    values[usable[members]] = found
        values[:] = numpy.ldexp(values.view(float), unit * plan.dimensions[0]).view(complex)
        values[abs(values) < 2.0**-1000] = numpy.nan
    if run.scales.physical:
        values.imag[points.imag < 0] *= -1
        values.imag[(points.imag == 0) & (points.real < thresholds(integral)[0].real)] = 0
    return values


def _read(
    run: Pass, vacuum: Vacuum, order: int, route: Route, discs: list[Disc], points: Points
) -> Iterator[tuple[Indices, Points]]:
    for disc in discs:
        route.steps[disc.step] = route.steps[disc.step]._replace(samples=None)
    readings = run.transport(ZERO, route, vacuum).readings
    first, tolerance = 0, run.tolerance_on(route)
    for disc in discs:
        step = route.steps[disc.step]
        count = accuracy(run.stage.program, step, tolerance).terms + 1
        yield disc.members, _sum(readings, range(first, first + count), order, step, points[disc.members])
        first += count


def _sum(readings: Readings, samples: range, order: int, step: Step, points: Points) -> Points:
    """Horner's rule, with a bound on what doubles lose in it and in standing for a decimal s."""
    coefficients, errors = map(numpy.array, readings.doubles(samples, 0, order))
    scale = 2.0**-step.radius_exponent
    t = (points - step.offset) * scale
    n = numpy.arange(len(samples))
    powers = abs(t).max() ** n
    sizes = abs(coefficients) * powers
    tails = numpy.cumsum(sizes[::-1])[::-1] + sizes[-3:].sum()
    used = max(int(numpy.count_nonzero(tails > _ROUNDING * tails[0] / 16)), 1)
    total = numpy.full(len(t), coefficients[used - 1])
    for coefficient in coefficients[: used - 1][::-1]:
        total *= t
        total += coefficient
    slope = (n * sizes).sum() / max(abs(t).max(), _ROUNDING) * scale
    error = _ROUNDING * (((2 * n + 2) * sizes).sum() + slope * abs(points).max())
    error += 2.0**SAFETY * ((errors * powers)[:used].sum() + tails[min(used, len(tails) - 1)])
    return numpy.where(error <= 10.0**-DIGITS * abs(total), total, numpy.nan)
