"""Rational functions on FLINT. Denominators stay factored, so no sum needs a polynomial gcd."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import comb, prod
from random import Random
from threading import Lock
from typing import TypeVar

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from loopcore.errors import InputError
from loopcore.exact.modular import IMAGINARY_RESIDUE, PRIME
from loopcore.exact.number import Exact
from loopcore.exact.series import quotient

IMAGINARY = "I"
MAX_TERMS = 100_000
MAX_DEGREE = 2_000
MAX_BITS = 200_000_000
"""Of one polynomial, in all."""
_FEW_TERMS = 32  # a shorter polynomial is not worth measuring

Denominator = tuple[tuple[int, int], ...]
"""The numbers of irreducible factors, in order, with their powers."""
_Key = TypeVar("_Key")


class TooManyTerms(InputError):
    """A polynomial has more than `MAX_TERMS`."""


class Field:
    """Rational functions of the named symbols, over the Gaussian rationals if `IMAGINARY` is among them."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.ring = fmpq_mpoly_ctx.get(("t", len(names)), "lex")
        self.factors: list[fmpq_mpoly] = []
        self._numbers: dict[str, int] = {}
        self._numbering = Lock()
        self.zero, self.one = (Ratio(self, self.ring.constant(n)) for n in (0, 1))
        self.imaginary = self.symbol(IMAGINARY).top if IMAGINARY in names else None
        self._sample = [fmpq(self._sampled(name)) for name in names]

    @staticmethod
    def _sampled(name: str) -> int:
        return IMAGINARY_RESIDUE if name == IMAGINARY else Random(name).randrange(PRIME)

    def number(self, value: int | Fraction | Exact) -> Ratio:
        if isinstance(value, Exact):
            real = self.number(value.re)
            return real if value.is_real else real + self.number(value.im) * self.symbol(IMAGINARY)
        return self.one if value == 1 else Ratio(self, self.ring.constant(fmpq(*value.as_integer_ratio())))

    def symbol(self, name: str) -> Ratio:
        return Ratio(self, self.ring.gen(self.names.index(name)))

    def dot(self, pairs: Iterable[tuple[Ratio, Ratio]]) -> Ratio:
        """The sum of the products, cancelled once at the end."""
        groups: dict[Denominator, fmpq_mpoly] = {}
        for first, second in pairs:
            bottom = _product(first.bottom, second.bottom)
            top = first.top if second is self.one else second.top if first is self.one else first.top * second.top
            groups[bottom] = groups[bottom] + top if bottom in groups else top
        if len(groups) == 1:
            return self.cancelled(groups[bottom], dict(bottom))
        total = self.zero.top
        common: dict[int, int] = {}
        for bottom in sorted(groups, key=lambda bottom: sum(power for _, power in bottom)):
            top, powers = groups[bottom], dict(bottom)
            for number in common.keys() | powers.keys():
                excess = powers.get(number, 0) - common.get(number, 0)
                if excess > 0:
                    total, common[number] = total * self.factors[number] ** excess, powers[number]
                elif excess < 0:
                    top = top * self.factors[number] ** -excess
            total = total + top
        return self.cancelled(total, common)

    def dots(self, pairs: Mapping[_Key, Iterable[tuple[Ratio, Ratio]]]) -> dict[_Key, Ratio]:
        """The `dot` for each key, where it is not zero."""
        return {key: total for key, own in pairs.items() if (total := self.dot(own))}

    def cancelled(self, top: fmpq_mpoly, bottom: Mapping[int, int]) -> Ratio:
        if self.imaginary is not None:
            top = top % (self.imaginary**2 + 1)
        if top.is_zero():
            return self.zero
        left = []
        for number, power in sorted(bottom.items()):
            try:
                while power:
                    top = top / self.factors[number]
                    power -= 1
            except DomainError:
                left.append((number, power))
        if len(top) > _FEW_TERMS:
            _check_size(top)
        return Ratio(self, top, tuple(left))

    def reciprocal(self, polynomial: fmpq_mpoly) -> Ratio:
        if polynomial.is_zero():
            raise InputError("division by zero")
        top = self.one.top
        if self.imaginary is not None and polynomial.degrees()[index := self.names.index(IMAGINARY)]:
            top = polynomial - 2 * self.imaginary * polynomial.derivative(index)  # denominators stay real
            polynomial = polynomial * top % (self.imaginary**2 + 1)
        content, factors = polynomial.factor()
        bottom = {}
        for factor, power in factors:
            with self._numbering:
                number = self._numbers.setdefault(str(factor), len(self.factors))
                if number == len(self.factors):
                    self.factors.append(factor)
            bottom[number] = power
        return self.cancelled(top / content, bottom)

    def residue(self, polynomial: fmpq_mpoly) -> int:
        value = polynomial(*self._sample)
        return int(value.p % PRIME) * pow(int(value.q), -1, PRIME) % PRIME


def _check_size(polynomial: fmpq_mpoly, power: int = 1) -> None:
    """Refuses a polynomial, or a power of it that is yet to be worked out, that is too large."""
    if len(polynomial) > MAX_TERMS:
        raise TooManyTerms(
            f"a coefficient would have more than {MAX_TERMS:,} terms: give numbers to more masses, or use fewer primes"
        )
    degree, terms = power * polynomial.total_degree(), len(polynomial)
    if power > 1 and terms:  # as many as the products of its terms, or as the monomials up to its degrees
        terms = min(comb(terms + power - 1, power), prod(power * int(n) + 1 for n in polynomial.degrees()))
    ends = (polynomial.coefficient(i).height_bits() for i in {0, len(polynomial) - 1} if terms)
    if degree > MAX_DEGREE or terms * power * max(ends, default=0) > MAX_BITS:
        raise InputError(
            f"a coefficient is too large: its degree may be at most {MAX_DEGREE:,}, with some million digits"
        )


def _product(first: Denominator, second: Denominator) -> Denominator:
    if not (first and second):
        return first or second
    powers = dict(first)
    for number, power in second:
        powers[number] = powers.get(number, 0) + power
    return tuple(sorted(powers.items()))


class Ratio:
    """A rational function in lowest terms."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: Field, top: fmpq_mpoly, bottom: Denominator = ()) -> None:
        self.field, self.top, self.bottom = field, top, bottom

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> Ratio:
        return Ratio(self.field, -self.top, self.bottom)

    def __add__(self, other: Ratio | int) -> Ratio:
        one = self.field.one
        return self.field.dot([(self, one), (self.field.number(other) if isinstance(other, int) else other, one)])

    def __sub__(self, other: Ratio | int) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio | int) -> Ratio:
        if isinstance(other, int):
            return Ratio(self.field, self.top * other, self.bottom) if other else self.field.zero
        return other if self is self.field.one else self.field.dot([(self, other)])

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * other**-1

    def __pow__(self, power: int) -> Ratio:
        field, base = self.field, self
        if power < 0:
            base = field.reciprocal(self.top) * Ratio(field, self.denominator)
        if abs(power) > 1:
            for polynomial in (base.top, base.denominator):
                _check_size(polynomial, abs(power))
        result = base if power else field.one
        for bit in f"{abs(power):b}"[1:]:
            result = result * result * base if bit == "1" else result * result
        return result

    @property
    def denominator(self) -> fmpq_mpoly:
        """Multiplied out."""
        return prod((self.field.factors[number] ** power for number, power in self.bottom), start=self.field.one.top)

    def __repr__(self) -> str:
        return f"({self.top})" + "".join(f"/({self.field.factors[number]})^{power}" for number, power in self.bottom)

    def residue(self) -> int:
        """The value modulo `PRIME` at a fixed random point."""
        field = self.field
        value = field.residue(self.top)
        for number, power in self.bottom:
            value = value * pow(field.residue(field.factors[number]), -power, PRIME) % PRIME
        return value

    def derivative(self, name: str) -> Ratio:
        field, index = self.field, self.field.names.index(name)
        pairs = [(Ratio(field, self.top.derivative(index), self.bottom), field.one)]
        for number, power in self.bottom:
            pairs.append((self, Ratio(field, -power * field.factors[number].derivative(index), ((number, 1),))))
        return field.dot(pairs)

    def pole(self, name: str) -> int:
        """The order of the pole where this symbol vanishes, or 0."""
        symbol = self.field.symbol(name).top
        return next((power for number, power in self.bottom if self.field.factors[number] == symbol), 0)

    def valuation(self, name: str) -> int:
        """The lowest power of this symbol in its expansion."""
        index = self.field.names.index(name)
        return int(self.top.term_content().degrees()[index]) - self.pole(name) if self else 0

    def by_power(self, name: str) -> dict[int, Ratio]:
        """The coefficients of a symbol that is not in the denominator."""
        field, index = self.field, self.field.names.index(name)
        rest, found, power = self.top, {}, 0
        while not rest.is_zero():
            if not (layer := rest.subs({index: 0})).is_zero():
                found[power] = field.cancelled(layer, dict(self.bottom))
            rest, power = (rest - layer) / field.ring.gen(index), power + 1
        return found

    def laurent(self, name: str, last: int) -> dict[int, Ratio]:
        """Its expansion in one symbol, through this power."""
        field, index = self.field, self.field.names.index(name)
        first = self.valuation(name)
        if not self or first > last:
            return {}
        moving = tuple(item for item in self.bottom if field.factors[item[0]].degrees()[index])
        top = Ratio(field, self.top, tuple(item for item in self.bottom if item not in moving)).by_power(name)
        bottom = Ratio(field, Ratio(field, field.one.top, moving).denominator).by_power(name)
        above, below = ([part.get(n, field.zero) for n in range(min(part), max(part) + 1)] for part in (top, bottom))
        count = last - first + 1 if len(below) > 1 else min(last - first + 1, len(above))
        inverse = below[0] ** -1
        found = quotient(above, below, count, lambda rest, _: rest * inverse)
        return {power: c for power, c in enumerate(found, first) if c}

    def coefficients(self, name: str, count: int) -> list[Exact]:
        """The first terms of its expansion, from the power `valuation`. It must depend on this symbol alone."""
        index, pole = self.field.names.index(name), self.pole(name)

        def parts(polynomial: fmpq_mpoly, first: int) -> list[list[fmpq]]:
            """The real and the imaginary coefficients from this power."""
            found = [[fmpq(0)] * count, [fmpq(0)] * count]
            for powers, c in polynomial.terms():
                if powers[index] - first < count:
                    found[sum(powers) - powers[index]][powers[index] - first] = c
            return found

        bottom = parts(self.denominator, pole)[0]
        real, imaginary = (quotient(top, bottom, count) for top in parts(self.top, self.valuation(name) + pole))
        return [Exact(*(Fraction(int(c.p), int(c.q)) for c in pair)) for pair in zip(real, imaginary, strict=True)]

    def at(self, values: Mapping[str, int]) -> Ratio:
        """With whole numbers for some symbols."""
        field = self.field
        given: dict[str | int, int] = {field.names.index(name): value for name, value in values.items()}
        result = Ratio(field, self.top.subs(given))
        below = field.one
        for number, power in self.bottom:
            factor = field.factors[number]
            value = factor.subs(given)
            below *= (
                Ratio(field, field.one.top, ((number, power),)) if value == factor else Ratio(field, value) ** -power
            )
        return result * below
