"""The masters that are products of Gamma functions, and their expansions in eps.

Their transcendental factors are monomials in the atoms of a `Formula`. The argument of a scale or of a logarithm is the
position of a mass, or `MINUS_S`.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import combinations
from math import factorial, prod

from flint import fmpq

from loopcore.algebra.numerators.outline import from_named, is_loop, outline_of
from loopcore.algebra.point import ZERO, Point
from loopcore.algebra.terms import Factor, by_monomial
from loopcore.caches import cached
from loopcore.exact.number import Exact
from loopcore.exact.ratio import Ratio
from loopcore.exact.series import exponential, gamma_slope
from loopcore.ibp.scalars import ClosedForm, Line, closed_form, ordered
from loopcore.topology.formula import Atom, Formula, Kind, Monomial, gamma, zeta
from loopcore.topology.momenta import rank
from loopcore.topology.registry import topology

MINUS_S = "-s"
LOGARITHM = "#log"
"""The name of the symbol for the logarithm of its argument over Q^2."""

Closed = tuple[Monomial, Ratio]


def closed(point: Point, factor: Factor) -> Closed | None:
    """For massless bubbles within bubbles, with p through them or closed by one mass."""
    if not is_loop(factor) and not topology(factor.name).propagators:
        parts = [(closed(point, one[0]) if len(one) == 1 else None, c) for one, c in point.unfolded(factor).items()]
        return (form[0], form[1] * parts[0][1]) if len(parts) == 1 and (form := parts[0][0]) else None
    loop, number = (factor, 1) if is_loop(factor) else from_named(factor)
    outline = outline_of(loop)
    lines = ordered(map(Line, outline.momenta, map(Exact, loop.masses), loop.primes))
    if (found := closed_form(lines) or _two_masses(lines)) is None:
        return None
    mass = max(factor.masses)
    formula = prod((gamma(*pair) for pair in found.numerator), start=Formula.of(number))
    formula /= prod((gamma(*pair) for pair in found.denominator), start=Formula.of(1))
    formula *= Formula.of(Atom(Kind.SCALE, arguments=(MINUS_S if mass == ZERO else str(mass),))) ** outline.loops
    ((monomial, c),) = by_monomial(point.field, formula).items()
    return monomial, c * (-point.s if mass == ZERO else point.masses[mass]) ** (2 * outline.loops - sum(loop.primes))


def _two_masses(lines: tuple[Line, ...]) -> ClosedForm | None:
    """Four parallel lines of a vacuum diagram: two of one mass with the powers a and b, and two massless ones.

    Those two are one line with the power c = n + eps, and then, with h = d/2, the integral is

        Gamma(h-c) Gamma(a+c-h) Gamma(b+c-h) Gamma(a+b+c-d) / (Gamma(h) Gamma(a) Gamma(b) Gamma(a+b+2c-d)).
    """
    momenta, heavy = [line.momentum for line in lines], [line for line in lines if line.mass]
    if len(lines) != 4 or len(heavy) != 2 or heavy[0].mass != heavy[1].mass:
        return None
    if (
        any(momentum[-1] for momentum in momenta)
        or len(momenta[0]) != 4
        or min(map(rank, combinations(momenta, 3))) < 3
    ):
        return None
    (a, b), (x, y) = (line.power for line in heavy), (line.power for line in lines if not line.mass)
    bubble, n = closed_form((Line((1, -1), Exact(0), x), Line((1, 0), Exact(0), y))), x + y - 2
    assert bubble is not None
    top = (*bubble.numerator, (2 - n, -2), (a + n - 2, 2), (b + n - 2, 2), (a + b + n - 4, 3))
    bottom = (*bubble.denominator, (2, -1), (a, 0), (b, 0), (a + b + 2 * n - 4, 4))
    return ClosedForm(top, bottom, heavy[0].mass, (4 - a - b - n, -3))


@cached(4096)
def taylor(constant: Monomial, order: int) -> list[Formula]:
    """The series in eps of a product of scales and of Gamma(1 + b eps) exp(b eps EulerGamma)."""
    gammas = {atom.marks[1]: power for atom, power in constant if atom.kind == Kind.GAMMA}
    slope = gamma_slope(gammas, _zeta, order + 1)
    for atom, power in constant:
        if atom.kind == Kind.SCALE:
            slope[0] -= power * Formula.of(Atom(Kind.SYMBOL, LOGARITHM, atom.arguments))
    return exponential(slope, Formula.of(1), order + 1)


def _zeta(n: int) -> Formula:
    """An even one is a power of zeta(2), by Euler's formula, so that equal numbers have one form."""
    if n % 2:
        return zeta(n)
    bernoulli = abs(fmpq.bernoulli(n))
    return zeta(2) ** (n // 2) * Fraction(int(bernoulli.p) * 24 ** (n // 2), int(bernoulli.q) * 2 * factorial(n))
