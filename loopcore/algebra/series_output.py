"""Series and identities in SymPy, exact in eps or in the limit eps -> 0."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any

import sympy
from flint import fmpq, fmpq_poly

from loopcore.algebra.series_input import INTEGRALS
from loopcore.algebra.series_origin import DIFFERENCE
from loopcore.algebra.symbolic import LoopIntegral, eps, qq, to_sympy
from loopcore.derive.radial_series import Layer
from loopcore.errors import DivergentIntegral
from loopcore.notation import parse_expression
from loopcore.topology.formula import Atom, Formula, Kind, Monomial, zeta

_LOG = "#log"


def named(name: str) -> Any:
    """A mass, s or eps, from its text."""
    return to_sympy(parse_expression(name))


def _atom(atom: Atom) -> Any:
    masses = [named(mass) for mass in atom.arguments]
    if atom.kind in INTEGRALS:
        return LoopIntegral.build(atom.name, masses, atom.primes, bold=True)
    if atom.kind == Kind.SCALE:
        return (qq / masses[0]) ** eps
    if atom.kind == Kind.GAMMA:
        a, b = atom.marks
        return sympy.gamma(a + b * eps) * sympy.exp(b * eps * sympy.EulerGamma)
    if atom.kind == Kind.EPS_POLYNOMIAL:
        return sympy.Add(*(c * eps**n for n, c in enumerate(atom.marks)))
    if atom.name == DIFFERENCE:
        return masses[1] - masses[0]
    if atom.name == _LOG:  # a negative squared mass lies below the cut
        return sympy.log(masses[0] / qq) - (2 * sympy.pi * sympy.I if masses[0].is_negative else 0)
    return sympy.zeta(atom.marks[0]) if atom.kind == Kind.ZETA else named(atom.name)


def _collected(terms: Iterable[tuple[Monomial, Any]]) -> Any:
    """The sum, with the terms gathered that differ only in powers of s and the masses."""
    images: dict[Atom, Any] = {}
    groups: dict[Any, list[Any]] = {}
    for factors, coefficient in terms:
        inside = [coefficient]
        outside: list[Any] = []
        for atom, power in factors:
            if atom not in images:
                images[atom] = _atom(atom)
            plain = atom.kind in (Kind.SYMBOL, Kind.EPS_POLYNOMIAL) and atom.name != _LOG
            (inside if plain else outside).append(images[atom] ** power)
        groups.setdefault(sympy.Mul(*outside), []).append(sympy.Mul(*inside))
    return sympy.Add(*(constant * sympy.Add(*parts) for constant, parts in groups.items()))


def expression(formula: Formula) -> Any:
    """The formula as it stands. Its integrals are bold."""
    return _collected((factors, sympy.Rational(c.numerator, c.denominator)) for factors, c in formula.terms.items())


def factored_in_eps(formula: Formula) -> Any:
    """The formula with one factored rational function of eps for each product of other factors."""

    @cache
    def factor(coefficients: tuple[fmpq, ...], power: int) -> Any:
        return sympy.Add(*(int(c.p) * eps**n for n, c in enumerate(coefficients))) ** power

    def factors(polynomial: fmpq_poly, sign: int) -> list[Any]:
        content, found = polynomial.factor()
        number = sympy.Rational(int(content.p), int(content.q)) ** sign
        return [number, *(factor(tuple(f.coeffs()), sign * power) for f, power in found)]

    ratios = Layer.of(formula).terms.items()
    return _collected((rest, sympy.Mul(*factors(top, 1), *factors(bottom, -1))) for rest, (top, bottom) in ratios)


def limit(formula: Formula, what: str) -> Any:
    """The value at eps = 0 of a formula without integrals."""
    orders: dict[int, list[Formula]] = {}
    exponentials: dict[tuple[Monomial, int], list[Formula]] = {}
    for factors, (top, bottom) in Layer.of(formula).terms.items():
        constant = tuple(item for item in factors if item[0].kind in (Kind.SCALE, Kind.GAMMA))
        rest = tuple(item for item in factors if item not in constant)
        depth = next(n for n, c in enumerate(bottom.coeffs()) if c)
        if (constant, depth) not in exponentials:
            exponentials[constant, depth] = _exponential(constant, depth)
        for n, c in enumerate(_quotient(top, bottom.right_shift(depth), depth)):
            for k, part in enumerate(exponentials[constant, depth][: depth + 1 - n]):
                orders.setdefault(n + k - depth, []).append(Formula([(rest, c)]) * part)
    if any(Formula.sum(parts) for power, parts in orders.items() if power < 0):
        raise DivergentIntegral(f"{what} has an infrared pole in eps: ask for the series with bold=True")
    return expression(Formula.sum(orders.get(0, ())))


def _quotient(top: fmpq_poly, bottom: fmpq_poly, order: int) -> list[Fraction]:
    series: list[Any] = []
    for n in range(order + 1):
        series.append((top[n] - sum(bottom[n - k] * c for k, c in enumerate(series))) / bottom[0])
    return [Fraction(int(c.p), int(c.q)) for c in series]


def _exponential(constant: Monomial, order: int) -> list[Formula]:
    """The Taylor series in eps of a product of scales and of Gamma(1 + b eps) exp(b eps EulerGamma)."""
    slope = [Formula()] * order  # of its logarithm
    for atom, power in constant:
        for k in range(1, order + 1):
            if atom.kind == Kind.SCALE and k == 1:
                slope[0] -= power * Formula.of(Atom(Kind.SYMBOL, _LOG, atom.arguments))
            elif atom.kind == Kind.GAMMA and k > 1:
                slope[k - 1] += power * (-atom.marks[1]) ** k * zeta(k)
    series = [Formula.of(1)]
    for n in range(order):
        series.append(Formula.sum(slope[n - k] * known for k, known in enumerate(series)) / (n + 1))
    return series
