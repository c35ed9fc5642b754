"""Turns the candidates of `infer` into formulas, in which a mass is named by its symbol."""

from __future__ import annotations

from math import prod

from loopcore.algebra.identities.question import RESERVED
from loopcore.errors import InputError
from loopcore.notation import (
    Exact,
    Expression,
    Integral,
    Power,
    Product,
    Sum,
    expression_text,
    parse_expression,
)
from loopcore.topology.formula import INTEGRALS, ZERO_MASS, Atom, Formula, Kind, eps, symbols
from loopcore.topology.registry import topology

MOST_FACTORS = 16


def as_atom(integral: Integral) -> Atom:
    for mass in integral.arguments:
        if mass if isinstance(mass, Exact) else not isinstance(parse_expression(mass), str):
            raise InputError(f"each mass of a candidate must be a symbol or 0, unlike {mass} in {integral}")
        if mass in RESERVED:
            raise InputError(f"{mass} cannot be a mass in a series: give the mass of {integral} another name")
    topology(integral.name).check_count(len(integral.arguments))
    return Atom(Kind.INTEGRAL, integral.name, tuple(map(str, integral.arguments)), primes=integral.primes)


def polynomial(tree: Expression) -> Formula:
    """Sums and products of bold integrals, symbols and rational numbers. It may divide by symbols."""
    match tree:
        case Integral():
            return Formula.of(as_atom(tree))
        case Sum(terms):
            return Formula.sum(map(polynomial, terms))
        case Product(factors):
            return prod(map(polynomial, factors), start=Formula.of(1))
        case Power(base, exponent) if abs(exponent) <= MOST_FACTORS:
            if exponent >= 0 or (isinstance(base, str) and base != "s"):
                return polynomial(base) ** exponent
        case Exact() if tree.is_real:
            return Formula.of(tree.re)
        case str() if tree != "qq":
            return symbols(tree)[0]
    raise InputError(
        f"{expression_text(tree)} cannot stand in a candidate, which is a polynomial with rational "
        f"coefficients in integrals, s, eps, and masses or their inverses, with powers up to {MOST_FACTORS}"
    )


def dimension(atom: Atom) -> int:
    """The power of mass squared at eps = 0."""
    if atom.kind in INTEGRALS:
        return topology(atom.name).dimension - sum(atom.primes) - atom.ds
    return int(atom.kind == Kind.SYMBOL and atom != eps.atom)


def masses(formula: Formula) -> list[str]:
    """The names of its masses that are not zero."""
    names = (
        name for atom in formula.atoms() for name in ((atom.name,) if atom.kind == Kind.SYMBOL else atom.arguments)
    )
    return [name for name in dict.fromkeys(names) if name not in (ZERO_MASS, "s", "eps")]
