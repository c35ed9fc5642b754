"""A plan as the bytes that `kernel/stored/plan.cpp` reads: little-endian int32 and doubles, each list after its length."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from itertools import chain
from sys import float_info

from loopcore.exact.ball import Ball
from loopcore.exact.number import Exact
from loopcore.solve.stored.arithmetic.compiled import LIMBS, kernel, limbs_of
from loopcore.solve.stored.arithmetic.zeros import terms_of
from loopcore.solve.stored.plan.constants import expand
from loopcore.solve.stored.plan.patterns import Plan
from loopcore.solve.stored.plan.program import Program
from loopcore.solve.stored.plan.registers import START
from loopcore.solve.stored.plan.stage import TARGET, Stage
from loopcore.topology.formula import Atom, Formula, Kind

_TARGET, _MASS, _INVERSE_MASS, _MASS_LOGARITHM, _START_LOGARITHM, _VACUUM = range(6)


class NotCompiled(Exception):
    """Only Python can do this. The message says why."""


def integers(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)


def doubles(numbers: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(numbers)}d", *numbers)


def indices(numbers: Sequence[int]) -> bytes:
    return integers(len(numbers), *numbers)


def records(rows: Sequence[Sequence[int]]) -> bytes:
    """Rows of one length."""
    return integers(len(rows), *chain.from_iterable(rows))


def listed(parts: Iterable[bytes]) -> bytes:
    items = list(parts)
    return integers(len(items)) + b"".join(items)


def encode_plan(
    plan: Plan, masses: Sequence[str], precision: int, regions: int, has_host: bool = False, has_constants: bool = True
) -> bytes:
    """With constants of `precision` bits, a key of `LIMBS`. The masses of a point will come in this order.

    A host finds the zeros that the kernel cannot, and runs a plan without constants on FLINT.
    """
    places = {name: i for i, name in enumerate(masses)}
    cuts = {cut: i for i, cut in enumerate(plan.stage.cuts)}
    outputs = (
        integers(loops, dimension)
        + indices([cuts[cut] for cut in own])
        + indices([plan.stage.vacuum[v] for v in parts])
        for loops, dimension, own, parts in zip(plan.loops, plan.dimensions, plan.cuts, plan.vacuum_parts, strict=True)
    )
    try:
        encoded = listed(_stage(stage, places, precision, has_host, has_constants) for stage in plan.stage.chain)
    except (OverflowError, KeyError) as error:  # a number beyond doubles, or a symbol that is not a mass
        raise NotCompiled("a plugin has a number or a symbol that compiled code cannot hold") from error
    return integers(len(masses), LIMBS[precision], regions) + encoded + listed(outputs)


def _stage(stage: Stage, places: dict[str, int], precision: int, has_host: bool, has_constants: bool) -> bytes:
    depth = stage.program.depth
    balls = [
        b for c in stage.program.constants for b in (expand(c, depth, precision) if has_constants else [Ball()] * depth)
    ]
    if any(ball.re and abs(ball.size) > kernel.RANGE for ball in balls):
        raise OverflowError
    numbers = [part for ball in balls for part in _real(ball, precision)]
    return b"".join(
        [
            _program(stage.program),
            integers(len(numbers)) + doubles(numbers),
            records([_input(stage, atom, power, places) for atom, power in stage.inputs]),
            listed(indices([places[mass] for mass in cut]) for cut in stage.cuts),
            listed(_polynomial(one, places, precision, has_host) for one in stage.singularities),
            integers(stage.derivatives, max((term.order for row in stage.program.outputs for term in row), default=0)),
        ]
    )


def _program(program: Program) -> bytes:
    return b"".join(
        [
            integers(program.depth, program.registers),
            indices(program.loaded),
            records(program.operations),
            indices(program.orders),
            indices(program.weights),
            records(program.blocks),
            indices(program.group_ends),
            listed(map(records, program.equations)),
            listed(map(records, program.outputs)),
            indices(program.region_factors),
            records(program.boundary),
            integers(program.target),
        ]
    )


def _input(stage: Stage, atom: Atom, power: int, places: dict[str, int]) -> tuple[int, int]:
    if atom == TARGET:
        return _TARGET, 0
    if atom.kind == Kind.VACUUM:
        return _VACUUM, stage.vacuum[atom]
    if atom.kind == Kind.SYMBOL:
        return _MASS if power > 0 else _INVERSE_MASS, places[atom.name]
    if atom.kind != Kind.SCALE:
        raise NotCompiled("a plugin has an input that compiled code does not know")
    (name,) = atom.arguments
    return (_START_LOGARITHM, 0) if name == START else (_MASS_LOGARITHM, places[name])


def _polynomial(polynomial: Formula, places: dict[str, int], precision: int, has_host: bool) -> bytes:
    """Its zeros are found in the masses' unit, so it must be homogeneous."""
    terms = terms_of(polynomial)
    if any("" in dict(term.powers) or abs(term.coefficient) > float_info.max for term in terms):
        if has_host:
            return listed([])
        raise NotCompiled("a plugin has a singular polynomial that is not homogeneous, or beyond doubles")
    return listed(
        doubles(_real(Ball.of(Exact(coefficient), precision), precision))
        + integers(degree)
        + records([(places[name], power) for name, power in powers])
        for coefficient, degree, powers in terms
    )


def _real(ball: Ball, precision: int) -> list[float]:
    return [*limbs_of(ball.re, ball.exponent, LIMBS[precision]), 2.0**ball.error]
