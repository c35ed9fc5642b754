"""Sums one expression. Where its terms cancel, its integrals are asked for more digits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial
from math import ceil, inf

from mpmath import libmp

from loopcore.errors import DivergentIntegral, InputError, LoopError, PrecisionError, raised
from loopcore.exact.ball import BITS_PER_DIGIT, Ball, UnresolvedDenominator
from loopcore.expressions.binding import Binder
from loopcore.expressions.leaves import Leaf, Source, promised
from loopcore.expressions.nodes import Expander, Value, check_size, cleaned
from loopcore.expressions.sizes import unevenness
from loopcore.notation import Expression, Symbols
from loopcore.solve.precision import Cancellation, Effort, Estimate, Inconclusive, Series, settle
from loopcore.solve.request import MAX_ORDER, Request
from loopcore.solve.zeros import Inputs, is_seen

MAX_EXTRA_DIGITS = 1_000
MAX_TERMS = 200
"""Of the expansion in eps."""
_MOST_EFFORT = Effort(retries=9, bits=ceil(MAX_EXTRA_DIGITS * BITS_PER_DIGIT))
SPARE_DIGITS = 30
"""Those of the coefficients, beyond those of the integrals."""


class Summation:
    """Of bold integrals through the request's order, or of renormalized ones."""

    def __init__(self, tree: Expression, symbols: Symbols, label: str, request: Request) -> None:
        self.tree, self.symbols, self.label, self.request = tree, symbols, label, request
        self.order, self.bold = request.order or 0, request.order is not None
        bits = request.bits + libmp.dps_to_prec(MAX_EXTRA_DIGITS + 3 * SPARE_DIGITS)
        self.binder = Binder.of(tree, symbols, self.bold, bits, request.sheet)
        self.root = self.binder.bind(tree)
        self.leaves = list(self.binder.leaves)
        self._poles = {leaf: -leaf.loops if leaf.bold else 0 for leaf in self.leaves}
        """A first guess, which the solver's answer corrects."""
        self._depths: dict[tuple[int, ...], dict[Leaf, int]] = {}
        self.infinite: list[Leaf] = []
        self.divides_by_zero = False
        self._planned: Series | None = None
        """The planned errors of the latest attempt, once they were needed."""

    def solve(self, source: Source) -> Series:
        if not source.request.is_term:  # it is one integral, and its solver has decided what is zero
            return self._expand(self._values(source, source.request.guard), source.request.bits)
        (total,) = settle(1, partial(self._attempt, source), self.request, _MOST_EFFORT)
        if isinstance(total, PrecisionError):
            total.args = (f"{self.label} {total}",)
        return raised(total) if self.bold else {0: raised(total)[0]}

    def _attempt(self, source: Source, _: Sequence[int], effort: Effort) -> list[Estimate | Inconclusive | LoopError]:
        working = source.request._replace(guard=source.request.guard + ceil(effort.bits / BITS_PER_DIGIT))
        values = self._values(source, working.guard)
        try:
            total = self._expand(values, working.bits)
        except UnresolvedDenominator:
            if (missing := -self._inputs.negligible(0, self.request.bits, False) - working.bits) > 0:
                return [Inconclusive(missing)]
            self.divides_by_zero = True
            part = "the deepest pole of a denominator" if self.bold else "a denominator"
            raise PrecisionError(f"{part} or a logarithm's argument cannot be told from zero") from None
        if not self.bold and any(is_seen(c) for power, c in total.items() if power < 0):
            cause = "other programs' integrals are always bold: use `laurent`"
            return [DivergentIntegral(f"{self.label} has a pole in eps, since {cause}")]
        self._planned = None
        return [Estimate(total, partial(self._cancellation, total, values, working.bits))]

    def _planned_errors(self, values: Mapping[Leaf, Series], bits: int) -> Series:
        """Those of the sum, had each integral just the digits that it was asked for. They show the size of its terms."""
        try:
            return self._expand({leaf: promised(series, bits) for leaf, series in values.items()}, bits)
        except UnresolvedDenominator:
            return {}

    def _cancellation(self, total: Series, values: Mapping[Leaf, Series], bits: int, power: int) -> Cancellation:
        if self._planned is None:
            self._planned = self._planned_errors(values, bits)
        actual = total[power].error
        error = self._planned[power].error if power in self._planned else actual + bits
        terms = max([error + bits, *(c.size for c in total.values() if is_seen(c) and isinstance(self.root, Value))])
        return Cancellation(terms, self._inputs, inf, max(error - actual, 0))

    @cached_property
    def _inputs(self) -> Inputs:
        inside = self.binder.literals if self.binder.has_functions else ()  # as in sin(x) - x
        of_leaves = (number for leaf in self.leaves for number in (leaf.s, leaf.qq, *leaf.masses))
        scales = {*self.symbols.values.values(), *of_leaves, *inside}
        return Inputs(scales, self.binder.literals, cache(partial(unevenness, self.tree, self.symbols)))

    def depths(self) -> dict[Leaf, int]:
        """The last power of eps that each integral must reach."""
        if (poles := tuple(self._poles.values())) not in self._depths:
            self._depths[poles] = self._new_depths()
        return self._depths[poles]

    def _new_depths(self) -> dict[Leaf, int]:
        if not self.bold and not any(leaf.bold for leaf in self.leaves):
            return dict.fromkeys(self.leaves, 0)
        expander = Expander(self._poles, {}, 0)
        if self.order - expander.valuation(self.root) >= MAX_TERMS:
            raise InputError(f"an expansion may have at most {MAX_TERMS} powers of eps, from its deepest pole")
        depths = dict.fromkeys(self.leaves, 0) | expander.depths(self.root, self.order)
        if (depth := max(depths.values(), default=0)) > MAX_ORDER:
            raise InputError(
                f"the expression needs its integrals to eps^{depth}, and at most eps^{MAX_ORDER} can be had"
            )
        return depths

    def _values(self, source: Source, guard: int) -> dict[Leaf, Series]:
        """As deep in eps as the expression needs them, now that their poles are known."""
        found: dict[Leaf, Series] = {}
        asked = None
        while (depths := self.depths()) != asked:
            values = source.values(asked := depths, guard)
            self.infinite = [leaf for leaf, value in values.items() if isinstance(value, DivergentIntegral)]
            found = {leaf: raised(value) for leaf, value in values.items()}
            self._poles |= {leaf: min([0, *series]) for leaf, series in found.items()}
        return found

    def _expand(self, values: Mapping[Leaf, Series], bits: int) -> Series:
        total = Expander(self._poles, values, bits + libmp.dps_to_prec(SPARE_DIGITS)).series(self.root, self.order)
        for c in total.values():
            check_size(c)
        return {power: cleaned(total.get(power, Ball())) for power in range(min([0, *total]), self.order + 1)}


def source_for(sums: Sequence[Summation], request: Request) -> Source:
    depths: dict[Leaf, int] = {}
    for leaf, depth in (item for one in sums for item in one.depths().items()):
        depths[leaf] = max(depths.get(leaf, depth), depth)
    are_terms = not all(isinstance(one.root, Value) and one.root.leaf.bold == one.bold for one in sums)
    # Where coefficients have poles, those cancel, and about a digit with each. The dearest integrals should be solved once.
    _, deepest = max(((leaf.loops, depth) for leaf, depth in depths.items()), default=(0, 0))
    spare = max(deepest - max(request.order or 0, 0), 0)
    return Source(depths, request._replace(guard=request.guard + 1 + spare, is_term=are_terms, ds=0))
