"""Named integrals, bold or less their counterterms, as sums of products of members of families."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from math import factorial, perm, prod

from more_itertools import map_reduce

from loopcore.caches import cached
from loopcore.errors import PluginError
from loopcore.exact.number import Exact
from loopcore.ibp.definitions import diagrams
from loopcore.ibp.integrand import Integrand, expansions
from loopcore.ibp.products import Products
from loopcore.ibp.scalars import Line
from loopcore.notation.tree import Integral
from loopcore.solve.by_parts.series import Summand
from loopcore.topology.formula import INTEGRALS, ZERO_MASS, Atom, Formula, Kind
from loopcore.topology.registry import topology
from loopcore.topology.unfold import specialize

_ONE = Summand(Exact(1))
_Factor = tuple[Integrand, Exact, int]
"""An integral, its s, and its derivatives by s."""


def terms_of(integrals: Sequence[Integral], s: Exact, ds: int, renormalized: bool) -> list[list[Summand]]:
    """For each, a sum whose limit it is."""
    formulas = [_formula(integral.name, integral.primes, ds, renormalized) for integral in integrals]
    values = [_values(integral, s) for integral in integrals]
    factors = [
        {atom: _factor(atom, own) for atom in formula.atoms() if atom.kind in INTEGRALS}
        for formula, own in zip(formulas, values, strict=True)
    ]
    sums = _expanded([factor for own in factors for factor in own.values()])
    found = []
    for formula, own, known in zip(formulas, values, factors, strict=True):
        terms = []
        for monomial, coefficient in formula.terms.items():
            scalar = prod((_scalar(*factor, own) for factor in monomial if factor[0] not in known), start=_ONE)
            choices = [sums[known[atom]] for atom, power in monomial if atom in known for _ in range(power)]
            terms += [prod(chosen, start=scalar * Summand(Exact(coefficient))) for chosen in product(*choices)]
        found.append(terms)
    return found


def subtracted_terms(
    products: Products[Exact], s: Exact, ds: int, known: Mapping[int, Mapping[Integral, list[Summand]]]
) -> list[Summand]:
    """Of a `Loop` with no numerator, less its counterterms, by Leibniz's rule from the known derivatives of its factors."""
    found = []
    for factor, integrals in products.terms:
        choices = [[_outer_terms(line, s, n) for n in range(ds + 1)] for line in products.outer]
        for one in integrals:
            counts = range(ds + 1 if topology(one.name).cuts else 1)
            choices.append([known[n][one] for n in counts])
        for shares in product(*map(enumerate, choices)):
            if sum(n for n, _ in shares) == ds:
                first = Summand(factor * (factorial(ds) // prod(factorial(n) for n, _ in shares)))
                found += [prod(chosen, start=first) for chosen in product(*(terms for _, terms in shares))]
    return found


def _outer_terms(line: Line, s: Exact, ds: int) -> list[Summand]:
    """A line with no loop momentum. On its mass shell, `expansions` has refused it."""
    slope = line.momentum[-1] ** 2
    return [Summand((line.mass - s * slope) ** (-line.power - ds) * (slope**ds * perm(line.power + ds - 1, ds)))]


@cached(1024)
def _formula(name: str, primes: tuple[int, ...], ds: int, renormalized: bool) -> Formula:
    owner = topology(name)
    request = Atom(Kind.INTEGRAL, name, owner.arguments, (), primes, ds)
    return diagrams(Formula.of(request) - (specialize(owner.counterterms, request) if renormalized else 0))


def _values(integral: Integral, s: Exact) -> dict[str, Exact]:
    masses = zip(topology(integral.name).arguments, integral.arguments, strict=True)
    return {name: mass for name, mass in masses if isinstance(mass, Exact)} | {ZERO_MASS: Exact(0), "s": s}


def _factor(atom: Atom, values: Mapping[str, Exact]) -> _Factor:
    owner = topology(atom.name)
    lines = zip(owner.momenta, atom.arguments, atom.primes, strict=True)
    factor = Exact((-1) ** sum(atom.primes) * prod(map(factorial, atom.primes)))
    integrand = Integrand(tuple(Line(momentum, values[mass], n + 1) for momentum, mass, n in lines), (((), factor),))
    if atom.kind == Kind.VACUUM and atom.ds:
        raise PluginError(f"a topology that is solved by parts cannot use {Formula.of(atom)}")
    return integrand, values["s"] if atom.kind == Kind.INTEGRAL and owner.cuts else Exact(0), atom.ds


def _expanded(factors: Sequence[_Factor]) -> dict[_Factor, list[Summand]]:
    alike = map_reduce(dict.fromkeys(factors), lambda factor: factor[1:], lambda factor: factor[0])
    return {
        (integrand, s, ds): [Summand(factor, (member,), jacobian=jacobian) for member, factor in terms.items()]
        for (s, ds), integrands in alike.items()
        for integrand, (jacobian, terms) in zip(integrands, expansions(integrands, s, ds), strict=True)
    }


def _scalar(atom: Atom, power: int, values: Mapping[str, Exact]) -> Summand:
    if atom.kind == Kind.SYMBOL:
        return _ONE._replace(eps_power=power) if atom.name == "eps" else Summand(values[atom.name] ** power)
    if atom.kind == Kind.ZETA and power > 0:
        return _ONE._replace(zetas=atom.marks * power)
    raise PluginError(f"a topology that is solved by parts cannot use {Formula.of(atom)}")
