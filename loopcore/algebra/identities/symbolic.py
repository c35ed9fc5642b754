"""The SymPy face: an integral as a term of an expression, and the symbols that go with it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import sympy
from sympy.core.symbol import Str
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from loopcore.errors import InputError
from loopcore.exact.number import decimal_digits
from loopcore.notation import (
    CONSTANTS,
    Call,
    Exact,
    Expression,
    Integral,
    Power,
    Product,
    Sum,
    argument,
    parse_expression,
)
from loopcore.notation.names import MOMENTUM, SCALE
from loopcore.topology.registry import topology

s, qq, eps = sympy.symbols("s qq eps")
_HIDDEN = {MOMENTUM: s, SCALE: qq}


class LoopIntegral(sympy.Expr):  # type: ignore[misc]
    """A renormalized or bold integral. Its value depends on `s` and `qq`, which are not among its arguments.

    `subs` reaches the masses. `diff` by a mass adds a prime; by `s` or `qq` it applies the exact rule.
    """

    __slots__ = ()
    is_commutative = True
    is_number = False
    exact_derivative: ClassVar[Callable[[Any, Any], Any]]
    """Set by the package, whose rules are made of these objects."""

    def __new__(cls, label: Str, *masses: Any) -> Any:
        # The primes sit in the label so that substituting for a number cannot change them.
        return sympy.Expr.__new__(cls, label, *(sympy.sympify(mass, strict=True) for mass in masses))

    @classmethod
    def build(cls, name: str, masses: Iterable[Any], primes: Iterable[int], bold: bool, order: int = 0) -> Any:
        return cls(Str(f"{name};{','.join(map(str, primes))};{int(bold)};{order}"), *masses)

    @classmethod
    def of(cls, integral: Integral, bold: bool = False) -> Any:
        masses = (to_sympy(parse_expression(mass) if isinstance(mass, str) else mass) for mass in integral.arguments)
        return cls.build(integral.name, masses, integral.primes, bold)

    def _label(self, position: int) -> str:
        return str(self.args[0].name.split(";")[position])

    @property
    def name(self) -> str:
        return self._label(0)

    @property
    def masses(self) -> tuple[Any, ...]:
        return tuple(self.args[1:])

    @property
    def primes(self) -> tuple[int, ...]:
        return tuple(map(int, self._label(1).split(",")))

    @property
    def bold(self) -> bool:
        return self._label(2) == "1"

    @property
    def order(self) -> int:
        """Above 0, this is the coefficient of eps^order in the bold integral minus its counterterms."""
        return int(self._label(3))

    @property
    def integral(self) -> Integral:
        """The same in the notation. A coefficient of a positive power of eps has a name that no plugin provides."""
        return Integral(
            self.name + f"eps{self.order}" * (self.order > 0), tuple(map(argument, self.masses)), self.primes
        )

    @property
    def free_symbols(self) -> set[Any]:
        implicit = {s, qq} if topology(self.name).cuts else {qq}
        return implicit.union(*(mass.free_symbols for mass in self.masses))

    def _eval_derivative(self, variable: Any) -> Any:
        if variable in (s, qq):
            return LoopIntegral.exact_derivative(self, variable)
        terms = []
        for i, mass in enumerate(self.masses):
            primes = [count + (j == i) for j, count in enumerate(self.primes)]
            terms.append(mass.diff(variable) * self.build(self.name, self.masses, primes, self.bold, self.order))
        return sympy.Add(*terms)

    def _sympystr(self, printer: Any) -> str:
        return str(self.integral)

    def _pretty(self, printer: Any) -> Any:
        return printer.emptyPrinter(self)

    def _latex(self, printer: Any) -> str:
        head, index = self.name[0], self.name[1:]
        letter = rf"\mathbf{{{head}}}" if self.bold else head
        if index == "bar":
            letter, index = rf"\overline{{{letter}}}", ""
        letter += f"_{{{index}}}" * bool(index) + f"^{{({self.order})}}" * bool(self.order)
        arguments = []
        for mass, count in zip(self.masses, self.primes, strict=True):
            text = printer._print(mass)
            if count and not (mass.is_Symbol or mass.is_Integer):
                text = rf"\left({text}\right)"
            arguments.append(text + "'" * count)
        return rf"{letter}{{\left({','.join(arguments)}\right)}}"


def sympy_function(name: str) -> Any:
    if name == "Order" or not hasattr(sympy, name):
        raise InputError(f"{name} cannot stand in an exact rule")
    return getattr(sympy, name)


def to_sympy(tree: Expression, bold: bool = False) -> Any:
    """A parsed expression in SymPy, with its integrals bold or renormalized."""
    match tree:
        case Exact(re=re, im=im):
            return sympy.Rational(*re.as_integer_ratio()) + sympy.Rational(*im.as_integer_ratio()) * sympy.I
        case str() if tree in _HIDDEN:
            return _HIDDEN[tree]
        case str():
            return getattr(sympy, CONSTANTS[tree]) if tree in CONSTANTS else sympy.Symbol(tree)
        case Sum(terms):
            return sympy.Add(*(to_sympy(term, bold) for term in terms))
        case Product(factors):
            return sympy.Mul(*(to_sympy(factor, bold) for factor in factors))
        case Power(base, exponent):
            return to_sympy(base, bold) ** exponent
        case Call(name, arguments):
            return sympy_function(name)(*(to_sympy(argument, bold) for argument in arguments))
    return LoopIntegral.of(tree, bold)


class _Text(StrPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: Any) -> str:
        return "/".join(map(decimal_digits, (number.p, number.q))).removesuffix("/1")

    _print_Integer = _print_Rational

    def _print_Exp1(self, number: Any) -> str:
        return "exp(1)"  # E may be a mass


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: Any) -> str:
        fraction = "- " * (number.p < 0) + rf"\frac{{{decimal_digits(abs(number.p))}}}{{{decimal_digits(number.q)}}}"
        return decimal_digits(number.p) if number.q == 1 else fraction


def printed(expression: Any, latex: bool = False) -> str:
    """As SymPy prints it, but for numbers of any length."""
    return str((_Latex if latex else _Text)().doprint(expression))
