"""Runs a program on FLINT, at any precision: the kernel's algorithm with a block as a dense matrix.

Interval radii would grow far faster than the real errors, so they are dropped. The program runs twice instead.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from flint import acb, acb_poly, arb

from loopcore.numeric import constants, twin
from loopcore.numeric.arbitrary_far import far_values
from loopcore.numeric.arbitrary_series import Equations, Taylor, working_precision
from loopcore.numeric.ball import Ball
from loopcore.numeric.program import Program, Route, Step, on_step

_ROUNDING_GUARD = 16
MARGIN = twin.CHECK_BITS + _ROUNDING_GUARD
"""How many bits beyond the tolerance the inputs need."""

_Table = list[list[list[acb]]]
"""By sample, output and order."""


def transport(program: Program, inputs: Sequence[Sequence[Ball]], route: Route, tolerance: int) -> twin.TwinReadings:
    def lookup(table: _Table) -> twin.Table:
        return lambda sample, output, order: _to_ball(table[sample][output][order], tolerance + MARGIN)

    fine = _run(program, inputs, route, tolerance, finer=True)
    coarse = _run(program, twin.moved(inputs), route, tolerance, finer=False)
    return twin.TwinReadings(lookup(fine), lookup(coarse), tolerance + _ROUNDING_GUARD)


def load(program: Program, inputs: Sequence[Sequence[Ball]], bits: int) -> Equations:
    loaded = [*(constants.expand(constant, program.depth, bits) for constant in program.constants), *inputs]
    with working_precision(bits):
        registers = [acb_poly([])] * program.registers
        for register, series in zip(program.loaded, loaded, strict=True):
            registers[register] = acb_poly([+_from_ball(ball) for ball in series])
        for destination, left, right in program.tape:
            registers[destination] += (registers[left] * registers[right]).truncate(program.depth)
        return Equations(program, registers, bits)


def _run(program: Program, inputs: Sequence[Sequence[Ball]], route: Route, tolerance: int, finer: bool) -> _Table:
    def terms(step: Step) -> int:
        return program.accuracy(step, tolerance + finer * twin.CHECK_BITS).terms + finer

    first = route.steps[0]
    bits = tolerance + finer * twin.CHECK_BITS + program.loss(route.height) + route.closeness + _ROUNDING_GUARD
    equations = load(program, inputs, bits)
    values = far_values(equations, first.offset, route.centre, terms(route.far))
    table: _Table = []
    for done, (step, following) in enumerate(zip(route.steps, [*route.steps[1:], None], strict=True), 1):
        if report := on_step.get():
            report((done / (len(route.steps) + 1) + (not finer)) / 2)
        local = Taylor(equations, values, step, terms(step))
        if step.samples is None:
            table += local.coefficients()[: program.accuracy(step, tolerance).terms + 1]
        else:
            table += [local.read(_from_ball(sample)) for sample in step.samples]
        if following:
            values = local.values_at(acb(following.offset))
    return table


def _from_ball(ball: Ball) -> acb:
    return acb(arb((ball.re, ball.exponent)), arb((ball.im, ball.exponent)))


def _to_ball(number: acb, bits: int) -> Ball:
    parts = [Ball(int(man), 0, int(exp)) for man, exp in (part.mid().man_exp() for part in (number.real, number.imag))]
    size = max(part.size for part in parts)
    exponent = int(size) - bits - 8 if size > -inf else 0
    return Ball(parts[0].at(exponent)[0], parts[1].at(exponent)[0], exponent)
