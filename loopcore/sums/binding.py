"""Fills in an expression's symbols. All that holds no integral is worked out exactly."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from mpmath import libmp

from loopcore.errors import InputError, UnknownTopology
from loopcore.exact.ball import Ball, logarithm, zeta
from loopcore.notation import (
    CONSTANTS,
    REGULATORS,
    Exact,
    Expression,
    Integral,
    Power,
    Product,
    Sum,
    Symbols,
    bound,
    expression_text,
)
from loopcore.notation.limits import Arithmetic
from loopcore.notation.values import unset_symbol
from loopcore.result import shortened
from loopcore.sums.nodes import Add, Coefficient, Constant, Leaf, Multiply, Node, Number, Raise
from loopcore.topology.registry import topologies, topology

if TYPE_CHECKING:
    from loopcore.exact.ratio import Field, Ratio

_Part: TypeAlias = "Exact | Ratio | Node"
_Item = TypeVar("_Item")

MAX_COEFFICIENT_DIGITS = 100_000
_CONSTANTS = {"pi": libmp.mpf_pi, "EulerGamma": libmp.mpf_euler, "Catalan": libmp.mpf_catalan}


class Binder:
    """Turns a tree into nodes, and collects its distinct integrals."""

    def __init__(self, symbols: Symbols, bold: bool) -> None:
        self.symbols = symbols.values
        self.bold = bold
        self.arithmetic = Arithmetic(MAX_COEFFICIENT_DIGITS, timed=False)
        self.integrals: dict[Integral, None] = {}
        self.literals: set[Exact] = set()
        self._seen: dict[object, _Part] = {}

    @cached_property
    def _field(self) -> Field:
        from loopcore.exact.ratio import IMAGINARY, Field  # loads FLINT

        return Field(["eps", IMAGINARY])

    def bind(self, tree: Expression) -> Node:
        return _node(self._part(tree))

    def _part(self, tree: Expression) -> _Part:
        if isinstance(tree, Exact):
            self.literals.add(tree)
            return tree
        # Long rules repeat the same powers of the masses, and SymPy shares whole subexpressions.
        simple = isinstance(tree, str | Integral) or (isinstance(tree, Power) and isinstance(tree.base, str))
        key = tree if simple else id(tree)
        found = self._seen.get(key)
        if found is None:
            found = self._seen[key] = self._convert(tree)
        return found

    def _convert(self, tree: str | Integral | Sum | Product | Power) -> _Part:
        match tree:
            case str():
                return self._symbol(tree)
            case Integral():
                return self._function(tree) if tree.name in _FUNCTIONS else self._integral(tree)
            case Sum(terms):
                return self._combine(terms, operator.add, Add)
            case Product(factors):
                return self._combine(factors, operator.mul, Multiply)
        base = self._part(tree.base)
        if isinstance(base, Node):
            return Raise(base, tree.exponent)
        if not base and tree.exponent < 0:
            raise InputError(
                f"division by zero: {shortened(expression_text(tree.base))} vanishes at this point. "
                "Reduce the integrals with these values of the masses put in"
            )
        return self.arithmetic.power(base, tree.exponent) if isinstance(base, Exact) else base**tree.exponent

    def _combine(
        self, trees: tuple[Expression, ...], operation: Callable[[Any, Any], Any], join: Callable[[list[Node]], Node]
    ) -> _Part:
        numbers, ratios, nodes = [], [], []
        for part in map(self._part, trees):
            if isinstance(part, Exact):
                numbers.append(part)
            elif isinstance(part, Node):
                nodes.append(part)
            else:
                ratios.append(part)
        number = _in_pairs(lambda a, b: self.arithmetic.checked(operation(a, b)), numbers) if numbers else None
        exact: Exact | Ratio | None = number
        if ratios:
            exact = _in_pairs(operation, ratios if number is None else [*ratios, self._field.number(number)])
        if not nodes and exact is not None:
            return exact
        # A zero coefficient keeps its integral: zero times a divergent one has no value.
        return join(nodes if exact is None else [_node(exact), *nodes])

    def _symbol(self, name: str) -> _Part:
        if name in self.symbols:
            return self.symbols[name]
        if name in REGULATORS:
            if not self.bold:
                raise InputError(
                    f"the expression depends on {name}, but evaluate reads integrals as renormalized, at eps = 0. "
                    "For bold integrals in d = 4 - 2 eps dimensions, use laurent"
                )
            constant, slope = REGULATORS[name]
            return self._field.symbol("eps") * slope + constant
        if name in CONSTANTS:
            value = _CONSTANTS[CONSTANTS[name]]
            return Constant(lambda bits: Ball(int(libmp.to_fixed(value(bits + 8), bits)), 0, -bits, 1 - bits))
        error = unset_symbol(name, self.symbols)
        if name in topologies():
            error.args = (f"{error} As an integral it needs masses: {name}({','.join(topology(name).arguments)})",)
        raise error

    def _function(self, call: Integral) -> Node:
        try:
            given = bound(call, self.symbols)
        except InputError as error:
            raise InputError(f"{call.name} takes a rational function of the masses, s and qq; in {error}") from None
        if given.primes != (0,) or not isinstance(x := given.arguments[0], Exact):
            raise InputError(f"{call.name} takes one argument, with no prime")
        self.literals.add(x)
        return _FUNCTIONS[call.name](x)

    def _integral(self, integral: Integral) -> Node:
        try:
            topology(integral.name).check_count(len(integral.arguments))
        except UnknownTopology as error:
            raise UnknownTopology(f"{error}. Besides integrals, an expression may hold log, zeta and pi") from None
        integral = bound(integral, self.symbols)
        self.integrals[integral] = None
        return Leaf(integral)


def _in_pairs(operation: Callable[[_Item, _Item], _Item], items: list[_Item]) -> _Item:
    """As `reduce`, but only the last few operations are on long numbers."""
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    return operation(_in_pairs(operation, items[:half]), _in_pairs(operation, items[half:]))


def _node(part: _Part) -> Node:
    if isinstance(part, Node):
        return part
    return Number(part) if isinstance(part, Exact) else Coefficient(part, part.valuation("eps"))


def _logarithm(x: Exact) -> Node:
    if x.is_real and x.re <= 0:
        raise InputError(f"log({x}) is on the logarithm's cut: write log(-x) + I*pi or log(-x) - I*pi")
    # The length of x bounds how near it is to 1, and so the digits that the logarithm loses.
    return Number(Exact()) if x == 1 else Constant(lambda bits: logarithm(x, Exact(1), bits + 2 * x.bits))


def _zeta(n: Exact) -> Node:
    if not n.is_real or n.re.denominator != 1 or not 2 <= n.re <= 100:
        raise InputError(f"zeta takes a whole number from 2 to 100, not {n}")
    return Constant(lambda bits: zeta(int(n.re), bits))


_FUNCTIONS = {"log": _logarithm, "Log": _logarithm, "ln": _logarithm, "zeta": _zeta, "Zeta": _zeta}
