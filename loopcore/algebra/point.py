"""A choice of masses, and the plugins' formulas read at it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property

from loopcore.algebra.rules import diagram
from loopcore.algebra.terms import Factor, Terms, Total, in_eps, multiply, substitute
from loopcore.algebra.thresholds import Thresholds
from loopcore.errors import InputError
from loopcore.exact.ratio import Field, Ratio
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import Pieces
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, Kind, at_zero
from loopcore.topology.infrared import infrared_cause
from loopcore.topology.registry import topology
from loopcore.topology.unfold import derivative

ZERO = 0
"""The position of the zero mass."""


class Point:
    """Distinct squared masses, of which the first is zero, and s. All are elements of one field."""

    def __init__(self, field: Field, masses: Sequence[Ratio], s: Ratio) -> None:
        self.field, self.masses, self.s = field, tuple(masses), s
        self.eps = field.symbol("eps")

    @cached_property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.field, self.masses, self.s)

    def alone(self, factor: Factor) -> Terms:
        return {(factor,): self.field.one}

    def free_symbol(self, position: int) -> str | None:
        """The symbol that this mass is, if it can vary while the other masses and s stay fixed."""
        for name in self.field.names:
            if not self.masses[position] - self.field.symbol(name):
                others = (self.s, *self.masses[:position], *self.masses[position + 1 :])
                return None if any(other.derivative(name) for other in others) else name
        return None

    def counterterms(self, factor: Factor) -> Terms:
        return self._primed(topology(factor.name).counterterms, factor)

    def subtracted(self, factor: Factor) -> Terms:
        """The bold integral minus its counterterms."""
        return Total(self.field).add(self.alone(factor)).add(self.counterterms(factor), -self.field.one).terms()

    def unfolded(self, factor: Factor) -> Terms:
        """A bold integral in terms of those that have propagators."""
        owner = topology(factor.name)
        if owner.propagators:
            return self.alone(factor)
        return substitute(self.field, self._primed(_definition(owner), factor), self.unfolded)

    def diverges(self, factor: Factor) -> bool:
        """Whether its zero masses leave the renormalized integral infrared divergent."""
        if ZERO not in factor.masses:
            return False
        names = tuple(ZERO_MASS if mass == ZERO else f"m{mass}" for mass in factor.masses)
        atom = Atom(Kind.INTEGRAL, factor.name, names, primes=factor.primes)
        return primes_on_zero(factor) > 0 or infrared_cause(atom, not self.s) is not None

    def is_infinite(self, factor: Factor) -> bool:
        """Whether the renormalized integral has no value, through its zero masses or on a threshold."""
        return self.diverges(factor) or self.thresholds.is_infinite(factor)

    def rescaled(self, factor: Factor, dimension: Ratio) -> Terms:
        """s d/ds of an integral, if it has this dimension in s and the masses without its primes."""
        total = Total(self.field).add(self.alone(factor), dimension - sum(factor.primes))
        for i, mass in enumerate(factor.masses):
            total.add(self.alone(factor.primed(i)), -self.masses[mass])
        return total.terms()

    def bold_scaling(self, factor: Factor) -> Terms:
        """s d/ds of a bold integral, by dimensional analysis."""
        owner = topology(factor.name)
        return self.rescaled(factor, self.eps * -owner.loops + owner.dimension) if owner.cuts else {}

    def over_s(self, derivatives: int) -> Ratio:
        """The power of 1/s that this many derivatives by s bring."""
        if derivatives and not self.s:
            raise InputError("there is no exact rule for a derivative by s at s = 0: use small_s_series")
        return self.s**-derivatives

    def _primed(self, formula: Formula, factor: Factor) -> Terms:
        names = topology(factor.name).arguments
        return self.read(derivative(formula, names, factor.primes), names, factor.masses)

    def read(self, formula: Formula, names: Sequence[str], masses: Sequence[int] | None = None) -> Terms:
        """`names` are those of these masses, by default of all the point's."""
        given = {ZERO_MASS: ZERO, **dict(zip(names, masses or range(len(self.masses)), strict=True))}
        scalar = cache(lambda atom, power: self._scalar(atom, given) ** power)
        integrals = {atom: self._integral(atom, given) for atom in formula.atoms() if atom.kind >= Kind.VACUUM}
        total = Total(self.field)
        for factors, c in formula.terms.items():
            weight, parts = self.field.number(c), []
            for atom, power in factors:
                if atom in integrals:
                    parts += [integrals[atom]] * power
                else:
                    weight *= scalar(atom, power)
            total.add(multiply(self.field, parts), weight)
        return total.terms()

    def _scalar(self, atom: Atom, given: dict[str, int]) -> Ratio:
        if polynomial := in_eps(self.field, atom):
            return polynomial
        if atom.kind == Kind.ZETA and zeta_name(atom.marks[0]) in self.field.names:
            return self.field.symbol(zeta_name(atom.marks[0]))
        if atom.kind != Kind.SYMBOL:
            raise InputError(f"there are no exact rules for {Formula.of(atom)}")
        return self.s if atom.name == "s" else self.masses[given[atom.name]]

    def _integral(self, atom: Atom, given: dict[str, int]) -> Terms:
        if atom.kind == Kind.STATE or (atom.kind == Kind.VACUUM and atom.ds):
            raise InputError(f"there are no exact rules for {Formula.of(atom)}")
        owner = topology(atom.name)
        factor = Factor.of(atom.name, (given[name] for name in atom.arguments), atom.primes)
        if atom.kind == Kind.VACUUM and owner.cuts:
            if not owner.propagators:
                return self._primed(at_zero(_definition(owner)), factor)
            if (pieces := diagram(owner).at_zero) is None:
                raise InputError(f"there are no exact rules for {atom.name} at s = 0")
            return {product_of(pieces, factor.masses, factor.primes): self.field.one}
        terms = self.alone(factor)
        for n in range(atom.ds):  # s^n (d/ds)^n = (s d/ds) (s d/ds - 1) ...
            scaled = substitute(self.field, terms, self.bold_scaling)
            terms = Total(self.field).add(scaled).add(terms, self.field.number(-n)).terms()
        return Total(self.field).add(terms, self.over_s(atom.ds)).terms()


def zeta_name(n: int) -> str:
    return f"zeta({n})"


def product_of(pieces: Pieces, masses: Sequence[int], primes: Sequence[int]) -> tuple[Factor, ...]:
    return tuple(
        sorted(Factor.of(name, (masses[i] for i in lines), (primes[i] for i in lines)) for name, lines in pieces)
    )


def primes_on_zero(factor: Factor) -> int:
    return sum(n for mass, n in zip(factor.masses, factor.primes, strict=True) if mass == ZERO)


def _definition(owner: Topology) -> Formula:
    if owner.definition is None:
        raise InputError(f"{owner.name} has neither propagators nor a definition, so it has no exact rules")
    return owner.definition
