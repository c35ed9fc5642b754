"""A diagram at s = 0, in terms of the installed vacuum topologies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from math import comb, factorial, prod

from loopcore.algebra.point import Point, zeta_name
from loopcore.algebra.rational import Ratio
from loopcore.algebra.series_diagram import vacuum_factors
from loopcore.algebra.series_input import INTEGRALS
from loopcore.algebra.terms import Factor, Terms, Total
from loopcore.errors import InputError
from loopcore.topology.formula import Atom, Formula, Kind, atom_text, eps
from loopcore.topology.registry import topology

DIFFERENCE = "#difference"
"""The name of a symbol that stands for its second argument minus its first."""


def at_origin(atom: Atom) -> Formula:
    """The diagram at s = 0, in vacuum topologies."""
    total = Formula.of(1)
    for name, groups in vacuum_factors(topology(atom.name)):
        split = [list(_partial_fractions([(atom.arguments[i], atom.primes[i]) for i in lines])) for lines in groups]
        parts = []
        for choice in product(*split):
            factors, masses, primes = zip(*choice, strict=True)
            parts.append(prod(factors, start=Formula.of(Atom(Kind.INTEGRAL, name, masses, primes=primes))))
        total *= Formula.sum(parts)
    return total


def _partial_fractions(lines: Sequence[tuple[str, int]]) -> Iterator[tuple[Formula, str, int]]:
    """Propagators of one momentum, each a mass with its primes, as a sum of (factor, mass, primes)."""
    powers: Counter[str] = Counter()
    for mass, primes in lines:
        powers[mass] += primes + 1
    norm = Formula.of(prod((-1) ** primes * factorial(primes) for _, primes in lines))
    for mass, power in powers.items():
        others = [other for other in powers if other != mass]
        for orders in product(range(power), repeat=len(others)):  # of the others' Taylor series at this pole
            if (primes := power - 1 - sum(orders)) >= 0:
                factor = norm / ((-1) ** primes * factorial(primes))
                for other, k in zip(others, orders, strict=True):
                    factor *= (
                        (-1) ** k * comb(powers[other] + k - 1, k) / _difference(mass, other) ** (powers[other] + k)
                    )
                yield factor, mass, primes


def _difference(first: str, second: str) -> Formula:
    if first > second:
        return -_difference(second, first)
    return Formula.of(Atom(Kind.SYMBOL, DIFFERENCE, (first, second)))


def read(formula: Formula, point: Point, names: Sequence[str]) -> Terms:
    """A formula in vacuum topologies for the reducer. `names` are those of the point's masses."""
    field, values = point.field, dict(zip(names, point.masses, strict=True))

    @cache
    def scalar(atom: Atom, power: int) -> Ratio:
        if atom.kind == Kind.EPS_POLYNOMIAL:
            return field.dot((field.number(c), point.eps**n) for n, c in enumerate(atom.marks)) ** power
        if atom.kind == Kind.ZETA:
            return field.symbol(zeta_name(atom.marks[0])) ** power
        if atom.name == DIFFERENCE:
            return (values[atom.arguments[1]] - values[atom.arguments[0]]) ** power
        if atom.kind != Kind.SYMBOL:
            raise InputError(f"a formula with the factor {atom_text(atom)} cannot be reduced to masters")
        return (point.eps if atom == eps.atom else values[atom.name]) ** power

    total = Total(field)
    for factors, c in formula.terms.items():
        weight, integrals = field.number(c), []
        for atom, power in factors:
            if atom.kind in INTEGRALS:
                integrals += [Factor.of(atom.name, map(names.index, atom.arguments), atom.primes)] * power
            else:
                weight *= scalar(atom, power)
        total.add({tuple(integrals): weight})
    return total.terms()
