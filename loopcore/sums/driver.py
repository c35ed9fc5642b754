"""Evaluates a whole expression, and raises the precision of its integrals until the sum has its digits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from mpmath import libmp

from loopcore.errors import InputError, PrecisionError
from loopcore.exact.ball import Ball, UnresolvedDenominator, log_sum
from loopcore.notation import Exact, Expression, Integral, Symbols, expression_text
from loopcore.numeric import driver as solver
from loopcore.result import Result, shortened
from loopcore.sums import zeros
from loopcore.sums.binding import Binder
from loopcore.sums.nodes import ZERO, Series, Values, check_size
from loopcore.sums.source import Source
from loopcore.topology.registry import topology

MAX_EXTRA_DIGITS = 1_000
MAX_ATTEMPTS = 10
MAX_TERMS = 200
"""Of the expansion in eps."""
_DECADES_PER_BIT = math.log10(2)
_GUARD_DIGITS = 2
_LABEL_LENGTH = 200


def evaluate_all(trees: Sequence[Expression], symbols: Symbols, digits: int) -> list[Result]:
    """The values of expressions in renormalized integrals."""
    sums = [_Summation(tree, symbols, bold=False) for tree in trees]
    source = Source((integral for one in sums for integral in one.integrals), symbols.s, symbols.qq, None)
    return [one.solve(source, 0, digits)[0] for one in sums]


def laurent_all(trees: Sequence[Expression], symbols: Symbols, order: int, digits: int) -> list[dict[int, Result]]:
    """The expansions through eps^order of expressions in bold integrals, eps and d."""
    sums = [_Summation(tree, symbols, bold=True) for tree in trees]
    depth = max((one.depth(order) for one in sums), default=0)
    source = Source((integral for one in sums for integral in one.integrals), symbols.s, symbols.qq, depth)
    return [one.solve(source, order, digits) for one in sums]


class _Summation:
    def __init__(self, tree: Expression, symbols: Symbols, bold: bool) -> None:
        self.bold = bold
        self.label = shortened(expression_text(tree), _LABEL_LENGTH)
        binder = Binder(symbols, bold)
        self.root = binder.bind(tree)
        self.integrals = list(binder.integrals)
        self.literals = binder.literals
        # A first guess, which the solver's answer corrects.
        self.poles = {integral: -topology(integral.name).loops if bold else 0 for integral in self.integrals}
        self.scales = {symbols.s, symbols.qq, *symbols.values.values()}

    @cached_property
    def margin(self) -> int:
        masses = {mass for integral in self.integrals for mass in integral.arguments if isinstance(mass, Exact)}
        return zeros.margin(self.scales | masses, self.literals)

    def solve(self, source: Source, order: int, digits: int) -> dict[int, Result]:
        most = min(digits + MAX_EXTRA_DIGITS, solver.MAX_DIGITS)
        working, reached = min(digits + 1, most), 0
        for _ in range(MAX_ATTEMPTS):
            try:
                integrals = self._integrals(source, order, working)
            except PrecisionError as error:
                raise self._failure(digits, reached, f"its integrals were needed to {working}, and {error}") from error
            try:
                total = self._expand(order, integrals, working)
            except UnresolvedDenominator:
                if working >= min(digits + self.margin, most):
                    part = "the deepest pole of a denominator" if self.bold else "a denominator"
                    raise PrecisionError(f"{part} in {self.label} cannot be told from zero") from None
                working = min(digits + self.margin, most)
                continue
            short = {power: c for power, c in total.items() if _digits_held(c) < digits}
            reached = int(max(min(map(_digits_held, short.values()), default=0), 0))
            needed = self._needed(short, order, integrals, working, digits) if short else {}
            if not needed:
                return {power: self._result(c, digits, zero=power in short) for power, c in total.items()}
            if working >= most:
                break
            working = min(max(*needed.values(), working + _GUARD_DIGITS), most)
        raise self._failure(digits, reached, f"its terms cancel too deeply for {working} digits of its integrals")

    def depth(self, order: int) -> int:
        """The last power of eps that its integrals must reach."""
        if order - self.root.valuation(self.poles) >= MAX_TERMS:
            raise InputError(f"an expansion may have at most {MAX_TERMS} powers of eps, from its deepest pole")
        depth = self.root.depth(order, self.poles)
        if depth > solver.MAX_ORDER:
            raise InputError(
                f"the expression needs its integrals to eps^{depth}, and at most eps^{solver.MAX_ORDER} can be had"
            )
        return depth

    def _integrals(self, source: Source, order: int, digits: int) -> dict[Integral, Series]:
        """As deep in eps as the expression needs them, now that their poles are known."""
        if not self.bold:
            return source.values(self.integrals, 0, digits)
        found: dict[Integral, Series] = {}
        depth = -1
        while (needed := self.depth(order)) > depth:
            depth = needed
            found = source.values(self.integrals, depth, digits)
            self.poles = {integral: min([0, *series]) for integral, series in found.items()}
        return found

    def _expand(self, order: int, integrals: Mapping[Integral, Series], digits: int) -> Series:
        total = self.root.expand(order, Values(integrals, self.poles, libmp.dps_to_prec(digits + 30)))
        for c in total.values():
            check_size(c)
        return {power: total.get(power, ZERO) for power in range(min([0, *total]), order + 1)}

    def _needed(
        self, short: Series, order: int, integrals: Mapping[Integral, Series], working: int, digits: int
    ) -> dict[int, int]:
        """The working digits to try next for each coefficient that is short of its own. A zero needs none."""
        # The solver often gives more digits than it is asked for, but a retry cannot count on that.
        bits = working / _DECADES_PER_BIT
        promised = {
            integral: {n: c._replace(error=log_sum(c.error, c.size - bits)) for n, c in series.items()}
            for integral, series in integrals.items()
        }
        try:
            spread = self._expand(order, promised, working)
        except UnresolvedDenominator:
            return dict.fromkeys(short, 2 * working + zeros.LEAST_MARGIN)
        sizes = (c.size * _DECADES_PER_BIT for series in integrals.values() for c in series.values())
        smallest = min((size for size in sizes if size > -math.inf), default=0)
        needed = {}
        for power, c in short.items():
            terms = spread[power].error * _DECADES_PER_BIT + working  # the size of what cancels
            if _digits_held(c) > 0.5:
                needed[power] = math.ceil(terms - c.size * _DECADES_PER_BIT) + digits + _GUARD_DIGITS
                continue
            negligible = min(terms - self.margin, smallest - zeros.LEAST_MARGIN, 0) - digits
            if log_sum(c.error, c.size) * _DECADES_PER_BIT > negligible:
                enough = math.ceil(terms - negligible) + _GUARD_DIGITS
                needed[power] = min(enough, 2 * working + 2 * zeros.LEAST_MARGIN)
        return needed

    def _result(self, c: Ball, digits: int, zero: bool) -> Result:
        shown = Ball(error=log_sum(c.error, c.size)) if zero else c
        return Result(self.label, *shown.to_mpmath(libmp.dps_to_prec(digits + 30)), digits)

    def _failure(self, digits: int, reached: int, cause: str) -> PrecisionError:
        return PrecisionError(f"only {reached} of {digits} digits of {self.label} hold: {cause}", reached)


def _digits_held(c: Ball) -> float:
    return (c.size - c.error) * _DECADES_PER_BIT - 1e-3 if c.error > -math.inf else math.inf
