"""What an evaluation returns."""

from __future__ import annotations

from attrs import frozen
from mpmath import mpc, mpf


@frozen
class Result:
    """A value with its absolute error."""

    integral: str
    """What was evaluated, in the paper's notation."""
    value: mpc
    error: mpf
    digits: int
    """The digits asked for: `error` is at most |value| / 10^digits, unless the value is zero."""

    def __complex__(self) -> complex:
        return complex(self.value)
