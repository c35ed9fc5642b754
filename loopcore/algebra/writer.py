"""The last step of a rule: from FLINT to SymPy."""

from __future__ import annotations

from collections.abc import Sequence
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
        self._monomials: dict[tuple[int, ...], Any] = {}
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
        terms = []
        for powers, c in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
            if powers not in self._monomials:
                factors = (t ** int(n) for t, n in zip(self.generators, powers, strict=True) if n)
                self._monomials[powers] = sympy.Mul(*factors)
            terms.append(_number(c) * self._monomials[powers])
        return sympy.Add(*terms)


def _number(value: fmpq) -> Any:
    return sympy.Rational(int(value.p), int(value.q))
