"""An integral with no numerator, as a sum of products of named integrals.

Subtracting the divergences commutes with partial fractions, and acts on each factor of a product by itself. So the same
sum of renormalized integrals is the renormalized value.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import factorial, prod
from typing import Generic, NamedTuple, TypeVar

from loopcore.caches import cached
from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.exact.ratio import Ratio
from loopcore.ibp.integrand import Integrand, checked
from loopcore.ibp.placing import route_of
from loopcore.ibp.scalars import Line, fractions_in, ordered
from loopcore.ibp.symmetry import recognize
from loopcore.notation.loops import Loop
from loopcore.notation.tree import Integral
from loopcore.topology.formula import Atom, Kind
from loopcore.topology.registry import topology
from loopcore.topology.unfold import specialize

_Number = TypeVar("_Number", Exact, Ratio)


class Products(NamedTuple, Generic[_Number]):
    outer: tuple[Line, ...]
    """The lines with no loop momentum, which multiply the sum."""
    terms: list[tuple[_Number, tuple[Integral, ...]]]


def as_named(integrand: Integrand) -> tuple[Exact, Integral] | None:
    """The factor and the integral, if it is a named one with primes."""
    match _at_numbers(integrand):
        case Products((), [(factor, (integral,))]):
            return factor, integral
    return None


def _at_numbers(integrand: Integrand) -> Products[Exact] | None:
    return as_products(integrand, lambda a, b: (a - b) ** -1, lambda number: number)


def subtracted_products(loop: Loop, ds: int) -> Products[Exact] | None:
    """If its ds-th derivative by s has counterterms."""
    products = _at_numbers(Integrand.of(loop))
    for _, integrals in products.terms if products else ():
        own = ds if products and len(integrals) == 1 and not products.outer else 0  # or another factor takes them
        if any(has_counterterms(one.name, one.primes, own) for one in integrals):
            return products
    return None


@cached(1024)
def has_counterterms(name: str, primes: tuple[int, ...], ds: int) -> bool:
    owner = topology(name)
    return bool(specialize(owner.counterterms, Atom(Kind.INTEGRAL, name, owner.arguments, (), primes, ds)).terms)


def as_products(
    integrand: Integrand, inverse_gap: Callable[[Exact, Exact], _Number], number: Callable[[Exact], _Number]
) -> Products[_Number] | None:
    """None if it has a numerator, a loop with no line, or momenta that no vertex of a diagram conserves.

    Its masses may be mere labels: `inverse_gap(a, b)` stands for 1 / (a - b).
    """
    if [monomial for monomial, _ in integrand.numerator] != [()]:
        return None
    lines = ordered(checked(integrand).lines)
    if not lines or min(line.power for line in lines) < 0:
        return None
    try:
        route = route_of(tuple(line.momentum for line in lines), tuple(line.power for line in lines), True)
    except InputError:  # at s = 0 it may yet be a diagram
        return None
    if not route.lines or route.jacobian != 1 or route.mass_factors:
        return None
    inner = (lines[i]._replace(momentum=momentum) for i, momentum in route.lines.items())
    terms = []
    for factor, diagram in fractions_in(inner, inverse_gap, number(Exact(1))):
        if (pieces := recognize(tuple(line.momentum for line in diagram))) is None:
            return None
        primes = [line.power - 1 for line in diagram]
        named = (
            Integral(name, tuple(diagram[i].mass for i in own), tuple(primes[i] for i in own)) for name, own in pieces
        )
        factor *= number(integrand.numerator[0][1] * Fraction((-1) ** sum(primes), prod(map(factorial, primes))))
        terms.append((factor, tuple(named)))
    return Products(tuple(line for i, line in enumerate(lines) if i not in route.lines), terms)
