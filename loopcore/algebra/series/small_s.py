"""The expansion in s of a diagram with a line x that joins its external vertices (the paper's section 3):

f(s) = sum s^n D^n f(0) / (n! (2-eps)_n),    D = x d^2/dx^2 + eps d/dx.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import comb, factorial, perm

from loopcore.algebra.point import Point
from loopcore.algebra.series.hierarchy import Hierarchy, Series, SeriesTotal
from loopcore.algebra.series.origin import at_origin
from loopcore.algebra.series.taylor import reduced_derivatives
from loopcore.algebra.terms import Factor, Terms, Total
from loopcore.errors import InputError
from loopcore.ibp.definitions import diagrams
from loopcore.notation.limits import MAX_LOOPS
from loopcore.topology.diagram import direct_lines, is_vacuum
from loopcore.topology.formula import INTEGRALS, ZERO_MASS, Atom, Formula, Kind, atom_text, collected
from loopcore.topology.registry import topology


def _obstacle(atom: Atom) -> str | None:
    diagram = topology(atom.name)
    given = dict(zip(diagram.arguments, atom.arguments, strict=True))
    if any(all(given[mass] == ZERO_MASS for mass in cut) for cut in diagram.cuts):
        return f"{atom_text(atom)} has no power series in s, since a massless cut starts at s = 0"
    if not direct_lines(diagram):
        return f"{atom.name} has no small-s series here, since no line joins its external vertices"
    return None


def direct_line(atom: Atom) -> int:
    """The line that plays the part of x."""
    if reason := _obstacle(atom):
        raise InputError(reason)
    masses = atom.arguments
    return min(
        direct_lines(topology(atom.name)), key=lambda i: (masses[i] == ZERO_MASS, masses.count(masses[i]), masses[i])
    )


def is_constant(atom: Atom) -> bool:
    """Whether it is an integral at s = 0 that needs no expansion."""
    return is_vacuum(topology(atom.name)) or (atom.kind == Kind.VACUUM and not atom.ds)


def serves(hierarchy: Hierarchy, factor: Factor) -> bool:
    """Whether s is all that is small in it, and each of its diagrams has such a line and no massless cut."""
    if hierarchy.is_s_heavy or not hierarchy.light.isdisjoint(factor.masses) or topology(factor.name).loops > MAX_LOOPS:
        return False
    return not any(
        _obstacle(atom) for atom in _formula(factor).atoms() if atom.kind in INTEGRALS and not is_constant(atom)
    )


def series(hierarchy: Hierarchy, factor: Factor, last: int, recurrence: bool) -> Series:
    """In bold vacuum integrals. A `recurrence` keeps their primes few."""
    if last < 0:
        return {}
    point, field = hierarchy.point, hierarchy.field
    names = list(map(str, range(len(point.masses))))

    @cache
    def own(atom: Atom) -> Series:
        if is_constant(atom):
            return {} if atom.ds else {0: _at_origin(point, atom, atom.primes)}
        return _series(atom, 0 if atom.kind == Kind.VACUUM else last // 2, point, names, recurrence)

    total = SeriesTotal(field, last)
    for integrals, c in collected(_formula(factor), lambda atom: atom.kind in INTEGRALS).items():
        product: Series = {0: {(): field.one}}
        for atom in (atom for atom, power in integrals for _ in range(power)):
            product = SeriesTotal(field, last).add_product(product, own(atom)).series()
        total.add(product, hierarchy.scaled.read(c, names).get((), field.zero))
    return total.series()


def _formula(factor: Factor) -> Formula:
    """The name of a mass is its position, so that of the zero mass is `ZERO_MASS`."""
    return diagrams(Formula.of(Atom(Kind.INTEGRAL, factor.name, tuple(map(str, factor.masses)), primes=factor.primes)))


def _at_origin(point: Point, atom: Atom, primes: Sequence[int]) -> Terms:
    return at_origin(point, Factor.of(atom.name, map(int, atom.arguments), primes))


def _series(atom: Atom, order: int, point: Point, names: Sequence[str], recurrence: bool) -> Series:
    field, eps, line = point.field, point.eps, direct_line(atom)
    x, primes = point.masses[names.index(atom.arguments[line])], atom.primes[line]
    count = 2 * (order + atom.ds) + primes + 1
    if recurrence:
        derivatives = reduced_derivatives(atom, line, count, point, names)
    else:
        primed = ((*atom.primes[:line], n, *atom.primes[line + 1 :]) for n in range(count))
        derivatives = [_at_origin(point, atom, primes) for primes in primed]
    powers = [x**j for j in range(order + atom.ds + 1)]
    series, below = {}, field.one
    for n in range(order + atom.ds + 1):
        if n >= atom.ds:
            total, rising = Total(field), field.one
            for j in range(n, -1, -1):  # D^n is the sum of C(n,j) (eps+j)_(n-j) x^j (d/dx)^(n+j)
                for i in range(min(primes, j) + 1):  # the primes that fall on x^j
                    weight = rising * powers[j - i] * (comb(n, j) * comb(primes, i) * perm(j, i))
                    total.add(derivatives[n + j + primes - i], weight)
                rising *= eps + (j - 1)
            k = n - atom.ds
            series[2 * k] = Total(field).add(total.terms(), below * point.s**k / field.number(factorial(k))).terms()
        below /= -eps + (n + 2)
    return series
