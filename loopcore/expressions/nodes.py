"""An expression with its symbols filled in, as nodes that expand themselves in eps.

Each node knows a power of eps below which it vanishes. A factor is then needed through the order
of the product minus those powers of the other factors, so no pole can hide a term.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any

from loopcore.errors import InputError
from loopcore.exact.ball import BITS_PER_DIGIT, Ball, log_sum, total
from loopcore.exact.series import product, quotient
from loopcore.expressions.leaves import Leaf
from loopcore.notation import Exact
from loopcore.solve.precision import Series

if TYPE_CHECKING:
    from loopcore.exact.ratio import Ratio

ZERO = Ball()
MAX_RESULT_EXPONENT = 100_000
MOST_OVERSHOOT = 1_000
"""By this factor the exponent of a part may exceed that of a result."""


class Expander:
    """Expands nodes from these values of the leaves. A node that several others share is expanded once."""

    def __init__(self, poles: Mapping[Leaf, int], leaves: Mapping[Leaf, Series], bits: int, zero: Any = ZERO) -> None:
        """With another `zero`, sums and products of nodes have its kind of coefficient."""
        self.poles, self.leaves, self.bits, self.zero = poles, leaves, bits, zero
        self._valuations: dict[Node, int] = {}
        self._series: dict[tuple[Node, int], Series] = {}

    def valuation(self, node: Node) -> int:
        """A power of eps below which every term vanishes."""
        if not node.has_eps:
            return 0
        if node not in self._valuations:
            self._valuations[node] = node.valuation(self)
        return self._valuations[node]

    def series(self, node: Node, order: int) -> Series:
        """The terms through eps^order."""
        if order < self.valuation(node):
            return {}
        key = node, order if node.has_eps else 0
        if key not in self._series:
            self._series[key] = node.expand(key[1], self)
        return self._series[key]

    def terms(self, node: Node, count: int) -> list[Ball]:
        """The first terms, from its valuation. Zeros at the end are left out, since most coefficients are polynomials."""
        lowest = self.valuation(node)
        series = self.series(node, lowest + count - 1)
        return [series.get(n, self.zero) for n in range(lowest, max([lowest, *series]) + 1)]

    def depths(self, root: Node, order: int) -> dict[Leaf, int]:
        """The order that each bold leaf must reach. It is below 0 only where poles alone are asked for."""
        least = -(order < 0)
        reached: dict[Node, int] = {}
        pending = [(root, order)]
        while pending:
            node, order = pending.pop()
            if node.has_leaves and order > reached.get(node, order - 1):
                reached[node] = order
                pending += node.needs(order, self)
        found: dict[Leaf, int] = {}
        for node, order in reached.items():
            if isinstance(node, Value) and node.has_eps:
                found[node.leaf] = max(found.get(node.leaf, least), order)
        return found


class Node(ABC):
    has_eps = has_leaves = False
    lowest: int | None = None
    """Its valuation, if that does not follow from its parts."""

    def __init__(self, *parts: Node) -> None:
        self.parts = parts
        for part in parts:
            self.has_eps |= part.has_eps
            self.has_leaves |= part.has_leaves

    def valuation(self, expander: Expander) -> int:
        return min(map(expander.valuation, self.parts)) if self.lowest is None else self.lowest

    def needs(self, order: int, expander: Expander) -> Iterator[tuple[Node, int]]:
        """Each part, with the order that it must reach for the whole to reach `order`."""
        return ((part, order) for part in self.parts)

    @abstractmethod
    def expand(self, order: int, expander: Expander) -> Series: ...


class Constant(Node):
    """A number: a function from a precision in bits to its ball."""

    def __init__(self, value: Callable[[int], Ball]) -> None:
        self.value, self.parts = value, ()

    def expand(self, order: int, expander: Expander) -> Series:
        return as_series([self.value(expander.bits)])


class Coefficient(Node):
    """A rational function of eps."""

    has_eps = True
    lowest: int

    def __init__(self, value: Ratio) -> None:
        self.value, self.lowest, self.parts = value, value.valuation("eps"), ()

    def expand(self, order: int, expander: Expander) -> Series:
        terms = self.value.coefficients("eps", order - self.lowest + 1)
        return as_series([Ball.of(c, expander.bits) for c in terms], self.lowest)


class Value(Node):
    """That of a leaf."""

    has_leaves = True

    def __init__(self, leaf: Leaf) -> None:
        self.leaf, self.has_eps, self.parts = leaf, leaf.bold, ()

    def valuation(self, expander: Expander) -> int:
        return expander.poles[self.leaf]

    def expand(self, order: int, expander: Expander) -> Series:
        return {power: c for power, c in expander.leaves[self.leaf].items() if power <= order}


class Add(Node):
    def expand(self, order: int, expander: Expander) -> Series:
        columns: dict[int, list[Ball]] = {}
        for term in self.parts:
            for power, c in expander.series(term, order).items():
                columns.setdefault(power, []).append(c)
        add: Any = total if expander.zero is ZERO else partial(sum, start=expander.zero)
        return {power: add(column) for power, column in columns.items()}


class Multiply(Node):
    def valuation(self, expander: Expander) -> int:
        return sum(map(expander.valuation, self.parts))

    def needs(self, order: int, expander: Expander) -> Iterator[tuple[Node, int]]:
        span = order - expander.valuation(self)
        return ((factor, expander.valuation(factor) + span) for factor in self.parts)

    def expand(self, order: int, expander: Expander) -> Series:
        lowest = expander.valuation(self)
        count = order - lowest + 1
        first, *others = (expander.terms(factor, count) for factor in self.parts)
        for other in others:
            first = [c * other[0] for c in first] if len(other) == 1 else product(first, other, count)
        return as_series(first, lowest)


class Raise(Node):
    def __init__(self, base: Node, exponent: int) -> None:
        super().__init__(base)
        self.base, self.exponent = base, exponent

    def valuation(self, expander: Expander) -> int:
        return self.exponent * expander.valuation(self.base)

    def needs(self, order: int, expander: Expander) -> Iterator[tuple[Node, int]]:
        yield self.base, expander.valuation(self.base) + max(order - expander.valuation(self), 0)

    def expand(self, order: int, expander: Expander) -> Series:
        lowest = expander.valuation(self)
        count = order - lowest + 1
        base, result = expander.terms(self.base, count), [Ball.of(Exact(1), expander.bits)]
        if self.exponent < 0:
            if base[0].is_zero:
                raise InputError("division by zero: the leading term of a denominator with integrals vanishes here")
            base = quotient(result, base, count)
        for c in base:
            check_size(c, self.exponent / MOST_OVERSHOOT)
        for bit in f"{abs(self.exponent):b}":
            result = product(result, result, count)
            if bit == "1":
                result = product(result, base, count)
        return as_series(result, lowest)


class From(Node):
    """A series whose terms below this power are known to cancel."""

    def __init__(self, inside: Node, lowest: int) -> None:
        super().__init__(inside)
        self.lowest: int = lowest

    def expand(self, order: int, expander: Expander) -> Series:
        return {power: c for power, c in expander.series(self.parts[0], order).items() if power >= self.lowest}


class OnePower(Node):
    """The coefficient of one power of eps."""

    def __init__(self, inside: Node, power: int) -> None:
        super().__init__(inside)
        self.power, self.has_eps = power, False

    def needs(self, order: int, expander: Expander) -> Iterator[tuple[Node, int]]:
        yield self.parts[0], self.power

    def expand(self, order: int, expander: Expander) -> Series:
        return as_series([expander.series(self.parts[0], self.power).get(self.power, ZERO)])


class Termwise(Node):
    """Re, Im or Conjugate, for real eps."""

    def __init__(self, inside: Node, name: str) -> None:
        super().__init__(inside)
        self.name = name

    def expand(self, order: int, expander: Expander) -> Series:
        terms = expander.series(self.parts[0], order).items()
        if self.name == "conjugate":
            return {power: c.conjugate() for power, c in terms}
        return {power: c._replace(re=c.re if self.name == "re" else c.im, im=0) for power, c in terms}


class Remainder(Node):
    """The unknown terms of a series that is cut off."""

    def expand(self, order: int, expander: Expander) -> Series:
        raise InputError(f"a series in the expression ends before eps^{expander.valuation(self)}, which is needed")


def cleaned(c: Ball) -> Ball:
    """Without a real or imaginary part that its error hides beside the other."""
    re, im = Ball(c.re, 0, c.exponent).size, Ball(0, c.im, c.exponent).size
    if -inf < min(re, im) <= c.error + 1 < max(re, im):
        return Ball(c.re * (re > im), c.im * (im > re), c.exponent, log_sum(c.error, min(re, im)))
    return c


def as_series(terms: Sequence[Ball], lowest: int = 0) -> Series:
    return {power: c for power, c in enumerate(terms, lowest) if not c.is_zero}


def check_size(c: Ball, power: float = 1) -> None:
    if not c.is_zero and abs(max(c.size, c.error) * power) > MAX_RESULT_EXPONENT * BITS_PER_DIGIT:
        raise InputError(f"the expression is too large or small: a result's exponent may reach {MAX_RESULT_EXPONENT:,}")
