"""The expansion in s of a diagram with a line x that joins its external vertices (the paper's section 3):

f(s) = sum s^n D^n f(0) / (n! (2-eps)_n),    D = x d^2/dx^2 + eps d/dx.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from math import comb, factorial, prod

from loopcore.algebra.point import Point, zeta_name
from loopcore.algebra.rational import Ratio
from loopcore.algebra.series_diagram import direct_lines, is_vacuum, vacuum_factors
from loopcore.algebra.series_input import INTEGRALS, applied
from loopcore.algebra.terms import Factor, Terms, Total
from loopcore.errors import InputError
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, Kind, atom_text, eps, eps_polynomial, s, symbols
from loopcore.topology.registry import topology

DIFFERENCE = "#difference"
"""The name of a symbol that stands for its second argument minus its first."""


def direct_line(atom: Atom) -> int:
    """The line that plays the part of x."""
    diagram = topology(atom.name)
    given = dict(zip(diagram.arguments, atom.arguments, strict=True))
    if any(all(given[mass] == ZERO_MASS for mass in cut) for cut in diagram.cuts):
        raise InputError(f"{atom_text(atom)} has no power series in s, since a massless cut starts at s = 0")
    if not (lines := direct_lines(diagram)):
        raise InputError(f"{atom.name} has no small-s series here, since no line joins its external vertices")
    masses = atom.arguments
    return min(lines, key=lambda i: (masses[i] == ZERO_MASS, masses.count(masses[i]), masses[i]))


def is_constant(atom: Atom) -> bool:
    """Whether it is an integral at s = 0 that needs no expansion."""
    return is_vacuum(topology(atom.name)) or (atom.kind == Kind.VACUUM and not atom.ds)


def coefficients(formula: Formula, order: int) -> list[Formula]:
    """The coefficients of s^0 to s^order, in vacuum integrals with primes."""
    total = [Formula()] * (order + 1)
    for factors, c in formula.terms.items():
        rest = tuple(item for item in factors if item[0].kind not in INTEGRALS and item[0] != s.atom)
        series = [*[Formula()] * dict(factors).get(s.atom, 0), Formula([(rest, c)]), *[Formula()] * order]
        for atom in (atom for atom, power in factors if atom.kind in INTEGRALS for _ in range(power)):
            own = [_coefficient(atom, n) for n in range(order + 1)]
            series = [Formula.sum(series[k] * own[n - k] for k in range(n + 1)) for n in range(order + 1)]
        total = [known + new for known, new in zip(total, series, strict=False)]
    return total


def _coefficient(atom: Atom, power: int) -> Formula:
    if is_constant(atom):
        return Formula() if power or atom.ds else at_origin(atom)
    if power and atom.kind == Kind.VACUUM:
        return Formula()
    n, arguments = power + atom.ds, topology(atom.name).arguments
    (x,) = symbols(arguments[direct_line(atom)])
    vacuum = Formula.of(Atom(Kind.VACUUM, atom.name, arguments, primes=(0,) * len(arguments))).diff(x, n)
    parts = []
    for j in range(n + 1):  # D^n is the sum of C(n,j) (eps+j)_(n-j) x^j (d/dx)^(n+j)
        rising = prod((eps_polynomial(k, 1) if k else eps for k in range(j, n)), start=Formula.of(comb(n, j)))
        parts.append(rising * x**j * vacuum)
        vacuum = vacuum.diff(x)
    below = prod((eps_polynomial(2 + k, -1) for k in range(n)), start=Formula.of(factorial(power)))
    named = applied(Formula.sum(parts) / below, atom._replace(ds=0))
    return named.replace(lambda factor: at_origin(factor) if factor.kind == Kind.VACUUM else None)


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
