"""Evaluates expressions at many points. Those with the same masses go into one call, where they share a path in s."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextvars import copy_context
from typing import Any

import numpy
from more_itertools import chunked, map_reduce

from loopcore.errors import DivergentIntegral, PrecisionError, raised
from loopcore.exact.number import Exact
from loopcore.expressions import outcomes
from loopcore.notation.calculus import argument_trees
from loopcore.notation.names import MOMENTUM
from loopcore.notation.symbols import KEYS
from loopcore.prepared.ranges.chebyshev import Array
from loopcore.prepared.ranges.pieces import Point
from loopcore.prepared.ranges.surfaces import integrals
from loopcore.progress import on_step
from loopcore.solve.choice import stores_equations
from loopcore.solve.request import Request
from loopcore.topology.reading import Subject
from loopcore.workers import run_all

_LONGEST_CALL = 256
"""In points. It bounds the memory of a call."""
_WIDEST_EXPONENT = 290


class Sampler:
    def __init__(self, subjects: Sequence[Subject], arguments: Sequence[str], request: Request) -> None:
        self._subjects, self._arguments, self._request = subjects, arguments, request
        self.known: dict[Point, tuple[Array, Array]] = {}
        found = [(one, symbols) for tree, symbols, _ in subjects for one in integrals(tree)]
        self.is_by_parts = not all(stores_equations(one) for one, _ in found)
        inside = {name for one, symbols in found for name in symbols.reached(argument_trees(one))}
        moves_masses = any(MOMENTUM in symbols.of_masses(tree) for tree, symbols, _ in subjects)
        self.along = arguments.index("s") if "s" in arguments and MOMENTUM in inside and not moves_masses else None
        self.dear = [j for j, name in enumerate(arguments) if KEYS.get(name, name) in inside and j != self.along]
        """The arguments whose every value needs a path of its own."""

    def missing(self, points: Iterable[Point]) -> list[Point]:
        return [point for point in dict.fromkeys(points) if point not in self.known]

    def take(self, points: Iterable[Point], show: Callable[[float], None] | None = None) -> None:
        """`show` is told the share that is done."""
        paths = map_reduce(self.missing(points), lambda point: tuple(point[j] for j in self.dear))
        calls = [call for own in paths.values() for call in chunked(own, _LONGEST_CALL)]
        given = self._subjects, self._arguments, self._request
        tasks = [(*given, call, bool(i or self.known)) for i, call in enumerate(calls)]
        context = copy_context()
        context.run(on_step.set, show)
        # A single call leaves the workers to its solver.
        found = [context.run(_values, *tasks[0])] if len(tasks) == 1 else context.run(run_all, _quietly, tasks)
        for call, (values, errors) in zip(calls, found, strict=True):
            self.known.update(zip(call, zip(values, errors, strict=True), strict=True))


def _quietly(*task: Any) -> tuple[Array, Array]:
    context = copy_context()
    context.run(on_step.set, None)
    return context.run(_values, *task)


def _values(
    subjects: Sequence[Subject], arguments: Sequence[str], request: Request, points: Sequence[Point], is_checked: bool
) -> tuple[Array, Array]:
    """In long doubles, with a row for each point. An infinite value is NaN."""
    moved = [one.at(dict(zip(arguments, map(Exact, point), strict=True))) for point in points for one in subjects]
    values, errors = numpy.full(len(moved), numpy.nan, dtype=numpy.clongdouble), numpy.zeros(len(moved))
    for i, found in enumerate(outcomes(moved, request, is_checked)):
        if isinstance(found, DivergentIntegral):
            continue
        result = raised(found)[0]
        value = result.value
        if value and not 10.0**-_WIDEST_EXPONENT < abs(value) < 10.0**_WIDEST_EXPONENT:
            raise PrecisionError(f"{result.integral} is outside the range of doubles: change the unit of mass")
        values[i] = numpy.clongdouble(complex(value)) + complex(value - complex(value))
        errors[i] = float(result.error)
    return values.reshape(len(points), -1), errors.reshape(len(points), -1)
