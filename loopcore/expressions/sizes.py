"""How unequal the terms of an expression are, judged before any integral is known."""

from __future__ import annotations

from contextlib import suppress

from loopcore.errors import LoopError
from loopcore.exact.ball import magnitude
from loopcore.expressions.binding import Binder
from loopcore.notation import Call, Exact, Expression, Integral, Loop, Power, Product, Sum, Symbols, leaves
from loopcore.notation.calculus import argument_trees
from loopcore.notation.names import MOMENTUM
from loopcore.topology.reading import eps_term
from loopcore.topology.registry import topology

_BITS = 64
_Range = tuple[float, float]
"""log2 of the smallest and of the largest term, once all is multiplied out."""


def unevenness(tree: Expression, symbols: Symbols) -> float:
    """log2 of its largest term over its smallest.

    An integral counts as the power of the largest scale that its dimension says, and what is 0 or infinite as 1.
    """
    binder = Binder.of(tree, symbols, False, _BITS, 1)

    def size(number: Expression) -> float | None:
        with suppress(LoopError):
            if value := binder.number(number)[0]:
                return magnitude(value)
        return None

    masses = {mass for leaf in leaves(tree) if isinstance(leaf, Integral) for mass in argument_trees(leaf)}
    scale = max((one for one in map(size, [MOMENTUM, *masses]) if one is not None), default=0)
    seen: dict[int, _Range] = {}

    def of(node: Expression) -> _Range:
        if id(node) not in seen:
            seen[id(node)] = new(node)
        return seen[id(node)]

    def new(node: Expression) -> _Range:
        match node:
            case Sum(terms):
                return min(of(term)[0] for term in terms), max(of(term)[1] for term in terms)
            case Product(factors):
                return sum(of(factor)[0] for factor in factors), sum(of(factor)[1] for factor in factors)
            case Power(base, exponent):
                low, high = of(base)
                return exponent * high - abs(exponent) * (high - low), exponent * high
            case Integral():
                return dimension_of(node) * scale, dimension_of(node) * scale
            case Call(_, (inside, *_)) if any(isinstance(leaf, Integral) for leaf in leaves(inside)):
                return of(inside)
        own = magnitude(node) if isinstance(node, Exact) and node else size(node) or 0
        return own, own

    smallest, largest = of(tree)
    return largest - smallest


def dimension_of(integral: Integral) -> int:
    if isinstance(integral, Loop):
        rank = max(len(monomial) for monomial, _ in integral.numerator)
        return 2 * integral.loops - sum(integral.powers) + rank - sum(integral.primes)
    return topology(eps_term(integral.name)[0]).dimension - sum(integral.primes)
