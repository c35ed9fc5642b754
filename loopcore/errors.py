"""Every exception that loopcore raises on purpose, its warnings, and the checks that many modules share."""

import sys
import warnings
from importlib import import_module
from math import inf
from operator import index
from types import ModuleType
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class LoopError(Exception):
    """Base class of loopcore's errors."""

    predicate = ""
    """If the message begins with an integral, the rest of it."""


class InputError(LoopError, ValueError):
    """The request is malformed or beyond a stated limit. The message says what to change."""


class UnknownTopology(InputError):
    """No installed plugin provides this name."""


class DivergentIntegral(LoopError):
    """The integral has no finite value at this point."""

    names: frozenset[str] | set[str] = frozenset()
    """The symbols that could move the point away."""


class SingularPoint(DivergentIntegral, InputError):
    """A coefficient is infinite at this point, and the expression has no limit there."""


class PoleNotFound(LoopError):
    """The expression has no zero near the start."""


class PrecisionError(LoopError):
    """The digits asked for could not be had. `reached` is the number of digits that did hold."""

    def __init__(self, message: str, reached: int = 0) -> None:
        super().__init__(message)
        self.reached = reached


class PluginError(LoopError):
    """A plugin is broken or breaks the contract. The message names it."""


class InexactFloatWarning(UserWarning):
    """More digits were asked for than a float in the input has."""


class AmbiguousSymbolWarning(UserWarning):
    """A name such as s or d has two meanings in a request. The message says which one was taken."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside loopcore."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "loopcore":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def whole(value: Any, name: str, lowest: int, highest: float = inf) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not lowest <= index(value) <= highest:
        allowed = f" from {lowest} to {highest}" if highest < inf else f", {lowest} or more"
        raise InputError(f"{name} must be a whole number{allowed}")
    return index(value)


def raised(outcome: _Value | LoopError) -> _Value:
    """Where many values are asked for at once, an error stands in the place of one that failed."""
    if isinstance(outcome, LoopError):
        raise outcome
    return outcome


def from_extra(module: str, extra: str, cause: str, alternative: str = "") -> ModuleType:
    """A package that only one of loopcore's extras brings. `cause` says what needs it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{cause}: pip install 'loopcore[{extra}]'{alternative}") from None
