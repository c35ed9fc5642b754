"""Finds the integrals of a sum that stored rules cannot reduce, and writes them in named ones."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from loopcore.algebra.numerators.basis import declared_masters, named, pieces
from loopcore.algebra.numerators.expansion import Key, Members, Weights, expanded
from loopcore.algebra.numerators.outline import from_named, is_loop
from loopcore.algebra.numerators.units import Units
from loopcore.algebra.point import Point, product_of
from loopcore.algebra.terms import Factor, Product, Terms, Total
from loopcore.errors import InputError
from loopcore.exact.ratio import Ratio
from loopcore.ibp.family import Powers
from loopcore.ibp.placement import Home
from loopcore.ibp.spans import massive, sector_of, subsets
from loopcore.topology.contract import Topology
from loopcore.topology.registry import topology

MAX_LOOPS_WITH_SYMBOLS = 2
MAX_MASS_SCALES = 2
MAX_LINES_WITH_S = 5
"""With more lines, the extra powers are limited wherever a ratio of s and the masses is a symbol."""


class _Allowance(NamedTuple):
    powers: int
    with_products: int
    """The extra powers and the scalar products in all."""


_TWO_VALUES = _Allowance(6, 10)
"""Where s and the masses have two values besides zero."""
_ALLOWANCES = {
    (1, False): _Allowance(2, 8),
    (1, True): _Allowance(2, 2),
    (2, False): _Allowance(2, 4),
    (2, True): _Allowance(1, 1),
}
"""By the number of such ratios, and whether there are eight lines."""


class Naming:
    """What it returns has stored rules, or is a master. It remembers those masters."""

    def __init__(self, point: Point) -> None:
        self.point, self.field = point, point.field
        self._masters: set[Factor] = set()
        self._sectors: dict[tuple[Home, int], None] = {}

    def takes(self, factor: Factor) -> bool:
        """At s = 0 the stored rules are not complete: every integral is a sum of vacuum ones."""
        if is_loop(factor):
            return True
        owner = topology(factor.name)
        return _lacks_rules(owner) or bool(owner.propagators and owner.cuts and not self.point.s)

    def reduce(self, terms: Terms) -> Terms:
        while any(map(self._head, terms)):
            total = Total(self.field)
            loops: dict[Factor, Total] = defaultdict(lambda: Total(self.field))
            for product, c in terms.items():
                if (head := self._head(product)) is None:
                    total.add({product: c})
                    continue
                loop, number = (head, 1) if is_loop(head) else from_named(head)
                position = product.index(head)
                loops[loop].add({product[:position] + product[position + 1 :]: c * number})
            weights: dict[Factor, Weights] = {loop: own.terms() for loop, own in loops.items()}
            for others, own in self.of_members(expanded(self.point, weights)).items():
                total.add(own, times=others)
            terms = total.terms()
        return terms

    def of_members(self, families: Mapping[Home, Mapping[Key, Members]]) -> dict[Key, Terms]:
        """Several sums of members, in named integrals. Those of one family share their work."""
        totals: dict[Key, Total] = defaultdict(lambda: Total(self.field))
        # All are sorted out before any is solved, so that a refusal comes at once.
        jobs = [self._job(home, sums, totals) for home, sums in families.items()]
        for home, sums, units in jobs:
            if any(sums.values()):
                from loopcore.algebra.numerators.replay import reduced

                for key, powers, c in reduced(self.point, home, sums, units):
                    self._masters.update(self._add(totals[key], home, powers, c))
        return {key: total.terms() for key, total in totals.items()}

    def diagrams(self) -> list[Factor]:
        """The named integrals, without primes, that some lines of those met so far make. The smallest come first."""
        found = {
            factor
            for (family, masses), sector in self._sectors
            for lines in subsets(sector)
            if family.spans.has_scale(lines, massive(masses))
            for factor in product_of(pieces(family.lines, lines), masses, [0] * len(masses))
        }
        return sorted(found, key=lambda factor: (len(factor.masses), factor))

    def _is_master(self, factor: Factor) -> bool:
        if factor in self._masters or is_loop(factor) or not self.point.s:
            return factor in self._masters
        is_generic = len({*factor.masses}) == len(factor.masses) and all(map(self.point.free_symbol, factor.masses))
        return is_generic and factor in declared_masters(factor.plain)

    def _head(self, product: Product) -> Factor | None:
        waiting = (factor for factor in product if self.takes(factor) and not self._is_master(factor))
        return max(waiting, key=lambda factor: len(factor.masses), default=None)

    def _add(self, total: Total, home: Home, powers: Powers, c: Ratio) -> Product:
        product, divisor = named(home.family.lines, home.masses, powers)
        total.add({product: c}, self.field.number(Fraction(1, divisor)))
        return product

    def _job(
        self, home: Home, sums: Mapping[Key, Members], totals: Mapping[Key, Total]
    ) -> tuple[Home, dict[Key, Members], Units | None]:
        """What is left for the kernel, once all that the stored rules do better is in the totals."""
        units = Units.of(self.point, home)
        if units and units.mass_scales > (MAX_MASS_SCALES if home.family.loops > MAX_LOOPS_WITH_SYMBOLS else 1):
            units = None  # through two loops, exact ratios serve for any masses
        with_mass = massive(home.masses)
        left: dict[Key, Members] = defaultdict(dict)
        for key, members in sums.items():
            for powers, c in members.items():
                if not home.family.spans.has_scale(sector := sector_of(powers), with_mass):
                    continue
                self._sectors[home, sector] = None
                owners = [topology(name) for name, _ in pieces(home.family.lines, sector)]
                obstacle = _obstacle(home, owners, powers, units)
                if min(powers) >= 0 and not any(map(_lacks_rules, owners)) and (obstacle or not units):
                    self._add(totals[key], home, powers, c)
                elif obstacle:
                    raise InputError(obstacle)
                else:
                    left[key][powers] = c
        return home, left, units


def _lacks_rules(owner: Topology) -> bool:
    return owner.by_parts and owner.rules is None


def _obstacle(home: Home, owners: list[Topology], powers: Powers, units: Units | None) -> str | None:
    """Why the kernel is not asked to reduce this member."""
    if units is None and home.family.loops > MAX_LOOPS_WITH_SYMBOLS:
        subject = next((owner.name for owner in owners if _lacks_rules(owner)), "a numerator of three loops")
        return f"{subject} reduces only where the masses are numbers, or multiples of up to two symbols: give `masses`"
    large = next((owner for owner in owners if owner.cuts and len(owner.arguments) > MAX_LINES_WITH_S), None)
    if large is None or units is None or len(units.scales) == 1:
        return None
    values = {tuple(value.items()) for value in (*units.masses, units.s) if value}
    most = _TWO_VALUES if len(values) == 2 else _ALLOWANCES[len(units.scales) - 1, len(large.arguments) == 8]
    extra = sum(power - 1 for power in powers if power > 0)
    if extra > most.powers or extra - sum(power for power in powers if power < 0) > most.with_products:
        return (
            f"at these masses, {large.name} may have {most.powers} extra powers, and {most.with_products} with its "
            "scalar products: give `s` to `reduce`, or numbers to the masses, or lower the order of a series"
        )
    return None
