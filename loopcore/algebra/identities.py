"""The exact rules as users call them. Each takes text in the notation or a SymPy expression, and returns SymPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from loopcore.algebra.conversion import expand, running
from loopcore.algebra.finite import Renormalizer
from loopcore.algebra.reducer import Reducer
from loopcore.algebra.request import Request
from loopcore.algebra.terms import Factor, Terms, Total, substitute
from loopcore.errors import InputError
from loopcore.notation import Expression, as_expression
from loopcore.topology.registry import topology

Masses = Mapping[Any, object] | None
_MAX_ORDER = 20


def reduce(what: object, bold: bool = False, masses: Masses = None) -> Any:
    """An integral with any primes, or a sum of products of them, in terms of masters.

    `masses` gives numbers to some or all of the symbols. The result holds at the masses as they are given, equal
    and zero ones too, so give them here: substituting them afterwards can divide by zero.
    """
    request = Request(what, bold, masses)
    return reduction(request)(request.terms(request.tree))


def derivative(what: object, variable: object, bold: bool = False, masses: Masses = None) -> Any:
    """The derivative by "s", by "qq" or by a squared mass, in terms of masters. It is taken before `masses` go in."""
    request = Request(what, bold, masses)
    name = as_expression(variable)
    allowed = ["s", "qq", *request.variables]
    if not isinstance(name, str) or name not in allowed:
        raise InputError(
            f"cannot differentiate by {variable}: choose from {', '.join(allowed)}, or put a prime on an argument"
        )
    return reduction(request)(slope(request, request.tree, name))


def to_bold(what: object, masses: Masses = None) -> Any:
    """Renormalized integrals as bold ones minus their counterterms. The limit eps -> 0 is understood."""
    request = Request(what, False, masses)
    if request.bold:
        raise InputError("the integrals are bold already")
    terms = substitute(request.field, request.terms(request.tree), request.point.subtracted)
    return request.writer.expression(request.point, terms, bold=True)


def to_renormalized(what: object, order: int = 0, masses: Masses = None) -> Any:
    """The Laurent series of a bold expression through eps^order, in renormalized integrals.

    A term such as Aeps1(x) is the coefficient of eps^1 in the bold A(x) minus its counterterms.
    """
    if type(order) is not int or abs(order) > _MAX_ORDER:
        raise InputError(f"order must be a whole number from -{_MAX_ORDER} to {_MAX_ORDER}")
    request = Request(what, True, masses)
    terms = expand(request.point, request.terms(request.tree), order)
    for product in terms:
        for factor in product:
            request.check_finite(factor)
    return request.writer.expression(request.point, terms, bold=False)


def slope(request: Request, tree: Expression, name: str) -> Terms:
    """The derivative of a part of the request, not yet reduced."""
    point, field = request.point, request.field

    def by_logarithm(factor: Factor) -> Terms:
        owner = topology(factor.name)
        if name == "qq":
            return {(factor,): point.eps * owner.loops} if request.bold else running(point, factor)
        if request.bold or not owner.cuts:
            return point.bold_scaling(factor)
        scaling = point.rescaled(factor, field.number(owner.dimension))
        return Total(field).add(scaling).add(running(point, factor), -field.one).terms()

    def implicit(factor: Factor) -> Terms:
        return Total(field).add(by_logarithm(factor), field.symbol(name) ** -1).terms() if name in ("s", "qq") else {}

    return request.slope(tree, name, implicit)


def reduction(request: Request) -> Callable[[Terms], Any]:
    """A function from sums at the request's masses to SymPy expressions in masters. It remembers its work."""
    point, writer = request.point, request.writer
    if request.bold:
        reducer = Reducer(point)
        return lambda terms: writer.expression(point, reducer.reduce(terms), bold=True)
    renormalizer = Renormalizer(point)
    return lambda terms: writer.expression(point, substitute(point.field, terms, renormalizer.limit), bold=False)
