"""The exact rules as users call them. Each takes text in the notation or a SymPy expression, and returns SymPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy

from loopcore.algebra.conversion import expand, running
from loopcore.algebra.finite import Renormalizer
from loopcore.algebra.reducer import Reducer
from loopcore.algebra.request import Request
from loopcore.algebra.terms import Factor, Terms, Total, substitute
from loopcore.errors import InputError
from loopcore.notation import Expression, as_expression
from loopcore.sums.binding import REGULATORS
from loopcore.topology.registry import topology

Masses = Mapping[Any, object] | None
_MAX_ORDER = 20


def reduce(what: object, bold: bool = False, masses: Masses = None) -> Any:
    """An integral with any primes, or a sum of products of them, in terms of masters.

    `masses` gives numbers to some or all of the symbols. The result holds at the masses as they are given, equal
    and zero ones too, so give them here: substituting them afterwards can divide by zero.
    """
    request = Request(what, bold, masses)
    return request.expression(reduction(request)(request.terms(request.tree)))


def derivative(what: object, variable: object, bold: bool = False, masses: Masses = None) -> Any:
    """The derivative by "s", by "qq" or by a squared mass, in terms of masters. It is taken before `masses` go in."""
    request = Request(what, bold, masses)
    name = as_expression(variable)
    allowed = ["s", "qq", *request.variables]
    # In text, a symbol that does not occur is a slip. From a computed expression, it may have dropped out.
    dropped = isinstance(what, sympy.Basic) and name not in REGULATORS
    if not isinstance(name, str) or not (name in allowed or dropped):
        raise InputError(
            f"cannot differentiate by {variable}: choose from {', '.join(allowed)}, or put a prime on an argument"
        )
    return request.expression(reduction(request)(slope(request, request.tree, name)))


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
    return request.slope(tree, name, lambda factor: implicit_slope(request, factor, name))


def implicit_slope(request: Request, factor: Factor, name: str) -> Terms:
    """The derivative of an integral by a symbol at fixed masses, not yet reduced."""
    point, field, owner = request.point, request.field, topology(factor.name)
    by_logarithm: Terms
    if name == "qq":
        by_logarithm = {(factor,): point.eps * owner.loops} if request.bold else running(point, factor)
    elif name != "s":
        return {}
    elif request.bold or not owner.cuts:
        by_logarithm = point.bold_scaling(factor)
    else:
        scaling = point.rescaled(factor, field.number(owner.dimension))
        by_logarithm = Total(field).add(scaling).add(running(point, factor), -field.one).terms()
    return Total(field).add(by_logarithm, field.symbol(name) ** -1).terms()


def reduction(request: Request) -> Callable[[Terms], Terms]:
    """A function that writes sums at the request's masses in masters. It remembers its work."""
    if request.bold:
        return Reducer(request.point).reduce
    renormalizer = Renormalizer(request.point)
    return lambda terms: substitute(request.field, terms, renormalizer.limit)
