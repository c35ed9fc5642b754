"""The systems of equations, which are built once for each pattern of masses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement

from flint import fmpz_mat

from loopcore.caches import cached
from loopcore.exact.modular import PRIME
from loopcore.exact.number import Exact
from loopcore.ibp.family import Family, Powers
from loopcore.solve.by_parts import _kernel
from loopcore.solve.by_parts.flow import Flow, Parameters, relations

_PRODUCT_BYTES = 20
_FEW_SCALES = 4


def flow(family: Family, parameters: Parameters, outputs: tuple[Powers, ...], are_special: bool) -> Flow:
    """A pattern's system serves, unless one of its pivots vanishes at these masses or `are_special` rules it out."""
    own = parameters if are_special else _stand_in(family, parameters, outputs, True)
    return _flow(family, own, outputs, are_special)


def reduction(family: Family, parameters: Parameters, outputs: tuple[Powers, ...], are_special: bool) -> _kernel.System:
    return _reduction(family, parameters if are_special else _stand_in(family, parameters, outputs, False), outputs)


@cached(16384)
def _stand_in(family: Family, parameters: Parameters, outputs: tuple[Powers, ...], moves: bool) -> Parameters:
    """Those for which the system is built."""
    # A relation among few masses is in nearly every sector, so a generic system would seldom hold.
    are_few = len({*parameters.heavy, *parameters.light, parameters.s} - {0}) <= _FEW_SCALES
    for pattern_of in (_with_their_sums,) if are_few else (Parameters.generic, _with_their_sums):
        pattern = pattern_of(parameters)
        system = _flow(family, pattern, outputs, False).system if moves else _reduction(family, pattern, outputs)
        if system.holds_for(PRIME, *parameters.residues()):
            return pattern
    return parameters


def _with_their_sums(parameters: Parameters) -> Parameters:
    """Generic ones with the same zeros and equalities, and the same relations such as x + y = z. Pivots vanish on those."""
    generic = parameters.generic()
    *heavy, heavy_s = _related((*parameters.heavy, parameters.heavy_s), (*generic.heavy, generic.heavy_s))
    *light, s = _related((*parameters.light, parameters.s), (*generic.light, generic.s))
    return Parameters(tuple(heavy), tuple(light), s, heavy_s)


def _related(numbers: Sequence[Exact], labels: Sequence[Exact]) -> Sequence[Exact]:
    """The labels, changed so that sums of up to three of them agree where those of the numbers do."""
    label_of = {number: label for number, label in zip(numbers, labels, strict=True) if number}
    distinct = list(label_of)
    totals: dict[tuple[int, ...], Exact] = {(): Exact(0)}
    first_with: dict[Exact, tuple[int, ...]] = {Exact(0): ()}
    rows = []
    for count in (1, 2, 3):
        for places in combinations_with_replacement(range(len(distinct)), count):
            totals[places] = total = totals[places[:-1]] + distinct[places[-1]]
            if (other := first_with.setdefault(total, places)) != places:
                left, right = Counter(places), Counter(other)
                rows.append([left[i] - right[i] for i in range(len(distinct))])
    if not rows:
        return labels
    basis, free = fmpz_mat(rows).rref()[0].nullspace()
    weights = list(label_of.values())[:free]
    moved = {
        number: sum((weight * int(basis[i, j]) for j, weight in enumerate(weights)), Exact(0))
        for i, number in enumerate(distinct)
    }
    return [moved.get(number, number) for number in numbers]


def _bytes(system: _kernel.System) -> int:
    return _PRODUCT_BYTES * (1000 + sum(factor + sweep for _, _, factor, sweep in system.blocks))


@cached(4096, lambda flow: 4 * _bytes(flow.system))
def _flow(family: Family, parameters: Parameters, outputs: tuple[Powers, ...], is_thorough: bool) -> Flow:
    return Flow(family, parameters, outputs, is_thorough)


@cached(4096, _bytes)
def _reduction(family: Family, parameters: Parameters, outputs: tuple[Powers, ...]) -> _kernel.System:
    return _kernel.System(relations(family, parameters), outputs, None, ())
