"""Series that solve first-order equations among masters, also about a singular point."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from loopcore.algebra.terms import Product, Terms
from loopcore.exact.ratio import Field, Ratio

Unknown = tuple[int, Product]
"""The coefficient of a power of the variable in a master."""
Form = dict[Unknown, Ratio]


class Solution:
    """Each master is the sum of c_n x^(n + shift), from its `first` n in steps of `step`. One that has no first is 0.

    The `slopes` are the derivatives by x, which is the field's symbol `name`. Their equations give each c_n in terms of
    the few that they leave free.
    """

    def __init__(
        self,
        field: Field,
        name: str,
        slopes: Mapping[Product, Terms],
        first: Mapping[Product, int],
        shift: Ratio,
        step: int = 1,
    ) -> None:
        self._field, self._first, self._shift, self._step = field, first, shift, step
        self._rows = {master: cleared(field, slope, name) for master, slope in slopes.items() if master in first}
        self.pole = max((min(common) for common, _ in self._rows.values()), default=0)
        """The highest in the equations. Where there is one, later equations constrain earlier coefficients."""
        self._solved: dict[Unknown, Form] = {}
        self._reached = min(first.values(), default=0)

    def __getitem__(self, unknown: Unknown) -> Form:
        if unknown in self._solved:
            return self._solved[unknown]
        exists = unknown[1] in self._first and self.depth(unknown) >= 0 and not self.depth(unknown) % self._step
        return {unknown: self._field.one} if exists else {}

    def depth(self, unknown: Unknown) -> int:
        return unknown[0] - self._first[unknown[1]]

    def extend(self, end: int) -> None:
        """Uses the equations that hold the derivatives of the terms below x^end."""
        for n in range(self._reached, end):
            for master, (common, numerators) in self._rows.items():
                parts = [(self[n - 1 - k, key], c) for key, top in numerators.items() for k, c in top.items()]
                parts += [
                    (form, c * (-self._shift + (k - n))) for k, c in common.items() if (form := self[n - k, master])
                ]
                self._impose(combine(self._field, parts))
        self._reached = max(end, self._reached)

    def _impose(self, zero: Form) -> None:
        if zero:
            field, pivot = self._field, max(zero, key=lambda unknown: (self.depth(unknown), unknown))
            weight = -(zero.pop(pivot) ** -1)
            value = combine(field, [(zero, weight)])
            for unknown, form in self._solved.items():
                if (c := form.pop(pivot, None)) is not None:
                    self._solved[unknown] = combine(field, [(form, field.one), (value, c)])
            self._solved[pivot] = value


def equations(masters: Iterable[Product], slope: Callable[[Product], Terms]) -> dict[Product, Terms]:
    """The slopes of these masters, and of all that those hold."""
    pending, slopes = list(masters), {}
    for master in pending:
        if master not in slopes:
            slopes[master] = slope(master)
            pending += slopes[master]
    return slopes


def combine(field: Field, parts: Iterable[tuple[Form, Ratio]]) -> Form:
    pairs = defaultdict(list)
    for form, weight in parts:
        for unknown, c in form.items():
            pairs[unknown].append((c, weight))
    return field.dots(pairs)


def cleared(field: Field, terms: Terms, name: str) -> tuple[dict[int, Ratio], dict[Product, dict[int, Ratio]]]:
    """A common denominator and the numerators over it, each by the powers of a symbol."""
    index = field.names.index(name)
    powers: dict[int, int] = {}
    for number, power in (factor for c in terms.values() for factor in c.bottom):
        if field.factors[number].degrees()[index]:
            powers[number] = max(power, powers.get(number, 0))
    common = Ratio(field, Ratio(field, field.one.top, tuple(powers.items())).denominator)
    return common.by_power(name), {master: (c * common).by_power(name) for master, c in terms.items()}
