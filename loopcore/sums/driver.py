"""Evaluates a whole expression, and raises the precision of its integrals until the sum has its digits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

from mpmath import libmp, mp

from loopcore.errors import InputError, PrecisionError
from loopcore.notation import Exact, Integral, as_expression, expression_text
from loopcore.notation.from_sympy import SympyReader, is_sympy
from loopcore.numeric import driver as solver
from loopcore.result import Result, shortened
from loopcore.sums import ball, zeros
from loopcore.sums.ball import ZERO, Ball, UnresolvedDenominator, log10
from loopcore.sums.binding import Binder
from loopcore.sums.nodes import Series, Values
from loopcore.topology.registry import topology

MAX_EXTRA_DIGITS = 1_000
MAX_ATTEMPTS = 10
MAX_TERMS = 200
"""Of the expansion in eps."""
_GUARD_DIGITS = 2
_LABEL_LENGTH = 200


def evaluate(expression: object, s: Exact, qq: Exact, digits: int, masses: Mapping[str, Exact]) -> Result:
    """The value of an expression in renormalized integrals."""
    return _Request(expression, s, qq, masses, bold=False).solve(0, digits)[0]


def laurent(
    expression: object, s: Exact, qq: Exact, order: int, digits: int, masses: Mapping[str, Exact]
) -> dict[int, Result]:
    """The expansion through eps^order of an expression in bold integrals, eps and d."""
    return _Request(expression, s, qq, masses, bold=True).solve(order, digits)


class _Request:
    def __init__(self, expression: object, s: Exact, qq: Exact, masses: Mapping[str, Exact], bold: bool) -> None:
        self.s, self.qq, self.bold = s, qq, bold
        if is_sympy(expression):
            reader = SympyReader()
            tree = reader.read(expression)
            _check_kind(reader.kinds, bold)
        else:
            tree = as_expression(expression)
        self.label = shortened(expression if isinstance(expression, str) else expression_text(tree), _LABEL_LENGTH)
        binder = Binder(s, qq, masses, bold)
        self.root = binder.bind(tree)
        self.integrals = list(binder.integrals)
        self.literals = binder.literals
        # A first guess: infrared poles can be deeper, and the solver's answer corrects it.
        self.poles = {integral: -topology(integral.name).loops if bold else 0 for integral in self.integrals}
        self.scales = {s, qq, *masses.values()}

    @cached_property
    def margin(self) -> int:
        masses = {mass for integral in self.integrals for mass in integral.arguments if isinstance(mass, Exact)}
        return zeros.margin(self.scales | masses, self.literals)

    def solve(self, order: int, digits: int) -> dict[int, Result]:
        most = min(digits + MAX_EXTRA_DIGITS, solver.MAX_DIGITS)
        working, reached = min(digits + 1, most), 0
        for _ in range(MAX_ATTEMPTS):
            try:
                integrals = self._integrals(order, working)
            except PrecisionError as error:
                raise self._failure(digits, reached, f"its integrals were needed to {working}, and {error}") from error
            try:
                total = self._expand(order, integrals, working)
            except UnresolvedDenominator:
                if working >= min(digits + self.margin, most):
                    raise PrecisionError(f"a denominator in {self.label} cannot be told from zero") from None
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

    def _integrals(self, order: int, digits: int) -> dict[Integral, Series]:
        """All of the integrals from one graph, as deep in eps as the expression needs them."""
        if not self.bold:
            results = solver.renormalized(self.integrals, self.s, self.qq, digits) if self.integrals else []
            return {integral: {0: _ball(result)} for integral, result in zip(self.integrals, results, strict=True)}
        found: dict[Integral, Series] = {}
        depth = -1
        while True:
            if order - self.root.valuation(self.poles) >= MAX_TERMS:
                raise InputError(f"an expansion may have at most {MAX_TERMS} powers of eps, from its deepest pole")
            if not self.integrals or (needed := self.root.depth(order, self.poles)) <= depth:
                return found
            depth = needed
            if depth > solver.MAX_ORDER:
                raise InputError(
                    f"the expression needs its integrals to eps^{depth}, and at most eps^{solver.MAX_ORDER} can be had"
                )
            expansions = solver.bold(self.integrals, self.s, self.qq, depth, digits)
            for integral, expansion in zip(self.integrals, expansions, strict=True):
                found[integral] = {n: c for n, result in expansion.items() if not (c := _ball(result)).is_zero}
                self.poles[integral] = min([0, *found[integral]])

    def _expand(self, order: int, integrals: Mapping[Integral, Series], digits: int) -> Series:
        total = self.root.expand(order, Values(integrals, self.poles, libmp.dps_to_prec(digits + 30)))
        return {power: total.get(power, ZERO) for power in range(min([0, *total]), order + 1)}

    def _needed(
        self, short: Series, order: int, integrals: Mapping[Integral, Series], working: int, digits: int
    ) -> dict[int, int]:
        """The working digits to try next for each coefficient that is short of its own. A zero needs none."""
        # The solver often gives more digits than it is asked for, but a retry cannot count on that.
        unit = libmp.from_rational(1, 10**working, 30, "u")
        promised = {
            integral: {
                n: Ball(c.middle, ball.bound_sum(c.radius, ball.bound_product(ball.upper(c.middle), unit)))
                for n, c in series.items()
            }
            for integral, series in integrals.items()
        }
        try:
            spread = self._expand(order, promised, working)
        except UnresolvedDenominator:
            return dict.fromkeys(short, 2 * working + zeros.LEAST_MARGIN)
        sizes = (log10(ball.upper(c.middle)) for series in integrals.values() for c in series.values())
        smallest = min((size for size in sizes if size > -math.inf), default=0)
        needed = {}
        for power, c in short.items():
            terms = log10(spread[power].radius) + working  # the size of what cancels
            if _digits_held(c) > 0.5:
                needed[power] = math.ceil(terms - log10(ball.lower(c.middle))) + digits + _GUARD_DIGITS
                continue
            negligible = min(min(terms, smallest) - self.margin, 0) - digits
            if log10(ball.bound_sum(c.radius, ball.upper(c.middle))) > negligible:
                enough = math.ceil(terms - negligible) + _GUARD_DIGITS
                needed[power] = min(enough, 2 * working + 2 * zeros.LEAST_MARGIN)
        return needed

    def _result(self, c: Ball, digits: int, zero: bool) -> Result:
        if zero:
            c = Ball(ZERO.middle, ball.bound_sum(c.radius, ball.upper(c.middle)))
        return Result(self.label, mp.make_mpc(c.middle), mp.make_mpf(c.radius), digits)

    def _failure(self, digits: int, reached: int, cause: str) -> PrecisionError:
        return PrecisionError(f"only {reached} of {digits} digits of {self.label} hold: {cause}", reached)


def _check_kind(kinds: set[bool], bold: bool) -> None:
    if bold and False in kinds:
        raise InputError("laurent expands bold integrals, but these are renormalized: use bold=True, or evaluate")
    if not bold and True in kinds:
        raise InputError("evaluate takes renormalized integrals, but these are bold: use laurent")


def _ball(result: Result) -> Ball:
    return Ball(result.value._mpc_, result.error._mpf_)


def _digits_held(c: Ball) -> float:
    return log10(ball.lower(c.middle)) - log10(c.radius) - 1e-6 if c.radius[1] else math.inf
