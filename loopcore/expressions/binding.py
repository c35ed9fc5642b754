"""Fills in an expression's symbols. All that is rational is worked out exactly."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from math import isqrt, pi
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from attrs import evolve
from mpmath import libmp

from loopcore.caches import cached
from loopcore.errors import InputError, PrecisionError, SingularPoint, UnknownTopology
from loopcore.exact.ball import Ball, UnresolvedDenominator, magnitude, zeta
from loopcore.expressions import trees
from loopcore.expressions.irrational import Irrational, as_exact
from loopcore.expressions.leaves import Leaf, has_momentum
from loopcore.expressions.nodes import (
    ZERO,
    Add,
    Coefficient,
    Constant,
    Expander,
    From,
    Multiply,
    Node,
    OnePower,
    Raise,
    Remainder,
    Termwise,
    Value,
    cleaned,
)
from loopcore.notation import (
    CONSTANTS,
    REGULATORS,
    Call,
    Exact,
    Expression,
    Integral,
    Power,
    Product,
    Sum,
    Symbols,
    expression_text,
    parse_expression,
)
from loopcore.notation.calculus import argument_trees, expanded
from loopcore.notation.limits import MAX_POWER, Arithmetic, check_primes, check_value
from loopcore.notation.names import MOMENTUM
from loopcore.notation.symbols import symbols_without_value
from loopcore.notation.tree import MINUS_ONE, ONE
from loopcore.notation.values import unset_symbol
from loopcore.result import shortened
from loopcore.solve.precision import Series
from loopcore.solve.request import Request
from loopcore.topology.registry import topologies, topology

if TYPE_CHECKING:
    from loopcore.exact.ratio import Field, Ratio

_Part: TypeAlias = "Exact | Ratio | Node"
_Item = TypeVar("_Item")

MAX_COEFFICIENT_DIGITS = 100_000
MAX_WEIGHT = 100
"""Of zeta and of a polylogarithm."""
_CONSTANTS = {"pi": libmp.mpf_pi, "EulerGamma": libmp.mpf_euler, "Catalan": libmp.mpf_catalan}
_QUICK_BITS = 256
_LEADING_TERMS = 8
"""How many terms of a denominator in eps may cancel."""
_INFINITESIMAL_BITS = 100
_DESCENT = [*(Fraction(1, 8**n) for n in range(10, 1, -2)), *(Fraction(n, 16) for n in range(1, 16))]
"""The shares of Im s at which the phase of a logarithm's argument is followed down to the second sheet."""


class Binder:
    """Turns a tree into nodes, and collects its distinct leaves.

    A coefficient that vanishes to `bits` bits is zero. `approach` holds the changes of the symbols that lead up to this
    point, the nearest last, along which a function with a cut is continued.
    """

    def __init__(
        self,
        symbols: Symbols,
        bold: bool,
        bits: int,
        approach: Callable[[], Sequence[Mapping[str, Exact]]],
        descends: bool,
    ) -> None:
        self.symbols, self.bold, self.bits = symbols, bold, bits
        self._approach, self._descends = approach, descends
        self.arithmetic = Arithmetic(MAX_COEFFICIENT_DIGITS, timed=False)
        self.leaves: dict[Leaf, list[Expression]] = {}
        """Each with the arguments that it was written with."""
        self.written: dict[Leaf, set[Integral]] = {}
        self.literals: set[Exact] = set()
        self.has_functions = False
        self._root: Expression = ONE
        self._seen: dict[object, tuple[Expression, _Part]] = {}
        self._phases: dict[Expression, float] = {}
        self._coefficients: dict[object, Node] = {}
        self._mass = cache(self._new_mass)

    @classmethod
    def of(cls, tree: Expression, symbols: Symbols, bold: bool, bits: int, sheet: int) -> Binder:
        """Real s is reached from s + i0, a negative squared mass from m^2 - i0, and the second sheet from Re s + i0."""

        def approach() -> list[Mapping[str, Exact]]:
            s = binder.number(MOMENTUM)[0]
            tiny = Exact(0, Fraction(2) ** ((magnitude(s) if s else 0) - _INFINITESIMAL_BITS))
            masses = {name: symbols.values.get(name, ONE) for name in symbols.of_masses(tree) - {"s", MOMENTUM}}
            start = {
                name: m * (1 + Exact(0, Fraction(1, 2**_INFINITESIMAL_BITS)))
                for name, m in masses.items()
                if m.is_real and m.re < 0
            }
            if not binder._descends:
                return [start | {MOMENTUM: s + tiny if s.is_real else s}]
            return [start | {MOMENTUM: point} for point in (s.re + tiny, *(Exact(s.re, s.im * x) for x in _DESCENT))]

        binder = cls(symbols, bold, bits, approach, descends=False)
        binder._root = tree
        binder._descends = sheet == 2 and binder.number(MOMENTUM)[0].im < 0
        return binder

    def bind(self, tree: Expression) -> Node:
        return _node(self._part(tree))

    def number(self, tree: Expression) -> tuple[Exact, bool]:
        """The value of a mass, s or Q^2, and whether it is rational. If it is not, it has about `bits` bits."""
        part = self._part(tree)
        if isinstance(part, Exact):
            return part, True
        if isinstance(part, Node) and part.has_leaves:
            raise InputError("expected a number, without an integral in it")
        if not isinstance(part, Node) or part.has_eps:
            raise unset_symbol(min(self.symbols.reached([tree]) & self.symbols.regulators.keys()), ())
        return as_exact(_expanded(part, 0, self.bits).get(0, ZERO), self.bits)

    def _part(self, tree: Expression) -> _Part:
        if isinstance(tree, Exact):
            self.literals.add(tree)
            return tree
        # Long rules repeat the same powers and logarithms, and substitution shares whole subexpressions.
        is_simple = isinstance(tree, str | Integral) or (isinstance(tree, Power) and isinstance(tree.base, str))
        key = tree if is_simple or (isinstance(tree, Call) and tree.name in ("log", "polylog", "zeta")) else id(tree)
        found = self._seen.get(key)
        if found is None:
            found = self._seen[key] = tree, self._convert(tree)
        return found[1]

    def _convert(self, tree: str | Integral | Call | Sum | Product | Power) -> _Part:
        match tree:
            case str():
                return self._symbol(tree)
            case Sum(terms):
                return self._combine(terms, operator.add, Add)
            case Product(factors):
                return self._combine(factors, operator.mul, Multiply)
            case Power(base, exponent):
                return self._whole_power(base, exponent)
            case Integral():
                return self._integral(tree)
        return self._part(formula) if (formula := expanded(tree)) is not None else self._call(tree)

    def _combine(
        self, parts: tuple[Expression, ...], operation: Callable[[Any, Any], Any], join: Callable[..., Node]
    ) -> _Part:
        numbers, ratios, nodes = [], [], []
        for part in map(self._part, parts):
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
        # A zero coefficient keeps its integral: zero times a divergent one is at best a limit.
        return join(*nodes) if exact is None else join(self._shared(exact), *nodes)

    def _shared(self, exact: Exact | Ratio) -> Node:
        """An amplitude has few distinct coefficients, and each is expanded once."""
        key = exact if isinstance(exact, Exact) else (str(exact.top), exact.bottom)
        if key not in self._coefficients:
            self._coefficients[key] = _node(exact)
        return self._coefficients[key]

    @cached_property
    def _field(self) -> Field:
        from loopcore.exact.ratio import IMAGINARY, Field  # loads FLINT

        return Field(["eps", IMAGINARY])

    def _symbol(self, name: str) -> _Part:
        if name in self.symbols.values:
            return self.symbols.values[name]
        if name in self.symbols.definitions:
            return self._part(self.symbols.definitions[name])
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
        if len(missing := symbols_without_value(self._root, self.symbols)) > 1 and name in missing:
            example = ",".join(f"{one}=1" for one in missing[:2])
            raise InputError(
                f"the symbols {', '.join(missing)} have no value: set them in masses, or as in --set {example}"
            )
        error = unset_symbol(name, self.symbols.definitions)
        if name in topologies() and name != "E":
            error.args = (f"{error} As an integral it needs masses: {name}({','.join(topology(name).arguments)})",)
        raise error

    def _integral(self, written: Integral) -> _Part:
        integral = trees.completed(written)
        if isinstance(integral, Call):
            return self._part(integral)
        arguments = argument_trees(integral)
        has_s = has_momentum(integral)
        try:
            numbers = list(map(self._mass, integral.arguments))
        except InputError as error:
            error.args = (f"an argument of {shortened(str(written))}: {error}",)
            raise
        values, count = [value for value, _ in numbers], len(arguments) - 1 - has_s
        if integral.primes[-1]:
            return self._part(trees.without_scale_prime(integral, values))
        s, ds = (values[count], integral.primes[count]) if has_s else (Exact(), 0)
        _check_point(values[-1], ds)
        at_numbers = evolve(integral, arguments=tuple(values[:count]), primes=check_primes(integral.primes[:count]))
        leaf = Leaf(s, values[-1], ds, self.bold, at_numbers)
        if inexact := frozenset(value for value, is_rational in numbers if not is_rational):
            leaf = Irrational(s, values[-1], ds, self.bold, at_numbers, inexact, self.bits)
        self.leaves.setdefault(leaf, []).extend(arguments[:-1])
        self.written.setdefault(leaf, set()).add(written)
        return Value(leaf)

    def _new_mass(self, written: Exact | str) -> tuple[Exact, bool]:
        tree = parse_expression(written) if isinstance(written, str) else written
        if isinstance(tree, Exact):
            return tree, True
        if isinstance(tree, str) and tree in self.symbols.values:
            return self.symbols.values[tree], True
        if regulators := self.symbols.reached([tree]) & REGULATORS.keys() - self.symbols.definitions.keys():
            raise unset_symbol(min(regulators), ())
        value, is_rational = self.number(tree)
        return check_value(value), is_rational

    def _leading(self, tree: Expression) -> tuple[int, Ball] | None:
        """The first term in eps of a coefficient, or None if it vanishes."""
        node = self.bind(tree)
        lowest = Expander({}, {}, 0).valuation(node)
        for bits, count in (_QUICK_BITS, 1), (self.bits, _LEADING_TERMS):
            try:
                series = _expanded(node, lowest + count - 1, bits)
            except PrecisionError:
                if bits == self.bits:
                    raise
                continue
            for power, c in sorted(series.items()):
                if c.size > c.error + 16 and (
                    bits == self.bits or not c.im or Ball(c.im, 0, c.exponent).size > c.error + 4
                ):
                    return power, c
        return None

    def _vanishes(self, tree: Expression) -> bool:
        part = self._part(tree)
        return not part.has_leaves and self._leading(tree) is None if isinstance(part, Node) else not part

    def _singular(self, problem: str, tree: Expression) -> SingularPoint:
        error = SingularPoint(f"{problem}: {shortened(expression_text(tree))} vanishes at this point")
        error.names = self.symbols.reached([tree])
        return error

    def _whole_power(self, tree: Expression, exponent: int) -> _Part:
        if tree == "E" and tree not in self.symbols.definitions:
            return self._part(Call("exp", (Exact(exponent),)))
        base = self._part(tree)
        if exponent < 0 and self._vanishes(tree):
            raise self._singular("division by zero", tree)
        if isinstance(base, Exact):
            return self.arithmetic.power(base, exponent)
        if abs(exponent) > MAX_POWER:
            raise InputError(f"an exponent may be at most {MAX_POWER:,}")
        if not isinstance(base, Node):
            return base**exponent
        if exponent < 0 and base.has_eps and not base.has_leaves and (leading := self._leading(tree)):
            base = From(base, leading[0])
        return Raise(base, exponent)

    @cached_property
    def _bold(self) -> Binder:
        """For the parts that are bold whatever the whole is."""
        bold = Binder(self.symbols, True, self.bits, self._approach, self._descends)
        bold.leaves, bold.written, bold.literals = self.leaves, self.written, self.literals
        return bold

    def _call(self, call: Call) -> _Part:
        match call.name, call.arguments:
            case "ds" | "dqq", [inside]:
                return self._part(trees.slope(inside, call.name[1:], self.symbols))
            case "Bold", [inside]:
                return self._bold.bind(inside)
            case "BoldTerm", [inside, power]:
                return OnePower(self._bold.bind(inside), self._whole(power, "the power in BoldTerm", -MAX_WEIGHT))
            case "Order", [inside]:
                return Remainder(self.bind(inside))
            case "re" | "im" | "conjugate" as name, [inside]:
                part = self._part(inside)
                if isinstance(part, Exact):
                    return {"re": Exact(part.re), "im": Exact(part.im), "conjugate": part.conjugate()}[name]
                return Termwise(_node(part), name)
            case "zeta", [n]:
                return Constant(partial(zeta, self._whole(n, "the argument of zeta", 2)))
            case "exp", [z]:
                return ONE if self._part(z) == 0 else self._function("exp", z, _functions().exp)
            case "log", [z]:
                if self._vanishes(z):
                    raise self._singular("the logarithm is infinite", z)
                return (
                    Exact()
                    if self._part(z) == 1
                    else self._function("log", z, partial(_functions().log, self._phase(z)))
                )
            case "Pow", [base, exponent]:
                return self._power(base, exponent)
            case "gamma", [z]:
                return self._gamma(z)
            case "polylog", [n, z]:
                weight, rest = (
                    self._whole(n, "the weight of a polylogarithm", -MAX_WEIGHT),
                    Sum((ONE, Product((MINUS_ONE, z)))),
                )
                if not self._vanishes(rest):
                    return self._function("polylog", z, partial(_functions().polylog, weight, self._phase(rest)))
                if weight < 2:
                    raise self._singular("the polylogarithm is infinite", rest)
                return Constant(partial(zeta, weight))
        raise UnknownTopology(f"unknown function {call.name!r}")

    def _function(self, name: str, argument: Expression, taylor: Callable[..., list[Ball]]) -> Node:
        self.has_functions = True
        node: Node = _functions().Function(name, self.bind(argument), taylor)
        return node

    def _whole(self, tree: Expression, what: str, least: int) -> int:
        n = self._part(tree)
        if not (isinstance(n, Exact) and n == n.re.numerator and least <= n.re <= MAX_WEIGHT):
            raise InputError(
                f"{what} must be a whole number from {least} to {MAX_WEIGHT}, not {shortened(expression_text(tree))}"
            )
        return n.re.numerator

    def _power(self, base: Expression, exponent: Expression) -> _Part:
        if base == "E" and base not in self.symbols.definitions:
            return self._part(Call("exp", (exponent,)))
        p = self._part(exponent)
        if not isinstance(p, Exact):
            return self._part(Call("exp", (Product((exponent, Call("log", (base,)))),)))
        if p == p.re.numerator:
            return self._whole_power(base, p.re.numerator)
        if self._vanishes(base):
            if p.re > 0:
                return Exact()
            raise self._singular("division by zero", base)
        phase, number = self._phase(base), self._part(base)
        if isinstance(number, Exact) and p.is_real and p.re.denominator == 2 and phase == 0:
            root = Exact(Fraction(isqrt(number.re.numerator), isqrt(number.re.denominator)))
            if root * root == number:
                return self.arithmetic.power(root, p.re.numerator)
        return self._function("a power", base, partial(_functions().power, p, phase))

    def _gamma(self, z: Expression) -> _Part:
        """At a pole, Gamma(z) = Gamma(z + n + 1)/(z (z + 1) ... (z + n)) shows it."""
        node = self.bind(z)
        if not node.has_leaves:
            n = -round(max(min(_expanded(node, 0, _QUICK_BITS).get(0, ZERO).approximate().real, 1), -MAX_POWER))
            leading = self._leading(Sum((z, Exact(n)))) if n >= 0 else (0, ZERO)
            if leading is None or leading[0] > 0:
                factors = [Power(Sum((z, Exact(k))), -1) for k in range(n + 1)]
                return self._part(Product((*factors, Call("gamma", (Sum((z, Exact(n + 1))),)))))
        return self._function("gamma", z, _functions().gamma)

    def _phase(self, tree: Expression) -> float | None:
        """Of a quantity that has a logarithm, continued along the approach. None if it has integrals in it."""
        if self.bind(tree).has_leaves:
            return None
        if tree not in self._phases:
            power, value = self._leading(tree) or (0, ZERO)
            if power:
                raise InputError(
                    f"{shortened(expression_text(tree))} is 0 or infinite at eps = 0, so its logarithm has no series"
                )
            phase = _functions().principal_phase(cleaned(value))
            descends = self._descends and MOMENTUM in self.symbols.reached([tree])
            if (descends or abs(phase) == pi) and self._earlier:
                before = self._earlier._phase(tree) or 0
                phase += 2 * pi * round((before - phase) / (2 * pi))
                if abs(phase - before) > 0.99 * pi:
                    raise PrecisionError(f"s is right below a point where {shortened(expression_text(tree))} vanishes")
            self._phases[tree] = phase
        return self._phases[tree]

    @cached_property
    def _earlier(self) -> Binder | None:
        if not (points := self._approach()):
            return None
        return Binder(self.symbols.redefined(points[-1]), self.bold, self.bits, lambda: points[:-1], self._descends)


@cached(64)
def _check_point(qq: Exact, ds: int) -> None:
    Request(1, qq=qq, ds=ds).checked()


def _functions() -> ModuleType:
    from loopcore.expressions import functions  # loads FLINT

    return functions


def _expanded(node: Node, order: int, bits: int) -> Series:
    try:
        return Expander({}, {}, bits).series(node, order)
    except UnresolvedDenominator:
        raise PrecisionError("a coefficient cannot be told from an infinite one") from None


def _in_pairs(operation: Callable[[_Item, _Item], _Item], items: list[_Item]) -> _Item:
    """As `reduce`, but only the last few operations are on long numbers."""
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    return operation(_in_pairs(operation, items[:half]), _in_pairs(operation, items[half:]))


def _node(part: _Part) -> Node:
    if isinstance(part, Node):
        return part
    return Constant(partial(Ball.of, part)) if isinstance(part, Exact) else Coefficient(part)
