"""Evaluates named integrals and `Loop`s whose arguments are exact numbers."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from loopcore.errors import DivergentIntegral, InputError, LoopError, PrecisionError, raised
from loopcore.exact.ball import Ball
from loopcore.notation import Exact, Integral, Loop
from loopcore.result import Result, shortened
from loopcore.solve import choice
from loopcore.solve.precision import Series
from loopcore.solve.request import Request
from loopcore.solve.stored import driver as stored
from loopcore.solve.stored.plan.patterns import pattern_of
from loopcore.topology.infrared import infrared_cause
from loopcore.topology.registry import topology

Value = Series | LoopError


def results(integrals: Sequence[Integral], request: Request) -> list[dict[int, Result]]:
    """By power of eps. The first failure is raised, and an infrared divergence before any work is done."""
    request = request.checked()
    (row,) = solve(integrals, [request.s], request, stops_early=True)
    return [as_results(label, raised(value), request) for label, value in zip(_labels(integrals), row, strict=True)]


def table(integrals: Sequence[Integral], points: Sequence[Exact], request: Request) -> list[list[Result | LoopError]]:
    """Renormalized values, by point and then by integral."""
    request, labels = request.checked(), _labels(integrals)
    rows = (zip(labels, row, strict=True) for row in solve(integrals, points, request))
    return [[v if isinstance(v, LoopError) else as_results(label, v, request)[0] for label, v in row] for row in rows]


def solve(
    integrals: Sequence[Integral], points: Sequence[Exact], request: Request, stops_early: bool = False
) -> list[list[Value]]:
    """By point, then by integral. The points share a path where they can, and a failure does not stop the rest."""
    for integral in integrals:
        check_integral(integral)
    factors, chosen = choice.by_name(integrals, request)
    shared = _shared(chosen, points, request) if len(points) > 1 else {}
    rows = []
    for p, s in enumerate(points):
        here, found = request._replace(s=s), {i: shared[p, i] for i in range(len(chosen)) if (p, i) in shared}
        if len(found) < len(chosen):
            found |= _infrared(chosen, here)
            if not (stops_early and found):
                pending = [i for i in range(len(chosen)) if i not in found]
                found.update(zip(pending, _at_point([chosen[i] for i in pending], here), strict=True))
        rows.append([_finished(found.get(i, {}), factors.get(i), one, here) for i, one in enumerate(integrals)])
    if stops_early:
        for value in rows[0]:
            raised(value)
    return rows


def check_integral(integral: Integral) -> None:
    if not isinstance(integral, Loop):
        topology(integral.name).check_count(len(integral.arguments))
    for mass in integral.arguments:
        if isinstance(mass, str):
            raise InputError(f"the mass {mass} in {integral} has no value")
        if mass.key[2] > 0:
            raise InputError(
                f"the squared mass {mass} in {shortened(str(integral), 200)} has a positive imaginary part. "
                "Masses are read as m^2 - i0, so an unstable particle has M^2 - i M Gamma: change the sign"
            )


def _infrared(integrals: Sequence[Integral], request: Request) -> dict[int, Value]:
    """The renormalized integrals that power counting finds infinite."""
    places = [i for i, one in enumerate(integrals) if not isinstance(one, Loop) and not all(one.arguments)]
    if request.order is not None or not places:
        return {}
    pattern, _ = pattern_of([integrals[i] for i in places], request.ds)
    causes = (infrared_cause(atom, not request.s) for atom in pattern)
    return {i: DivergentIntegral(f"is infinite: {cause}") for i, cause in zip(places, causes, strict=True) if cause}


def _shared(integrals: Sequence[Integral], points: Sequence[Exact], request: Request) -> dict[tuple[int, int], Value]:
    """By the places of the point and of the integral, the values that one path for all the points gives."""
    if request.path:
        return {}
    moving = [p for p, s in enumerate(points) if s]
    infinite = _infrared(integrals, request._replace(s=Exact(1)))
    finite = [i for i in range(len(integrals)) if i not in infinite]
    parts = [i for i in finite if choice.goes_by_parts(integrals[i], request)]
    found: dict[tuple[int, int], Value] = {}
    if request.order is None and (rest := [i for i in finite if i not in parts]):
        from loopcore.solve.stored.sweep import shared_values  # it needs NumPy

        swept = shared_values([integrals[i] for i in rest], points, request)
        found = {(p, rest[i]): value for (p, i), value in swept.items()}
    if parts and moving:
        with suppress(InputError, PrecisionError, DivergentIntegral):  # each point alone will name its own cause
            rows = _by_parts([integrals[i] for i in parts], [points[p] for p in moving], request)
            found |= {(p, i): v for p, row in zip(moving, rows, strict=True) for i, v in zip(parts, row, strict=True)}
    return found


def _at_point(integrals: Sequence[Integral], request: Request) -> list[Value]:
    """Where the solver that is chosen refuses or falls short, the other is tried."""
    found: dict[int, Value] = {}
    chosen = choice.by_parts_among(integrals, request)
    for by_parts in (True, False):
        if places := [i for i in range(len(integrals)) if chosen[i] == by_parts]:
            found.update(zip(places, _with_solver([integrals[i] for i in places], request, by_parts), strict=True))
    for i, first in found.items():
        if isinstance(first, PrecisionError | InputError) and choice.has_both_solvers(integrals[i], request):
            (second,) = _with_solver([integrals[i]], request, not chosen[i])
            if isinstance(second, dict | DivergentIntegral) or isinstance(first, InputError):
                found[i] = second
    return [found[i] for i in range(len(integrals))]


def _with_solver(integrals: Sequence[Integral], request: Request, by_parts: bool) -> list[Value]:
    if not by_parts:
        return stored.solve(integrals, request)
    try:
        return _by_parts(integrals, [request.s], request)[0]
    except (InputError, PrecisionError, DivergentIntegral) as error:
        if isinstance(error, InputError) and not any(choice.has_both_solvers(one, request) for one in integrals):
            raise
        return [error] if len(integrals) == 1 else [_with_solver([one], request, True)[0] for one in integrals]


def _by_parts(integrals: Sequence[Integral], points: Sequence[Exact], request: Request) -> list[list[Value]]:
    from loopcore.solve.by_parts import driver as by_parts  # slow to import

    return by_parts.solve(integrals, points, request)


def _finished(value: Value, factor: Exact | None, integral: Integral, request: Request) -> Value:
    if isinstance(value, InputError):
        raise value
    if isinstance(value, LoopError):
        return about(value, str(integral), str(request.s), request.ds)
    if factor is None:
        return value
    scale = Ball.of(factor, 2 * request.bits)
    return {power: c * scale for power, c in value.items()}


def about(error: LoopError, integral: str, s: str, ds: int) -> LoopError:
    """A solver says what is wrong, and this says with which integral, and where."""
    if isinstance(error, DivergentIntegral | PrecisionError):
        error.predicate = error.predicate or str(error)
        slope = "" if not ds else "d/ds " if ds == 1 else f"(d/ds)^{ds} "
        predicate = f"at this s {error.predicate}" if isinstance(error, PrecisionError) else error.predicate
        error.args = (f"{slope}{shortened(integral, 200)} {predicate.replace('this s', f's = {shortened(s)}', 1)}",)
    return error


def _labels(integrals: Sequence[Integral]) -> list[str]:
    """A list repeats few masses many times, and writing one costs as much as a tenth of a small integral."""
    distinct = {id(mass): mass for integral in integrals for mass in integral.arguments}
    texts = {key: str(mass) for key, mass in distinct.items()}
    return [
        str(Integral(one.name, tuple([texts[id(mass)] for mass in one.arguments]), one.primes)) for one in integrals
    ]


def as_results(label: str, series: Series, request: Request, spare_bits: int = 24) -> dict[int, Result]:
    """Built from exact binary parts, so the caller's mpmath precision plays no part."""
    bits = max(request.bits + spare_bits, 53)
    return {power: Result(label, *c.to_mpmath(bits), request.digits) for power, c in series.items()}
