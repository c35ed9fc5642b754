"""Every exception that loopcore raises on purpose."""


class LoopError(Exception):
    """Base class of loopcore's errors."""


class InputError(LoopError, ValueError):
    """The request is malformed or beyond a stated limit. The message says what to change."""


class UnknownTopology(InputError):
    """No installed plugin provides this name."""


class DivergentIntegral(LoopError):
    """The integral has no finite value at this point."""


class PrecisionError(LoopError):
    """The digits asked for could not be had. `reached` is the number of digits that did hold."""

    def __init__(self, message: str, reached: int = 0) -> None:
        super().__init__(message)
        self.reached = reached


class PluginError(LoopError):
    """A plugin is broken or breaks the contract. The message names it."""
