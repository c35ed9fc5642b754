"""The expansion of parallel lines in one large mass z, or in large s (the paper's section 4.2, for any number of lines).

This is the method of regions with its sums done. Each light line of mass m is either soft, and gives a factor A(m), or
hard. With h hard lines, the region is

    V_h * sum (1-h+h eps)_N (2-h+(h-1) eps)_N  prod (m/z)^k / (k! (c)_k),

where the product runs over the light masses and s, N is the sum of the k, and c is eps for a hard line and 2 - eps for
a soft line and for s. V_h is the vacuum integral of z and h massless lines, which goes as z^(h-1-h eps). For large s
the same holds with s for z, and V_h is the self-energy of h massless lines.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate, compress, product
from math import comb
from operator import mul
from typing import Any, Generic, TypeVar

from loopcore.algebra.numerators.outline import Outline
from loopcore.algebra.point import ZERO, product_of
from loopcore.algebra.series.hierarchy import Hierarchy, Series, SeriesTotal, has_momentum
from loopcore.algebra.terms import Factor, Terms, multiply
from loopcore.errors import InputError
from loopcore.exact.ratio import Ratio
from loopcore.ibp.symmetry import recognize
from loopcore.notation.limits import MAX_LOOPS
from loopcore.topology.diagram import is_parallel
from loopcore.topology.registry import topology

MOST_TERMS = 50_000

_Number = TypeVar("_Number", bound=Any)


class RegionSums(Generic[_Number]):
    """The terms of the sum above, as rational functions or as residues. `times` multiplies two series."""

    def __init__(
        self, z: _Number, eps: _Number, times: Callable[[list[_Number], list[_Number]], list[_Number]]
    ) -> None:
        self.z, self.eps, self._times = z, eps, times
        self._weights, self._rising = cache(self._new_weights), cache(self._new_rising)
        self._line = cache(self._new_line)

    def terms(
        self, s: tuple[_Number, int], light: Sequence[tuple[_Number, int, bool]], heavy_primes: int, last: int
    ) -> list[_Number]:
        """By N, through the last. s comes with its derivatives, and each light mass with its primes and if it is soft."""
        layers = self._line(*s, (2, -1), False, last)
        for mass, primes, is_soft in light:
            layers = self._times(layers, self._line(mass, primes, (2, -1) if is_soft else (0, 1), is_soft, last))
        weights = self._weights(sum(not is_soft for *_, is_soft in light), heavy_primes, last)
        return list(map(mul, layers, weights))

    def _new_weights(self, hard: int, primes: int, last: int) -> list[_Number]:
        """By N. The primes of the heavy line act on the power of z."""
        first, second = self._rising((1 - hard, hard), last), self._rising((2 - hard, hard - 1), last)
        exponent = (-self.eps + 1) * hard - 1
        return [first[n] * second[n] * falling(exponent - n, primes) / self.z**primes for n in range(last + 1)]

    def _new_rising(self, base: tuple[int, int], last: int) -> list[_Number]:
        """(a + b eps)_k."""
        return list(accumulate((self.eps * base[1] + (base[0] + n) for n in range(last)), mul, initial=self.eps**0))

    def _new_line(self, value: _Number, primes: int, c: tuple[int, int], is_soft: bool, last: int) -> list[_Number]:
        """By k. The primes of a soft line also act on its factor A(m), which goes as m^(1 - eps)."""
        factorials, rising = self._rising((1, 0), last), self._rising(c, last)
        slopes = (falling((-self.eps + 1) * is_soft + k, primes) for k in range(last + 1))
        return [
            slope * value ** (k - primes) / (self.z**k * factorials[k] * rising[k]) if slope else slope
            for k, slope in enumerate(slopes)
        ]


def falling(base: _Number, count: int) -> _Number:
    result: _Number = base**0
    for n in range(count):
        result *= base - n
    return result


def serves(hierarchy: Hierarchy, factor: Factor) -> bool:
    """Whether it has parallel lines, and one large scale on one line or in s."""
    owner = topology(factor.name)
    large = sum(mass in hierarchy.heavy for mass in factor.masses) + (hierarchy.is_s_heavy and has_momentum(factor))
    return bool(owner.propagators) and is_parallel(owner) and large == 1


def series(hierarchy: Hierarchy, factor: Factor, last: int) -> Series:
    point, field = hierarchy.point, hierarchy.field
    lines = list(zip(factor.masses, factor.primes, strict=True))
    heavy, heavy_primes = next((line for line in lines if line[0] in hierarchy.heavy), (None, 0))
    light = [line for line in lines if line[0] != heavy]
    z, most = point.s if heavy is None else point.masses[heavy], last // 2 + sum(primes for _, primes in light)
    if comb(max(most, 0) + len(lines), len(lines)) * 2 ** len(light) > MOST_TERMS:
        raise InputError(f"the series of {factor.name} to this order has too many terms: lower the order")

    def times(a: list[Ratio], b: list[Ratio]) -> list[Ratio]:
        return [field.dot((a[n - k], b[k]) for k in range(n + 1)) for n in range(len(a))]

    sums, total = RegionSums(z, point.eps, times), SeriesTotal(field, last)
    s = point.s * (heavy is not None and has_momentum(factor))
    for softness in product(*((False, True)[: 1 + (mass != ZERO)] for mass, _ in light)):
        hard, count = softness.count(False), most - sum(softness)
        if count < 0 or (heavy is None and not hard):
            continue
        own = [(point.masses[mass], primes, soft) for (mass, primes), soft in zip(light, softness, strict=True)]
        tadpoles = (point.alone(tadpole(mass)) for mass, _ in compress(light, softness))
        constant = multiply(field, [_leading(hierarchy, heavy, hard), *tadpoles])
        for n, weight in enumerate(sums.terms((s, 0), own, heavy_primes, count)):
            total.add({2 * (last // 2 - count + n): constant}, weight)
    return total.series()


def tadpole(mass: int) -> Factor:
    return _diagram(((1, 0),), (mass,))


def _leading(hierarchy: Hierarchy, heavy: int | None, hard: int) -> Terms:
    """V_h."""
    point, masses = hierarchy.point, (*[ZERO] * hard, *([] if heavy is None else [heavy]))
    loops = len(masses) - 1
    if not loops:
        return {(): (-point.s if heavy is None else point.masses[heavy]) ** -1}
    if loops == 1 and heavy is not None:
        return {(tadpole(heavy),): -(point.masses[heavy] ** -1)}
    momenta = [tuple(int(i == j) for i in range(loops + 1)) for j in range(loops)]
    return point.alone(_diagram((*momenta, (*[1] * loops, -int(heavy is None))), masses))


def _diagram(momenta: tuple[tuple[int, ...], ...], masses: tuple[int, ...]) -> Factor:
    """By its name, if it has one."""
    if len(momenta[0]) <= MAX_LOOPS + 1 and (pieces := recognize(momenta)):
        return product_of(pieces, masses, [0] * len(masses))[0]
    return Factor(Outline(momenta), masses, (1,) * len(masses))
