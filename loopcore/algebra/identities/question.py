"""Reads what the user asks about into exact sums."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import sympy

from loopcore.algebra.identities.symbolic import LoopIntegral, eps, printed, sympy_function, to_sympy
from loopcore.algebra.identities.writer import Writer
from loopcore.algebra.numerators.outline import is_loop, loop_terms, power_name, prime_powers, renormalized_terms
from loopcore.algebra.point import Point, zeta_name
from loopcore.algebra.terms import Factor, Terms, Total, multiply, product_rule
from loopcore.errors import DivergentIntegral, InputError
from loopcore.exact.ratio import IMAGINARY, Field, Ratio
from loopcore.ibp.placing import route_of
from loopcore.notation import (
    Call,
    Exact,
    Expression,
    Integral,
    Loop,
    Power,
    Product,
    Sum,
    bind_symbols,
    expression_text,
    leaves,
    parse_expression,
)
from loopcore.notation.calculus import Derivative, is_bold_mark, without_bold_marks
from loopcore.notation.limits import check_primes
from loopcore.notation.names import MOMENTUM, SCALE
from loopcore.notation.symbols import KEYS, NO_S
from loopcore.notation.tree import nodes
from loopcore.notation.values import read_value
from loopcore.topology.formula import Kind
from loopcore.topology.reading import Masses, read, vocabulary
from loopcore.topology.registry import topology
from loopcore.topology.unused import refuse_unused_s

RESERVED = ("s", "qq", "eps")
_MAX_PRODUCTS = 100_000


class Question:
    """An expression, with the field and the masses that hold it."""

    _KEEPS_MARKS = False
    """Whether `Bold(...)` stays in a tree that is not bold as a whole."""

    def __init__(self, what: object, bold: bool, masses: Masses, s: object = NO_S) -> None:
        self.bold = _is_bold(what, bold)
        written = read(what, masses, self.bold)
        self.marked_bold = {leaf for node in nodes(written) if is_bold_mark(node) for leaf in leaves(node)}
        keeps_marks = self._KEEPS_MARKS and not self.bold
        self.tree = written if keeps_marks else without_bold_marks(written, keeps_eps=self.bold)
        symbols = bind_symbols([self.tree], masses, bold=self.bold, symbolic=True)
        if s is not NO_S and read_value(s, "s") != 0:
            refuse_unused_s([written], symbols, vocabulary())
        self.values, self.definitions, self._regulators = symbols.masses, symbols.definitions, symbols.regulators
        self.integrals = [leaf for leaf in dict.fromkeys(leaves(self.tree)) if isinstance(leaf, Integral)]
        masses_given = dict.fromkeys(mass for integral in self.integrals for mass in integral.arguments)
        self._arguments = {mass: parse_expression(mass) if isinstance(mass, str) else mass for mass in masses_given}
        for mass, tree in self._arguments.items():  # as symbols, functions would hide that two masses are equal
            if any(isinstance(node, Call) for node in nodes(tree)):
                raise InputError(f"the mass {mass} of an exact rule must be rational: give it a symbol")
        self._s = "s" if s is NO_S else read_value(s, "s")
        self._fixed = {to_sympy(name): to_sympy(value) for name, value in self.values.items()}
        if s is not NO_S:
            self._check_s()
            self._fixed[to_sympy("s")] = to_sympy(self._s).xreplace(self._fixed)
        calls = dict.fromkeys(
            node for node in nodes(self.tree) if isinstance(node, Call) and not (keeps_marks and is_bold_mark(node))
        )
        self.functions = {call: self._function(call) for call in calls}
        has_external = sympy.cancel(self._fixed.get(to_sympy("s"), 1)) != 0
        loops = (loop for loop in self.integrals if isinstance(loop, Loop))
        self._routes = {loop: route_of(loop.momenta, loop.powers, has_external) for loop in loops}
        self._named = [integral for integral in self.integrals if not isinstance(integral, Loop)]
        for integral in self._named:
            topology(integral.name).check_count(len(integral.arguments))
            check_primes(integral.primes)

        generators = self._symbols({leaf for tree in self._arguments.values() for leaf in leaves(tree)})
        if isinstance(what, sympy.Basic):  # the caller's symbols keep their assumptions
            generators |= {own.name: own for own in what.atoms(sympy.Symbol) if own.name in generators}
        self.field = Field(list(generators))
        self.writer = Writer(list(generators.values()))

        self._read: dict[int, tuple[Expression, Terms]] = {}
        self._masses = {mass: self.scalar(tree) for mass, tree in self._arguments.items()}
        rescaled = (
            self._masses[loop.arguments[line]] * self.field.number(size)
            for loop, route in self._routes.items()
            for line, size in route.mass_factors.items()
        )
        distinct = {repr(value): value for value in (self.field.zero, *self._masses.values(), *rescaled)}
        keys = sorted(distinct, key=lambda key: _mass_order(self.writer.ratio(distinct[key])))
        self._positions = {key: position for position, key in enumerate(keys)}
        self.point = Point(self.field, [distinct[key] for key in keys], self.scalar("s"))

    def _outside_marks(self) -> Expression:
        return self.tree

    def _check_s(self) -> None:
        own = {"s", "qq", MOMENTUM, SCALE, *self._regulators}
        if any(isinstance(node, Call | Integral) or (isinstance(node, str) and node in own) for node in nodes(self._s)):
            raise InputError(
                f"s must be rational in an exact rule, or arithmetic in masses, not {expression_text(self._s)}"
            )

    def _symbols(self, in_masses: set[Exact | str | Integral]) -> dict[str, Any]:
        """Sorts out the names that occur, and returns the field's symbols with their SymPy forms."""
        for name in RESERVED:
            if name in in_masses or name in self.values:
                raise InputError(f"{name} stays a symbol in an exact rule: substitute for it afterwards")
        found = {leaf for tree in (self.tree, self._s, *self._arguments.values()) for leaf in leaves(tree)}
        names = {leaf for leaf in found if isinstance(leaf, str)}
        regulators = names & self._regulators.keys()
        if self.integrals and not self.bold and (unmarked := regulators.intersection(leaves(self._outside_marks()))):
            raise InputError(f"renormalized integrals cannot go with {min(unmarked)}: ask for bold ones")
        self.variables = sorted(names - regulators - {*RESERVED, MOMENTUM, SCALE})
        generators = {name: to_sympy(name) for name in (*RESERVED, *self.variables) if name not in self.values}
        generators |= {printed(function): function for function in self.functions.values()}
        primes = sorted({prime for route in self._routes.values() for prime in prime_powers(route.jacobian)})
        generators |= {power_name(prime): prime**eps for prime in primes}
        atoms = (atom for integral in self._named for atom in topology(integral.name).counterterms.atoms())
        zetas = {3} | {atom.marks[0] for atom in atoms if atom.kind == Kind.ZETA}
        generators |= {zeta_name(n): sympy.zeta(n, evaluate=False) for n in sorted(zetas)}
        numbers = (self.values.get(leaf) if isinstance(leaf, str) else leaf for leaf in found)
        weights = (c for loop in self._routes for _, c in loop.numerator)
        if any(isinstance(number, Exact) and not number.is_real for number in (*numbers, *weights)):
            generators[IMAGINARY] = sympy.I
        return generators

    def _function(self, call: Call) -> Any:
        """A function in a coefficient, which the field holds as one more symbol."""
        text = expression_text(call)
        if any(isinstance(leaf, Integral) for leaf in leaves(call)):
            raise InputError(f"{text:.100} cannot stand in an exact rule, since it has an integral in it")
        given = self._fixed | {to_sympy(name): a + b * eps for name, (a, b) in self._regulators.items()}
        arguments = [to_sympy(argument).xreplace(given) for argument in call.arguments]
        if call.name == "zeta" and not (arguments[0].is_Integer and 2 <= arguments[0] <= 100):
            raise InputError(f"zeta takes a whole number from 2 to 100, not {printed(arguments[0])}")
        function = sympy_function(call.name)(*arguments, evaluate=False)
        if function.has(sympy.zoo, sympy.nan) or (call.name == "log" and arguments[0] == 0):
            raise InputError(f"{text} is infinite")
        return function

    def _mass_positions(self, integral: Integral) -> tuple[int, ...]:
        return tuple(self._positions[repr(self._masses[mass])] for mass in integral.arguments)

    def factor(self, integral: Integral) -> Factor:
        factor = Factor.of(integral.name, self._mass_positions(integral), integral.primes)
        if not self.bold:
            self.check_finite(factor)
        return factor

    def expression(self, terms: Terms) -> Any:
        return self.writer.expression(self.point, terms, self.bold)

    def check_finite(self, factor: Factor) -> None:
        if self.point.diverges(factor):
            raise DivergentIntegral(
                f"{self.writer.integral(self.point, factor, False)} is infrared divergent, "
                "through its zero masses: use the bold integral"
            )
        if self.point.thresholds.is_infinite(factor):
            raise DivergentIntegral(
                f"{self.writer.integral(self.point, factor, False)} is infinite, since s is on one of its thresholds: "
                "leave s a symbol, or use the bold integral"
            )

    def scalar(self, tree: Expression) -> Ratio:
        terms = self.terms(tree)
        if terms.keys() - {()}:
            raise InputError("cannot divide by an integral in an exact rule")
        return terms.get((), self.field.zero)

    def terms(self, tree: Expression) -> Terms:
        if id(tree) not in self._read:
            self._read[id(tree)] = tree, {product: c for product, c in self._convert(tree).items() if c}
        return self._read[id(tree)][1]

    def _convert(self, tree: Expression) -> Terms:
        field = self.field
        match tree:
            case Exact():
                return {(): field.number(tree)}
            case str() if tree in self._regulators:
                constant, slope = self._regulators[tree]
                return {(): field.symbol("eps") * slope + constant}
            case str() if tree in ("s", MOMENTUM):
                return {(): field.symbol("s")} if self._s == "s" else self.terms(self._s)
            case str() if tree == SCALE:
                return {(): field.symbol("qq")}
            case str():
                return self.terms(self.values[tree]) if tree in self.values else {(): field.symbol(tree)}
            case Sum(terms):
                return self._sum(map(self.terms, terms))
            case Product(factors):
                return self._product(map(self.terms, factors))
            case Power(base, exponent):
                if exponent < 0 or self.terms(base).keys() <= {()}:
                    return {(): self.scalar(base) ** exponent}
                return self._product([self.terms(base)] * exponent)
            case Call():
                return {(): field.symbol(printed(self.functions[tree]))}
            case Loop():
                given = self.point, tree, self._mass_positions(tree)
                found = (not self.bold and renormalized_terms(*given)) or loop_terms(*given)
                for factor in chain.from_iterable(found):
                    if not (self.bold or is_loop(factor)):
                        self.check_finite(factor)
                return found
        return {(self.factor(tree),): field.one}

    def _sum(self, parts: Iterable[Terms]) -> Terms:
        total = Total(self.field)
        for part in parts:
            total.add(part)
        return total.terms()

    def _product(self, parts: Iterable[Terms]) -> Terms:
        result: Terms = {(): self.field.one}
        work = 0
        for part in parts:
            if (work := work + len(result) * len(part)) > _MAX_PRODUCTS:
                raise InputError(f"multiplied out, the expression has more than {_MAX_PRODUCTS:,} terms: split it")
            result = multiply(self.field, (result, part))
        return result

    def slope(self, tree: Expression, name: str, implicit: Callable[[Factor], Terms]) -> Terms:
        """The derivative by a symbol, before it gets its value. `implicit` gives that of an integral at fixed masses."""
        explicit = self.terms(_ExactDerivative(self, name).of(tree))
        return product_rule(self.field, self.terms(tree), implicit).add(explicit).terms()


class _ExactDerivative(Derivative):
    """It brings in no new function, since each is a symbol of the question's field."""

    def __init__(self, question: Question, name: str) -> None:
        super().__init__([name, KEYS.get(name, name)])
        self._varies: Callable[[Expression], Terms] = lambda tree: question.terms(self.of(tree))

    def chain(self, inner: Expression, *outer: Expression) -> Expression:
        return super().chain(inner, *outer) if self._varies(inner) else Exact()

    def function(self, call: Call) -> Expression:
        match call:
            case Call("sqrt", (base,)):
                return self.chain(base, Exact(1) / 2, call, Power(base, -1))
            case Call("Pow", (base, exponent)) if not self._varies(exponent):
                return self.chain(base, exponent, call, Power(base, -1))
            case Call("log" | "exp"):
                return super().function(call)
        if any(map(self._varies, call.arguments)):
            raise InputError(f"an exact rule cannot differentiate {call.name}: use SymPy's diff on the reduced form")
        return Exact()


def one_integral(value: object) -> Integral:
    tree = read(value)
    if isinstance(tree, Loop):
        raise InputError("this takes a named integral: `reduce` writes a Loop in named ones")
    if not isinstance(tree, Integral):
        raise InputError(f"expected one integral, such as S(x,y,z), not {expression_text(tree)}")
    return tree


def _is_bold(what: object, bold: bool) -> bool:
    """SymPy's integrals know what they are. Text is what the caller says."""
    integrals = what.atoms(LoopIntegral) if isinstance(what, sympy.Basic) else set()
    if any(integral.order for integral in integrals):
        raise InputError("there are no rules for single orders in eps: use the bold integrals")
    kinds = {integral.bold for integral in integrals} | ({True} if bold else set())
    if len(kinds) > 1:
        raise InputError("bold and renormalized integrals cannot be mixed: convert with to_bold or to_renormalized")
    return True in kinds


def _mass_order(mass: Any) -> tuple[object, ...]:
    """Zero, then numbers by size, then symbols by name."""
    if mass.is_number:
        return (1, *mass.as_real_imag()) if mass else (0,)
    return 2, printed(mass)
