"""Lets a caller watch long work."""

from collections.abc import Callable
from contextvars import ContextVar

on_step: ContextVar[Callable[[float], None] | None] = ContextVar("on_step", default=None)
"""A slow solver calls it with the share of one transport that is done."""


def report(share: float) -> None:
    if listener := on_step.get():
        listener(share)
