"""The equations in x of a family whose squared masses are heavy + x light, and whose s is fixed or x times a number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import combinations
from random import Random
from typing import NamedTuple, TypeVar

from more_itertools import map_reduce

from loopcore.caches import cached
from loopcore.exact.modular import IMAGINARY_RESIDUE, PRIME
from loopcore.exact.number import Exact
from loopcore.ibp.family import Family, Powers
from loopcore.ibp.placement import DENOMINATORS
from loopcore.ibp.spans import massive, members, sector_of
from loopcore.ibp.symmetry import symmetries
from loopcore.solve.by_parts import _kernel
from loopcore.solve.by_parts._kernel import Number, width_for
from loopcore.solve.by_parts.chart import Chart
from loopcore.solve.by_parts.lanes import Batch, constant
from loopcore.solve.by_parts.regions import Factor, Region, regions

_Entry = TypeVar("_Entry")
_ZERO = Exact(0)
_GENERIC_X, _GENERIC_H, _GENERIC_HALF_DIMENSION, *_GENERIC_MASSES = Random(0).sample(range(PRIME), 2 * DENOMINATORS + 5)
"""Residues with no relation to any input."""


class Parameters(NamedTuple):
    heavy: tuple[Exact, ...]
    light: tuple[Exact, ...]
    s: Exact
    heavy_s: Exact = _ZERO
    """In the place of s, where x leaves it as it is."""

    @staticmethod
    def fixed(masses: Sequence[Exact], s: Exact) -> Parameters:
        """For a reduction at one point, which is x = 1."""
        return Parameters((_ZERO,) * len(masses), tuple(masses), s)

    def generic(self) -> Parameters:
        """With the same zeros, and the same equalities among the heavy and among the light, but no other relation."""
        spare = map(Exact, _GENERIC_MASSES)

        def replaced(numbers: Sequence[Exact]) -> tuple[Exact, ...]:
            labels = {number: next(spare) if number else _ZERO for number in dict.fromkeys(numbers)}
            return tuple(labels[number] for number in numbers)

        (*heavy, heavy_s), (*light, s) = replaced((*self.heavy, self.heavy_s)), replaced((*self.light, self.s))
        return Parameters(tuple(heavy), tuple(light), s, heavy_s)

    def at(self, batch: Batch, bits: int) -> Callable[[Number, Chart], _kernel.Point]:
        """The parameters for any x and chart, in numbers that have these bits and no more."""
        width = width_for(bits)
        constants, slopes = _numbers(self, width)
        constants = [*constants[: DENOMINATORS + 1], batch.linear(2, -1, width), *constants[DENOMINATORS + 2 :]]
        return lambda x, chart: _kernel.Point(
            constants, slopes, x, Number.of(chart.h), Number.of(chart.c), batch.dither
        )

    def residues(self) -> tuple[list[int], list[int]]:
        """The values, and the slopes by u, at a generic x, chart and eps. With nothing heavy, x only scales."""
        constants, slopes = ([residue(number) if number else 0 for number in vector] for vector in self.vectors())
        slopes = [slope * _GENERIC_X % PRIME for slope in slopes]
        values = [(a + b) % PRIME for a, b in zip(constants, slopes, strict=True)]
        values[DENOMINATORS + 1] = _GENERIC_HALF_DIMENSION
        return values, [slope * _GENERIC_H % PRIME if any(self.heavy) or self.heavy_s else 0 for slope in slopes]

    def vectors(self) -> tuple[list[Exact], list[Exact]]:
        """The constants and the slopes by x, with d/2 left out."""
        constants = in_kernel_order(_ZERO, self.heavy, (self.heavy_s, _ZERO, Exact(1)), self.heavy, self.heavy_s)
        return constants, in_kernel_order(_ZERO, self.light, (self.s, _ZERO, _ZERO))


def in_kernel_order(
    zero: _Entry,
    masses: Sequence[_Entry],
    others: tuple[_Entry, _Entry, _Entry],
    heavy: Sequence[_Entry] = (),
    heavy_s: _Entry | None = None,
) -> list[_Entry]:
    """The parameters that the kernel's coefficients are sums of. The `others` are s, d/2 and 1."""
    padded, padded_heavy = ([*some, *[zero] * (DENOMINATORS - len(some))] for some in (masses, heavy))
    return [*padded, *others, *padded_heavy, zero if heavy_s is None else heavy_s]


@cached(1024)
def _numbers(parameters: Parameters, width: int) -> list[list[Number]]:
    return [[constant(number, width) for number in vector] for vector in parameters.vectors()]


def residue(number: Exact) -> int:
    a, b, c, d = number.key
    return (a * pow(b, -1, PRIME) + c * IMAGINARY_RESIDUE * pow(d, -1, PRIME)) % PRIME


def relations(family: Family, parameters: Parameters, is_symmetric: bool = True) -> _kernel.Relations:
    labels = {(_ZERO, _ZERO): 0}
    pattern = (labels.setdefault(mass, len(labels)) for mass in zip(parameters.heavy, parameters.light, strict=True))
    with_mass = massive(parameters.heavy) | massive(parameters.light)
    return _kernel.Relations(
        family.generators,
        family.combinations,
        symmetries(family, tuple(pattern)) if is_symmetric else {},
        family.loops,
        _has_scale(family, with_mass),
        PRIME,
        *parameters.residues(),
    )


@cached(4096, lambda sectors: 8 * len(sectors))
def _has_scale(family: Family, with_mass: int) -> list[bool]:
    return [family.spans.has_scale(sector, with_mass) for sector in range(family.spans.all + 1)]


class Condition(NamedTuple):
    """In one branch, the integral starts no lower than x^power."""

    integral: Powers
    power: int
    leading: int | None
    """Which of the flow's leading terms is the coefficient of that power, where it is known."""


class Flow:
    """What does not depend on eps: the system for these outputs, and the conditions that fix its solution at x = 0."""

    def __init__(
        self, family: Family, parameters: Parameters, outputs: Sequence[Powers], is_thorough: bool = False
    ) -> None:
        self.family, self.outputs, self.labels = family, tuple(outputs), parameters.generic()
        self.factors: dict[Factor, int] = {}
        """Those of the leading terms, with the labels for masses, and the place of each."""
        self.leading: list[list[tuple[int, ...]]] = []
        """Sums of products of those."""
        self._regions: dict[int, list[Region]] = {}
        self.by_lowest_power = cache(self._by_lowest_power)
        light, spans = massive(parameters.light), family.spans
        is_polynomial = [
            not (sector & light or (parameters.s and spans.carries_external(sector))) for sector in range(spans.all + 1)
        ]
        found = relations(family, parameters)
        found.is_thorough = is_thorough
        self.system = _kernel.System(found, outputs, self._probes, is_polynomial)
        self.masters = tuple(map(tuple, self.system.masters))
        self.branches: dict[int, dict[int, list[Condition]]] = {}
        """By the number of soft loops, and then by sector."""
        self.masters_of = map_reduce(self.masters, sector_of)
        for sector, *_ in self.system.blocks:
            for branch in {region.soft_loops for region in self._regions_of(sector)}:
                masters = self.masters_of.get(sector)
                conditions = self._conditions(sector, branch, masters) if masters else []
                self.branches.setdefault(branch, {})[sector] = conditions

    def _by_lowest_power(self, branch: int, integrals: Sequence[Powers]) -> dict[int, tuple[list[int], list[Powers]]]:
        """Those that have this branch, after their places."""
        found: dict[int, tuple[list[int], list[Powers]]] = {}
        for place, integral in enumerate(integrals):
            if own := [region for region in self._regions_of(sector_of(integral)) if region.soft_loops == branch]:
                places, alike = found.setdefault(min(region.power(integral) for region in own), ([], []))
                places.append(place)
                alike.append(integral)
        return found

    def _regions_of(self, sector: int) -> list[Region]:
        if sector not in self._regions:
            heavy, light, _, heavy_s = self.labels
            self._regions[sector] = list(regions(self.family, sector, massive(heavy), massive(light), bool(heavy_s)))
        return self._regions[sector]

    def _probes(self, sector: int) -> list[Powers]:
        """The masters of a region have one dot at most, or two where four lines share p with their masses."""
        corner = [sector >> i & 1 for i in range(len(self.family.denominators))]
        lines = members(sector) if any(region.is_irreducible for region in self._regions_of(sector)) else []
        is_wide = len(lines) > 3 and sector in self.family.spans.cuts and any(self.labels.light)
        dots = (dotted for count in range(3 if is_wide else 2) for dotted in combinations(lines, count))
        return [tuple(n + (i in dotted) for i, n in enumerate(corner)) for dotted in dots]

    def _conditions(self, sector: int, branch: int, masters: list[Powers]) -> list[Condition]:
        own = [region for region in self._regions_of(sector) if region.soft_loops == branch]
        heavy, light, _, heavy_s = self.labels
        probes = self._probes(sector)
        conditions = []
        for integral in dict.fromkeys(masters + probes):
            power = min(region.power(integral) for region in own)
            conditions.append(Condition(integral, power, None))
            if integral in (probes if any(region.is_irreducible for region in own) else probes[:1]):
                first = (region for region in own if region.power(integral) == power)
                terms = (term for region in first for term in region.leading(integral, heavy, light, heavy_s))
                conditions.append(Condition(integral, power, len(self.leading)))
                self.leading.append(list(map(self._places, terms)))
        return conditions

    def _places(self, factors: Iterable[Factor]) -> tuple[int, ...]:
        return tuple(self.factors.setdefault(factor, len(self.factors)) for factor in factors)
