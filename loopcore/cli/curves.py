"""Values along a range of real s, of a mass or of Q^2, for `scan` and `plot`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from math import isfinite
from typing import Any, NamedTuple

import numpy
from more_itertools import chunked
from numpy.typing import NDArray

from loopcore.batch.compiled import is_worth_preparing, prepared, printable_values
from loopcore.cli import options as shared
from loopcore.errors import InputError, LoopError
from loopcore.expressions import number, outcomes
from loopcore.notation import Exact, exact
from loopcore.notation.symbols import KEYS
from loopcore.notation.tokens import plain_name
from loopcore.notation.values import read_value
from loopcore.result import Result
from loopcore.solve.request import Request
from loopcore.solve.scan import scan_pairs
from loopcore.topology.reading import Subject, plain_integral

MAX_POINTS = 100_000
_CHUNK = 1_000  # points that share a transport
_GRID_DIGITS = 15


class Values(NamedTuple):
    """Most are in the arrays. Where those have NaN, `others` has the value, or the cause that there is none."""

    values: NDArray[numpy.clongdouble]
    errors: NDArray[numpy.float64]
    others: dict[int, Result | LoopError]


def add_range(parser: ArgumentParser, points: int) -> None:
    parser.add_argument("--over", default="s", type=plain_name, metavar="NAME", help="s, qq or a symbol (default: s)")
    parser.add_argument("--from", dest="start", default="0", metavar="X", help="its first value (default: 0)")
    parser.add_argument("--to", dest="stop", required=True, metavar="X", help="its last value")
    parser.add_argument("--points", type=int, default=points, metavar="N", help=f"both ends count (default: {points})")
    parser.add_argument("--sqrt", action="store_true", help="--from and --to give its root, which is spaced evenly")
    parser.add_argument("--log", action="store_true", help="space the points by equal ratios")
    shared.add(parser, "--s", "--qq", "--set", "--families", "--jobs", "--sheet")


def request(options: Namespace) -> tuple[list[str], list[Subject], list[float]]:
    """The labels, the subjects and the grid."""
    over = options.over
    labels, subjects = shared.request(options, varied=[over])
    used = (one.symbols.of_masses(one.tree) | one.symbols.reached([one.tree, *KEYS.values()]) for one in subjects)
    if over not in KEYS and not any(over in names for names in used):
        raise InputError(f"--over takes s, qq or a symbol of the expression, and {over} is none of these")
    return labels, subjects, _grid(options, subjects[0])


def _grid(options: Namespace, subject: Subject) -> list[float]:
    """The values, or their roots. Each is a short decimal, so that the one that is printed is the one that is used."""
    start, stop = _end(options.start, "--from", options, subject), _end(options.stop, "--to", options, subject)
    if not 2 <= options.points <= MAX_POINTS:
        raise InputError(f"--points must be from 2 to {MAX_POINTS:,}; use eval for one, and batch for more")
    if options.log and not (min(start, stop) > 0 or max(start, stop) < 0):
        raise InputError("with --log, --from and --to must have the same sign, and neither may be 0")
    if options.over == "qq" and min(start, stop) <= 0:
        raise InputError("qq must be positive: give --from and --to above 0")
    if options.log:
        spaced = numpy.geomspace(start, stop, options.points)
    else:
        # Weighted ends, so that a point that should be 0 is not left with the rounding of the others.
        steps = numpy.arange(options.points)
        spaced = (start * steps[::-1] + stop * steps) / steps[-1]
        spaced[1:-1][abs(spaced[1:-1]) < 1e-15 * min(abs(start), abs(stop))] = 0
    points = list(map(rounded, spaced.tolist()))
    if len(set(points)) < len(points):
        raise InputError(f"the points must differ within {_GRID_DIGITS} digits: widen the range, or use batch")
    return points


def rounded(point: float) -> float:
    return float(f"{point:.{_GRID_DIGITS}g}")


def _end(text: str, option: str, options: Namespace, subject: Subject) -> float:
    tree = read_value(text, option)
    if subject.symbols.is_varied(tree):
        raise InputError(f"{option} cannot depend on {options.over}, which is varied")
    value = number(tree, subject.symbols, option)
    if not value.is_real:
        raise InputError(f"{option} must be real; for complex values, use batch or loopcore.scan")
    if options.sqrt and value.re < 0:
        raise InputError(f"with --sqrt, {option} cannot be negative")
    end = float(value.re)
    if not isfinite(end * end if options.sqrt else end * MAX_POINTS * 2):
        raise InputError(f"{option} is too large")
    return end


def values(
    subject: Subject, points: Sequence[float], options: Namespace, digits: int, advance: Callable[[int], None]
) -> Values:
    """If none of the first thousand points has a value, the cause is raised."""
    found = Values(*_in_arrays(subject, points, options, digits), {})
    missing = numpy.flatnonzero(~numpy.isfinite(found.values)).tolist()
    advance(len(points) - len(missing))
    for place, chunk in enumerate(chunked(missing, _CHUNK)):
        moved = [subject.at({options.over: _exact(points[i], options)}) for i in chunk]
        for i, outcome in zip(chunk, outcomes(moved, Request(digits, sheet=options.sheet)), strict=True):
            found.others[i] = outcome if isinstance(outcome, LoopError) else outcome[0]
        failures = [one for one in found.others.values() if isinstance(one, LoopError)] if place == 0 else []
        if len(missing) == len(points) and len(failures) == len(chunk):
            raise failures[-1]
        advance(len(chunk))
    return found


def _exact(point: float, options: Namespace) -> Exact:
    return exact(point) ** 2 if options.sqrt and point else exact(point)


def _in_arrays(subject: Subject, points: Sequence[float], options: Namespace, digits: int) -> tuple[Any, Any]:
    only_s = options.over == "s" and subject.symbols.moves_only_s(subject.tree)
    integral = plain_integral(subject) if only_s else None
    if integral or (not only_s and is_worth_preparing(subject.tree, len(points), digits)):
        x = numpy.array(list(map(repr, points)), dtype=numpy.longdouble) ** (1 + options.sqrt)
        x_high = x.astype(numpy.complex128)
        x_low = (x - x_high).astype(numpy.complex128)
        if integral:
            high, low, errors = scan_pairs(integral, x_high, x_low, subject.symbols.qq, digits, sheet=options.sheet)
            return high.astype(numpy.clongdouble) + low, errors
        found, errors = printable_values(
            prepared(subject, [options.over], digits, options.sheet), [x_high], [x_low], digits
        )
        return found.astype(numpy.clongdouble), errors
    return numpy.full(len(points), numpy.nan, dtype=numpy.clongdouble), numpy.full(len(points), numpy.nan)
