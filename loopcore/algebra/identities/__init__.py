"""The exact rules as users call them. Each takes text in the notation or a SymPy expression, and returns SymPy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import sympy

from loopcore.algebra.identities.question import Question
from loopcore.algebra.identities.readings import check_reading
from loopcore.algebra.identities.symbolic import LoopIntegral, eps
from loopcore.algebra.numerators.outline import is_loop, is_power_name, outline_of, scaling
from loopcore.algebra.reduction.conversion import expand, running
from loopcore.algebra.reduction.finite import Renormalizer
from loopcore.algebra.reduction.reducer import Reducer
from loopcore.algebra.terms import Factor, Terms, Total, substitute
from loopcore.errors import InputError, whole
from loopcore.families import translate
from loopcore.notation import REGULATORS, Expression, as_expression
from loopcore.notation.coincidences import Floats, each_mass
from loopcore.notation.encoding import contents
from loopcore.notation.symbols import NO_S
from loopcore.solve.request import MAX_ORDER
from loopcore.topology.reading import Masses, Names, each_name, one_entry, unindexed, without_indices
from loopcore.topology.registry import topology


def reduce(
    what: object,
    bold: bool = False,
    masses: Masses = None,
    s: object = None,
    families: object = None,
    *,
    name: Names = None,
) -> Any:
    """An integral with any primes, a Loop, or a sum of products of them, in terms of masters.

    `masses` gives numbers to some or all of the symbols. The result holds at the masses as they are given, equal
    and zero ones too, so give them here: substituting them afterwards can divide by zero. `s` stays a symbol
    unless it is given. `name` picks an assignment of a result file, and a list of names gives a list.
    """
    if not isinstance(name, str) and isinstance(name, Sequence):
        return [reduce(what, bold, masses, s, families, name=one) for one in each_name(name)]
    question = _question(what, bold, masses, s, families, name)
    return question.expression(reduction(question)(question.terms(question.tree)))


def derivative(
    what: object,
    variable: object,
    bold: bool = False,
    masses: Masses = None,
    s: object = None,
    families: object = None,
    *,
    name: Names = None,
) -> Any:
    """The derivative by "s", by "qq" or by a squared mass, in terms of masters. It is taken before values go in."""
    if not isinstance(name, str) and isinstance(name, Sequence):
        return [derivative(what, variable, bold, masses, s, families, name=one) for one in each_name(name)]
    question = _question(what, bold, masses, s, families, name)
    symbol = as_expression(variable)
    allowed = ["s", "qq", *question.variables]
    # In text, a symbol that does not occur is a slip. From a computed expression, it may have dropped out.
    dropped = isinstance(what, sympy.Basic) and symbol not in REGULATORS
    if not isinstance(symbol, str) or not (symbol in allowed or dropped):
        raise InputError(
            f"cannot differentiate by {variable}: choose from {', '.join(allowed)}, or put a prime on an argument"
        )
    return question.expression(reduction(question)(slope(question, question.tree, symbol)))


LoopIntegral.exact_derivative = derivative


def _question(what: object, bold: bool, masses: Masses, s: object, families: object, name: str | None) -> Question:
    question = Question(*translated(what, bold, masses, s, families, name))
    check_reading(question)
    return question


def translated(
    what: object, bold: bool, masses: Masses, s: object, families: object, name: str | None
) -> tuple[object, bool, Masses, object]:
    """The arguments of a `Question`, once files, floats and other programs' integrals are read."""
    what = contents(what)
    floats = Floats([what], masses, s)
    what, masses, s = floats.read(what), each_mass(floats.read, masses), NO_S if s is None else floats.read(s)
    (what,), s, masses = translate([what], families, s, masses, own_measure=True, varied=["s"] * (s is NO_S))
    plain_masses, indexed = without_indices(masses)
    if name is not None or indexed:
        what = one_entry(what, masses, bold, name, keep_numbers=False)
    return what, bold, plain_masses, unindexed(s, indexed)


def to_bold(what: object, masses: Masses = None) -> Any:
    """Renormalized integrals as bold ones minus their counterterms. The limit eps -> 0 is understood."""
    question = Question(what, False, masses)
    if question.bold:
        raise InputError("the integrals are bold already")
    terms = question.terms(question.tree)
    if _has_loop(terms):
        raise InputError("a Loop that is no named integral has no counterterms: `reduce` it first")
    terms = substitute(question.field, terms, question.point.subtracted)
    return question.writer.expression(question.point, terms, bold=True)


def to_renormalized(what: object, order: int = 0, masses: Masses = None) -> Any:
    """The Laurent series of a bold expression through eps^order, in renormalized integrals.

    A term such as Aeps1(x) is the coefficient of eps^1 in the bold A(x) minus its counterterms.
    """
    order = whole(order, "order", -MAX_ORDER, MAX_ORDER)
    question = Question(what, True, masses)
    if functions := [function for function in question.functions.values() if function.has(eps)]:
        raise InputError(f"{functions[0]} depends on eps: expand it first, with SymPy's series")
    terms = question.terms(question.tree)
    if _has_loop(terms):
        if powers := list(filter(is_power_name, question.field.names)):
            raise InputError(f"the loop momenta bring the factor {powers[0]}: `reduce` the Loop, and expand that first")
        terms = reduction(question)(terms)
    terms = expand(question.point, terms, order)
    for product in terms:
        for factor in product:
            question.check_finite(factor)
    return question.writer.expression(question.point, terms, bold=False)


def _has_loop(terms: Terms) -> bool:
    return any(is_loop(factor) for product in terms for factor in product)


def slope(question: Question, tree: Expression, name: str) -> Terms:
    """The derivative of a part of the question, not yet reduced."""
    return question.slope(tree, name, cache(lambda factor: implicit_slope(question, factor, name)))


def implicit_slope(question: Question, factor: Factor, name: str) -> Terms:
    """The derivative of an integral by a symbol at fixed masses, not yet reduced."""
    point, field = question.point, question.field
    by_logarithm: Terms
    if name not in ("s", "qq"):
        return {}
    if is_loop(factor):
        by_logarithm = scaling(point, factor) if name == "s" else {(factor,): point.eps * outline_of(factor).loops}
    elif name == "qq":
        by_logarithm = {(factor,): point.eps * topology(factor.name).loops} if question.bold else running(point, factor)
    elif question.bold or not topology(factor.name).cuts:
        by_logarithm = point.bold_scaling(factor)
    else:
        rescaled = point.rescaled(factor, field.number(topology(factor.name).dimension))
        for (primed,) in rescaled:
            question.check_finite(primed)
        by_logarithm = Total(field).add(rescaled).add(running(point, factor), -field.one).terms()
    if not by_logarithm:
        return {}
    return Total(field).add(by_logarithm, point.over_s(1) if name == "s" else field.symbol(name) ** -1).terms()


def reduction(question: Question) -> Callable[[Terms], Terms]:
    """A function that writes sums at the question's masses in masters. It remembers its work."""
    if question.bold:
        return Reducer(question.point).reduce
    return Renormalizer(question.point).reduce
