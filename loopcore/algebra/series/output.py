"""Series and identities in SymPy, exact in eps or in the limit eps -> 0."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy

from loopcore.algebra.identities.symbolic import LoopIntegral, eps, qq, to_sympy
from loopcore.algebra.identities.writer import Writer
from loopcore.algebra.point import DIFFERENCE
from loopcore.algebra.terms import by_monomial
from loopcore.errors import DivergentIntegral
from loopcore.exact.ratio import Field
from loopcore.exact.series import exponential, gamma_slope
from loopcore.notation import parse_expression
from loopcore.topology.formula import INTEGRALS, Atom, Formula, Kind, Monomial, zeta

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
    writer = Writer([eps])
    return _collected((rest, writer.ratio(c)) for rest, c in by_monomial(Field(["eps"]), formula).items())


def limit(formula: Formula, what: str) -> Any:
    """The value at eps = 0 of a formula without integrals."""
    orders: dict[int, list[Formula]] = {}
    exponentials: dict[tuple[Monomial, int], list[Formula]] = {}
    for factors, ratio in by_monomial(Field(["eps"]), formula).items():
        constant = tuple(item for item in factors if item[0].kind in (Kind.SCALE, Kind.GAMMA))
        rest = tuple(item for item in factors if item not in constant)
        depth = -ratio.valuation("eps")
        if depth < 0:
            continue
        if (constant, depth) not in exponentials:
            exponentials[constant, depth] = _exponential(constant, depth)
        for n, c in enumerate(ratio.coefficients("eps", depth + 1)):
            for k, part in enumerate(exponentials[constant, depth][: depth + 1 - n]):
                orders.setdefault(n + k - depth, []).append(Formula([(rest, c.re)]) * part)
    if any(Formula.sum(parts) for power, parts in orders.items() if power < 0):
        raise DivergentIntegral(f"{what} has an infrared pole in eps: ask for the series with bold=True")
    return expression(Formula.sum(orders.get(0, ())))


def _exponential(constant: Monomial, order: int) -> list[Formula]:
    """The Taylor series in eps of a product of scales and of Gamma(1 + b eps) exp(b eps EulerGamma)."""
    gammas = {atom.marks[1]: power for atom, power in constant if atom.kind == Kind.GAMMA}
    slope = gamma_slope(gammas, zeta, order + 1)
    for atom, power in constant:
        if atom.kind == Kind.SCALE:
            slope[0] -= power * Formula.of(Atom(Kind.SYMBOL, _LOG, atom.arguments))
    return exponential(slope, Formula.of(1), order + 1)
