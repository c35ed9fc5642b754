"""One integral over an array of s in double precision."""

from __future__ import annotations

from collections.abc import Callable
from math import isfinite
from typing import Any

import numpy
from numpy.typing import NDArray

from loopcore.errors import DivergentIntegral, InputError, PrecisionError, raised
from loopcore.notation import Exact, Integral, exact
from loopcore.solve import driver
from loopcore.solve.choice import goes_by_parts
from loopcore.solve.request import Request
from loopcore.solve.stored.scan import Errors, Points, along_one_path

DIGITS = 13


def scan_array(
    integral: Integral,
    s: Any,
    qq: Exact,
    sheet: int = 1,
    nan_if_infinite: bool = False,
    read: Callable[[Any], Any] = lambda point: point,
) -> Points:
    """`read` gives a float the exact value that it has among the other numbers of the request."""
    driver.check_integral(integral)
    request = Request(DIGITS, qq=qq, sheet=sheet).checked()
    given = _as_array(s)
    flat = given.ravel()
    if given.dtype == object:
        flat = numpy.array([exact(read(point)) for point in flat], dtype=object)
    elif not numpy.isfinite(flat).all():
        raise InputError("s must be finite, but the array holds NaN or infinity")
    values = _shared(integral, flat.astype(numpy.complex128), request)
    pending = numpy.flatnonzero(~numpy.isfinite(values))
    rest = [exact(read(point)) for point in flat[pending]]
    distinct = list(dict.fromkeys(rest))
    results = dict(zip(distinct, driver.table([integral], distinct, request._replace(digits=DIGITS + 1)), strict=True))
    for i, point in zip(pending, rest, strict=True):
        (outcome,) = results[point]
        if nan_if_infinite and isinstance(outcome, DivergentIntegral):
            continue
        result = raised(outcome)
        values[i] = value = complex(result)
        if result.value and not (isfinite(abs(value)) and abs(value) > numpy.finfo(float).tiny):
            raise PrecisionError(f"{integral} at s = {point} is outside the range of doubles: use evaluate")
    return values.reshape(given.shape)


def scan_pairs(
    integral: Integral, s_high: Points, s_low: Points, qq: Exact, digits: int, ds: int = 0, sheet: int = 1
) -> tuple[Points, Points, Errors]:
    """Each s and each value is a sum of two doubles. Returns the two parts of the values, and their errors.

    A value that falls short of its digits is NaN. The sums use NumPy's long double, which on x86-64 holds about 17.
    """
    driver.check_integral(integral)
    request = Request(digits, qq=qq, ds=ds, sheet=sheet).checked()
    errors = numpy.full(len(s_high), numpy.nan)
    values = _shared(integral, numpy.asarray(s_high, dtype=numpy.clongdouble) + s_low, request, errors)
    high = values.astype(numpy.complex128)
    return high, (values - high).astype(numpy.complex128), errors


def _as_array(s: Any) -> NDArray[Any]:
    """Doubles stay as they are. Anything else is read as `evaluate` reads it."""
    if isinstance(s, numpy.ndarray) and (s.dtype in (numpy.float64, numpy.complex128) or s.dtype.kind in "iu"):
        return numpy.asarray(s)
    if isinstance(s, numpy.ndarray):
        return numpy.array(list(s.flat), dtype=object).reshape(s.shape)
    objects = numpy.array(list(s) if hasattr(s, "__next__") else s, dtype=object)
    kinds = set(map(type, objects.flat))
    return objects.astype(complex) if kinds <= {float, complex, numpy.float64} else objects


def _shared(integral: Integral, points: Points, request: Request, errors: Errors | None = None) -> Points:
    if goes_by_parts(integral, request):
        return numpy.full(len(points), complex("nan+nanj"), dtype=points.dtype)
    return along_one_path(integral, points, request, errors)
