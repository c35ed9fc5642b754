"""Relations among the moments of a kite: its integrals over the squared mass t of one line, with each weight.

As in `kite_equation`, let G be the Gram determinant, and N = <G> the kite in two more dimensions. Then

    (s d/ds + 1 - eps) N = (1 - eps) <s dG/ds>,     dN/dt = (1 - eps) <dG/dt>,

and each bracket is the kite times a polynomial, plus subdiagrams. A weight t^n rho takes d/dt over by parts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

from loopcore.derive.insertion import triangles
from loopcore.derive.insertion.fourier import Fourier
from loopcore.derive.insertion.moments import Moments
from loopcore.derive.insertion.product import dilate
from loopcore.derive.insertion.weights import DIFFERENCE, RHO, SUM, T, Weights, slope
from loopcore.derive.kite_equation import (
    DENOMINATORS,
    KK,
    Named,
    Subdiagrams,
    gram_determinant,
    on_cut,
    without_squares,
)
from loopcore.derive.kite_radial import kite
from loopcore.derive.radial_fourier import large_s
from loopcore.topology.contract import Topology
from loopcore.topology.formula import Atom, Formula, Kind, by_power, eps, s

BASIC = (RHO, SUM, DIFFERENCE, *(T**n * RHO for n in range(1, 6)))
UNKNOWN = "#moment"
"""The name of the atoms that stand for the kite with a weight. Their one mark is its position in `BASIC`."""


def unknown(number: int) -> Formula:
    return Formula.of(Atom(Kind.STATE, UNKNOWN, marks=(number,)))


def _in_s(formula: Formula) -> Formula:
    return formula.replace(lambda atom: -s if atom == KK.atom else None)


class Relations:
    def __init__(
        self, owner: Topology, fourier: Fourier, masses: Sequence[Formula], weights: Weights, vacuum: Sequence[Named]
    ) -> None:
        self.fourier, self.weights, self.masses = fourier, weights, masses
        self._subdiagrams = Subdiagrams(masses, *vacuum[:2])
        x, y, z, u, v = masses
        self._kite = kite(x, y, z, u, v, vacuum)
        fourier.add(self._kite)
        self.soft = large_s(self._kite, self._kite.value, False, -2)[0]
        """The kite with both loops soft, times s^2."""
        self.moments = Moments(owner, fourier, masses, weights, vacuum[1])
        self._gram = gram_determinant(masses)
        self._bracket = cache(self._bracket)  # type: ignore[method-assign]

    def generic(self) -> list[Formula]:
        gram = self._gram
        by_s, by_t = KK * gram.diff(KK), gram.diff(T)

        def flow(formula: Formula) -> Formula:
            return dilate(formula) + (1 - eps) * formula

        found = [flow(self._bracket(gram, f)) - (1 - eps) * self._bracket(by_s, f) for f in BASIC[:4]]
        for f in (T * RHO, T**2 * RHO):
            found.append(self._bracket(gram, slope(f)) + (1 - eps) * self._bracket(by_t, f))
            found.append(flow(self._bracket(by_t, f)) + self._bracket(by_s, slope(f)))
        return found

    def degenerate(self, condition: Mapping[str, str]) -> Iterator[tuple[Formula, Callable[[], Formula]]]:
        """The moments in each further relation at these masses, and what gives its other terms."""
        for power, weights in ((None, (SUM, DIFFERENCE)), (1, (RHO,)), (0, (T * RHO, T**2 * RHO))):
            for rule in triangles.combinations_at(self.masses, condition, power):
                for f in weights:
                    dilated = self.of_kite(rule.diff(triangles.DILATED) * f)
                    own = dilated.replace(lambda atom: dilate(Formula.of(atom)) if atom.name == UNKNOWN else None)
                    by_t = rule.diff(triangles.SLOPES[self.masses.index(T)]) * f
                    own += self.of_kite(rule.diff(triangles.KITE) * f - slope(by_t))
                    yield own, partial(self._primed_sources, rule, f)

    def _primed_sources(self, rule: Formula, weight: Formula) -> Formula:
        parts = []
        for (primed, gone), source in triangles.SOURCES.items():
            diagram, mass = self._subdiagrams.integrate(DENOMINATORS[gone]), self.masses[primed]
            factor = rule.diff(source) * weight
            for basic, c in self.weights.split(-slope(factor) if mass == T else factor).items():
                moment = self.moments(diagram, basic)
                parts.append(c * (moment if mass == T else moment.diff(mass)))
        return Formula.sum(parts)

    def of_kite(self, weight: Formula) -> Formula:
        return Formula.sum(c * unknown(BASIC.index(basic)) for basic, c in self.weights.split(weight).items())

    def _bracket(self, numerator: Formula, weight: Formula) -> Formula:
        """Position space drops a polynomial in s. None of the three brackets has one at large s, which restores it."""
        numerator = without_squares(numerator, self._gram)
        own, lower = _in_s(on_cut(numerator)), _in_s(self._subdiagrams.integrate(numerator))
        polynomial = Formula.sum(
            large_s(self._kite, part, False, n - degree).get(0, Formula()) * s**n
            for degree, part in by_power(own * self._kite.value + lower, s).items()
            for n in range(degree)
        )
        return self.of_kite(own * weight) + self.moments(lower - polynomial, weight)
