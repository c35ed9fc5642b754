"""Where a stage's equations are singular, as seen from the target."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from math import log2, sqrt

from attrs import frozen
from mpmath import libmp

from loopcore.errors import PrecisionError
from loopcore.notation import Exact
from loopcore.numeric.ball import Ball, magnitude, rounded
from loopcore.numeric.stage import Stage
from loopcore.numeric.zeros import offsets_of_zeros
from loopcore.topology.graph import mass_root

_CLOSE = 2.0**-20
"""Nearer to a threshold than this, relative to its size, doubles no longer give the distance."""
_ORDINARY_LOSS = 10
_SMOOTHEST = 3
"""After this many derivatives a value grows as fast as its error."""
_ORDINARY_GAP = 8
_ROUNDING = 2.0**-48
_SMALLEST = 2.0**-1000


@frozen
class Landscape:
    """Points as offsets from the target, in the units of the masses."""

    target: complex
    barriers: list[complex]
    """Thresholds, where the solution itself is singular. One at the target is exactly 0."""
    apparent: list[complex]
    """Where only the equations are singular."""
    centre: float
    """The real s in the middle of the singular points."""
    reach: float
    """The largest distance of one from there."""
    floor: float
    """The |s| at which the solution stops falling on the way in."""
    gaps: list[tuple[float, float]]
    """For each cut, the |s| of its lowest pseudo-threshold and of its threshold. Between them, masses cancel."""
    nearness: float
    """log2 of |s| over its distance to the nearest threshold that it is not on."""

    @property
    def on_threshold(self) -> bool:
        return 0 in self.barriers

    def resolution(self, derivatives: int) -> int:
        """The bits lost beyond the ordinary: each derivative by s divides by the distance to the threshold."""
        return max(0, round(min(derivatives, _SMOOTHEST) * self.nearness) - _ORDINARY_LOSS)

    def stiffness(self, offset: complex) -> float:
        """The bits by which heavy masses cancel in the equations here."""
        size = max(abs(self.target + offset), self.floor)
        return log2(max([1, *(high / max(low, size) / _ORDINARY_GAP for low, high in self.gaps)]))


def survey(stage: Stage, masses: Mapping[str, Exact], unit: int, s: Exact) -> Landscape:
    target = approximate(s, unit)
    roots = {name: mass_root(approximate(mass, unit)) for name, mass in masses.items()}
    barriers, apparent = [], [-target] if stage.cuts else []
    gaps, near = [], False
    for cut in stage.cuts:
        sums = [roots[cut[0]]] if cut else [0j]
        for mass in cut[1:]:
            sums = [total + sign * roots[mass] for sign in (1, -1) for total in sums]
        points = [total * total - target for total in sums]
        gaps.append((min(map(abs, sums)) ** 2, abs(sums[0]) ** 2))
        if abs(points[0]) <= _CLOSE * abs(target) + _SMALLEST:
            points, near = _exact_offsets([masses[mass] for mass in cut], s, unit), True
        barriers.append(points[0])
        apparent += points[1:]
    zeros = [zero for polynomial in stage.singularities for zero in offsets_of_zeros(polynomial, masses, s, unit)]
    apparent += zeros
    # Under the cut of a complex or negative mass, s may be on a sheet where pseudo-thresholds are singular too.
    passed = [point for point in barriers if point.imag > 0] if any(root.imag for root in roots.values()) else []
    if (near or passed) and any(abs(point) < _CLOSE * abs(target) for point in apparent):
        # A pseudo-threshold is close, and its exact place matters too.
        apparent = [point for cut in stage.cuts for point in _exact_offsets([masses[m] for m in cut], s, unit)[1:]]
        apparent += [-target, *zeros]
    barriers += [p for p in apparent if any(p.real > b.real and p.imag <= b.imag * (1 + _ROUNDING) for b in passed)]
    nearest = min((abs(point) for point in barriers if point), default=1.0)
    if 0 in barriers:
        nearest = min([nearest, *(abs(point) for point in apparent if point)])
    places = [point + target for point in barriers + apparent] or [0j]
    centre = (min(place.real for place in places) + max(place.real for place in places)) / 2
    lightest = min((size for point in barriers if (size := abs(point + target))), default=1.0)
    return Landscape(
        target,
        list(dict.fromkeys(barriers)),
        list(dict.fromkeys(apparent)),
        centre,
        max(abs(place - centre) for place in places) + _ROUNDING * abs(target) * bool(barriers),
        max(abs(target), lightest / 2),
        gaps,
        log2(max(abs(target) / nearest, 1)),
    )


def is_below(masses: list[Exact], unit: int, s: Exact) -> bool:
    """Whether a real s is at most the threshold of these positive masses."""
    if s.key[0] <= 0 or not masses or magnitude(s) - unit > 16:
        return s.key[0] <= 0
    target = approximate(s, unit).real
    offset = sum(sqrt(approximate(mass, unit).real) for mass in masses) ** 2 - target
    return (offset if abs(offset) > _CLOSE * target + _SMALLEST else _exact_offsets(masses, s, unit)[0].real) >= 0


def approximate(number: Exact, unit: int) -> complex:
    """The number over 2^unit."""
    a, b, c, d = number.key
    return complex(a / (b << unit), c / (d << unit)) if unit >= 0 else complex((a << -unit) / b, (c << -unit) / d)


def _offset(ball: Ball, unit: int) -> complex:
    point = ball.approximate(unit)
    if (ball.re or ball.im) and abs(point) < _SMALLEST:
        raise PrecisionError("s is closer to a singular point than 1e-300 times the largest mass, but not on it")
    return point


def _exact_offsets(masses: list[Exact], s: Exact, unit: int) -> list[complex]:
    """(sum of the masses' roots with all signs)^2 - s, to double precision and with exact zeros.

    The product of these over the signs is a rational number of known height, which bounds from
    below any that is not zero.
    """
    if not masses:
        return [_offset(rounded(-s, 53), unit)]
    height = sum(2 * number.bits for number in {*masses, s}) + 8
    bound = 2 ** len(masses) * height
    bits = min(4 * height + 64, bound) + 64
    while True:
        sums = [_root(masses[0], bits)]
        for mass in masses[1:]:
            re, im = _root(mass, bits)
            sums = [(a + sign * re, b + sign * im) for sign in (1, -1) for a, b in sums]
        s_re, s_im = rounded(s, 2 * bits + height).at(-2 * bits)
        offsets = [(a * a - b * b - s_re, 2 * a * b - s_im) for a, b in sums]
        noise = 1 << (bits + height)
        resolved = [max(abs(re), abs(im)) > noise << 60 for re, im in offsets]
        if all(resolved) or bits > bound + height + 60:
            return [
                _offset(Ball(re, im if abs(im) > noise else 0, -2 * bits), unit) if known else 0j
                for (re, im), known in zip(offsets, resolved, strict=True)
            ]
        bits = bound + height + 64


@lru_cache(64)
def _root(mass: Exact, bits: int) -> tuple[int, int]:
    """sqrt(mass - i0) in units of 2^-bits."""
    precision = bits + abs(magnitude(mass)) + 8
    a, b, c, d = mass.key
    re, im = libmp.mpc_sqrt((libmp.from_rational(a, b, precision), libmp.from_rational(-c, d, precision)), precision)
    return int(libmp.to_fixed(re, bits)), -int(libmp.to_fixed(im, bits))
