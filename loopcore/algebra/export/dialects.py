"""Expressions and rules as text for other systems."""

from __future__ import annotations

import builtins
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from keyword import iskeyword
from typing import Any, ClassVar, NamedTuple

import sympy

from loopcore.algebra.identities.symbolic import LoopIntegral
from loopcore.errors import InputError
from loopcore.exact.number import decimal_digits
from loopcore.notation.names import FUNCTIONS
from loopcore.notation.spelling import free_name, mathematica_integral, mathematica_symbol
from loopcore.topology.registry import topologies

_NAMED_CONSTANTS = {sympy.EulerGamma: "EulerGamma", sympy.Catalan: "Catalan"}


class Rule(NamedTuple):
    """An integral, or its derivative by s or qq if `variable` says so, and what it equals."""

    integral: Any
    variable: str
    value: Any
    generic: bool = True
    """Whether the integral's masses stand for any masses, or only for themselves."""


class Dialect:
    """Writes sums and products. A subclass supplies the rest."""

    power = "^"
    constants: ClassVar[dict[Any, str]]

    def file(self, name: str, title: str, rules: Sequence[Rule]) -> str:
        raise NotImplementedError

    def integral(self, name: str, masses: Sequence[str], primes: Sequence[int]) -> str:
        raise NotImplementedError

    def call(self, name: str, arguments: Sequence[str]) -> str:
        return f"{name}({','.join(arguments)})"

    def function(self, name: str, arguments: Sequence[str]) -> str:
        """One of those that the target system has built in."""
        return self.call(name, arguments)

    def symbol(self, name: str) -> str:
        raise NotImplementedError

    def sum(self, terms: Sequence[str]) -> str:
        return "".join(term if term[0] == "-" else "+" + term for term in terms).lstrip("+")

    def divisor(self, base: Any, power: int) -> str:
        return f"/{self.factor(base)}" + f"{self.power}{power}" * (power > 1)

    def expression(self, node: Any) -> str:
        """With each long denominator written once, after the sum of the terms that have it."""
        groups: dict[Any, list[Any]] = defaultdict(list)
        for term in sympy.Add.make_args(node):
            factors = sympy.Mul.make_args(term)
            below = tuple(f for f in factors if f.is_Pow and f.base.is_Add and f.exp.is_Integer and f.exp < 0)
            groups[below].append([factor for factor in factors if factor not in below])
        parts = []
        for below, terms in groups.items():
            if below:
                top = self.sum(list(map(self.product, terms)))
                parts.append(f"({top})" + "".join(self.divisor(f.base, -int(f.exp)) for f in below))
            else:
                parts += map(self.product, terms)
        return self.sum(parts)

    def product(self, factors: Sequence[Any]) -> str:
        sign, above, below = "", [], ""
        for factor in factors:
            if factor.is_Rational:
                sign = "-" * (factor.p < 0)
                above += [decimal_digits(abs(factor.p))] * (abs(factor.p) != 1)
                below += f"/{decimal_digits(factor.q)}" * (factor.q != 1)
            elif not (factor.is_Pow and factor.exp.is_Integer):
                above.append(self.factor(factor))
            elif (power := int(factor.exp)) > 0:
                above.append(f"{self.factor(factor.base)}{self.power}{power}")
            else:
                below += self.divisor(factor.base, -power)
        return sign + ("*".join(above) or "1") + below

    def factor(self, node: Any) -> str:
        if node.is_Symbol:
            return self.symbol(node.name)
        if isinstance(node, LoopIntegral):
            return self.integral(node.integral.name, list(map(self.expression, node.masses)), node.primes)
        if node in self.constants:
            return self.constants[node]
        if node.is_Pow:
            return f"({self.expression(node.base)}){self.power}({self.expression(node.exp)})"
        if node.is_Function and node.func.__name__ in FUNCTIONS.values():
            return self.function(node.func.__name__, list(map(self.expression, node.args)))
        if node.is_Add or node.is_Mul:
            return f"({self.expression(node)})"
        raise InputError(f"cannot export SymPy's {type(node).__name__}: use exact rational arithmetic")

    def left(self, rule: Rule, mark: str) -> str:
        masses = [self.expression(mass) + mark * rule.generic for mass in rule.integral.masses]
        integral = self.integral(rule.integral.name, masses, rule.integral.primes)
        return self.call(f"d{rule.variable}", [integral]) if rule.variable else integral


def _capitalized(name: str) -> str:
    is_inverse = name[0] == "a" and name != "arg"
    return "PolyLog" if name == "polylog" else "Arc" * is_inverse + name[is_inverse:].capitalize()


class Mathematica(Dialect):
    constants: ClassVar = {sympy.I: "I", sympy.pi: "Pi", sympy.E: "Exp[1]", **_NAMED_CONSTANTS}

    def call(self, name: str, arguments: Sequence[str]) -> str:
        return f"{name}[{','.join(arguments)}]"

    def function(self, name: str, arguments: Sequence[str]) -> str:
        return self.call("ArcTan", arguments[::-1]) if name == "atan2" else self.call(_capitalized(name), arguments)

    def integral(self, name: str, masses: Sequence[str], primes: Sequence[int]) -> str:
        return mathematica_integral(name, masses, primes)

    def symbol(self, name: str) -> str:
        return mathematica_symbol(name)

    def file(self, name: str, title: str, rules: Sequence[Rule]) -> str:
        lines = ",\n".join(f"{self.left(rule, '_')} :> {self.expression(rule.value)}" for rule in rules)
        return f"(* {title} *)\n{{\n{lines}\n}}\n"


class Form(Dialect):
    constants: ClassVar = {sympy.I: "i_", sympy.pi: "pi_", sympy.E: "exp(1)", sympy.EulerGamma: "em_"}
    _LONGEST_DIVISOR = 10  # FORM copies a denominator into every term, so longer ones get a name
    _FUNCTIONS = ("den", "ds", "dqq", "exp", "gamma", "log", "polylog", "zeta")

    def __init__(self, names: Mapping[Any, str] | None = None) -> None:
        self.names = names or {}

    def integral(self, name: str, masses: Sequence[str], primes: Sequence[int]) -> str:
        return self.call(free_name(name, lambda bare: False), [*map(str, primes), *masses] if any(primes) else masses)

    def symbol(self, name: str) -> str:
        """FORM has one set of names for symbols and functions, also across the files that a program includes."""
        return free_name(name, lambda bare: re.sub(r"(poly|eps)\d+$", "", bare) in (*self._FUNCTIONS, *topologies()))

    def divisor(self, base: Any, power: int) -> str:
        if base.is_Symbol:
            return super().divisor(base, power)
        inside = self._named(base, "") if base in self.names else self.expression(base)
        return f"*den({inside})" + f"^{power}" * (power > 1)

    def function(self, name: str, arguments: Sequence[str]) -> str:
        if name not in self._FUNCTIONS:
            raise InputError(f"cannot export {name} to FORM: its functions are {', '.join(self._FUNCTIONS[3:])}")
        return self.call(name, arguments)

    def _named(self, polynomial: Any, mark: str) -> str:
        return self.call(
            self.names[polynomial], [self.symbol(name) + mark for name in sorted(map(str, polynomial.free_symbols))]
        )

    def file(self, name: str, title: str, rules: Sequence[Rule]) -> str:
        integrals = {part for rule in rules for part in (rule.integral, *rule.value.atoms(LoopIntegral))}
        masses = sorted({symbol.name for part in integrals for mass in part.masses for symbol in mass.free_symbols})
        factors = (f for rule in rules for term in sympy.Add.make_args(rule.value) for f in sympy.Mul.make_args(term))
        divisors = dict.fromkeys(factor.base for factor in factors if factor.is_Pow and factor.exp.is_negative)
        long = [base for base in divisors if len(base.args) > self._LONGEST_DIVISOR]
        named = Form({base: f"{name}poly{number}" for number, base in enumerate(long, 1)})
        functions = [*self._FUNCTIONS, *sorted({part.name for part in integrals}), *named.names.values()]
        lines = [
            f"* {title}",
            "* An integral with primes has their counts before its masses, and den(x) is 1/x.",
            f"* Long denominators have names, which {name}polynomials writes out.",
            f"Symbols {','.join(['s', 'qq', 'eps', *map(self.symbol, masses)])};",
            f"CFunctions {','.join(functions)};",
            f"#procedure {name}rules",
            *(f"id {self.left(rule, '?')} = {named.expression(rule.value)};" for rule in rules),
            "#endprocedure",
            f"#procedure {name}polynomials",
            "Argument den;",
            *(f"id {named._named(base, '?')} = {self.expression(base)};" for base in long),
            "EndArgument;",
            "#endprocedure",
        ]
        return "\n".join(lines) + "\n"


class SymPy(Dialect):
    """One expression that `sympify` reads with no further definitions."""

    power = "**"
    constants: ClassVar = {sympy.I: "I", sympy.pi: "pi", sympy.E: "E", **_NAMED_CONSTANTS}
    _LONGEST_CHAIN = 12  # Python's parser nests a + b + c ..., and gives up on long ones

    def call(self, name: str, arguments: Sequence[str]) -> str:
        return f"Function({name!r})({','.join(arguments)})"

    def function(self, name: str, arguments: Sequence[str]) -> str:
        return super().call(name, arguments)

    def symbol(self, name: str) -> str:
        plain = name.isidentifier() and not (hasattr(sympy, name) or hasattr(builtins, name) or iskeyword(name))
        return name if plain else f"Symbol({name!r})"

    def sum(self, terms: Sequence[str]) -> str:
        return super().sum(terms) if len(terms) <= self._LONGEST_CHAIN else f"Add({','.join(terms)})"

    def integral(self, name: str, masses: Sequence[str], primes: Sequence[int]) -> str:
        if not any(primes):
            return self.call(name, masses)
        distinct = all(map(str.isidentifier, masses)) and len({*masses} - {"I", "pi"}) == len(masses)
        slots = masses if distinct else [f"xi_{i}" for i in range(len(masses))]
        counts = ",".join(f"({slot},{count})" for slot, count in zip(slots, primes, strict=True) if count)
        derivative = f"Derivative({self.call(name, slots)},{counts})"
        return derivative if distinct else f"Subs({derivative},({','.join(slots)},),({','.join(masses)},))"

    def file(self, name: str, title: str, rules: Sequence[Rule]) -> str:
        return "{\n" + ",\n".join(f"{self.left(rule, '')}: {self.expression(rule.value)}" for rule in rules) + "\n}\n"


DIALECTS: dict[str, Dialect] = {"mathematica": Mathematica(), "form": Form(), "sympy": SymPy()}
