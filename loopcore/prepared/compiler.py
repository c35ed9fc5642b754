"""Turns expressions into instructions. `loopcore.expressions` gives them their meaning, and this follows it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from attrs import evolve
from flint import acb, arb

from loopcore.exact.arb import Precision
from loopcore.exact.ball import Ball, zeta
from loopcore.expressions import trees
from loopcore.expressions.binding import Binder
from loopcore.expressions.leaves import has_momentum
from loopcore.expressions.nodes import Add, Expander, Multiply, Node
from loopcore.notation import CONSTANTS, Call, Exact, Expression, Integral, Loop, Power, Product, Sum, Symbols, leaves
from loopcore.notation.calculus import argument_trees, expanded
from loopcore.notation.limits import MAX_POWER, check_primes
from loopcore.notation.names import MOMENTUM
from loopcore.prepared.instructions import BITS, ONE, ZERO, Instructions, Operation, Register, Value, as_ball
from loopcore.prepared.one_scale import Constants, Unit, scaled, value_of
from loopcore.prepared.orders import Given, term_of
from loopcore.solve.request import MAX_DS, MAX_ORDER
from loopcore.solve.stored.arithmetic.encode import NotCompiled
from loopcore.topology.registry import topology

MAX_WEIGHT = 32
"""Of a polylogarithm, as in `native/file.cpp`."""
_LONGEST_ARGUMENT = 300
"""The bits of a mass whose distance from a threshold the kernel can still tell from zero."""
_CONSTANTS = {"pi": arb.pi, "EulerGamma": arb.const_euler, "Catalan": arb.const_catalan}
_WITH_WHOLE = ("BoldTerm", "zeta", "polylog")
"""The functions that have a whole number among their arguments."""
_FUNCTIONS = {
    "re": Operation.REAL,
    "im": Operation.IMAGINARY,
    "conjugate": Operation.CONJUGATE,
    "exp": Operation.EXP,
    "log": Operation.LOG,
}


class Wanted(NamedTuple):
    """An integral whose numbers are values of the instructions."""

    name: str
    masses: tuple[Value, ...]
    primes: tuple[int, ...]
    ds: int
    s: Value | None
    """A vacuum integral has none."""
    qq: Value
    bold: bool
    unit: Unit | None
    """If it has one scale, the integral where that is 1."""


class Compiler:
    """For one expression. `given` has the values of the arguments, by their names in the definitions."""

    def __init__(
        self,
        code: Instructions,
        tree: Expression,
        symbols: Symbols,
        given: Mapping[str, Value],
        constants: Mapping[Unit, Constants],
    ) -> None:
        """`constants` has those of the integrals with one scale that are to be compiled in closed form."""
        self._code, self._symbols, self._given, self._constants = code, symbols, given, constants
        self._masses = symbols.of_masses(tree) - {"s", MOMENTUM}
        self._seen: dict[tuple[object, bool], tuple[Expression, Value]] = {}

    def value(self, tree: Expression, plain: bool = False) -> Value:
        """Unless it is `plain`, s and the masses are marked, so that a function with a cut can find its side."""
        if isinstance(tree, Exact):
            return tree
        key = tree if isinstance(tree, str | Integral) else id(tree), plain
        if key not in self._seen:
            self._seen[key] = tree, self._new(tree, plain)
        return self._seen[key][1]

    def _new(self, tree: Expression, plain: bool) -> Value:
        match tree:
            case str():
                return self._symbol(tree, plain)
            case Sum(terms):
                return self._code.total([self.value(term, plain) for term in terms])
            case Product(factors):
                return self._code.product([self.value(factor, plain) for factor in factors])
            case Power(base, exponent):
                return self._code.power(self.value(base, plain), exponent)
            case Integral():
                whole = trees.completed(tree)
                if isinstance(whole, Call):
                    return self.value(whole)
                if whole.primes[-1]:  # at a zero argument, its term is zero times an integral that may be infinite
                    present = [Exact(self.value(mass, True) != ZERO) for mass in argument_trees(whole)]
                    return self.value(trees.without_scale_prime(whole, present))
                return self._integral(whole, False, 0)
            case Call():
                return self.value(formula) if (formula := expanded(tree)) is not None else self._call(tree)
        raise NotCompiled(f"it has a {type(tree).__name__}")

    def _symbol(self, name: str, plain: bool) -> Value:
        if name in self._given:
            value = self._given[name]
        elif name in self._symbols.definitions:
            value = self.value(self._symbols.definitions[name], plain)
        elif name in CONSTANTS:
            return Precision(BITS).apply(acb, Precision(BITS).call(_CONSTANTS[CONSTANTS[name]]))
        else:
            raise NotCompiled(f"{name} has no value")
        if name == MOMENTUM and not plain:
            return self._code.emit(Operation.MOMENTUM, self._code.place(value))
        # A mass that is given in terms of others has their side already.
        is_own = name in self._given or not self._symbols.reached([name]) & (self._masses | {MOMENTUM}) - {name}
        if name in self._masses and is_own and not plain and (isinstance(value, Register) or as_ball(value).re < 0):
            return self._code.emit(Operation.MASS, self._code.place(value))
        return value

    def _integral(self, integral: Integral, bold: bool, power: int) -> Value:
        has_s = has_momentum(integral)
        values = [self.value(tree, plain=True) for tree in argument_trees(integral)]
        count = len(values) - 1 - has_s
        s, ds = (values[count], integral.primes[count]) if has_s else (None, 0)
        s = ZERO if isinstance(integral, Loop) and not integral.has_momentum else s
        if ds > MAX_DS or any(isinstance(value, Exact) and value.bits > _LONGEST_ARGUMENT for value in values):
            raise NotCompiled(f"the numbers in {integral.name} are too long")
        masses, primes = tuple(values[:count]), check_primes(integral.primes[:count])
        unit, z = scaled(self._code, evolve(integral, primes=primes), masses, s, ds, bold) or (None, ZERO)
        if unit and unit in self._constants:
            return value_of(self._code, unit, self._constants[unit], z, values[-1], power)
        if isinstance(integral, Loop) and unit is None:
            raise NotCompiled("it has a Loop")
        wanted = Wanted(integral.name, masses, primes, ds, s, values[-1], bold, unit)
        return self._code.emit(Operation.INTEGRAL, wanted, power)

    def _call(self, call: Call) -> Value:
        code, first = self._code, call.arguments[0]
        match call.name, [self._whole(one) for one in call.arguments] if call.name in _WITH_WHOLE else None:
            case "ds" | "dqq", _:
                return self.value(trees.slope(first, call.name[1:], self._symbols))
            case "BoldTerm", [_, int(power)]:
                return term_of(self._node(first), power, code)
            case "zeta", [int(n)] if 2 <= n <= 100:
                return zeta(n, BITS)
            case "Pow", _:
                return self._power(*call.arguments)
            case "polylog", [1, _]:
                rest = code.total([ONE, code.product([-ONE, self.value(call.arguments[1])])])
                return code.product([-ONE, code.function(Operation.LOG, rest)])
            case "polylog", [int(weight), _] if 2 <= weight <= MAX_WEIGHT:
                return code.function(Operation.POLYLOG, self.value(call.arguments[1]), weight)
            case "gamma", _ if isinstance(z := self.value(first), Exact | Ball) and as_ball(z).re > 0:
                return Precision(BITS).apply(acb.gamma, as_ball(z))
            case name, _ if name in _FUNCTIONS:
                return code.function(_FUNCTIONS[name], self.value(first))
        raise NotCompiled(f"compiled code has no {call.name} of such an argument")

    def _whole(self, tree: Expression) -> int | None:
        value = None if self._has_eps(tree) else self.value(tree, plain=True)
        return value.re.numerator if isinstance(value, Exact) and value == value.re.numerator else None

    def _power(self, base: Expression, exponent: Expression) -> Value:
        code, p = self._code, self.value(exponent)
        if base == "E" and base not in self._symbols.definitions:
            return code.function(Operation.EXP, p)
        z = self.value(base)
        if isinstance(p, Exact) and p.is_real and p.re.denominator <= 2 and abs(p.re) <= MAX_POWER:
            return code.power(z if p.re.denominator == 1 else code.function(Operation.SQRT, z), p.re.numerator)
        return code.function(Operation.EXP, code.product([p, code.function(Operation.LOG, z)]))

    def _bold(self, integral: Integral, power: int) -> Value:
        if integral.primes[-1] or power > MAX_ORDER:
            raise NotCompiled(f"compiled code has no such term of the bold {integral.name}")
        return self._integral(integral, True, power)

    def _node(self, tree: Expression) -> Node:
        """Polynomials in bold integrals, eps and 1/eps, as names such as Aeps and Seps1 have them."""
        regulators = self._symbols.regulators
        match tree:
            case _ if not self._has_eps(tree):
                return Given(0, lambda _: self.value(tree), last=0)
            case str():
                return Given(0 if regulators[tree][0] else 1, lambda n: Exact(regulators[tree][n]), last=1)
            case Integral() if isinstance(whole := trees.completed(tree), Integral):
                loops = tree.loops if isinstance(tree, Loop) else topology(tree.name).loops
                return Given(-loops, partial(self._bold, whole))
            case Power(str(name), exponent) if not regulators[name][0]:
                return Given(exponent, lambda _: Exact(regulators[name][1]) ** exponent, last=exponent)
            case Power(base, exponent) if exponent > 0:
                return Multiply(*[self._node(base)] * exponent)
            case Sum(parts) | Product(parts):
                return (Add if isinstance(tree, Sum) else Multiply)(*map(self._node, parts))
        has_integrals = any(isinstance(leaf, Integral) for leaf in leaves(tree))
        if has_integrals or not self._symbols.reached([tree]).isdisjoint(self._given):
            raise NotCompiled("a term in eps has a function or a denominator with both eps and an argument")
        node, expander = Binder.of(tree, self._symbols, True, BITS, 1).bind(tree), Expander({}, {}, BITS)
        return Given(expander.valuation(node), lambda n: expander.series(node, n).get(n, ZERO))

    def _has_eps(self, tree: Expression) -> bool:
        return any(isinstance(leaf, Integral) or leaf in self._symbols.regulators for leaf in leaves(tree))
