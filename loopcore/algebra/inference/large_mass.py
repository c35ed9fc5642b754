"""The series of `series.large_mass`, modulo a prime."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import compress, product

from flint import nmod, nmod_poly

from loopcore.algebra.inference.search import Constant, Ray
from loopcore.algebra.series.large_mass import RegionSums, falling
from loopcore.topology.diagram import is_parallel, is_vacuum
from loopcore.topology.formula import INTEGRALS, ZERO_MASS, Atom, Formula, Kind, atom_text
from loopcore.topology.registry import topology


def obstacle(formula: Formula, large: str) -> str | None:
    """Why the formula has no expansion in this mass, if it has none."""
    for atom in formula.atoms():
        if atom.kind in INTEGRALS and len(atom.arguments) > 1:
            if not is_parallel(topology(atom.name)):
                return f"{atom.name} has no large-mass series, since its lines are not all parallel"
            if atom.arguments.count(large) != 1:
                return f"the large mass {large} must be on exactly one line of {atom_text(atom)}"
    return None


class LargeMassRay:
    """The integrals at one point, with s and the light masses proportional to t.

    The independent constants are the products of A(m), written (1, m), and of V_h for h > 1, written (h, z).
    """

    def __init__(self, large: str, values: Mapping[str, nmod], eps: nmod, terms: int) -> None:
        self.large, self.values, self.eps, self.terms = large, {ZERO_MASS: eps * 0, **values}, eps, terms
        self._sums = RegionSums(values[large], eps, lambda a, b: self._poly(a).mul_low(self._poly(b), len(b)).coeffs())

    def __call__(self, atom: Atom) -> Ray:
        if len(atom.arguments) == 1:
            (mass,), (primes,) = atom.arguments, atom.primes
            if mass == ZERO_MASS or atom.ds:
                return Ray(0, {})
            factor = falling(1 - self.eps, primes) / self.values[mass] ** primes
            return Ray(0 if mass == self.large else 1 - primes, {((1, mass),): self._poly([factor])})
        light = list(zip(atom.arguments, atom.primes, strict=True))
        _, heavy_primes = light.pop(atom.arguments.index(self.large))
        low = sum(min(0, 1 - primes) for _, primes in light)  # no term has a lower degree in t
        return Ray.of(low, self._regions(atom, light, heavy_primes, low))

    def _poly(self, coefficients: list[nmod]) -> nmod_poly:
        return nmod_poly(coefficients, self.eps.modulus())

    def _regions(
        self, atom: Atom, light: list[tuple[str, int]], heavy_primes: int, low: int
    ) -> Iterator[tuple[Constant, nmod_poly]]:
        """The term N of a region has the degree N, plus one for each soft line, less one for each derivative."""
        has_s = atom.kind == Kind.INTEGRAL and not is_vacuum(topology(atom.name))
        s, first = (self.values["s"] * int(has_s), atom.ds), low + atom.ds + sum(primes for _, primes in light)
        for softness in product(*((False,) if mass == ZERO_MASS else (False, True) for mass, _ in light)):
            own = [(self.values[mass], primes, soft) for (mass, primes), soft in zip(light, softness, strict=True)]
            series = self._poly(self._sums.terms(s, own, heavy_primes, first + self.terms - 1))
            hard, tadpoles = softness.count(False), [(1, mass) for mass, _ in compress(light, softness)]
            series *= (-1 if hard == 1 else 1) / self.values[self.large]  # V_1 = -A(z)
            yield (*[(hard, self.large)] * bool(hard), *tadpoles), series.left_shift(len(tadpoles)).right_shift(first)
