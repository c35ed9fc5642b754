"""High derivatives of a vacuum diagram by the mass of one line, in masters.

That line gets a mass x + delta of its own. The masters' first-order equations in delta then give their Taylor
series by a recurrence, at a cost that grows far more slowly than that of reducing many primes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from math import factorial

from flint import fmpq

from loopcore.algebra.point import Point
from loopcore.algebra.reduction.reducer import Reducer
from loopcore.algebra.series.origin import at_origin
from loopcore.algebra.terms import Factor, Product, Terms, Total
from loopcore.exact.ratio import Field, Ratio
from loopcore.topology.formula import Atom

MOVED = "#moved"
_DELTA = "s"
"""No vacuum integral depends on this symbol of the field, so it is free to stand for delta."""

_Unknown = tuple[int, Product]
"""The coefficient of a power of delta in a master."""
_Form = dict[_Unknown, Ratio]


class MovedLine:
    """Reductions at a point whose last mass is the moved one. `names` are those of its masses."""

    def __init__(self, point: Point, names: Sequence[str]) -> None:
        self.reducer, self.field, self.names = Reducer(point), point.field, [*names, MOVED]

    def origin(self, atom: Atom, line: int | None) -> Terms:
        """The integral at s = 0, with the moved mass and no primes on this line."""
        if line is not None:
            atom = atom._replace(
                arguments=(*atom.arguments[:line], MOVED, *atom.arguments[line + 1 :]),
                primes=(*atom.primes[:line], 0, *atom.primes[line + 1 :]),
            )
        return self.reducer.reduce(self.reducer.point.read(at_origin(atom), self.names))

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
        """The derivative by the moved mass of these masters, and of all that their derivatives hold."""
        pending, slopes = list(masters), {}
        for master in pending:
            if master not in slopes:
                slopes[master] = self.coefficient(master, 1, MOVED)
                pending += slopes[master]
        return slopes


def reduced_derivatives(atom: Atom, line: int, count: int, point: Point, names: Sequence[str]) -> list[Terms]:
    """The first `count` derivatives of the integral at s = 0 by the mass of a line, from the 0th."""
    field, mass = point.field, atom.arguments[line]
    shifted = point.masses[names.index(mass)] + field.symbol(_DELTA)
    moved = MovedLine(Point(field, [*point.masses, shifted], field.zero), names)
    origin = moved.origin(atom, line)
    common, numerators = _cleared(field, origin)
    pole = min(common)  # where masses coincide, single terms have poles, which cancel
    masters = _Series(field, moved.slopes(origin), count + pole)
    series: list[_Form] = []
    for n in range(count):
        parts = [(masters[n + pole - k, key], c) for key, top in numerators.items() for k, c in top.items()]
        parts += [(series[n + pole - k], -c) for k, c in common.items() if pole < k <= n + pole]
        series.append(_combine(field, [(_combine(field, parts), common[pole] ** -1)]))
    given = cache(moved.coefficient)
    derivatives = []
    for n, form in enumerate(series):
        total = Total(field)
        for (order, master), c in form.items():
            total.add(given(master, order, mass), c * factorial(n))
        derivatives.append(total.terms())
    return derivatives


class _Series:
    """The masters' Taylor coefficients below the order `size`, in terms of the few that their equations leave free."""

    def __init__(self, field: Field, slopes: Mapping[Product, Terms], size: int) -> None:
        self.field = field
        self.solved: dict[_Unknown, _Form] = {}
        rows = {master: _cleared(field, slope) for master, slope in slopes.items()}
        # At a singular point, later equations constrain earlier orders.
        for n in range(size - 1 + 2 * max((min(common) for common, _ in rows.values()), default=0)):
            for master, (common, numerators) in rows.items():
                parts = [(self[n - k, key], c) for key, top in numerators.items() for k, c in top.items()]
                parts += [(self[n + 1 - k, master], c * (k - n - 1)) for k, c in common.items()]
                self._impose(_combine(field, parts))

    def __getitem__(self, unknown: _Unknown) -> _Form:
        return self.solved.get(unknown, {unknown: self.field.one} if unknown[0] >= 0 else {})

    def _impose(self, zero: _Form) -> None:
        if zero:
            pivot = max(zero)
            weight = -(zero.pop(pivot) ** -1)
            value = _combine(self.field, [(zero, weight)])
            for unknown, form in self.solved.items():
                if (c := form.pop(pivot, None)) is not None:
                    self.solved[unknown] = _combine(self.field, [(form, self.field.one), (value, c)])
            self.solved[pivot] = value


def _combine(field: Field, parts: Iterable[tuple[_Form, Ratio]]) -> _Form:
    pairs = defaultdict(list)
    for form, weight in parts:
        for unknown, c in form.items():
            pairs[unknown].append((c, weight))
    return {unknown: total for unknown, products in pairs.items() if (total := field.dot(products))}


def _cleared(field: Field, terms: Terms) -> tuple[dict[int, Ratio], dict[Product, dict[int, Ratio]]]:
    """A common denominator and the numerators over it, each by powers of delta."""
    delta = field.names.index(_DELTA)
    powers: dict[int, int] = {}
    for number, power in (factor for c in terms.values() for factor in c.bottom):
        if field.factors[number].degrees()[delta]:
            powers[number] = max(power, powers.get(number, 0))
    common = field.one
    for number, power in powers.items():
        common *= Ratio(field, field.factors[number] ** power)

    def by_power(ratio: Ratio) -> dict[int, Ratio]:
        layers: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for exponents, c in ratio.top.terms():
            layers[int(exponents[delta])][(*exponents[:delta], 0, *exponents[delta + 1 :])] = c
        return {k: field.cancelled(field.ring.from_dict(layer), dict(ratio.bottom)) for k, layer in layers.items()}

    return by_power(common), {master: by_power(c * common) for master, c in terms.items()}
