"""An expression with its symbols filled in, as nodes that expand themselves in eps.

Each node knows a power of eps below which it vanishes. A factor is then needed through the order
of the product minus those powers of the other factors, so no pole can hide a term.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from attrs import frozen

from loopcore.errors import InputError
from loopcore.notation import Exact, Integral
from loopcore.sums import ball
from loopcore.sums.ball import ZERO, Ball

if TYPE_CHECKING:
    from loopcore.sums.ratio import Ratio

Series = dict[int, Ball]
"""The coefficient of each power of eps. A missing one, up to the order asked for, is exactly zero."""
Poles = Mapping[Integral, int]
"""The lowest power of eps in each integral."""


@frozen
class Values:
    """What an expansion is made from."""

    integrals: Mapping[Integral, Series]
    poles: Poles
    bits: int


class Node(ABC):
    @abstractmethod
    def valuation(self, poles: Poles) -> int:
        """A power of eps below which every term vanishes."""

    @abstractmethod
    def expand(self, order: int, values: Values) -> Series:
        """The terms through eps^order."""

    def parts(self, order: int, poles: Poles) -> Iterator[tuple[Node, int]]:
        """Each part, with the order that it must reach for the whole to reach `order`."""
        yield from ()

    def depth(self, order: int, poles: Poles) -> int:
        """The highest order, not below 0, that any integral in it must reach."""
        return max((part.depth(needed, poles) for part, needed in self.parts(order, poles)), default=0)


@frozen
class Number(Node):
    value: Exact

    def valuation(self, poles: Poles) -> int:
        return 0

    def expand(self, order: int, values: Values) -> Series:
        return {0: ball.from_exact(self.value, values.bits)} if self.value and order >= 0 else {}


@frozen
class Constant(Node):
    """A transcendental number: a function from a precision in bits to its ball."""

    value: Callable[[int], Ball]

    def valuation(self, poles: Poles) -> int:
        return 0

    def expand(self, order: int, values: Values) -> Series:
        return {0: self.value(values.bits)} if order >= 0 else {}


@frozen
class Coefficient(Node):
    """A rational function of eps."""

    value: Ratio
    lowest: int

    def valuation(self, poles: Poles) -> int:
        return self.lowest

    def expand(self, order: int, values: Values) -> Series:
        terms = enumerate(self.value.coefficients(order - self.lowest + 1), self.lowest)
        return {power: ball.from_exact(c, values.bits) for power, c in terms if c}


@frozen
class Leaf(Node):
    integral: Integral

    def valuation(self, poles: Poles) -> int:
        return poles[self.integral]

    def expand(self, order: int, values: Values) -> Series:
        return {power: c for power, c in values.integrals[self.integral].items() if power <= order}

    def depth(self, order: int, poles: Poles) -> int:
        return max(order, 0)


@frozen
class Add(Node):
    terms: Sequence[Node]

    def valuation(self, poles: Poles) -> int:
        return min(term.valuation(poles) for term in self.terms)

    def parts(self, order: int, poles: Poles) -> Iterator[tuple[Node, int]]:
        return ((term, order) for term in self.terms)

    def expand(self, order: int, values: Values) -> Series:
        columns: dict[int, list[Ball]] = {}
        for term in self.terms:
            for power, c in term.expand(order, values).items():
                columns.setdefault(power, []).append(c)
        return {power: ball.add(column, values.bits) for power, column in columns.items()}


@frozen
class Multiply(Node):
    factors: Sequence[Node]

    def valuation(self, poles: Poles) -> int:
        return sum(factor.valuation(poles) for factor in self.factors)

    def parts(self, order: int, poles: Poles) -> Iterator[tuple[Node, int]]:
        lowest = [factor.valuation(poles) for factor in self.factors]
        span = order - sum(lowest)
        return ((factor, own + span) for factor, own in zip(self.factors, lowest, strict=True))

    def expand(self, order: int, values: Values) -> Series:
        span = order - self.valuation(values.poles)
        (first, reached), *others = self.parts(order, values.poles)
        product = first.expand(reached, values)
        for factor, needed in others:
            reached += needed - span
            product = _times(product, factor.expand(needed, values), reached, values.bits)
        return product


@frozen
class Raise(Node):
    base: Node
    exponent: int

    def valuation(self, poles: Poles) -> int:
        return self.exponent * self.base.valuation(poles)

    def parts(self, order: int, poles: Poles) -> Iterator[tuple[Node, int]]:
        lowest = self.base.valuation(poles)
        yield self.base, lowest + max(order - self.exponent * lowest, 0)

    def expand(self, order: int, values: Values) -> Series:
        lowest, bits = self.base.valuation(values.poles), values.bits
        span = order - self.exponent * lowest
        base = {power - lowest: c for power, c in self.base.expand(lowest + max(span, 0), values).items()}
        if self.exponent < 0:
            base = _inverse(base, span, bits)
        result = {0: ball.from_exact(Exact(1), bits)}
        for bit in f"{abs(self.exponent):b}":
            result = _times(result, result, span, bits)
            if bit == "1":
                result = _times(result, base, span, bits)
        return {power + self.exponent * lowest: c for power, c in result.items()}


def _times(a: Series, b: Series, order: int, bits: int) -> Series:
    columns: dict[int, list[Ball]] = {}
    for m, x in a.items():
        for n, y in b.items():
            if m + n <= order:
                columns.setdefault(m + n, []).append(ball.multiply(x, y, bits))
    return {power: ball.add(column, bits) for power, column in columns.items()}


def _inverse(a: Series, order: int, bits: int) -> Series:
    """1/a for a power series: b_n = -b_0 (a_1 b_(n-1) + ... + a_n b_0)."""
    if a.get(0, ZERO).is_zero:
        raise InputError("division by zero: the leading term of a denominator with integrals vanishes at this point")
    b = {0: ball.invert(a[0], bits)}
    for n in range(1, order + 1):
        known = ball.add((ball.multiply(c, b[n - k], bits) for k, c in a.items() if 0 < k <= n), bits)
        b[n] = ball.negate(ball.multiply(b[0], known, bits))
    return b
