"""Any integral with numerators, as an exact sum of members of families."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from math import perm
from typing import NamedTuple

from flint import fmpq_mpoly

from loopcore.caches import cached
from loopcore.errors import DivergentIntegral, InputError
from loopcore.exact.number import Exact
from loopcore.ibp.family import Family, Powers
from loopcore.ibp.placement import DENOMINATORS, Home, Numerator, Pattern, Scalar, constant, placement, polynomials
from loopcore.ibp.placing import route_of
from loopcore.ibp.scalars import Line, ordered
from loopcore.ibp.spans import mask
from loopcore.notation.limits import MAX_LOOPS
from loopcore.notation.loops import Loop
from loopcore.topology.momenta import Momentum

MAX_RANK = 8
"""Scalar products in a numerator, with one for each negative power of a line."""
MAX_DOTS = 10
"""Powers of lines beyond the first."""

_ONE = Exact(1)
_RING = polynomials(DENOMINATORS + 1)
_STEP, _UNIT = _RING.gens()[DENOMINATORS:]
"""The change of s, and the imaginary unit."""


class Integrand(NamedTuple):
    """Its lines may have any power, repeat a momentum, or carry no loop momentum."""

    lines: tuple[Line, ...]
    numerator: Numerator = (((), _ONE),)

    @staticmethod
    def of(loop: Loop) -> Integrand:
        """Its masses must be numbers."""
        masses = (mass for mass in loop.arguments if isinstance(mass, Exact))
        return Integrand(tuple(map(Line, loop.momenta, masses, loop.powers)), loop.numerator)

    @property
    def loops(self) -> int:
        return len(self.lines[0].momentum) - 1


class Member(NamedTuple):
    """The ds-th derivative by s of one integral of a family."""

    family: Family
    masses: tuple[Exact, ...]
    powers: Powers
    ds: int = 0

    @property
    def dimension(self) -> int:
        return 2 * self.family.loops - sum(self.powers) - self.ds


class _Masses(tuple[Exact, ...]):
    """Thousands of members share them, and are looked up by them."""

    @cached_property
    def _hash(self) -> int:
        return tuple.__hash__(self)

    def __hash__(self) -> int:
        return self._hash


class MemberSum(NamedTuple):
    """jacobian^d times the sum."""

    jacobian: Fraction
    terms: dict[Member, Exact]


def expansions(integrands: Sequence[Integrand], s: Exact, ds: int = 0) -> list[MemberSum]:
    """Of the ds-th derivative by s of each. They share families where they can."""
    has_external, labels = bool(s or ds), {Exact(0): 0}

    @cache
    def labelled(lines: tuple[Line, ...]) -> tuple[Fraction, tuple[Momentum, ...], tuple[int, ...], Powers]:
        momenta, masses, powers = zip(*ordered(lines) or [lines[0]._replace(power=0)], strict=True)
        route = route_of(momenta, powers, has_external)
        rescaled = (mass * route.mass_factors[i] if i in route.mass_factors else mass for i, mass in enumerate(masses))
        return route.jacobian, momenta, tuple(labels.setdefault(mass, len(labels)) for mass in rescaled), powers

    routed = [labelled(checked(one).lines) for one in integrands]
    patterns = (Pattern(*own[1:], one.numerator) for own, one in zip(routed, integrands, strict=True))
    placed, found = placement(tuple(patterns), has_external), [MemberSum(own[0], {}) for own in routed]
    masses, number = list(labels), cache(lambda top, bottom: Exact(Fraction(top, bottom)))
    masses_of = cache(lambda home: _Masses(masses[i] for i in home.masses))

    @cache
    def member(home: Home, monomial: tuple[int, ...]) -> tuple[Member, Exact] | None:
        """With the factor of its coefficient, by Leibniz's rule."""
        row, (order, is_imaginary) = placed.powers(home, monomial), map(int, monomial[DENOMINATORS:])
        if order > ds or (order < ds and _is_vacuum(home.family, row)):
            return None
        factor = Exact(0, perm(ds, order)) if is_imaginary else Exact(perm(ds, order)) if order else _ONE
        return Member(home.family, masses_of(home), row, ds - order), factor

    for (owner, home), total in placed.sums(_RING, cache(partial(_taylor, masses, s, ds))).items():
        terms, total = found[owner].terms, total % (_UNIT**2 + 1) if total.degrees()[-1] > 1 else total
        is_real = total.degrees()[-1] < 1
        for monomial, c in zip(total.monoms(), total.coeffs(), strict=True):
            if known := member(home, monomial):
                own, value = known[0], number(int(c.p), int(c.q))
                value = value if known[1] is _ONE else value * known[1]
                terms[own] = value if is_real else value + terms.get(own, 0)
    return found


def _is_vacuum(family: Family, row: Powers) -> bool:
    lines = mask(i for i, n in enumerate(row) if n)
    return not family.has_external or (min(row) >= 0 and not family.spans.carries_external(lines))


def _taylor(masses: Sequence[Exact], s: Exact, ds: int, scalar: Scalar) -> fmpq_mpoly:
    """In the change of s, through the order ds."""
    base, slope = masses[scalar.mass] - masses[scalar.other] - s * scalar.slope, _STEP * scalar.slope * bool(ds)
    if not scalar.is_inverse:
        return constant(_RING, base) - slope
    if not base:
        raise DivergentIntegral(
            f"a line with no loop momentum and the squared mass {masses[scalar.mass]} is on its mass shell"
        )
    return sum((constant(_RING, base ** (-1 - n)) * slope**n for n in range(1, ds + 1)), constant(_RING, base**-1))


def checked(integrand: Integrand) -> Integrand:
    if not 1 <= integrand.loops <= MAX_LOOPS:
        raise InputError(f"an integral may have one to three loop momenta, but this has {integrand.loops}")
    inner, loops = _inner_powers(integrand.lines), integrand.loops
    allowed = MAX_RANK + sum(n for n in inner if n < 0)
    if any(sum(i < loops for i, _ in one) > allowed for one, _ in integrand.numerator if len(one) > allowed):
        raise InputError(f"a numerator may have at most {MAX_RANK} scalar products, with those of negative powers")
    if sum(n - 1 for n in inner if n > 0) > MAX_DOTS:
        raise InputError(f"the lines of an integral may have at most {MAX_DOTS} extra powers in all")
    return integrand


@cached(4096)
def _inner_powers(lines: tuple[Line, ...]) -> list[int]:
    return [line.power for line in ordered(lines) if any(line.momentum[:-1])]
