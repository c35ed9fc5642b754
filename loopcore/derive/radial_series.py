"""Coefficients of short-distance and large-momentum expansions, exact in eps."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction

from flint import fmpq, fmpq_poly

from loopcore.topology.formula import Atom, Formula, Kind, Monomial, eps, gamma, monomial

HARD = Atom(Kind.SYMBOL, "#hard")
"""Counts the powers of (Q^2 r^2 e^(2 gamma) / 4)^eps in position space, and of (Q^2/k^2)^eps in momentum space."""

Ratio = tuple[fmpq_poly, fmpq_poly]
_ONE = fmpq_poly([1])


class Layer:
    """The coefficient of one integer power: a sum of monomials times rational functions of eps."""

    def __init__(self, terms: Iterable[tuple[Monomial, Ratio]] = ()) -> None:
        total: dict[Monomial, Ratio] = {}
        for factors, (top, bottom) in terms:
            if factors in total:
                known_top, known_bottom = total[factors]
                top, bottom = top * known_bottom + known_top * bottom, bottom * known_bottom
            common = top.gcd(bottom)
            total[factors] = top // common, bottom // common
        self.terms = {factors: ratio for factors, ratio in total.items() if ratio[0]}

    @staticmethod
    def of(formula: Formula) -> Layer:
        return Layer(_term(factors, Fraction(c)) for factors, c in formula.terms.items())

    @staticmethod
    def sum(layers: Iterable[Layer]) -> Layer:
        return Layer(term for layer in layers for term in layer.terms.items())

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Layer) -> Layer:
        return Layer.sum((self, other))

    def __mul__(self, other: Layer | Formula) -> Layer:
        right = (other if isinstance(other, Layer) else Layer.of(other)).terms.items()
        return Layer(
            (monomial(a + b), (top * other_top, bottom * other_bottom))
            for a, (top, bottom) in self.terms.items()
            for b, (other_top, other_bottom) in right
        )

    def regions(self) -> dict[int, Layer]:
        """The parts with each power of `HARD`, without that factor."""
        parts: dict[int, list[tuple[Monomial, Ratio]]] = {}
        for factors, ratio in self.terms.items():
            rest = tuple(item for item in factors if item[0] != HARD)
            parts.setdefault(dict(factors).get(HARD, 0), []).append((rest, ratio))
        return {hard: Layer(terms) for hard, terms in parts.items()}

    def scaled(self, factor: Callable[[int], Formula]) -> Layer:
        """Multiply each region by `factor(hard)`."""
        return Layer.sum(part * (factor(hard) * Formula.of(HARD) ** hard) for hard, part in self.regions().items())

    def formula(self) -> Formula:
        terms = []
        for factors, (top, bottom) in self.terms.items():
            (c, above), (d, below) = _primitive(top, 1), _primitive(bottom, -1)
            terms.append((monomial((*factors, *above, *below)), c / d))
        return Formula(terms)


def _term(factors: Monomial, coefficient: Fraction) -> tuple[Monomial, Ratio]:
    top, bottom = _ONE * fmpq(coefficient.numerator, coefficient.denominator), _ONE
    rest = []
    for atom, power in factors:
        if atom == eps.atom or atom.kind == Kind.EPS_POLYNOMIAL:
            polynomial = fmpq_poly(list(atom.marks or (0, 1))) ** abs(power)
            top, bottom = (top * polynomial, bottom) if power > 0 else (top, bottom * polynomial)
        else:
            rest.append((atom, power))
    return monomial(rest), (top, bottom)


def _primitive(polynomial: fmpq_poly, power: int) -> tuple[Fraction, list[tuple[Atom, int]]]:
    """The content, and the rest as factors raised to `power`."""
    integers = [int(c) for c in polynomial.numer().coeffs()]
    order = next(n for n, c in enumerate(integers) if c)
    content = int(polynomial.numer().content()) * (1 if integers[order] > 0 else -1)
    factors = [(eps.atom, order * power)]
    if len(integers) > order + 1:
        factors.append((Atom(Kind.EPS_POLYNOMIAL, marks=tuple(c // content for c in integers[order:])), power))
    return Fraction(content, int(polynomial.denom())), factors


def to_momentum(layer: Layer, n: int) -> Layer:
    """Fourier transform: from the coefficient of r^(2n) to that of (k^2)^(-n-2).

    Terms that are analytic in r go to derivatives of a delta function in k, and drop out.
    """
    return layer.scaled(
        lambda hard: (
            Fraction(4) ** n * gamma(n + 2, hard - 1) / gamma(-n, -hard) / Formula.of(HARD) if hard else Formula()
        )
    )


def to_position(layer: Layer, n: int) -> Layer:
    """The inverse of `to_momentum`."""
    return layer.scaled(lambda hard: Fraction(4) ** -n * gamma(-n, -hard - 1) / gamma(n + 2, hard) * Formula.of(HARD))
