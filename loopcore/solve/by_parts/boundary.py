"""The leading terms of a flow at x = 0, as sums of products of simpler integrals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import mul
from typing import NamedTuple

from loopcore.caches import cached
from loopcore.errors import PrecisionError
from loopcore.exact.number import Exact
from loopcore.exact.offsets import STRAIGHT_BELOW
from loopcore.ibp.family import Family, Powers, family_of
from loopcore.ibp.scalars import ClosedForm, Diagram, Line, closed_form, factors
from loopcore.ibp.spans import members, subsets
from loopcore.ibp.symmetry import standard
from loopcore.solve.by_parts import plans
from loopcore.solve.by_parts._kernel import Number
from loopcore.solve.by_parts.flow import Flow, Parameters
from loopcore.solve.by_parts.integrals import UNIT_S, Integrals, Job, Scaled
from loopcore.solve.by_parts.lanes import Batch
from loopcore.solve.by_parts.regions import Factor, Gap


def in_gammas(form: ClosedForm, batch: Batch) -> Number:
    return batch.epsilons.gammas(form.numerator, form.denominator) * batch.power(form.mass, *form.power)


def scaling(loops: int, powers: int, s: Exact, sheet: int, batch: Batch) -> Number:
    """A massless integral with so many powers of its lines, over its value at s = -1."""
    factor = batch.power(-s, 2 * loops - powers, -loops)
    if (is_continued := sheet == 2 and s.im < 0 <= s.re) and not s.re:
        raise PrecisionError(STRAIGHT_BELOW)
    return factor * batch.power(UNIT_S, 0, -2 * loops) if is_continued else factor


class _Home(NamedTuple):
    """A diagram in whose family some of the factors are solved. Its masses are labels."""

    family: Family
    masses: tuple[Exact, ...]
    powers: tuple[Powers, ...]
    shares: list[tuple[list[int], int, list[Exact]]]
    """The places of a factor, which member holds it, and the masses of the tadpoles that it has beside it there."""


class Boundary:
    def __init__(self, flow: Flow, parameters: Parameters, sheet: int) -> None:
        self._terms, self._s, self._sheet = flow.leading, parameters.s or parameters.heavy_s, sheet
        labels, values = ((*one.heavy, *one.light, one.heavy_s) for one in (flow.labels, parameters))
        masses = dict(zip(labels, values, strict=True))
        self._ranked = dict(enumerate(sorted({*values, Exact(0)}, key=lambda mass: (bool(mass), mass.key))))
        ranks = {mass: Exact(rank) for rank, mass in self._ranked.items()}
        self._closed, homes = _sorted(tuple(flow.factors), tuple((label, ranks[m]) for label, m in masses.items()))
        self._simpler = [(home, self._job(home)) for home in homes]
        self._numbers = {
            place: one if isinstance(one, int) else Gap(masses[one.mass], one.other and masses[one.other], one.power)
            for one, place in flow.factors.items()
            if isinstance(one, int | Gap)
        }
        lost = {place: factor.cancellation for place, factor in self._numbers.items() if isinstance(factor, Gap)}
        sums = (sum(lost.get(place, 0) for place in term) for terms in flow.leading for term in terms)
        self.cancellation = max(sums) if any(lost.values()) else 0
        """The bits that cancel between partial fractions."""

    def values(self, batch: Batch, solve: Callable[[Job, Batch], list[list[list[Number]]]]) -> list[Number]:
        found = {place: _number(factor, batch) for place, factor in self._numbers.items()}
        for diagram, places in self._closed.items():
            found |= dict.fromkeys(places, self._in_closed_form(diagram, batch))
        tadpoles = {rank for home, _ in self._simpler for *_, own in home.shares for rank in own}
        inverses = {rank: batch.one / self._in_closed_form((Line((1, 0), rank, 1),), batch) for rank in tadpoles}
        for home, scaled in self._simpler:
            ((values,),), scales = solve(scaled.job, batch), scaled.factors(batch, batch.one)
            for places, member, beside in home.shares:
                value = reduce(mul, map(inverses.__getitem__, beside), values[member] * scales[member])
                found |= dict.fromkeys(places, value)
        return [
            batch.dot([found[term[0]] for term in terms], [_product(found, term[1:], batch.one) for term in terms])
            for terms in self._terms
        ]

    def _in_closed_form(self, diagram: Diagram, batch: Batch) -> Number:
        form = closed_form(diagram)
        assert form
        if _has_external(diagram):
            loops, powers = len(diagram[0].momentum) - 1, sum(line.power for line in diagram)
            return in_gammas(form, batch) * scaling(loops, powers, self._s, self._sheet, batch)
        return in_gammas(form._replace(mass=self._mass(form.mass)), batch)

    def _job(self, home: _Home) -> Scaled:
        integrals = Integrals(home.family, tuple(map(self._mass, home.masses)), home.powers)
        return Scaled.of(Job(integrals, (self._s,), self._sheet) if home.family.has_external else Job(integrals))

    def _mass(self, rank: Exact) -> Exact:
        return self._ranked[rank.key[0]]


@cached(4096, lambda _: 30_000)
def boundary(
    family: Family, parameters: Parameters, outputs: tuple[Powers, ...], sheet: int, are_special: bool
) -> Boundary:
    return Boundary(plans.flow(family, parameters, outputs, are_special), parameters, sheet)


@cached(4096, lambda _: 30_000)
def _sorted(
    given: tuple[Factor, ...], ranks: tuple[tuple[Exact, Exact], ...]
) -> tuple[dict[Diagram, list[int]], list[_Home]]:
    """The diagrams among these factors: the places of those with a closed form, and the homes of the others.

    Each mass is its rank, and each diagram is in standard form. So other flows come to the same jobs, and share them.
    """
    rank = dict(ranks)
    closed: dict[Diagram, list[int]] = {}
    rest: dict[Diagram, dict[Powers, list[int]]] = {}
    for place, factor in enumerate(given):
        if not isinstance(factor, int | Gap):
            own = tuple(Line(momentum, rank[mass], power) for momentum, mass, power in factor)
            if closed_form(own):
                closed.setdefault(own, []).append(place)
            else:
                lines, powers = _apart(standard(own))
                rest.setdefault(lines, {}).setdefault(powers, []).append(place)
    return closed, list(_homes(rest))


def _homes(diagrams: dict[Diagram, dict[Powers, list[int]]]) -> Iterator[_Home]:
    """The largest diagrams. Each takes all that it holds, so that its job does not depend on the others."""
    homeless = set(diagrams)
    for whole in sorted(diagrams, key=lambda lines: (-len(lines[0].momentum), -len(lines))):
        if whole not in homeless:
            continue
        family = family_of(tuple(line.momentum for line in whole), _has_external(whole))
        rows = {}
        for part, (positions, tadpoles) in _parts(whole).items():
            for powers, places in diagrams.get(part, {}).items():
                power_at = dict(zip(positions, powers, strict=True)) | dict.fromkeys(tadpoles, 1)
                row = family.padded([power_at.get(i, 0) for i in range(len(whole))])
                rows[row] = places if part in homeless else [], [whole[i].mass for i in tadpoles]
            homeless.discard(part)
        ordered = tuple(sorted(rows))
        shares = [(rows[row][0], member, rows[row][1]) for member, row in enumerate(ordered) if rows[row][0]]
        yield _Home(family, tuple(line.mass for line in whole), ordered, shares)


@cached(4096, lambda found: 1000 * len(found))
def _parts(whole: Diagram) -> dict[Diagram, tuple[Sequence[int], list[int]]]:
    """The diagrams that some of its lines make, times tadpoles: the positions of their lines, and of those."""
    numbered = [line._replace(power=i + 1) for i, line in enumerate(whole)]
    found: dict[Diagram, tuple[Sequence[int], list[int]]] = {}
    for sector in subsets((1 << len(whole)) - 1):
        *others, part = sorted(factors(tuple(numbered[i] for i in members(sector))) or [()], key=len)
        if len(part) > 1 and all(len(one) == 1 for one in others) and _has_external(part) == _has_external(whole):
            lines, numbers = _apart(standard(part))
            found.setdefault(lines, ([n - 1 for n in numbers], [line.power - 1 for (line,) in others]))
    return found


def _apart(diagram: Diagram) -> tuple[Diagram, Powers]:
    """Its lines, each with the power 1, and their powers."""
    return tuple(Line(momentum, mass, 1) for momentum, mass, _ in diagram), tuple(line.power for line in diagram)


def _number(factor: int | Gap, batch: Batch) -> Number:
    return (
        batch.number(factor) if isinstance(factor, int) else batch.power(factor.mass - factor.other, -factor.power, 0)
    )


def _product(values: dict[int, Number], places: Sequence[int], one: Number) -> Number:
    return reduce(mul, map(values.__getitem__, places)) if places else one


def _has_external(diagram: Diagram) -> bool:
    return any(line.momentum[-1] for line in diagram)
