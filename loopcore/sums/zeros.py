"""When a sum that cancels is called zero.

No precision proves it. A sum is reported as zero, with an absolute error that holds either way,
once it has cancelled far more deeply than anything in its input could explain.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from loopcore.notation import Exact

LEAST_MARGIN = 20
LEAST_COSTLY_MARGIN = 2
GREATEST_MARGIN = 700
HIGHEST_DIFFERENCE = 4
"""The power of a small parameter that a sum may be left with, and still be told from zero."""


def margin(scales: Iterable[Exact], literals: Iterable[Exact]) -> int:
    """The digits of cancellation, beyond those asked for, after which a sum is zero.

    `scales` are the masses, s and qq. `literals` are the numbers in the coefficients: a long
    decimal among them may have been chosen to cancel the rest.
    """
    return min(LEAST_MARGIN + math.ceil(HIGHEST_DIFFERENCE * spread(scales) + typed_digits(literals)), GREATEST_MARGIN)


def costly_margin(scales: Iterable[Exact], literals: Iterable[Exact]) -> int:
    """The same where each further digit takes long. A small parameter is then allowed for only in its first power."""
    return min(LEAST_COSTLY_MARGIN + math.ceil(spread(scales) + typed_digits(literals)), GREATEST_MARGIN)


def typed_digits(literals: Iterable[Exact]) -> float:
    return max((_decimal_digits(part) for number in literals for part in (number.re, number.im)), default=0)


def spread(scales: Iterable[Exact]) -> float:
    """The decades from the smallest scale, or difference of scales, to the largest."""
    points = sorted({Fraction(0), *(abs(part) for scale in scales for part in (scale.re, scale.im))})
    return _log10(points[-1] / min(b - a for a, b in pairwise(points))) if len(points) > 1 else 0


def _decimal_digits(number: Fraction) -> float:
    bottom = number.denominator
    if bottom == 1 or pow(10, bottom.bit_length(), bottom):
        return 0
    return math.log10(bottom) + max(_log10(abs(number)), 0)


def _log10(number: Fraction) -> float:
    return math.log10(number.numerator) - math.log10(number.denominator)
