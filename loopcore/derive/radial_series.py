"""Coefficients of short-distance and large-momentum expansions, exact in eps."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction

from flint import fmpq_mpoly, fmpq_poly

from loopcore.algebra.terms import by_monomial
from loopcore.exact.ratio import Field, Ratio
from loopcore.topology.formula import Atom, Formula, Kind, Monomial, eps, gamma, monomial

HARD = Atom(Kind.SYMBOL, "#hard")
"""Counts the powers of (Q^2 r^2 e^(2 gamma) / 4)^eps in position space, and of (Q^2/k^2)^eps in momentum space."""

_FIELD = Field(["eps"])


class PowerCoefficient:
    """The coefficient of one integer power: a sum of monomials times rational functions of eps."""

    def __init__(self, terms: Iterable[tuple[Monomial, Ratio]] = ()) -> None:
        total: dict[Monomial, Ratio] = {}
        for factors, c in terms:
            total[factors] = total[factors] + c if factors in total else c
        self.terms = {factors: c for factors, c in total.items() if c}

    @staticmethod
    def of(formula: Formula) -> PowerCoefficient:
        return PowerCoefficient(by_monomial(_FIELD, formula).items())

    @staticmethod
    def sum(pieces: Iterable[PowerCoefficient]) -> PowerCoefficient:
        return PowerCoefficient(term for piece in pieces for term in piece.terms.items())

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: PowerCoefficient) -> PowerCoefficient:
        return PowerCoefficient.sum((self, other))

    def __mul__(self, other: PowerCoefficient | Formula) -> PowerCoefficient:
        right = (other if isinstance(other, PowerCoefficient) else PowerCoefficient.of(other)).terms.items()
        return PowerCoefficient((monomial(a + b), c * d) for a, c in self.terms.items() for b, d in right)

    def regions(self) -> dict[int, PowerCoefficient]:
        """The parts with each power of `HARD`, without that factor."""
        parts: dict[int, list[tuple[Monomial, Ratio]]] = {}
        for factors, ratio in self.terms.items():
            rest = tuple(item for item in factors if item[0] != HARD)
            parts.setdefault(dict(factors).get(HARD, 0), []).append((rest, ratio))
        return {hard: PowerCoefficient(terms) for hard, terms in parts.items()}

    def scaled(self, factor: Callable[[int], Formula]) -> PowerCoefficient:
        """Multiply each region by `factor(hard)`."""
        return PowerCoefficient.sum(
            part * (factor(hard) * Formula.of(HARD) ** hard) for hard, part in self.regions().items()
        )

    def formula(self) -> Formula:
        terms = []
        for factors, ratio in self.terms.items():
            (c, above), (d, below) = _primitive(ratio.top, 1), _primitive(ratio.denominator, -1)
            terms.append((monomial((*factors, *above, *below)), c / d))
        return Formula(terms)


def _primitive(polynomial: fmpq_mpoly, power: int) -> tuple[Fraction, list[tuple[Atom, int]]]:
    """The content, and the rest as factors raised to `power`."""
    order, degree = (int(part.total_degree()) for part in (polynomial.term_content(), polynomial))
    dense = fmpq_poly([polynomial[n,] for n in range(order, degree + 1)])
    content = int(dense.numer().content()) * (1 if dense[0] > 0 else -1)
    factors = [(eps.atom, order * power)]
    if degree > order:
        factors.append(
            (Atom(Kind.EPS_POLYNOMIAL, marks=tuple(int(c) // content for c in dense.numer().coeffs())), power)
        )
    return Fraction(content, int(dense.denom())), factors


def to_momentum(piece: PowerCoefficient, n: int) -> PowerCoefficient:
    """Fourier transform: from the coefficient of r^(2n) to that of (k^2)^(-n-2).

    Terms that are analytic in r go to derivatives of a delta function in k, and drop out.
    """
    return piece.scaled(
        lambda hard: (
            Fraction(4) ** n * gamma(n + 2, hard - 1) / gamma(-n, -hard) / Formula.of(HARD) if hard else Formula()
        )
    )


def to_position(piece: PowerCoefficient, n: int) -> PowerCoefficient:
    """The inverse of `to_momentum`."""
    return piece.scaled(lambda hard: Fraction(4) ** -n * gamma(-n, -hard - 1) / gamma(n + 2, hard) * Formula.of(HARD))
