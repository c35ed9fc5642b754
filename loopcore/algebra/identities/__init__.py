"""The exact rules as users call them. Each takes text in the notation or a SymPy expression, and returns SymPy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy

from loopcore.algebra.identities.question import Question
from loopcore.algebra.identities.symbolic import LoopIntegral, eps
from loopcore.algebra.reduction.conversion import expand, running
from loopcore.algebra.reduction.finite import Renormalizer
from loopcore.algebra.reduction.reducer import Reducer
from loopcore.algebra.terms import Factor, Terms, Total, substitute
from loopcore.errors import InputError
from loopcore.notation import REGULATORS, Expression, as_expression
from loopcore.topology.reading import Masses
from loopcore.topology.registry import topology

_MAX_ORDER = 20


def reduce(what: object, bold: bool = False, masses: Masses = None) -> Any:
    """An integral with any primes, or a sum of products of them, in terms of masters.

    `masses` gives numbers to some or all of the symbols. The result holds at the masses as they are given, equal
    and zero ones too, so give them here: substituting them afterwards can divide by zero.
    """
    question = Question(what, bold, masses)
    return question.expression(reduction(question)(question.terms(question.tree)))


def derivative(what: object, variable: object, bold: bool = False, masses: Masses = None) -> Any:
    """The derivative by "s", by "qq" or by a squared mass, in terms of masters. It is taken before `masses` go in."""
    question = Question(what, bold, masses)
    name = as_expression(variable)
    allowed = ["s", "qq", *question.variables]
    # In text, a symbol that does not occur is a slip. From a computed expression, it may have dropped out.
    dropped = isinstance(what, sympy.Basic) and name not in REGULATORS
    if not isinstance(name, str) or not (name in allowed or dropped):
        raise InputError(
            f"cannot differentiate by {variable}: choose from {', '.join(allowed)}, or put a prime on an argument"
        )
    return question.expression(reduction(question)(slope(question, question.tree, name)))


LoopIntegral.exact_derivative = derivative


def to_bold(what: object, masses: Masses = None) -> Any:
    """Renormalized integrals as bold ones minus their counterterms. The limit eps -> 0 is understood."""
    question = Question(what, False, masses)
    if question.bold:
        raise InputError("the integrals are bold already")
    terms = substitute(question.field, question.terms(question.tree), question.point.subtracted)
    return question.writer.expression(question.point, terms, bold=True)


def to_renormalized(what: object, order: int = 0, masses: Masses = None) -> Any:
    """The Laurent series of a bold expression through eps^order, in renormalized integrals.

    A term such as Aeps1(x) is the coefficient of eps^1 in the bold A(x) minus its counterterms.
    """
    if type(order) is not int or abs(order) > _MAX_ORDER:
        raise InputError(f"order must be a whole number from -{_MAX_ORDER} to {_MAX_ORDER}")
    question = Question(what, True, masses)
    if functions := [function for function in question.functions.values() if function.has(eps)]:
        raise InputError(f"{functions[0]} depends on eps: expand it first, with SymPy's series")
    terms = expand(question.point, question.terms(question.tree), order)
    for product in terms:
        for factor in product:
            question.check_finite(factor)
    return question.writer.expression(question.point, terms, bold=False)


def slope(question: Question, tree: Expression, name: str) -> Terms:
    """The derivative of a part of the question, not yet reduced."""
    return question.slope(tree, name, lambda factor: implicit_slope(question, factor, name))


def implicit_slope(question: Question, factor: Factor, name: str) -> Terms:
    """The derivative of an integral by a symbol at fixed masses, not yet reduced."""
    point, field, owner = question.point, question.field, topology(factor.name)
    by_logarithm: Terms
    if name == "qq":
        by_logarithm = {(factor,): point.eps * owner.loops} if question.bold else running(point, factor)
    elif name != "s":
        return {}
    elif question.bold or not owner.cuts:
        by_logarithm = point.bold_scaling(factor)
    else:
        scaling = point.rescaled(factor, field.number(owner.dimension))
        by_logarithm = Total(field).add(scaling).add(running(point, factor), -field.one).terms()
    return Total(field).add(by_logarithm, field.symbol(name) ** -1).terms()


def reduction(question: Question) -> Callable[[Terms], Terms]:
    """A function that writes sums at the question's masses in masters. It remembers its work."""
    if question.bold:
        return Reducer(question.point).reduce
    renormalizer = Renormalizer(question.point)
    return lambda terms: substitute(question.field, terms, renormalizer.limit)
