"""Any integral as a `Factor`, so that it can stand in a sum beside the named ones. Its `primes` are its lines' powers."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import factorial, prod
from typing import Self

from flint import fmpz

from loopcore.algebra.point import Point
from loopcore.algebra.terms import Factor, Terms, Total
from loopcore.errors import DivergentIntegral
from loopcore.exact.number import Exact
from loopcore.exact.ratio import Ratio
from loopcore.ibp.integrand import Integrand
from loopcore.ibp.products import as_named, as_products, has_counterterms
from loopcore.ibp.scalars import Line
from loopcore.notation.loops import Loop, Monomial
from loopcore.topology.momenta import Momentum
from loopcore.topology.registry import topology


class Outline(str):
    """The name of such a factor: the momenta of its lines, and one product of scalar products."""

    __slots__ = ("momenta", "numerator")
    momenta: tuple[Momentum, ...]
    numerator: Monomial

    def __new__(cls, momenta: tuple[Momentum, ...], numerator: Monomial = ()) -> Self:
        outline = super().__new__(cls, f"Loop{momenta, numerator}")
        outline.momenta, outline.numerator = momenta, numerator
        return outline

    @property
    def loops(self) -> int:
        return len(self.momenta[0]) - 1


def is_loop(factor: Factor) -> bool:
    return isinstance(factor.name, Outline)


def outline_of(factor: Factor) -> Outline:
    assert isinstance(factor.name, Outline)
    return factor.name


def with_masses(factor: Factor, masses: Sequence[Exact]) -> Integrand:
    outline = outline_of(factor)
    lines = tuple(map(Line, outline.momenta, (masses[i] for i in factor.masses), factor.primes))
    return Integrand(lines, ((outline.numerator, Exact(1)),))


def from_named(factor: Factor) -> tuple[Factor, int]:
    """The named integral is this one times this number."""
    loop = Factor(Outline(topology(factor.name).momenta), factor.masses, tuple(n + 1 for n in factor.primes))
    return loop, (-1) ** sum(factor.primes) * prod(map(factorial, factor.primes))


def position(label: object) -> int:
    assert isinstance(label, Exact)
    return int(label.re)


def inverse_gap(point: Point, a: Exact, b: Exact) -> Ratio:
    """For partial fractions, where the positions of the masses are their labels."""
    return (point.masses[position(a)] - point.masses[position(b)]) ** -1


def loop_terms(point: Point, loop: Loop, masses: tuple[int, ...]) -> Terms:
    """One term for each term of its numerator. A named integral with primes gets its name."""
    lines = tuple(map(Line, loop.momenta, map(Exact, masses), loop.powers))
    if found := as_named(Integrand(lines, loop.numerator)):
        number, named = found
        return {(Factor.of(named.name, map(position, named.arguments), named.primes),): point.field.number(number)}
    return {
        (Factor(Outline(loop.momenta, monomial), masses, loop.powers),): point.field.number(c)
        for monomial, c in loop.numerator
    }


def renormalized_terms(point: Point, loop: Loop, masses: tuple[int, ...]) -> Terms | None:
    """As products of named integrals, if it has no numerator and some of those have counterterms."""
    field, lines = point.field, tuple(map(Line, loop.momenta, map(Exact, masses), loop.powers))
    products = as_products(Integrand(lines, loop.numerator), partial(inverse_gap, point), field.number)
    if not (products and any(has_counterterms(one.name, one.primes, 0) for _, own in products.terms for one in own)):
        return None
    outer, total = field.one, Total(field)
    for momentum, mass, power in products.outer:
        if not (denominator := point.masses[position(mass)] - point.s * momentum[-1] ** 2):
            raise DivergentIntegral("a line with no loop momentum is on its mass shell")
        outer /= denominator**power
    for c, integrals in products.terms:
        total.add({tuple(Factor.of(one.name, map(position, one.arguments), one.primes) for one in integrals): c}, outer)
    return total.terms()


def scaling(point: Point, factor: Factor) -> Terms:
    """s d/ds, by dimensional analysis."""
    outline = outline_of(factor)
    dimension = point.eps * -outline.loops + (2 * outline.loops + len(outline.numerator) - sum(factor.primes))
    total = Total(point.field).add(point.alone(factor), dimension)
    for line, (mass, power) in enumerate(zip(factor.masses, factor.primes, strict=True)):
        raised = factor._replace(primes=tuple(n + (i == line) for i, n in enumerate(factor.primes)))
        total.add(point.alone(raised), point.masses[mass] * power)
    return total.terms()


def prime_powers(jacobian: Fraction) -> dict[int, int]:
    top, bottom = jacobian.as_integer_ratio()
    return {int(prime): sign * n for part, sign in ((top, 1), (bottom, -1)) for prime, n in fmpz(part).factor()}


def power_name(prime: int) -> str:
    """The field's symbol for prime^eps, which a Jacobian brings."""
    return f"{prime}**eps"


def is_power_name(name: str) -> bool:
    return name.removesuffix("**eps").isdigit()
