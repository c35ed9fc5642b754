"""Bold integrals in terms of renormalized ones, by the counterterms alone."""

from __future__ import annotations

from functools import cache

from loopcore.algebra.point import Point
from loopcore.algebra.terms import Factor, Terms, Total, of_order, substitute
from loopcore.errors import PluginError
from loopcore.topology.registry import topology


def expand(point: Point, bold: Terms, order: int = 0) -> Terms:
    """The Laurent series through eps^order, in renormalized integrals and their terms of higher order."""
    field = point.field

    @cache
    def split(factor: Factor) -> Terms:
        return Total(field).add(point.alone(factor)).add(substitute(field, point.counterterms(factor), split)).terms()

    total = Total(field)
    for product, c in substitute(field, bold, split).items():
        for power, leading in c.laurent("eps", order).items():
            for n in range(power, order + 1):
                for factors in of_order(product, n - power):
                    total.add({factors: leading}, point.eps**n)
    return total.terms()


def running(point: Point, factor: Factor) -> Terms:
    """Q^2 d/dQ^2 of a renormalized integral. A bold one with L loops is proportional to (Q^2)^(L eps)."""
    loops = topology(factor.name).loops
    total = Total(point.field)
    for product, c in point.counterterms(factor).items():
        total.add({product: c}, point.eps * (loops - sum(topology(other.name).loops for other in product)))
    terms = expand(point, total.terms())
    if any(c.pole("eps") for c in terms.values()):
        raise PluginError(f"the counterterms of {factor.name} leave a pole in its dependence on Q^2")
    return terms
