"""The last step of a rule: from FLINT to SymPy."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly

from loopcore.algebra.point import Point
from loopcore.algebra.rational import Ratio
from loopcore.algebra.symbolic import LoopIntegral
from loopcore.algebra.terms import Factor, Terms


class Writer:
    """`generators` are the SymPy forms of a field's symbols."""

    def __init__(self, generators: Sequence[Any]) -> None:
        self.generators = generators
        self._monomials: dict[tuple[int, ...], tuple[fmpq, tuple[Any, ...]]] = {}
        self._denominators: dict[int, Any] = {}

    def expression(self, point: Point, terms: Terms, bold: bool) -> Any:
        """One term for each product of integrals, with its coefficient factored."""
        return sympy.Add(
            *(
                sympy.Mul(*self._parts(c), *(self.integral(point, factor, bold) for factor in product))
                for product, c in terms.items()
            )
        )

    def integral(self, point: Point, factor: Factor, bold: bool) -> Any:
        masses = (self.ratio(point.masses[mass]) for mass in factor.masses)
        return LoopIntegral.build(factor.name, masses, factor.primes, bold, factor.order)

    def ratio(self, ratio: Ratio) -> Any:
        return sympy.Mul(*self._parts(ratio))

    def _parts(self, ratio: Ratio) -> list[Any]:
        content, factors = ratio.top.factor()
        parts = [_number(content), *(self._polynomial(factor) ** power for factor, power in factors)]
        for number, power in ratio.bottom:
            if number not in self._denominators:
                self._denominators[number] = self._polynomial(ratio.field.factors[number])
            parts.append(self._denominators[number] ** -power)
        return parts

    def _polynomial(self, polynomial: fmpq_mpoly) -> Any:
        """Built in SymPy's canonical form at once: its own arithmetic would take most of a rule's time."""
        constant, terms = sympy.S.Zero, []
        for powers, c in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
            scale, factors = self._monomial(powers)
            number = _number(c * scale)
            if factors:
                terms.append(sympy.Mul._from_args(factors if number is sympy.S.One else (number, *factors), True))
            else:
                constant = number
        # SymPy's comparison is slow, and needs few calls on a list that is nearly in its order.
        terms.sort(key=lambda term: (len(term.args), getattr(term.args[0], "p", 0) if term.args else 0))
        terms.sort(key=cmp_to_key(sympy.Basic.compare))
        return sympy.Add._from_args([constant, *terms] if constant else terms, True)

    def _monomial(self, powers: tuple[int, ...]) -> tuple[fmpq, tuple[Any, ...]]:
        if powers not in self._monomials:
            product = sympy.Mul(*(t ** int(n) for t, n in zip(self.generators, powers, strict=True) if n))
            scale, factors = product.as_coeff_mul()  # zeta(2) is pi^2/6
            self._monomials[powers] = fmpq(scale.p, scale.q), factors
        return self._monomials[powers]


def _number(value: fmpq) -> Any:
    return sympy.Integer(int(value.p)) if value.q == 1 else sympy.Rational(int(value.p), int(value.q))
