"""The series of `series.large_mass`, modulo a prime."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import accumulate, product
from math import prod
from operator import mul

from flint import nmod, nmod_poly

from loopcore.algebra.inference.search import Constant, Ray
from loopcore.algebra.series.large_mass import HARD, SOFT, Linear, depends_on_s, is_tadpole, lowest, numerators
from loopcore.topology.formula import (
    ZERO_MASS,
    Atom,
    Kind,
)


class LargeMassRay:
    """The integrals at one point, with s and the light masses proportional to t.

    The independent constants are the products of A(m), written (1, m), and of V_h for h > 1, written (h, z).
    """

    def __init__(self, large: str, values: Mapping[str, nmod], eps: nmod, terms: int) -> None:
        self.large, self.values, self.eps, self.terms = large, values, eps, terms
        self._line = cache(self._line_series)
        self._rising = cache(self._rising_values)

    def __call__(self, atom: Atom) -> Ray:
        if is_tadpole(atom):
            (mass,), (primes,) = atom.arguments, atom.primes
            if mass == ZERO_MASS or atom.ds:
                return Ray(0, {})
            factor = _falling(1 - self.eps, primes) / self.values[mass] ** primes
            return Ray(0 if mass == self.large else 1 - primes, {((1, mass),): self._poly([factor])})
        return Ray.of(lowest(atom, self.large), self._regions(atom))

    def _poly(self, coefficients: list[nmod]) -> nmod_poly:
        return nmod_poly(coefficients, self.eps.modulus())

    def _rising_values(self, base: Linear, count: int) -> list[nmod]:
        return list(accumulate((base[0] + n + base[1] * self.eps for n in range(count)), mul, initial=self.eps**0))

    def _line_series(self, name: str, base: Linear, primes: int, at_zero: bool, soft: bool) -> nmod_poly:
        """The sum over one k, differentiated. It starts at k = 0 for a soft line, and else at k = primes."""
        z, first = self.values[self.large], 0 if soft else primes
        value = self.eps * 0 if at_zero else self.values[name]
        factorials, rising = (self._rising(b, first + self.terms) for b in ((1, 0), base))
        return self._poly(
            [
                _falling(k + soft * (1 - self.eps), primes) * value ** (k - primes) / (z**k * factorials[k] * rising[k])
                for k in range(first, first + (1 if at_zero else self.terms))
            ]
        )

    def _regions(self, atom: Atom) -> Iterator[tuple[Constant, nmod_poly]]:
        lines = list(zip(atom.arguments, atom.primes, strict=True))
        _, heavy_primes = lines.pop(atom.arguments.index(self.large))
        z, low = self.values[self.large], lowest(atom, self.large)
        in_s = self._line("s", SOFT, atom.ds, atom.kind == Kind.VACUUM or not depends_on_s(atom), False)
        for softness in product(*((False,) if mass == ZERO_MASS else (False, True) for mass, _ in lines)):
            hard, series, start, power = softness.count(False), in_s, atom.ds, 0
            constants = [(hard, self.large)] if hard else []
            for (mass, primes), soft in zip(lines, softness, strict=True):
                line = self._line(mass, SOFT if soft else HARD, primes, mass == ZERO_MASS, soft)
                series = series.mul_low(line, self.terms)
                if soft:
                    constants.append((1, mass))
                    power += 1 - primes
                else:
                    start += primes
            a, b = (self._rising(base, start + self.terms) for base in numerators(hard))
            factor = (-1 if hard == 1 else 1) / z ** (1 + heavy_primes)  # V_1 = -A(z)
            exponent = hard * (1 - self.eps) - 1
            weighted = [
                c * a[n] * b[n] * _falling(exponent - n, heavy_primes) for n, c in enumerate(series.coeffs(), start)
            ]
            yield tuple(constants), (self._poly(weighted) * factor).left_shift(power - low)


def _falling(value: nmod, count: int) -> nmod:
    return prod((value - n for n in range(count)), start=value**0)
