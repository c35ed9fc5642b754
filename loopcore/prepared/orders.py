"""Lets the nodes of `loopcore.expressions` expand in eps with instructions for coefficients."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import Any

from attrs import frozen

from loopcore.expressions.nodes import Expander, Node
from loopcore.prepared.instructions import ZERO, Instructions, Value


@frozen
class _Coded:
    code: Instructions
    value: Value = ZERO
    is_zero: bool = False
    """Only for a term that is absent. A zero that is written keeps its factors, which may be infinite."""

    def __add__(self, other: _Coded) -> _Coded:
        return other if self.is_zero else _Coded(self.code, self.code.total([self.value, other.value]))

    def __mul__(self, other: _Coded | int) -> _Coded:
        """The only whole factor is 0."""
        if isinstance(other, int) or self.is_zero or other.is_zero:
            return _Coded(self.code, is_zero=True)
        return _Coded(self.code, self.code.product([self.value, other.value]))


class Given(Node):
    """A series by its term at each power, from the lowest."""

    def __init__(self, lowest: int, term: Callable[[int], Value], last: float = inf) -> None:
        self.lowest, self.term, self.last, self.has_eps, self.parts = lowest, term, last, True, ()

    def expand(self, order: int, expander: Expander) -> dict[int, Any]:
        return {
            n: _Coded(expander.zero.code, self.term(n))
            for n in range(self.valuation(expander), order + 1)
            if n <= self.last
        }


def term_of(node: Node, power: int, code: Instructions) -> Value:
    expander = Expander({}, {}, 0, _Coded(code, is_zero=True))
    found: Any = expander.series(node, power).get(power)
    return found.value if found else ZERO
