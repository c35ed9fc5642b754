"""A flow's solution near x = 0, as one series for each branch."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from functools import partial
from math import ceil, inf
from typing import NamedTuple

from loopcore.exact.number import Exact
from loopcore.ibp.family import Powers
from loopcore.solve.by_parts import _kernel
from loopcore.solve.by_parts._kernel import LAST_TERMS, Number, width_for
from loopcore.solve.by_parts.chart import Chart
from loopcore.solve.by_parts.flow import Flow, Parameters
from loopcore.solve.by_parts.lanes import GUARD, Batch
from loopcore.solve.by_parts.local import Local
from loopcore.solve.by_parts.rounding import Losses, Sizes, available, in_longer_numbers, worst_error

BITS_PER_TERM = 3
_LOSS_PER_LINE = 4
"""In a self-energy, what the errors of the leading terms usually gain."""
_TRIAL_TERMS = 12
MOST_TRIES = 6


class Start(NamedTuple):
    series: Origin
    point: Exact
    masters: list[Number]


def start(
    flow: Flow,
    parameters: Parameters,
    batch: Batch,
    x: Exact,
    leading: Callable[[float], Sequence[Number]],
    losses: Losses,
) -> Start:
    """The series at the origin, x or a point before it, and the masters there.

    `leading` gives the flow's leading terms, to a number of bits.
    """
    search = _Search(partial(Origin, flow, parameters, batch), batch, leading, x, losses)
    usual = _LOSS_PER_LINE * len(flow.family.lines) * flow.family.has_external
    bits, lacked = search.measure_rounding(usual), inf
    foreseen = max(usual - batch.guard_for(usual), 0)  # the tolerance allows for this part of the usual loss
    for _ in range(MOST_TRIES):
        found, lacking = search.solve(bits)
        if lacking < foreseen + GUARD:
            search.remember()
            break
        # A singular point of the equations beside the centre takes more bits with each term.
        if lacking <= min(lacked, batch.bits) - GUARD:
            search.lengthen_numbers(bits, lacked := lacking)
        else:
            search.retreat()
            lacked = inf
    return found  # what it still lacks depends on x, so it differs between batches


class _Search:
    """For a centre, and a length of numbers, with which the series holds. It begins where the first batch ended."""

    def __init__(
        self,
        origin: Callable[..., Origin],
        batch: Batch,
        leading: Callable[[float], Sequence[Number]],
        x: Exact,
        losses: Losses,
    ) -> None:
        self._origin, self._batch, self._leading_to, self._losses = origin, batch, leading, losses
        self._more_bits, self._retreats, self._leading_bits = losses.at_origin
        self._x, self._useful_bits = x / 2**self._retreats, self._more_bits
        self._leading = leading(self._leading_bits) if self._leading_bits else ()

    def remember(self) -> None:
        self._losses.at_origin = self._more_bits, self._retreats, self._leading_bits

    def measure_rounding(self, usual: float) -> float:
        """The bits that numbers need. The leading terms get theirs, which are seldom as many."""
        batch, is_new = self._batch, not self._leading_bits
        if is_new:
            self._refine_leading(batch.bits + batch.guard_for(usual))
        loss = self._losses.at(abs(complex(self._x)), trial=lambda bits: self._trial(self._leading, bits))
        if is_new and batch.guard_for(loss) > batch.guard_for(usual) + 2 * GUARD:
            needed = batch.bits + batch.guard_for(self._sensitivity(loss + GUARD))
            if needed > self._leading_bits + GUARD / 2:
                self._refine_leading(needed)
        return batch.bits + batch.guard_for(loss)

    def solve(self, bits: float) -> tuple[Start, float]:
        """Also the bits of the tolerance that the worst master lacks without its last terms."""
        _, series = in_longer_numbers(partial(self._origin, self._leading, self._x / 2), bits + self._more_bits)
        masters = series.masters(self._x)
        change = worst_error(series.masters(self._x, LAST_TERMS), [(one, one.size()) for one in masters])
        return Start(series, self._x, masters), self._batch.bits + change

    def lengthen_numbers(self, bits: float, lacking: float) -> None:
        self._useful_bits = self._more_bits
        self._more_bits = max(available(bits + self._more_bits) + 1 - bits, self._more_bits + lacking + GUARD)

    def retreat(self) -> None:
        """The last lengthening gained nothing, and is taken back."""
        self._more_bits = self._useful_bits
        self._x, self._retreats = self._x / 2, self._retreats + 1
        self._refine_leading(self._leading_bits + GUARD)

    def _refine_leading(self, bits: float) -> None:
        self._leading, self._leading_bits = self._leading_to(bits), bits

    def _sensitivity(self, bits: float) -> float:
        """The bits by which the worst master grows, if the leading terms have unrelated phases as their errors do."""
        turned = [value * Number.of(cmath.rect(1, n * n)) for n, value in enumerate(self._leading)]
        bits, masters = in_longer_numbers(partial(self._trial, self._leading), bits)
        return worst_error((value for value, _ in self._trial(turned, bits)), masters)

    def _trial(self, leading: Sequence[Number], bits: float) -> Sizes:
        masters = self._origin(leading, self._x / 2, bits, is_trial=True).masters(self._x)
        return [(value, value.size()) for value in masters]


class Origin:
    def __init__(
        self,
        flow: Flow,
        parameters: Parameters,
        batch: Batch,
        leading: Sequence[Number],
        centre: Exact,
        bits: float,
        is_trial: bool = False,
    ) -> None:
        """`leading` has the value of each of the flow's leading terms. A trial has few terms, and all with these bits."""
        self._flow, self._batch, self._centre = flow, batch.finer(available(bits)), centre
        self._terms = _TRIAL_TERMS if is_trial else ceil(batch.bits / BITS_PER_TERM) + LAST_TERMS
        self._width = width_for(available(bits))
        given = [(batch.linear(0, -branch, self._width), self._conditions(branch, leading)) for branch in flow.branches]
        point = parameters.at(batch, available(bits))(batch.number(centre), Chart())
        # The guess and its correction each lose as much as the whole, and must give the tolerance between them.
        # Only a branch with no power of x^eps has the small late terms that this relies on.
        rough = available(bits) if is_trial or any(flow.branches) else bits - batch.bits / 2
        effort = _kernel.Effort(self._terms, available(bits), BITS_PER_TERM, rough)
        found = _kernel.start(flow.system, point, given, (), effort)
        self._branches = dict(zip(flow.branches, found, strict=True))

    def masters(self, x: Exact, left_out: int = 0) -> list[Number]:
        """Without so many of the last terms."""
        return self._read(x, self._flow.masters, left_out)

    def outputs(self, x: Exact) -> list[Number]:
        """On the principal sheet."""
        return self._read(x, self._flow.outputs)

    def regular_branch(self, x: Exact, ds: int) -> list[Number]:
        """The derivative of each output's branch with no power of x^eps, at or near x = 0."""
        if 0 not in self._branches:
            return [self._batch.zero] * len(self._flow.outputs)
        centre, goal = (self._batch.number(point, self._width) for point in (self._centre, x))
        return Local(self._branches[0], centre, Chart(), self._terms, self._width).outputs(goal, ds)

    def _conditions(self, branch: int, leading: Sequence[Number]) -> dict[int, list[tuple[Sequence[int], int, Number]]]:
        sectors = self._flow.branches[branch]
        powers = {condition.power for conditions in sectors.values() for condition in conditions}
        scales = {power: self._batch.power(self._centre, power, -branch) for power in powers}
        return {
            sector: [
                (integral, power, self._batch.zero)
                if place is None
                else (integral, power + 1, leading[place] * scales[power])
                for integral, power, place in conditions
            ]
            for sector, conditions in sectors.items()
        }

    def _read(self, x: Exact, integrals: tuple[Powers, ...], left_out: int = 0) -> list[Number]:
        """Each branch is read as its lowest power of x times a series that converges far beyond the centre."""
        batch, values = self._batch, [self._batch.zero] * len(integrals)
        ratio, phase = x / self._centre, batch.power(x, 0, -1) * batch.power(self._centre, 0, 1)
        for branch, series in self._branches.items():
            factor = phase**branch
            for power, (places, own) in self._flow.by_lowest_power(branch, integrals).items():
                weights = batch.epsilons.branch_weights(power, -branch, ratio, self._terms - left_out, self._width)
                for place, value in zip(places, series.sums(own, weights + [batch.zero] * left_out), strict=True):
                    values[place] += value * factor
        return values
