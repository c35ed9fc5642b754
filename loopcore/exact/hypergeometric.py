"""The series in eps of 3F2(1, a, b; c, d; 1), whose parameters are linear in eps.

Its own terms fall only as a power. But with e = c + d - a - b - 1, Gosper's algorithm gives

    e (e+1) F(c, d) = (c+d) e - c d + a b + a + b + (c-a)(c-b)(d-a)(d-b) / (c d) F(c+1, d+1),

and each such step gains two bits.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import log2
from operator import floordiv

from loopcore.exact import series

_GUARD_BITS = 32
_GUARD_BITS_PER_ORDER = 8
"""A rounding error in one order of a term passes to the next orders of the later terms."""


def unit_sum(parameters: Sequence[int], count: int, bits: int) -> list[int]:
    """The first coefficients in units of 2^-bits, to within two. Each parameter is two integers: n + m eps."""
    a, b, c, d = (list(parameters[i : i + 2]) for i in range(0, 8, 2))
    guard = _GUARD_BITS + count * (_GUARD_BITS_PER_ORDER + int(log2(1 + sum(map(abs, parameters)))))

    def times(*factors: Sequence[int]) -> list[int]:
        return reduce(lambda left, right: series.product(left, right, count), factors, [1])

    def over(top: list[int], *factors: Sequence[int]) -> list[int]:
        return series.quotient(top, times(*factors), count, floordiv)

    def less(left: Sequence[int], right: Sequence[int]) -> list[int]:
        return [x - y for x, y in zip(left, right, strict=True)]

    total, term = [0] * count, [1 << (bits + guard)]
    while max(map(abs, term)) >> (guard - _GUARD_BITS // 2):
        both, upper = [c[0] + d[0], c[1] + d[1]], ([a[0] + 1, a[1]], [b[0] + 1, b[1]])
        excess = less(less(both, upper[0]), b)
        below = excess, [excess[0] + 1, excess[1]]
        first = less(times(both, excess), less(times(c, d), less(times(*upper), times([1]))))
        total = [x + y for x, y in zip(total, over(times(term, first), *below), strict=True)]
        term = over(times(term, less(c, a), less(c, b), less(d, a), less(d, b)), c, d, *below)
        c[0], d[0] = c[0] + 1, d[0] + 1
    return [value >> guard for value in total]
