"""Reduces the members of one family. The kernel records the steps once, and they are replayed in one of two ways.

Where the masses and s have few scales, the coefficients depend on eps and the ratios of those alone, and come from their
values modulo primes. Otherwise the steps run on exact ratios.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from math import prod
from random import Random
from typing import Generic, NamedTuple

from loopcore.algebra.numerators.basis import candidates
from loopcore.algebra.numerators.expansion import Key, Members
from loopcore.algebra.numerators.reconstruction import Place, Polynomial, Prime, UnluckyPrime, reconstruct
from loopcore.algebra.numerators.units import MAX_SCALES, Exponents, Units
from loopcore.algebra.point import Point
from loopcore.errors import InputError
from loopcore.exact.modular import PRIME
from loopcore.exact.number import Exact
from loopcore.exact.ratio import Field, Ratio
from loopcore.ibp.family import Powers
from loopcore.ibp.placement import Home
from loopcore.solve.by_parts import _kernel
from loopcore.solve.by_parts.flow import Parameters, in_kernel_order, relations

Reduced = Iterator[tuple[Key, Powers, Ratio]]
"""The key of a sum, a member without a numerator, and its coefficient there."""

_ONE = Exact(1)


class _Column(NamedTuple, Generic[Key]):
    """A sum of members with polynomials in eps and the ratios for weights, and its factor in each sum that has it."""

    weights: dict[Powers, Polynomial]
    uses: list[tuple[Key, Ratio]]


def reduced(point: Point, home: Home, sums: Mapping[Key, Members], units: Units | None) -> Reduced[Key]:
    members = list(dict.fromkeys(powers for own in sums.values() for powers in own))
    stand_ins = [Exact(value.residue()) for value in (point.s, *(point.masses[mass] for mass in home.masses))]
    random = Random(0)
    try:
        replay = _kernel.Replay(
            relations(home.family, Parameters.fixed(stand_ins[1:], stand_ins[0]), is_symmetric=False),
            members,
            [random.randrange(PRIME) for _ in members],
            partial(candidates, *home),
            units is None,
        )
    except _kernel.TooLarge as error:
        raise InputError(f"this integral is beyond loopcore's limits: {error}") from None
    if not replay.basis:
        return iter(())
    return _modular(point.field, replay, members, sums, units) if units else _exact(point, home, replay, members, sums)


def _exact(
    point: Point, home: Home, replay: _kernel.Replay, members: list[Powers], sums: Mapping[Key, Members]
) -> Reduced[Key]:
    field = point.field
    integers, steps, outputs = replay.program()
    masses = [point.masses[mass] for mass in home.masses]
    parameters = in_kernel_order(field.zero, masses, (point.s, -point.eps + 2, field.one))
    for key, weights in sums.items():
        slots = dict(enumerate([field.zero, *parameters, *(weights.get(powers, field.zero) for powers in members)]))
        slots |= {slot: field.number(number) for number, slot in integers.items()}
        for destination, inverts, pairs in steps:
            total = field.dot((slots[left], slots[right]) for left, right in pairs)
            slots[destination] = -(total**-1) if inverts else total
        yield from ((key, tuple(powers), slots[slot]) for powers, slot in zip(replay.basis, outputs, strict=True))


def _modular(
    field: Field, replay: _kernel.Replay, members: list[Powers], sums: Mapping[Key, Members], units: Units
) -> Reduced[Key]:
    columns = [column for key, weights in sums.items() for column in _columns(field, key, weights, units)]
    one, eps = (0, 0, 0), (1, 0, 0)
    if len(columns) > len(members):  # then each member alone is less work
        columns = [
            _Column(
                {powers: {one: _ONE}},
                [(key, own[powers] * units.power(-sum(powers))) for key, own in sums.items() if powers in own],
            )
            for powers in members
        ]
    nothing: Polynomial = {}
    others: tuple[Polynomial, Polynomial, Polynomial] = (units.s, {one: Exact(2), eps: -_ONE}, {one: _ONE})
    parameters = in_kernel_order(nothing, units.masses, others)

    def sample(prime: Prime, places: Sequence[Place]) -> list[list[int]]:
        rows: dict[Place, list[int]] = {place: [] for place in places}
        # The kernel takes polynomials in two variables, so the one with the fewest values is put in here.
        full = {place: (*place, 1)[:MAX_SCALES] for place in places}
        fixed, first, second = sorted(range(MAX_SCALES), key=lambda axis: len({own[axis] for own in full.values()}))
        planes = defaultdict(list)
        for place, own in full.items():
            planes[own[fixed]].append(place)
        for column in columns:
            inputs: list[Polynomial] = [*parameters, *(column.weights.get(powers, nothing) for powers in members)]
            residues = [[(prime.residue(c), powers) for powers, c in one.items()] for one in inputs]
            for value, plane in planes.items():
                terms = [
                    [(c * value ** n[fixed] % prime.value, n[first], n[second]) for c, n in one] for one in residues
                ]
                points = [(full[place][first], full[place][second]) for place in plane]
                if not (values := replay.modulo(prime.value, terms, points)):
                    raise UnluckyPrime
                for place, row in zip(plane, values, strict=True):
                    rows[place] += row
        return [rows[place] for place in places]

    is_complex = not all(c.is_real for value in (*units.masses, units.s) for c in value.values())
    bottom, tops = reconstruct(sample, len(units.scales) - 1, is_complex)
    degree = max(sum(powers[1:]) for polynomial in (bottom, *tops) for powers in polynomial)
    inverse, basis = units.ratio(bottom, degree) ** -1, replay.basis
    for i, top in enumerate(tops):
        if top:
            powers = tuple(basis[i % len(basis)])
            coefficient = units.ratio(top, degree) * (inverse * units.power(sum(powers)))
            yield from ((key, powers, coefficient * c) for key, c in columns[i // len(basis)].uses)


def _columns(field: Field, key: Key, weights: Members, units: Units) -> Iterator[_Column[Key]]:
    """One for each product of the other symbols, once the weights have one denominator."""
    bottom: dict[int, int] = {}
    for number, power in {item for weight in weights.values() for item in weight.bottom}:
        bottom[number] = max(power, bottom.get(number, 0))
    inverse = Ratio(field, field.one.top, tuple(sorted(bottom.items())))
    common = Ratio(field, inverse.denominator)
    found: dict[Exponents, dict[Powers, dict[tuple[int, ...], Exact]]] = defaultdict(lambda: defaultdict(dict))
    for powers, weight in weights.items():
        for monomial, c in (weight * common).top.terms():
            own, rest = units.split(tuple(map(int, monomial)), -sum(powers))
            found[rest][powers][own] = Exact(Fraction(int(c.p), int(c.q)))
    for rest, polynomials in found.items():
        symbols = (field.symbol(name) ** n for name, n in zip(field.names, rest, strict=True) if n)
        yield _Column(dict(polynomials), [(key, prod(symbols, start=inverse))])
