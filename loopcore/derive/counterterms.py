"""A diagram's counterterms in the paper's scheme, by Bogoliubov's R-operation.

Each set of divergent subdiagrams that share no loop gives the product of their pole parts, times the bold diagram
that is left when they shrink to points, with the sign (-1)^(n+1) for n of them. A pole part is what the same
subtraction leaves of the subdiagram's own poles. It is a polynomial, and is fitted to them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from math import factorial, prod
from random import Random

import mpmath
from flint import fmpz_mat

from loopcore.api import laurent
from loopcore.caches import cached
from loopcore.errors import PluginError
from loopcore.ibp.spans import members, rerouted, spans
from loopcore.ibp.symmetry import recognize
from loopcore.topology.formula import Atom, Formula, Kind, eps, s, symbols, zeta
from loopcore.topology.momenta import Momentum, rank, unsigned

Lines = tuple[tuple[Momentum, str], ...]
"""Each with the name of its squared mass."""

_DIGITS = 30
_LARGEST_INTEGER = 10**6  # in a relation among a coefficient, 1 and zeta(3): with three such, 12 digits are to spare


def counterterms(lines: Lines) -> Formula:
    return _of_subdiagrams(lines) + _pole_part(lines)


def _loops(lines: Lines) -> int:
    return rank([momentum[:-1] for momentum, _ in lines])


def _of_subdiagrams(lines: Lines) -> Formula:
    parts = []
    for size in range(1, len(lines)):
        for chosen in combinations(range(len(lines)), size):
            rest = tuple(line for i, line in enumerate(lines) if i not in chosen)
            pieces = list(_pieces([lines[i] for i in chosen], rest))
            if pieces and all(2 * _loops(piece) >= len(piece) for piece in pieces):
                poles = prod(map(_pole_part, pieces), start=Formula.of((-1) ** (len(pieces) + 1)))
                parts.append(_inserted(poles, [lines[i] for i in chosen], rest))
    return Formula.sum(parts)


def _pieces(chosen: Sequence[tuple[Momentum, str]], rest: Lines) -> Iterator[Lines]:
    """The parts of a subdiagram that share no loop, in the momenta that run only in it. None if a line is in no loop."""
    own, count = fmpz_mat([list(momentum[:-1]) for momentum, _ in rest]).nullspace()
    rows = (fmpz_mat([list(momentum[:-1]) for momentum, _ in chosen]) * own).tolist()
    inner = tuple(((*map(int, row[:count]), 0), mass) for row, (_, mass) in zip(rows, chosen, strict=True))
    if all(any(momentum) for momentum, _ in inner):
        whole = spans(tuple(momentum for momentum, _ in inner))
        for factor in whole.factors(whole.all):
            piece = _rerouted(tuple(inner[i] for i in members(factor)))
            if len(piece) == _loops(piece) + 1 > 2:  # only parallel lines diverge by a power: p may take any of them
                piece = (*piece[:-1], ((*piece[-1][0][:-1], 1), piece[-1][1]))
            yield piece


def _inserted(poles: Formula, chosen: Sequence[tuple[Momentum, str]], rest: Lines) -> Formula:
    """The integral over what is left. In `poles`, s is minus the square of the momentum through the subdiagram."""
    if s.atom not in poles.atoms():
        return poles * _named(rest)
    inside = [momentum for momentum, _ in chosen]
    in_series = [i for i, (momentum, _) in enumerate(rest) if rank([*inside, momentum]) == rank(inside)]
    line = in_series[0] if in_series else 0
    others, (mass,) = rest[:line] + rest[line + 1 :], symbols(rest[line][1])
    if in_series:  # the square is that line's denominator less its mass
        through = mass * _named(rest) - (_named(others) if _loops(others) == _loops(rest) else Formula())
    else:  # a tadpole, whose momentum differs from it by p
        through = (mass + s * any(momentum[-1] for momentum, _ in (*chosen, *rest))) * _named(rest)
    return (poles - s * poles.diff(s)) * _named(rest) + poles.diff(s) * through


def _rerouted(lines: Lines) -> Lines:
    """With as many loop momenta as it has loops, which are those of its first independent lines."""
    momenta, masses = zip(*lines, strict=True)
    return tuple(zip(rerouted(momenta) or (), masses, strict=True))


def _named(lines: Lines) -> Formula:
    """As a product of installed topologies. Lines of one momentum must have one mass."""
    powers = Counter((unsigned(momentum), mass) for momentum, mass in lines)
    masses, primes = [mass for _, mass in powers], [power - 1 for power in powers.values()]
    if (pieces := recognize(tuple(momentum for momentum, _ in powers))) is None:
        raise PluginError(f"the diagram of the lines {', '.join(masses)} is no product of installed topologies: add it")
    atoms = (
        Atom(Kind.INTEGRAL, name, tuple(masses[i] for i in order), primes=tuple(primes[i] for i in order))
        for name, order in pieces
    )
    return prod(map(Formula.of, atoms), start=Formula.of(prod(Fraction((-1) ** n, factorial(n)) for n in primes)))


def _pole_part(lines: Lines) -> Formula:
    degree = 2 * _loops(lines) - len(lines)
    if degree < 0:
        return Formula()
    if degree == 0:  # it depends on no scale, so a vacuum diagram with one mass has it too
        return _fitted(_rerouted(tuple(((*momentum[:-1], 0), "x") for momentum, _ in lines)), 0)
    own = tuple((momentum, f"x{i}") for i, (momentum, _) in enumerate(lines))
    return _fitted(own, degree).rename({f"x{i}": mass for i, (_, mass) in enumerate(lines)})


@cached(256)
def _fitted(lines: Lines, degree: int) -> Formula:
    """From one point more than there are monomials, which checks that the poles are such a polynomial."""
    rest, loops = _named(lines) - _of_subdiagrams(lines), _loops(lines)
    names = [*dict.fromkeys(mass for _, mass in lines), *["s"] * any(momentum[-1] for momentum, _ in lines)]
    monomials, random = list(combinations_with_replacement(names, degree)), Random(0)
    points = [{name: random.randrange(20, 99) for name in names} for _ in range(len(monomials) + 1)]
    poles = [laurent(str(rest), order=-1, digits=_DIGITS, masses=point) for point in points]
    terms = []
    with mpmath.workdps(_DIGITS + 10):
        matrix = mpmath.matrix([[prod(point[name] for name in monomial) for monomial in monomials] for point in points])
        for power in range(-loops, 0):
            values = mpmath.matrix([found[power].value.real if power in found else 0 for found in poles])
            coefficients, residual = mpmath.qr_solve(matrix, values)
            if residual > (1 + mpmath.norm(values)) / 10 ** (_DIGITS - 4):
                raise PluginError(f"the poles of {_named(lines)} less its subdiagrams' are no polynomial")
            for monomial, c in zip(monomials, coefficients, strict=True):
                terms.append(prod(symbols(" ".join(monomial)), start=_recognized(c) * eps**power))
    return Formula.sum(terms)


def _recognized(value: mpmath.mpf) -> Formula:
    """Through three loops, a pole part has no other constant than zeta(3)."""
    tolerance = mpmath.mpf(10) ** (6 - _DIGITS)
    if abs(value) < tolerance:
        return Formula()
    for constants in ([1], [1, mpmath.zeta(3)]):
        relation = mpmath.pslq([value, *constants], tol=tolerance, maxcoeff=_LARGEST_INTEGER, maxsteps=10_000)
        if relation and relation[0]:
            return -(sum(relation[2:]) * zeta(3) + int(relation[1])) / int(relation[0])
    raise PluginError(f"the coefficient {mpmath.nstr(value, 15)} of a pole is no sum of a fraction and zeta(3)")
