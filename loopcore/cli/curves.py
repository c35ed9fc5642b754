"""Values along a range of real s, for `scan` and `plot`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from math import isfinite

import numpy

from loopcore.cli import options as shared
from loopcore.errors import DivergentIntegral, InputError, LoopError, PrecisionError
from loopcore.notation import Exact, Expression, Integral, Symbols, bound, exact
from loopcore.notation.symbols import used_names
from loopcore.numeric import driver
from loopcore.numeric.driver import Want
from loopcore.result import Result
from loopcore.sums import evaluate_all

MAX_POINTS = 100_000
_CHUNK = 1_000  # points that share a transport
_GRID_DIGITS = 15


def add_range(parser: ArgumentParser, points: int) -> None:
    parser.add_argument("--from", dest="start", default="0", metavar="S", help="the first s (default: 0)")
    parser.add_argument("--to", dest="stop", required=True, metavar="S", help="the last s")
    parser.add_argument("--points", type=int, default=points, metavar="N", help=f"both ends count (default: {points})")
    parser.add_argument("--sqrt", action="store_true", help="--from and --to give sqrt(s), which is spaced evenly")
    parser.add_argument("--log", action="store_true", help="space the points by equal ratios")
    shared.add_qq(parser)
    shared.add_masses(parser)


def grid(options: Namespace) -> list[float]:
    """The values of s, or of its root. Each is a short decimal, so that the s that is printed is the s that is used."""
    start, stop = _end(options.start, "--from", options), _end(options.stop, "--to", options)
    if not 2 <= options.points <= MAX_POINTS:
        raise InputError(f"--points must be from 2 to {MAX_POINTS:,}; use eval for one, and batch for more")
    if options.log and not (min(start, stop) > 0 or max(start, stop) < 0):
        raise InputError("with --log, --from and --to must have the same sign, and neither may be 0")
    if options.log:
        spaced = numpy.geomspace(start, stop, options.points)
    else:
        # Weighted ends, so that a point that should be 0 is not left with the rounding of the others.
        steps = numpy.arange(options.points)
        spaced = (start * steps[::-1] + stop * steps) / steps[-1]
        spaced[1:-1][abs(spaced[1:-1]) < 1e-15 * min(abs(start), abs(stop))] = 0
    points = list(map(rounded, spaced))
    if len(set(points)) < len(points):
        raise InputError(f"the points must differ within {_GRID_DIGITS} digits: widen the range, or use batch")
    return points


def rounded(point: float) -> float:
    return float(f"{point:.{_GRID_DIGITS}g}")


def _end(text: str, option: str, options: Namespace) -> float:
    needed = used_names([text], options.masses)
    value = exact(text, {name: value for name, value in options.masses.items() if name in needed}, what=option)
    if not value.is_real:
        raise InputError(f"{option} must be real; for complex s, use batch or loopcore.scan")
    if options.sqrt and value.re < 0:
        raise InputError(f"with --sqrt, {option} cannot be negative")
    end = float(value.re)
    if not isfinite(end * end if options.sqrt else end * MAX_POINTS * 2):
        raise InputError(f"{option} is too large")
    return end


def s_at(point: float, options: Namespace) -> Exact:
    return exact(point) ** 2 if options.sqrt and point else exact(point)


def values(
    tree: Expression,
    symbols: Symbols,
    points: Sequence[float],
    options: Namespace,
    digits: int,
    advance: Callable[[int], None],
) -> Iterator[Result | LoopError]:
    """A point with no value gives its cause. If the first thousand have none, the cause is raised."""

    def alone(s: Exact) -> Result | LoopError:
        try:
            return evaluate_all([tree], symbols.moved("s", s), digits)[0]
        except (DivergentIntegral, PrecisionError) as error:
            return error
        except InputError as error:
            if "division by zero" not in str(error):
                raise
            return error
        finally:
            advance(1)

    driver.checked_request(symbols.s, symbols.qq, digits, Want())
    for first in range(0, len(points), _CHUNK):
        chunk = [s_at(point, options) for point in points[first : first + _CHUNK]]
        if isinstance(tree, Integral) and symbols.moves_only_s(tree):
            found = [
                result
                for (result,) in driver.renormalized_many([bound(tree, symbols.values)], chunk, symbols.qq, digits)
            ]
            advance(len(chunk))
        else:
            found = list(map(alone, chunk))
        failures = [result for result in found if isinstance(result, LoopError)]
        if first == 0 and len(failures) == len(found):
            raise failures[-1]
        yield from found
