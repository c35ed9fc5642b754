"""A topology's rules as a file for Mathematica, FORM or SymPy."""

from __future__ import annotations

from typing import Any

import sympy

from loopcore.algebra.export.dialects import DIALECTS, Dialect, Rule
from loopcore.algebra.identities import implicit_slope, reduction, slope
from loopcore.algebra.identities.question import Question, one_integral
from loopcore.algebra.identities.symbolic import LoopIntegral, printed
from loopcore.algebra.rules import diagram
from loopcore.algebra.terms import Factor, Terms
from loopcore.errors import InputError
from loopcore.notation import Integral
from loopcore.notation.limits import check_primes
from loopcore.topology.registry import topology

__all__ = ["FORMATS", "export", "write"]

FORMATS = tuple(DIALECTS)


def export(name: str, format: str = "mathematica", bold: bool = False) -> str:
    """The derivatives of a topology's masters by each mass, by s and by Q^2.

    A name such as "I4" gives patterns for generic masses. With masses, as in "I4(x,x,0,y)", the rules are for just
    those, and cover the subtopologies too.
    """
    dialect, subject = _dialect(format), _subject(name)
    title = f"Rules for the {'bold' if bold else 'renormalized'} {subject}."
    title += " ds and dqq are derivatives by s and qq = Q^2."
    return dialect.file(subject if isinstance(subject, str) else subject.name, title, rules(name, bold))


def write(expression: Any, format: str) -> str:
    """One SymPy expression, such as a result of `reduce`, in the spelling of the exported rules, or as "text" or "latex"."""
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"expected a SymPy expression, not {type(expression).__name__}")
    if format in ("text", "latex"):
        return printed(expression, latex=format == "latex")
    return _dialect(format).expression(expression)


def rules(name: str, bold: bool) -> list[Rule]:
    """In an order in which one pass suffices: those that only permute arguments come first."""
    subject = _subject(name)
    return _generic_rules(subject, bold) if isinstance(subject, str) else _rules_at(subject, bold)


def _subject(name: object) -> str | Integral:
    if not isinstance(name, str):
        raise InputError(f"name the topology as text, such as 'I4' or 'I4(x,x,y,y)', not as {type(name).__name__}")
    return name if name.isidentifier() else one_integral(name)


def _rules_at(integral: Integral, bold: bool) -> list[Rule]:
    """For the integral, and then for every master that a rule brings in."""
    question = Question(integral, bold, None)
    point, in_masters = question.point, reduction(question)

    def shown(factor: Factor) -> Any:
        return question.writer.integral(point, factor, bold)

    subjects = [question.factor(integral)]
    values: dict[tuple[Factor, str], Terms] = {}
    for subject in subjects:
        check_primes(subject.primes)
        for factor in (subject, *map(subject.primed, range(len(subject.primes)))):
            if bold or not point.diverges(factor):
                values[factor, ""] = in_masters(point.alone(factor))
        for variable in _variables(subject.name):
            values[subject, variable] = in_masters(implicit_slope(question, subject, variable))
        met = (factor for terms in values.values() for product in terms for factor in product)
        subjects += [factor for factor in dict.fromkeys(met) if factor not in subjects]

    spellings = {
        Factor(factor.name, tuple(factor.masses[i] for i in order), tuple(factor.primes[i] for i in order)): factor
        for factor, _ in values
        for order in topology(factor.name).permutations
    }
    found = [Rule(shown(other), "", shown(factor), False) for other, factor in spellings.items() if other != factor]
    return found + [
        Rule(shown(factor), variable, question.expression(terms), False)
        for (factor, variable), terms in values.items()
        if variable or terms.keys() != {(factor,)}
    ]


def _generic_rules(name: str, bold: bool) -> list[Rule]:
    owner = topology(name)
    plain = Integral(name, owner.arguments, (0,) * len(owner.arguments))
    sources = map(topology, diagram(owner).masters if owner.propagators else [name])
    patterns = (
        Integral(master.name, owner.arguments, _sorted(Integral(master.name, master.arguments, master.primes)).primes)
        for source in sources
        for master in source.master_integrals
    )
    subjects = list(dict.fromkeys([plain, *patterns]))
    primed = [
        Integral(subject.name, subject.arguments, tuple(n + (i == j) for j, n in enumerate(subject.primes)))
        for subject in subjects
        for i in range(len(subject.primes))
    ]
    question = Question(plain, bold, None)
    in_masters = reduction(question)

    def shown(integral: Integral) -> Any:
        return LoopIntegral.of(integral, bold)

    found = [Rule(shown(one), "", shown(_sorted(one))) for one in dict.fromkeys(primed) if _sorted(one) != one]
    for one in dict.fromkeys(Integral(one.name, owner.arguments, _sorted(one).primes) for one in (plain, *primed)):
        terms = question.terms(one)
        if (value := in_masters(terms)).keys() != terms.keys():
            found.append(Rule(shown(one), "", question.expression(value)))
    return found + [
        Rule(shown(subject), variable, question.expression(in_masters(slope(question, subject, variable))))
        for variable in _variables(name)
        for subject in subjects
    ]


def _variables(name: str) -> tuple[str, ...]:
    return ("s", "qq") if topology(name).cuts else ("qq",)


def _sorted(integral: Integral) -> Integral:
    """With its primes as far to the left as the symmetries allow."""
    order = topology(integral.name).canonical_order([-count for count in integral.primes])
    return Integral(
        integral.name, tuple(integral.arguments[i] for i in order), tuple(integral.primes[i] for i in order)
    )


def _dialect(format: str) -> Dialect:
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    return DIALECTS[format]
