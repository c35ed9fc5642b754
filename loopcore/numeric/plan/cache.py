"""A cache that is bounded by the size of what it holds."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

Value = TypeVar("Value")


class SizedCache(Generic[Value]):
    """Drops the least recently used values once their sizes add up to more than the limit. The newest always stays."""

    def __init__(self, limit: int, size_of: Callable[[Value], int]) -> None:
        self._limit, self._size_of, self._lock = limit, size_of, Lock()
        self._values: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self.size = 0

    def get(self, build: Callable[..., Value], *key: Hashable) -> Value:
        with self._lock:
            if found := self._values.get(key):
                self._values.move_to_end(key)
                return found[0]
        value = build(*key)
        with self._lock:
            if key not in self._values:
                self._values[key] = value, (size := self._size_of(value))
                self.size += size
            while self.size > self._limit and len(self._values) > 1:
                self.size -= self._values.popitem(last=False)[1][1]
        return value
