"""Runs a program on FLINT, at any precision: the kernel's algorithm with a block as a dense matrix.

Interval radii would grow far faster than the real errors, so they are dropped. Instead the whole
program runs twice, at precisions that differ by `_CHECK_BITS`, and the difference is the error.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from flint import acb, acb_poly, arb

from loopcore.numeric import constants
from loopcore.numeric.arbitrary_far import far_values
from loopcore.numeric.arbitrary_series import Equations, Taylor, working_precision
from loopcore.numeric.ball import Ball, log_sum
from loopcore.numeric.program import Program, Route, on_step

_CHECK_BITS = 32
_ROUNDING_GUARD = 16
MARGIN = _CHECK_BITS + _ROUNDING_GUARD
"""How many bits beyond the tolerance the inputs need."""

_Table = list[list[list[acb]]]
"""By sample, output and order."""


class FlintReadings:
    def __init__(self, fine: _Table, coarse: _Table, bits: int) -> None:
        self._fine, self._coarse, self._bits = fine, coarse, bits

    def ball(self, sample: int, output: int, order: int) -> Ball:
        fine, coarse = (_to_ball(table[sample][output][order], self._bits) for table in (self._fine, self._coarse))
        exponent = min(fine.exponent, coarse.exponent)
        (a, b), (c, d) = fine.at(exponent), coarse.at(exponent)
        return fine._replace(error=log_sum(Ball(a - c, b - d, exponent).size, fine.size - self._bits + _CHECK_BITS))

    def excess(self, sample: int, output: int, order: int) -> float:
        ball = self.ball(sample, output, order)
        return ball.size - ball.error if ball.re or ball.im else -inf

    def doubles(self, samples: range, output: int, order: int) -> tuple[list[complex], list[float]]:
        balls = [self.ball(sample, output, order) for sample in samples]
        return [ball.approximate() for ball in balls], [2.0 ** min(ball.error, 1023) for ball in balls]


def transport(program: Program, inputs: Sequence[Sequence[Ball]], route: Route, tolerance: int) -> FlintReadings:
    """The coarse run also has its inputs moved by their errors."""
    moved = [[_moved(ball, i + order) for order, ball in enumerate(series)] for i, series in enumerate(inputs)]
    fine = _run(program, inputs, route, tolerance, finer=True)
    return FlintReadings(fine, _run(program, moved, route, tolerance, finer=False), tolerance + MARGIN)


def _run(program: Program, inputs: Sequence[Sequence[Ball]], route: Route, tolerance: int, finer: bool) -> _Table:
    def terms(gain: float, height: float) -> int:
        return program.accuracy(gain, height, tolerance + finer * _CHECK_BITS).terms + finer

    first = route.steps[0]
    bits = tolerance + finer * _CHECK_BITS + program.loss(first.height) + _ROUNDING_GUARD
    loaded = [*(constants.expand(constant, program.depth, bits) for constant in program.constants), *inputs]
    with working_precision(bits):
        registers = [acb_poly([])] * program.registers
        for register, series in zip(program.loaded, loaded, strict=True):
            registers[register] = acb_poly([+_from_ball(ball) for ball in series])
        for destination, left, right in program.tape:
            registers[destination] += (registers[left] * registers[right]).truncate(program.depth)
        equations = Equations(program, registers, bits)
    values = far_values(equations, first.offset, route.centre, terms(route.far_gain, first.height))
    table: _Table = []
    for done, (step, following) in enumerate(zip(route.steps, [*route.steps[1:], None], strict=True), 1):
        if report := on_step.get():
            report((done / (len(route.steps) + 1) + (not finer)) / 2)
        local = Taylor(equations, values, step, terms(step.gain, step.height))
        if step.samples is None:
            table += local.coefficients()[: program.accuracy(step.gain, step.height, tolerance).terms + 1]
        else:
            table += [local.read(_from_ball(sample)) for sample in step.samples]
        if following:
            values = local.values_at(acb(following.offset))
    return table


def _moved(ball: Ball, index: int) -> Ball:
    """Off by its error, in a direction that varies with the index."""
    if ball.error == -inf:
        return ball
    exponent = min(ball.exponent, int(ball.error) - 8)
    (re, im), step = ball.at(exponent), (-1) ** index * (193 + index * 37 % 63) << (int(ball.error) - 7 - exponent)
    return Ball(re + step, im, exponent)


def _from_ball(ball: Ball) -> acb:
    return acb(arb((ball.re, ball.exponent)), arb((ball.im, ball.exponent)))


def _to_ball(number: acb, bits: int) -> Ball:
    parts = [Ball(int(man), 0, int(exp)) for man, exp in (part.mid().man_exp() for part in (number.real, number.imag))]
    size = max(part.size for part in parts)
    exponent = int(size) - bits - 8 if size > -inf else 0
    return Ball(parts[0].at(exponent)[0], parts[1].at(exponent)[0], exponent)
