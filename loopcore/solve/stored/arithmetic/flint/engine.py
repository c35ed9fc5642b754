"""Runs a program on FLINT.

Interval radii would grow far faster than the real errors, so they are dropped. The program runs twice instead.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from math import inf
from typing import Any, NamedTuple

from flint import acb, acb_poly

from loopcore.exact.arb import Precision, middle_of, to_acb
from loopcore.exact.ball import Ball, log_sum
from loopcore.progress import report
from loopcore.solve.stored.arithmetic.compiled import Readings, kernel
from loopcore.solve.stored.arithmetic.flint.far import far_values
from loopcore.solve.stored.arithmetic.flint.taylor import Equations, Taylor
from loopcore.solve.stored.plan import constants
from loopcore.solve.stored.plan.program import Program

_ROUNDING_GUARD: int = kernel.CLEAR_BITS
MARGIN: int = kernel.CHECK_BITS + _ROUNDING_GUARD
"""How many bits beyond the tolerance the inputs need."""


class Course(NamedTuple):
    """A route as the kernel planned it: see `kernel/stored/rays.h`."""

    legs: list[Any]
    centre: float
    terms: list[list[int]]
    """For the coarser and the finer run: at infinity, then for each leg."""
    tolerance: int
    loss: int
    closeness: int


def transport(program: Program, inputs: Sequence[Sequence[Ball]], course: Course, samples: Sequence[Ball]) -> Readings:
    """The finer run's values. Their distance from the coarser run's, whose inputs are off by their errors, is the error."""
    moved = [[_moved(ball, i + order) for order, ball in enumerate(series)] for i, series in enumerate(inputs)]
    tables = _run(program, inputs, course, samples, True), _run(program, moved, course, samples, False)

    def ball(sample: int, output: int, order: int) -> Ball:
        fine, coarse = (middle_of(table[sample][output][order], course.tolerance + MARGIN) for table in tables)
        exponent = min(fine.exponent, coarse.exponent)
        (a, b), (c, d), least = fine.at(exponent), coarse.at(exponent), fine.size - course.tolerance - _ROUNDING_GUARD
        return fine._replace(error=log_sum(Ball(a - c, b - d, exponent).size, least))

    return Readings(ball)


def _moved(ball: Ball, index: int) -> Ball:
    """The direction varies with the index."""
    if ball.error == -inf:
        return ball
    exponent = min(ball.exponent, int(ball.error) - 8)
    (re, im), step = ball.at(exponent), (-1) ** index * (193 + index * 37 % 63) << (int(ball.error) - 7 - exponent)
    return Ball(re + step, im, exponent)


def load(program: Program, inputs: Sequence[Sequence[Ball]], bits: int) -> Equations:
    loaded = [*(constants.expand(constant, program.depth, bits) for constant in program.constants), *inputs]
    at, registers = Precision(bits), [acb_poly([])] * program.registers
    for register, series in zip(program.loaded, loaded, strict=True):
        registers[register] = acb_poly([at.add(to_acb(ball).mid(), 0) for ball in series])
    for destination, left, right in program.operations:
        total = at.add_products(registers[destination], [(registers[left], registers[right])])
        registers[destination] = total.truncate(program.depth)
    return Equations(program, registers, at)


def _run(
    program: Program, inputs: Sequence[Sequence[Ball]], course: Course, samples: Sequence[Ball], finer: bool
) -> list[list[list[acb]]]:
    bits = course.tolerance + finer * kernel.CHECK_BITS + course.loss + course.closeness + _ROUNDING_GUARD
    equations, terms, unread = load(program, inputs, bits), course.terms[finer], iter(samples)
    values = far_values(equations, course.legs[0].offset, course.centre, terms[0] + finer)
    table: list[list[list[acb]]] = []
    steps = list(_halvings(course.legs))
    for done, (n, offset) in enumerate(steps, 1):
        report((done / (len(steps) + 1) + (not finer)) / 2)
        leg = course.legs[n]
        local = Taylor(equations, values, leg, offset, terms[n + 1] + finer)
        if leg.samples < 0:
            table += local.coefficients()[: course.terms[0][n + 1] + 1]
        else:
            table += [local.read(to_acb(sample)) for sample in islice(unread, leg.samples)]
        if done < len(steps):
            values = local.values_at(acb(steps[done][1]))
    return table


def _halvings(legs: Sequence[Any]) -> Iterator[tuple[int, complex]]:
    """Each centre after its leg. A leap is taken as one step for each halving, which converges at least as fast."""
    for n, (leg, following) in enumerate(pairwise(legs)):
        way = (leg.offset - following.offset) / (2**leg.halvings - 1)
        yield n, leg.offset
        yield from ((n, following.offset + way * (2**k - 1)) for k in range(leg.halvings - 1, 0, -1))
    yield len(legs) - 1, legs[-1].offset
