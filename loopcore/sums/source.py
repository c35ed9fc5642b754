"""The solver's values of the integrals in a list of expressions, as series of balls."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from loopcore.exact.ball import Ball
from loopcore.notation import Exact, Integral
from loopcore.numeric import driver as solver
from loopcore.result import Result
from loopcore.sums.nodes import Series


class Source:
    """The first call solves the integrals of every expression in one graph. A retry solves only its own.

    `depth` is the last power of eps that any expression needs, or None for renormalized integrals.
    """

    def __init__(self, integrals: Iterable[Integral], s: Exact, qq: Exact, depth: int | None) -> None:
        self._integrals = list(dict.fromkeys(integrals))
        self._s, self._qq, self._depth = s, qq, depth
        self._shared: dict[Integral, Series] = {}
        self._digits = 0

    def values(self, integrals: Sequence[Integral], depth: int, digits: int) -> dict[Integral, Series]:
        if not self._digits:
            self._shared, self._digits = self._solve(self._integrals, self._depth or 0, digits), digits
        if digits > self._digits or depth > (self._depth or 0):
            return self._solve(integrals, depth, digits)
        return {integral: self._shared[integral] for integral in integrals}

    def _solve(self, integrals: Sequence[Integral], depth: int, digits: int) -> dict[Integral, Series]:
        if not integrals:
            return {}
        if self._depth is None:
            expansions = [{0: result} for result in solver.renormalized(integrals, self._s, self._qq, digits)]
        else:
            expansions = solver.bold(integrals, self._s, self._qq, depth, digits)
        return dict(zip(integrals, map(_series, expansions), strict=True))


def _series(expansion: dict[int, Result]) -> Series:
    balls = {power: Ball.from_mpmath(result.value, result.error) for power, result in expansion.items()}
    return {power: ball for power, ball in balls.items() if not ball.is_zero}
