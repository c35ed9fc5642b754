"""High derivatives of a vacuum diagram by the mass of one line, in masters.

That line gets a mass x + delta of its own. The masters' first-order equations in delta then give their Taylor
series by a recurrence, at a cost that grows far more slowly than that of reducing many primes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from math import factorial

from loopcore.algebra.point import Point
from loopcore.algebra.reduction.reducer import Reducer
from loopcore.algebra.series.frobenius import Form, Solution, cleared, combine, equations
from loopcore.algebra.series.origin import at_origin
from loopcore.algebra.terms import Factor, Product, Terms, Total
from loopcore.topology.formula import Atom

MOVED = "#moved"
_DELTA = "s"
"""No vacuum integral depends on this symbol of the field, so it is free to stand for delta."""


class MovedLine:
    """Reductions at a point whose last mass is the moved one. `names` are those of its masses."""

    def __init__(self, point: Point, names: Sequence[str]) -> None:
        self.reducer, self.field, self.names = Reducer(point), point.field, [*names, MOVED]

    def origin(self, atom: Atom, line: int | None) -> Terms:
        """The integral at s = 0, with the moved mass and no primes on this line."""
        masses, primes = list(map(self.names.index, atom.arguments)), list(atom.primes)
        if line is not None:
            masses[line], primes[line] = self.names.index(MOVED), 0
        return self.reducer.reduce(at_origin(self.reducer.point, Factor.of(atom.name, masses, primes)))

    def coefficient(self, master: Product, order: int, mass: str) -> Terms:
        """That of delta^order in a master, with x = `mass`. Only one line has the moved mass."""
        moved, target = self.names.index(MOVED), self.names.index(mass)
        if order and not any(moved in factor.masses for factor in master):
            return {}
        factors = [
            Factor.of(
                factor.name,
                (target if m == moved else m for m in factor.masses),
                (n + order * (m == moved) for m, n in zip(factor.masses, factor.primes, strict=True)),
            )
            for factor in master
        ]
        return self.reducer.reduce({tuple(sorted(factors)): self.field.number(factorial(order)) ** -1})

    def slopes(self, masters: Iterable[Product]) -> dict[Product, Terms]:
        return equations(masters, lambda master: self.coefficient(master, 1, MOVED))


def reduced_derivatives(atom: Atom, line: int, count: int, point: Point, names: Sequence[str]) -> list[Terms]:
    """The first `count` derivatives of the integral at s = 0 by the mass of a line, from the 0th."""
    field, mass = point.field, atom.arguments[line]
    shifted = point.masses[names.index(mass)] + field.symbol(_DELTA)
    moved = MovedLine(Point(field, [*point.masses, shifted], field.zero), names)
    origin = moved.origin(atom, line)
    common, numerators = cleared(field, origin, _DELTA)
    pole = min(common)  # where masses coincide, single terms have poles, which cancel
    slopes = moved.slopes(origin)
    masters = Solution(field, _DELTA, slopes, dict.fromkeys(slopes, 0), field.zero)
    masters.extend(count + pole + 2 * masters.pole)
    series: list[Form] = []
    for n in range(count):
        parts = [(masters[n + pole - k, key], c) for key, top in numerators.items() for k, c in top.items()]
        parts += [(series[n + pole - k], -c) for k, c in common.items() if pole < k <= n + pole]
        series.append(combine(field, [(combine(field, parts), common[pole] ** -1)]))
    given = cache(moved.coefficient)
    derivatives = []
    for n, form in enumerate(series):
        total = Total(field)
        for (order, master), c in form.items():
            total.add(given(master, order, mass), c * factorial(n))
        derivatives.append(total.terms())
    return derivatives
