"""An expression with its symbols filled in, as nodes that expand themselves in eps.

Each node knows a power of eps below which it vanishes. A factor is then needed through the order
of the product minus those powers of the other factors, so no pole can hide a term.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import log2
from typing import TYPE_CHECKING

from attrs import frozen

from loopcore.errors import InputError
from loopcore.exact.ball import Ball, total
from loopcore.exact.series import product, quotient
from loopcore.notation import Exact, Integral

if TYPE_CHECKING:
    from loopcore.exact.ratio import Ratio

MAX_RESULT_EXPONENT = 100_000
_MOST_OVERSHOOT = 1_000
"""By this factor the exponent of a part may exceed that of a result."""
ZERO = Ball()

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
        return {0: Ball.of(self.value, values.bits)} if self.value and order >= 0 else {}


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
        terms = enumerate(self.value.coefficients("eps", max(order - self.lowest + 1, 1)), self.lowest)
        return {power: Ball.of(c, values.bits) for power, c in terms if c and power <= order}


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
        return {power: total(column) for power, column in columns.items()}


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
        lowest = self.valuation(values.poles)
        count = order - lowest + 1
        if count <= 0:
            return {}
        first, *others = (terms_of(factor, count, values) for factor in self.factors)
        for other in others:
            first = product(first, other, count)
        return as_series(first, lowest)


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
        lowest = self.valuation(values.poles)
        count = order - lowest + 1
        base, result = terms_of(self.base, max(count, 1), values), [Ball.of(Exact(1), values.bits)]
        if self.exponent < 0:
            if base[0].is_zero:
                raise InputError("division by zero: the leading term of a denominator with integrals vanishes here")
            base = quotient(result, base, len(base))
        for c in base:
            check_size(c, self.exponent / _MOST_OVERSHOOT)
        for bit in f"{abs(self.exponent):b}":
            result = product(result, result, len(base))
            if bit == "1":
                result = product(result, base, len(base))
        return as_series(result, lowest) if count > 0 else {}


def terms_of(node: Node, count: int, values: Values) -> list[Ball]:
    """The first terms, from its valuation."""
    lowest = node.valuation(values.poles)
    series = node.expand(lowest + count - 1, values)
    return [series.get(lowest + n, ZERO) for n in range(count)]


def as_series(terms: Sequence[Ball], lowest: int = 0) -> Series:
    return {power: c for power, c in enumerate(terms, lowest) if not c.is_zero}


def check_size(c: Ball, power: float = 1) -> None:
    if not c.is_zero and abs(max(c.size, c.error) * power) > MAX_RESULT_EXPONENT * log2(10):
        raise InputError(f"the expression is too large or small: a result's exponent may reach {MAX_RESULT_EXPONENT:,}")
