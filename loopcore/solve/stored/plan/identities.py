"""Drops the states that are sums of others.

Many an equation is (s d/ds + a - b eps) W = 0 with b > 0, for a sum W of states with rational coefficients. Its
solutions are multiples of s^(b eps - a), and no region goes like that. So W = 0. That saves a state, and a solution
that errors would start and that is singular at s = 0.
"""

from __future__ import annotations

from fractions import Fraction

from loopcore.caches import cached
from loopcore.topology.formula import Atom, Formula, Kind, eps, s
from loopcore.topology.unfold import derivative, equation


def without_sums(formula: Formula) -> Formula:
    return formula.replace(_as_sum)


@cached(1 << 16)
def _as_sum(atom: Atom) -> Formula | None:
    state = atom._replace(ds=0)
    if atom.kind != Kind.STATE or (vanishing := _vanishing_sum(state)) is None:
        return None
    rest = Formula.of(state) - vanishing
    if any(_vanishing_sum(other) for other in rest.atoms()):  # the two might stand for each other
        return None
    return derivative(rest, ("s",), (atom.ds,))


@cached(1 << 16)
def _vanishing_sum(state: Atom) -> Formula | None:
    """W, in which the state has the coefficient 1."""
    formula = equation(state)
    if any(atom.kind != Kind.STATE and atom not in (s.atom, eps.atom) for atom in formula.atoms()):
        return None

    def coefficient(term: Formula) -> Fraction:
        return Fraction(formula.terms.get(next(iter(term.terms)), 0))

    own = Formula.of(state)
    slope, plain, rate = coefficient(s * own.diff(s)), coefficient(own), coefficient(eps * own)
    if slope * rate >= 0:
        return None
    states = {atom._replace(ds=0) for atom in formula.atoms() if atom.kind == Kind.STATE}
    total = Formula.sum(coefficient(eps * Formula.of(one)) / rate * Formula.of(one) for one in sorted(states))
    return total if formula == slope * s * total.diff(s) + (plain + rate * eps) * total else None
