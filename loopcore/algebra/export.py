"""A topology's rules as a file for Mathematica, FORM or SymPy."""

from __future__ import annotations

from typing import Any

import sympy

from loopcore.algebra.dialects import DIALECTS, Dialect, Rule
from loopcore.algebra.identities import reduction, slope
from loopcore.algebra.request import Request
from loopcore.algebra.rules import diagram
from loopcore.algebra.symbolic import LoopIntegral
from loopcore.errors import InputError
from loopcore.notation import Integral
from loopcore.topology.registry import topology

__all__ = ["FORMATS", "export", "write"]

FORMATS = tuple(DIALECTS)


def export(name: str, format: str = "mathematica", bold: bool = False) -> str:
    """The derivatives of a topology's masters by each mass, by s and by Q^2, at generic masses."""
    dialect = _dialect(format)
    title = f"Rules for the {'bold' if bold else 'renormalized'} {name}. ds and dqq are derivatives by s and qq = Q^2."
    return dialect.file(name, title, rules(name, bold))


def write(expression: Any, format: str) -> str:
    """One SymPy expression, such as a result of `reduce`, in the spelling of the exported rules."""
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"expected a SymPy expression, not {type(expression).__name__}")
    return _dialect(format).expression(expression)


def rules(name: str, bold: bool) -> list[Rule]:
    """In an order in which one pass suffices: those that only permute arguments come first."""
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
    request = Request(plain, bold, None)
    in_masters = reduction(request)

    def shown(integral: Integral) -> Any:
        return LoopIntegral.of(integral, bold)

    found = [Rule(shown(one), "", shown(_sorted(one))) for one in dict.fromkeys(primed) if _sorted(one) != one]
    for one in dict.fromkeys(Integral(one.name, owner.arguments, _sorted(one).primes) for one in (plain, *primed)):
        terms = request.terms(one)
        if (value := in_masters(terms)) != request.writer.expression(request.point, terms, bold):
            found.append(Rule(shown(one), "", value))
    return found + [
        Rule(shown(subject), variable, in_masters(slope(request, subject, variable)))
        for variable in (("s", "qq") if owner.cuts else ("qq",))
        for subject in subjects
    ]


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
