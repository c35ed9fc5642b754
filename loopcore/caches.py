"""What loopcore remembers from one call to the next, under one bound on memory."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar, cast

MOST_BYTES = 250_000_000
"""In all caches together."""
_ENTRY_BYTES = 1000
"""A key and a small value."""

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

_held: dict[Any, int] = {}
"""The bytes in each cache."""
_total = 0
_counting = RLock()


def cached(
    entries: int, size: Callable[[Any], int] = lambda value: 0
) -> Callable[[Callable[_Arguments, _Value]], Callable[_Arguments, _Value]]:
    """`functools.lru_cache` within the common bound. `size` estimates the bytes of a value that can be large.

    Only a miss is counted, so a hit runs no Python code.
    """

    def decorate(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
        @lru_cache(entries)
        @wraps(function)
        def cache(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
            value = function(*arguments, **named)
            _admit(cache, _ENTRY_BYTES + size(value))
            return value

        cache.__wrapped__ = function
        with _counting:
            _held[cache] = 0
        return cast("Callable[_Arguments, _Value]", cache)

    return decorate


@contextmanager
def collector_paused() -> Iterator[None]:
    """A large plan or amplitude is millions of tuples with no cycles, and collections would nearly double its time."""
    if not gc.isenabled():  # by the caller, or by another thread that will resume it
        yield
        return
    try:
        gc.disable()
        yield
    finally:
        gc.enable()


def held_bytes() -> int:
    return _total


def clear() -> None:
    with _counting:
        for cache in list(_held):
            _empty(cache)


def _admit(cache: Any, size: int) -> None:
    """Makes room for a new value, by emptying the fullest caches."""
    global _total
    size = min(size, MOST_BYTES // 2)  # or the next small value would push out a huge one that is still in use
    with _counting:
        while _total + size > MOST_BYTES:
            _empty(max(_held, key=_held.__getitem__))
        _, _, most, count = cache.cache_info()
        if count == most:  # one leaves, taken to be of the mean size
            size -= _held[cache] // count
        _held[cache] += size
        _total += size


def _empty(cache: Any) -> None:
    global _total
    _total -= _held[cache]
    _held[cache] = 0
    cache.cache_clear()
