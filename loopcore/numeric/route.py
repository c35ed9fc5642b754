"""Paths from infinity to the target, cut into steps over which Taylor series converge.

Thresholds decide how fast a series converges. An apparent singularity only feeds rounding errors,
which stay small up to its own distance, so a step may end right on one.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from math import frexp, hypot, inf, log2, pi, sqrt

from loopcore.errors import PrecisionError
from loopcore.numeric.ball import Ball
from loopcore.numeric.landscape import Landscape
from loopcore.numeric.program import Route, Step

RATIO = 0.5
"""A step over the distance to the nearest threshold. One half needs the fewest terms in all."""
APPARENT_RATIO = 0.75
_FAR, _FAR_ON_AXIS = 2.2, 3.0
"""The series at infinity is used from this multiple of its radius. On the axis, one more step costs less."""
MAX_STEPS = 2500

_JUMP = 32
"""Apparent singularities this much nearer to the target than the last centre are jumped at, not crept up on."""
_MAX_OVERSHOOT = 0.25
"""The most bits that each term of a last step may lose."""
_STIFF_HEIGHT = 0.8
"""Measured: a three-loop system loses the bits of its stiffness three times, and those of its height four."""
_CLEARANCE = 0.2
_DIRECTIONS = (
    (-1 + 0j, 1j, -1j, cmath.rect(1, 2.4), cmath.rect(1, -2.4), cmath.rect(1, 2.0), cmath.rect(1, -2.0)),
    (cmath.rect(1, 2.2), cmath.rect(1, -2.2), cmath.rect(1, 1.2), cmath.rect(1, -1.2), cmath.rect(1, 2.7)),
)
PATHS = len(_DIRECTIONS)


def direct(radius_exponent: int, far_gain: float) -> Route:
    """For a target that the series at infinity reaches."""
    return Route(far_gain, [Step(0j, radius_exponent, inf, [Ball()])])


def to_target(landscape: Landscape, path: int) -> Route:
    """Along a ray that ends at the target, where it takes the one sample."""
    if not landscape.barriers:
        return Route(inf, [Step(1 + 2 * abs(landscape.target), 0, inf), Step(0j, 0, inf, [Ball()])])
    on_axis = _along_axis(landscape) if path == 0 else None
    return on_axis or along_ray(landscape, direction(landscape, path), 0.0, [Ball()])


def _along_axis(landscape: Landscape) -> Route | None:
    """From the left in real arithmetic, for a target far below the thresholds.

    The last step may pass apparent singularities. That multiplies errors by a fixed factor for each term.
    """
    points = landscape.barriers + landscape.apparent
    if landscape.target.imag or any(point.imag for point in points) or min(p.real for p in landscape.barriers) <= 0:
        return None
    length = _longest([-point for point in landscape.barriers], 0.0, RATIO)
    clear = length + min(0.0, *(point.real for point in landscape.apparent))
    if clear < length * 2.0**-_MAX_OVERSHOOT:
        return None
    overshoot = log2(length / clear)
    last = step(landscape, complex(-length), length, [Ball()])
    route = along_ray(landscape, -1 + 0j, length)
    steps = [*route.steps, last._replace(gain=last.gain + overshoot)]
    return route._replace(steps=steps, surcharge=overshoot / last.gain)


def along_ray(landscape: Landscape, heading: complex, end: float, samples: Sequence[Ball] = ()) -> Route:
    """Steps along offset = distance * heading, inwards as far as the distance `end`."""
    barriers = [point / heading for point in landscape.barriers]
    apparent = [point / heading for point in landscape.apparent]
    steps: list[Step] = []
    distance = end
    while not _is_far(landscape, heading, distance):
        length = _longest(barriers, distance, RATIO)
        if distance == 0:
            length = _last_length(apparent, length)
        else:
            length = min(length, _longest(apparent, distance, APPARENT_RATIO))
        distance += length
        steps.append(step(landscape, distance * heading, length, samples if not steps else ()))
        if len(steps) > MAX_STEPS or not length > 0:
            raise PrecisionError("no path to s keeps clear of the singular points")
    start = abs(landscape.target + distance * heading - landscape.centre)
    far_gain = log2(start / landscape.reach) if landscape.reach else inf
    if not steps and samples:
        return direct(frexp(start)[1] - 2, far_gain)._replace(centre=landscape.centre)
    return Route(far_gain, steps[::-1], landscape.centre)


def step(landscape: Landscape, centre: complex, length: float, samples: Sequence[Ball] | None = ()) -> Step:
    """The series at `centre` that serves up to this distance."""
    radius = min(abs(centre - point) for point in landscape.barriers)
    stiffness = landscape.stiffness(centre)
    height = log2(max(abs(landscape.target + centre) / landscape.floor, 1)) + _STIFF_HEIGHT * stiffness
    return Step(centre, frexp(length)[1], log2(radius / length), samples, height, stiffness, length)


def _is_far(landscape: Landscape, heading: complex, distance: float) -> bool:
    """Whether the series at infinity converges here, with its logarithms on the ray's side of their cut."""
    u = landscape.target + distance * heading - landscape.centre
    same_side = u.real < 0 or (u.imag >= 0) == (heading.imag >= 0)
    return same_side and abs(u) >= (_FAR if u.imag or not distance else _FAR_ON_AXIS) * landscape.reach and u != 0


def _longest(points: Sequence[complex], end: float, ratio: float) -> float:
    """The longest step back from a real `end` that is at most `ratio` times its centre's distance to each point."""
    slack = sqrt(1 - ratio * ratio)
    lengths = (ratio * (end - point.real) + hypot(end - point.real, slack * point.imag) for point in points)
    return min(lengths, default=inf) * ratio / (slack * slack)


def _last_length(apparent: Sequence[complex], length: float) -> float:
    for point in sorted(apparent, key=abs, reverse=True):
        # A point this close may lie a little inside the circle through the target, at the cost of a bit.
        inside = point.real > 0 and 2 * point.real * length > abs(point) ** 2 + length * length / 2048
        if inside or abs(point) * _JUMP > length:
            length = min(length, _longest([point], 0.0, APPARENT_RATIO))
    return length


def direction(landscape: Landscape, path: int) -> complex:
    """A ray on the physical sheet, where each threshold's cut runs to the right, just below it."""
    angles = [_angle(point) for point in landscape.barriers if point]
    low = max((angle for angle in angles if angle < pi), default=0.0)
    high = min((angle for angle in angles if angle >= pi), default=2 * pi)
    if landscape.on_threshold:
        high = min(high, pi + 2 * _CLEARANCE)
    obstacles = {*angles, *(_angle(point) for point in landscape.apparent if point)}

    def clearance(heading: complex) -> float:
        angle = _angle(heading)
        return min((abs(angle - other) for other in obstacles), default=pi) if low < angle < high else -1.0

    for heading in _DIRECTIONS[path]:
        if clearance(heading) >= _CLEARANCE:
            return heading
    low, high = max(low, pi / 4), min(high, 7 * pi / 4)
    best = max((cmath.rect(1, low + (high - low) * (n + 1 + path / 2) / 17) for n in range(15)), key=clearance)
    if clearance(best) < 1e-12:
        raise PrecisionError("s lies between the cuts of two thresholds that are too close to pass between")
    return best


def _angle(point: complex) -> float:
    """In (0, 2 pi], so that a point on a level with the target counts as below it."""
    angle = cmath.phase(point)
    return min(angle, pi * (1 - 2.0**-52)) if point.imag > 0 else max(angle + 2 * pi, pi) if angle <= 0 else pi
