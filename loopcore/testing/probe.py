"""A topology at one generic point, and the ways in which the checks evaluate it there."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import sqrt
from typing import Any

import mpmath

from loopcore.algebra.identities.question import Question
from loopcore.algebra.series.origin import at_origin
from loopcore.api import laurent
from loopcore.notation import Exact, Integral
from loopcore.solve import driver
from loopcore.solve.request import Request
from loopcore.topology.contract import Topology
from loopcore.topology.formula import Atom, Formula, Kind, atom_text
from loopcore.topology.registry import topology


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def require_equal(left: Iterable[Any], right: Iterable[Any], digits: int, fault: str) -> None:
    """The two sums agree to these digits of their largest term."""
    first, second = list(left), list(right)
    size = max(map(abs, first + second), default=0)
    a, b = mpmath.fsum(first), mpmath.fsum(second)
    require(abs(a - b) <= size / 10**digits, f"{fault}: {mpmath.nstr(a, digits)} against {mpmath.nstr(b, digits)}")


def number(value: Exact | Fraction) -> Any:
    if isinstance(value, Exact):
        return mpmath.mpc(number(value.re), number(value.im))
    return mpmath.mpf(value.numerator) / value.denominator


def _text(atom: Atom) -> str:
    """In the notation."""
    require(not atom.ds, "counterterms cannot hold derivatives by s")
    if atom.kind == Kind.GAMMA:
        return f"{atom_text(atom)}*exp({atom.marks[1]}*eps*EulerGamma)"
    if atom.kind == Kind.VACUUM:
        point = ("0", "qq") if topology(atom.name).cuts else ()
        return str(Integral(atom.name, atom.arguments + point, atom.primes + (0,) * len(point)))
    return atom_text(atom)


class Probe:
    """Q^2 is not 1, which would hide a missing scale. No two masses are equal, unless it has only `few_masses`."""

    def __init__(self, topology: Topology, digits: int, few_masses: bool = False) -> None:
        self.topology, self.digits, self.few_masses = topology, digits, few_masses
        self.masses = {name: Fraction(13 + 15 * i + i * i, 10) for i, name in enumerate(topology.arguments)}
        if topology.by_parts:  # a step away from a linear relation among the masses would make some pivots tiny
            self.masses = {name: mass + Fraction(3**i % 89, 1009) for i, (name, mass) in enumerate(self.masses.items())}
        if few_masses:
            self.masses = {name: Fraction(13 if i else 29, 10) for i, name in enumerate(topology.arguments)}
        self.qq = Fraction(17, 10)
        thresholds = [sum(sqrt(self.masses[name]) for name in cut) ** 2 for cut in topology.cuts] or [0.0]
        self.below = Exact(Fraction(round(90 * min(thresholds)), 100))
        self.above = Exact(Fraction(round(130 * max(thresholds)), 100))
        self.step = Fraction(1, 10 ** (digits // 3 + 1))
        """For central differences."""

    def with_digits(self, digits: int) -> Probe:
        return Probe(self.topology, digits, self.few_masses)

    def masses_at(self, condition: Mapping[str, str]) -> dict[str, Fraction]:
        """Those of a special system."""
        masses = dict(self.masses)
        for _ in condition:  # one mass may be given by another that is itself set
            masses |= {name: masses.get(other, Fraction(0)) for name, other in condition.items()}
        return masses

    def integral(self, *primed: str, masses: Mapping[str, Fraction] | None = None) -> Integral:
        names = self.topology.arguments
        arguments = tuple(Exact((masses or self.masses)[name]) for name in names)
        return Integral(self.topology.name, arguments, tuple(map(primed.count, names)))

    def values(
        self, integrals: Sequence[Integral], s: Exact, qq: Fraction | None = None, *, ds: int = 0, path: int = 0
    ) -> list[Any]:
        """Renormalized values."""
        results = driver.results(integrals, Request(self.digits, None, s, Exact(qq or self.qq), ds, path=path))
        return [result[0].value for result in results]

    def bold(self, s: Exact, order: int) -> dict[int, Any]:
        """The Laurent coefficients of the bold integral."""
        return self.bold_values([self.integral()], s, order)[0]

    def bold_values(self, integrals: Sequence[Integral], s: Exact, order: int) -> list[dict[int, Any]]:
        powers = range(-self.topology.loops, order + 1)
        expansions = driver.results(integrals, Request(self.digits, order, s, Exact(self.qq)))
        return [{n: found[n].value if n in found else 0 for n in powers} for found in expansions]

    def qq_slope(self, s: Exact) -> Any:
        """Q^2 d/dQ^2 of the renormalized integral, by a central difference."""
        (up,), (down,) = (self.values([self.integral()], s, self.qq * (1 + sign * self.step)) for sign in (1, -1))
        return (up - down) / (2 * number(self.step))

    def laurent(self, formula: Formula, s: Exact, order: int) -> dict[int, list[Any]]:
        """Each term's part in the Laurent coefficients of a formula in the topology's arguments."""
        terms = formula.rename({name: f"({mass})" for name, mass in self.masses.items()}).terms.items()
        texts = [f"({c})" + "".join(f"*({_text(atom)})^({n})" for atom, n in factors) for factors, c in terms]
        return self.expanded(texts, s, order)

    def vacuum_terms(self) -> list[Any]:
        """Its diagram at s = 0, which partial fractions write in vacuum integrals."""
        question = Question(self.integral(), True, None)
        terms = at_origin(question.point, question.factor(self.integral()))
        return [question.expression({product: c}) for product, c in terms.items()]

    def expanded(self, terms: list[Any], s: Exact, order: int) -> dict[int, list[Any]]:
        found = laurent(terms, s, order, self.qq, self.digits)
        lowest = min([-self.topology.loops, *(min(series) for series in found)])
        return {n: [series[n].value for series in found if n in series] for n in range(lowest, order + 1)}
