"""Writes an expression in one-particle-irreducible functions as text at a point, for `laurent`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from decimal import Context
from fractions import Fraction
from math import ceil, inf, log10, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from loopcore.api import laurent
from loopcore.exact.ball import as_fraction
from loopcore.models.amplitudes import Weight
from loopcore.models.integrands import PRODUCTS, RING, SQUARED_MASSES, Projector
from loopcore.models.point import Point, decades
from loopcore.models.series import Expression, Factor, Green, Product, Slope
from loopcore.models.terms import SPELLINGS, Lines, WeightedIntegral, joined, loop_text, loops_of, terms_of
from loopcore.models.theory import Theory, signed
from loopcore.notation import Exact

_NAMES = [SPELLINGS.get(name, name) for name in RING.names()]
_S, _W = map(RING.variable_to_index, "sw")
_PRIME = 1009
_Values = dict[str | int, fmpq]


class Sized(NamedTuple):
    text: str
    size: float
    """log10 of its largest term, with each integral taken to be the power of a scale that its dimension says."""


NOTHING = Sized("0", -inf)


class Shell(NamedTuple):
    """Where an expression is taken."""

    s: Exact = Exact(0)
    root: Exact = Exact(0)
    """Of s, for a fermion."""
    loops: int = 0
    """Of the whole calculation. A function with fewer may be differentiated, so s stays a symbol in it."""


class InNumbers:
    """The terms with the same lines become one `Loop`, whose factors have so many digits."""

    def __init__(self, theory: Theory, greens: Iterable[Green], point: Point, shell: Shell, digits: int) -> None:
        self._values, self._shell, self._digits = point.values, shell, digits
        self._spare = point.digits - digits
        """The digits that may cancel among the couplings before their rounding shows."""
        self._products: dict[tuple[str, ...], Exact] = {}
        self._factors: dict[Factor, Sized] = {}
        self._greens = {green: self._green(green, terms) for green, terms in terms_of(theory, greens).items()}

    def sized(self, expression: Expression | None) -> Sized:
        if expression is None:
            return NOTHING
        if isinstance(expression, Green):
            return self._greens[expression]
        if isinstance(expression, Factor):
            return self._factor(expression)
        parts = list(map(self.sized, expression.parts))
        sizes = [part.size for part in parts]
        size = sum(sizes) if isinstance(expression, Product) else max(sizes)
        if isinstance(expression, Slope) and self._shell.s:
            size -= decades(self._shell.s)
        return (
            Sized(joined(expression, (one.text for one in parts if one != NOTHING)), size) if size > -inf else NOTHING
        )

    def _factor(self, factor: Factor) -> Sized:
        if factor not in self._factors:
            text = f"({factor.text.format(*(f'({self._value(formula)})' for formula in factor.formulas))})"
            value = laurent(text, masses={"s": str(self._shell.s)}, digits=1)[0].value
            self._factors[factor] = Sized(text, decades(Exact(as_fraction(value.real), as_fraction(value.imag))))
        return self._factors[factor]

    def _value(self, formula: str) -> Exact:
        """Of a squared mass, or of a fermion's mass with its sign."""
        if formula in self._values:
            return self._values[formula]
        sign, own = signed(formula)
        return self._values[own] * sign

    def _weight(self, weight: Weight) -> tuple[Exact, fmpq]:
        """With the power of ten of its largest term."""
        for monomial in weight.keys() - self._products.keys():
            self._products[monomial] = prod((self._values[formula] for formula in monomial), start=Exact(1))
        terms = [self._products[monomial] * factor for monomial, factor in weight.items()]
        return sum(terms, Exact(0)), fmpq(10) ** ceil(max(map(decades, terms)))

    def _green(self, green: Green, terms: Iterable[WeightedIntegral]) -> Sized:
        s, root, loops = self._shell
        fixed: _Values = {"s": _rational(s.re), "w": _rational(1 / root.re) if root else fmpq(0)}
        tadpoles = len(green.process.legs) - 2  # each has a loop at least
        if green.projector != Projector.TADPOLE and green.process.loops + tadpoles < loops:
            fixed = {}
        numerators = self._numerators(terms)
        monomials = {
            lines: [*self._monomials(lines, re.subs(fixed), ""), *self._monomials(lines, im.subs(fixed), "*I")]
            for lines, (re, im, _) in numerators.items()
        }
        bounds = (max(self._sizes(lines, bound.subs(fixed)), default=-inf) for lines, (*_, bound) in numerators.items())
        size = max([max(bounds, default=-inf) - self._spare, *(one.size for own in monomials.values() for one in own)])
        found = []
        for lines, own in monomials.items():
            # Terms that should cancel exactly leave the rounding of the parameters, which is dropped.
            if numerator := "+".join(one.text for one in own if one.size > size - self._digits):
                masses = {mass: str(self._values[mass]) for _, mass, _ in lines}
                found.append(loop_text(lines, masses, numerator.replace("+-", "-")))
        return Sized(f"({' + '.join(found) or 0})", size) if size > -inf else NOTHING

    def _numerators(self, terms: Iterable[WeightedIntegral]) -> dict[Lines, list[fmpq_mpoly]]:
        """Their real and imaginary parts, and their size if no couplings cancelled: there each has an uneven factor."""
        sums: dict[Lines, list[fmpq_mpoly]] = {}
        for count, (weight, share, lines, numerator, squares) in enumerate(terms):
            degrees = zip(SQUARED_MASSES, squares, numerator.degrees()[-len(SQUARED_MASSES) :], strict=False)
            masses: _Values = {x: _rational(self._values[mass].re) for x, mass, degree in degrees if degree}
            whole, (value, bound) = numerator.subs(masses) * RING.gen(_W) ** share.roots, self._weight(weight)
            own, factor = sums.setdefault(lines, [RING.constant(0)] * 3), value * share.factor
            own[2] += whole * (bound * fmpq(_PRIME + count * count % _PRIME, _PRIME))
            for place, part in enumerate((factor.re, factor.im)):
                own[place] += whole * _rational(part)
        return sums

    def _sizes(self, lines: Lines, numerator: fmpq_mpoly) -> Iterator[float]:
        """Of each monomial's integral."""
        s = self._shell.s
        scales = [decades(x) for x in (s, *(self._values[mass] for _, mass, _ in lines)) if x] or [0]
        of_lines, of_s = 2 * loops_of(lines) - sum(power for *_, power in lines), scales[0] if s else 0
        for exponents, factor in numerator.terms():
            powers, top, bottom = list(map(int, exponents)), int(factor.p), int(factor.q)
            dimension = of_lines + sum(powers[: len(PRODUCTS)])
            of_integral = max(dimension * scale for scale in scales)
            yield log10(abs(top)) - log10(bottom) + of_integral + (powers[_S] - powers[_W] / 2) * of_s

    def _monomials(self, lines: Lines, numerator: fmpq_mpoly, unit: str) -> Iterator[Sized]:
        decimals = Context(prec=self._digits)
        for (exponents, factor), size in zip(numerator.terms(), self._sizes(lines, numerator), strict=True):
            powers, top, bottom = list(map(int, exponents)), int(factor.p), int(factor.q)
            is_short = max(abs(top), bottom) < 10 ** (self._digits // 2)
            number = str(factor) if is_short else f"{decimals.divide(top, bottom):e}"
            symbols = (f"*{name}^{n}" if n > 1 else f"*{name}" for name, n in zip(_NAMES, powers, strict=True) if n)
            yield Sized(f"{number}{unit}{''.join(symbols)}", size)


def _rational(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)
