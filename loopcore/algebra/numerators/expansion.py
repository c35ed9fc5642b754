"""From any integrals to members of families, where masses and s may be symbols."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from functools import cache
from math import prod
from typing import TypeVar

from flint import fmpq

from loopcore.algebra.numerators.outline import outline_of, power_name, prime_powers, with_masses
from loopcore.algebra.point import Point
from loopcore.algebra.terms import Factor, Product
from loopcore.errors import DivergentIntegral
from loopcore.exact.number import Exact
from loopcore.exact.ratio import Ratio
from loopcore.ibp.family import Powers
from loopcore.ibp.integrand import checked
from loopcore.ibp.placement import DENOMINATORS, Home, Pattern, Scalar, placement, polynomials
from loopcore.ibp.placing import route_of

Key = TypeVar("Key", bound=Hashable)
"""What tells several sums of members apart."""
Members = dict[Powers, Ratio]
Weights = dict[Product, Ratio]
"""The other integrals that multiply one, with their coefficients."""


def expanded(point: Point, loops: dict[Factor, Weights]) -> dict[Home, dict[Product, Members]]:
    """For each family, and each product of other integrals, the sum of members that multiplies it."""
    field, routed = point.field, [_routed(point, loop) for loop in loops]
    placed, weights = placement(tuple(pattern for pattern, _ in routed), bool(point.s)), list(loops.values())
    values = {scalar: _value(point, scalar) for scalar in sorted(placed.scalars)}
    symbols = {scalar: value for scalar, value in values.items() if value.bottom or not value.top.is_constant()}
    ring = polynomials(DENOMINATORS + len(symbols))
    images = {scalar: ring.constant(sum(value.top.coeffs(), fmpq())) for scalar, value in values.items()}
    images.update(zip(symbols, ring.gens()[DENOMINATORS:], strict=False))

    @cache
    def power_product(powers: tuple[int, ...]) -> Ratio:
        return prod((base ** int(n) for base, n in zip(symbols.values(), powers, strict=False) if n), start=field.one)

    pairs: dict[Home, dict[Product, dict[Powers, list[tuple[Ratio, Ratio]]]]] = {}
    for (owner, home), total in placed.sums(ring, images.__getitem__).items():
        terms = [(placed.powers(home, own), power_product(own[DENOMINATORS:]), n) for own, n in total.terms()]
        for others, weight in weights[owner].items():
            members, scale = pairs.setdefault(home, {}).setdefault(others, defaultdict(list)), weight * routed[owner][1]
            for powers, monomial, n in terms:
                members[powers].append((Ratio(field, monomial.top * n, monomial.bottom), scale))
    return {home: {others: field.dots(members) for others, members in sums.items()} for home, sums in pairs.items()}


def _routed(point: Point, loop: Factor) -> tuple[Pattern, Ratio]:
    """With its Jacobian to the power d."""
    field, outline, masses = point.field, outline_of(loop), list(loop.masses)
    numerator = checked(with_masses(loop, list(map(Exact, range(len(point.masses)))))).numerator
    route = route_of(outline.momenta, loop.primes, bool(point.s))
    for i, size in route.mass_factors.items():
        masses[i] = list(map(repr, point.masses)).index(repr(point.masses[masses[i]] * field.number(size)))
    powers = (field.symbol(power_name(prime)) ** (-2 * n) for prime, n in prime_powers(route.jacobian).items())
    jacobian = prod(powers, start=field.number(route.jacobian**4))
    return Pattern(outline.momenta, tuple(masses), loop.primes, numerator), jacobian


def _value(point: Point, scalar: Scalar) -> Ratio:
    base = point.masses[scalar.mass] - point.masses[scalar.other] - point.s * scalar.slope
    if scalar.is_inverse and not base:
        raise DivergentIntegral("a line with no loop momentum is on its mass shell")
    return base**-1 if scalar.is_inverse else base
