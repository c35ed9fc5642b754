"""The ways in which masses can equal each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeVar

_Mass = TypeVar("_Mass")


def coincidences(free: Sequence[_Mass], fixed: Sequence[_Mass]) -> Iterator[dict[_Mass, _Mass]]:
    """Each maps some of the free masses to a fixed one, or to an earlier one that stays free."""
    if not free:
        yield {}
        return
    *earlier, last = free
    for pattern in coincidences(earlier, fixed):
        yield pattern
        yield from (pattern | {last: other} for other in (*fixed, *earlier) if other not in pattern)
