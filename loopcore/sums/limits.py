"""The value at a point where it cannot be computed directly, from points that approach it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from math import inf
from random import Random

from loopcore.exact.ball import BITS_PER_DIGIT, Ball, log_sum
from loopcore.notation import Exact, Expression, Sum, Symbols
from loopcore.notation.names import MOMENTUM

Series = dict[int, Ball]
"""The coefficient of each power of eps. A missing one, up to the order asked for, is exactly zero."""

ZERO = Ball()
_NEARER = 4
"""The decades between the two points of a pair. Even at a square root, the second is then 100 times as good."""
_PAIRS = 4


def digits_held(c: Ball) -> float:
    return (c.size - c.error) / BITS_PER_DIGIT - 1e-3 if c.error > -inf else inf


def promised(series: Series, digits: int) -> Series:
    """With the errors that these digits allow. A zero keeps its own, up to what the largest coefficient may have."""
    bits = digits * BITS_PER_DIGIT
    most = max((c.size - bits for c in series.values() if c.size > c.error), default=inf)
    return {n: c._replace(error=c.size - bits if c.size > c.error else min(c.error, most)) for n, c in series.items()}


def limit(near: Callable[[int, int], Series], digits: int, decades: int) -> Series | None:
    """`near(n, direction)` is the value 10^-n away, in the direction 0 or 1, to a few digits more than `digits`.

    The difference between two such values bounds the error of the nearer one. None if they do not come together.
    """
    decades += digits + _NEARER
    before: Mapping[int, float] = {}
    for _ in range(_PAIRS):
        far, close = near(decades, 0), near(decades + _NEARER, 1)
        found, errors = {}, {}
        for power in sorted({*far, *close}):
            a, b = far.get(power, ZERO), close.get(power, ZERO)
            error = log_sum((b - a).size, a.error + 1, b.error + 1)
            shrinks = b.size < a.size - 3
            if digits_held(b._replace(error=error)) >= digits or a.size == b.size == -inf:
                found[power] = b._replace(error=error)
            elif error > before.get(power, inf) - decades * BITS_PER_DIGIT / 8 or (error > b.size - 10 and not shrinks):
                return None
            elif shrinks and power in before and error < -digits * BITS_PER_DIGIT:
                found[power] = Ball(error=log_sum(error, b.size))
            errors[power] = error
        if len(found) == len(errors):
            return found
        before, decades = errors, 2 * decades
    return None


def displaced(symbols: Symbols, names: Iterable[str], step: Fraction, direction: int) -> Symbols:
    """Each name moves by about this step. The two directions are generic, and opposite as far as masses may be."""
    moved: dict[str, Expression] = {}
    ordered = sorted(names)
    for number, name in enumerate(ordered):
        is_zero_mass = symbols.values.get(name) == 0 and name != MOMENTUM
        size = (len(ordered) - number if direction and is_zero_mass else 1 + number) + _fraction(2 * number + direction)
        sign = -1 if direction and not is_zero_mass else 1
        moved[name] = Sum((symbols.definitions[name], Exact(sign * size * step)))
    return symbols.redefined(moved)


def _fraction(seed: int) -> Fraction:
    return Fraction(Random(seed).randrange(50_000), 100_000)
