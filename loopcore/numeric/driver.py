"""Evaluates integrals whose arguments are exact numbers."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.metadata import version
from operator import index

from loopcore.errors import DivergentIntegral, InputError, LoopError, PrecisionError
from loopcore.exact.ball import Ball
from loopcore.notation import Exact, Integral
from loopcore.numeric.arithmetic import compiled
from loopcore.numeric.arithmetic.common import SingularSystem
from loopcore.numeric.arithmetic.compiled import MissingKernelWarning
from loopcore.numeric.choice import goes_by_parts, has_both_solvers, span
from loopcore.numeric.displace import limit
from loopcore.numeric.path.rays import PATHS
from loopcore.numeric.plan.patterns import InSymbols, Want, grouped, pattern_of
from loopcore.numeric.precision import Query, Value, settle, subject
from loopcore.result import Result, shortened
from loopcore.topology.infrared import infrared_cause
from loopcore.topology.registry import topology

__all__ = ["MissingKernelWarning", "Want"]  # beside what it defines

MAX_DIGITS = 5000
MAX_ORDER = 20
MAX_DS = 8


def renormalized(
    integrals: Sequence[Integral], s: Exact, qq: Exact, digits: int, ds: int = 0, path: int = 0, sheet: int = 1
) -> list[Result]:
    query = checked_request(s, qq, digits, Want(None, ds), path, sheet)
    values = _raise_first(solve(integrals, query, stop_early=True))
    return [_as_result(label, value[0], query) for label, value in zip(_labels(integrals), values, strict=True)]


def bold(
    integrals: Sequence[Integral],
    s: Exact,
    qq: Exact,
    order: int,
    digits: int,
    path: int = 0,
    ds: int = 0,
    sheet: int = 1,
) -> list[dict[int, Result]]:
    """The coefficients of eps^-loops to eps^order."""
    query = checked_request(s, qq, digits, Want(whole(order, "order", -MAX_ORDER, MAX_ORDER), ds), path, sheet)
    return [
        {power: _as_result(label, ball, query) for power, ball in value.items()}
        for label, value in zip(_labels(integrals), _raise_first(solve(integrals, query)), strict=True)
    ]


def renormalized_many(
    integrals: Sequence[Integral], points: Sequence[Exact], qq: Exact, digits: int, ds: int = 0, sheet: int = 1
) -> list[list[Result | LoopError]]:
    """By point, then by integral. The points share a transport, and a failure does not stop the rest."""
    query = checked_request(Exact(0), qq, digits, Want(None, ds), sheet=sheet)
    for integral in integrals:
        check_integral(integral)
    found: dict[tuple[int, int], Value | LoopError] = {}
    if len(points) > 1:
        from loopcore.numeric.sweep import shared_values  # it needs NumPy

        stored = [i for i, integral in enumerate(integrals) if not goes_by_parts(integral, query)]
        shared = shared_values([integrals[i] for i in stored], points, query) if stored else {}
        found.update({(p, stored[i]): value for (p, i), value in dict(shared).items()})
        pattern, _ = pattern_of(integrals, ds)
        rest = [i for i, atom in enumerate(pattern) if i not in stored and not infrared_cause(atom, False)]
        moving = [p for p, s in enumerate(points) if s]
        rows = _by_parts([integrals[i] for i in rest], [points[p] for p in moving], query)
        found.update(
            {(p, i): value for p, row in zip(moving, rows, strict=False) for i, value in zip(rest, row, strict=True)}
        )
    table, labels = [], _labels(integrals)
    for p, s in enumerate(points):
        missing = [i for i in range(len(integrals)) if (p, i) not in found]
        if missing:
            values = solve([integrals[i] for i in missing], query._replace(s=s))
            found.update({(p, i): value for i, value in zip(missing, values, strict=True)})
        row = [(label, found.pop((p, i))) for i, label in enumerate(labels)]
        table.append([v if isinstance(v, LoopError) else _as_result(label, v[0], query) for label, v in row])
    return table


def backends() -> dict[str, str]:
    instructions = compiled.instruction_set()
    kernel = f"active ({instructions}): double-double to about 25 digits, wider types to about 220"
    return {
        "compiled kernel": kernel if instructions else "not active",
        "FLINT": f"active (python-flint {version('python-flint')}): "
        + ("beyond the kernel's precision or range" if instructions else "all precisions"),
    }


def checked_request(s: Exact, qq: Exact, digits: int, want: Want, path: int = 0, sheet: int = 1) -> Query:
    if not qq.is_real or qq.key[0] <= 0:
        raise InputError(f"qq is the squared renormalization scale and must be positive, not {qq}")
    want = Want(want.order, whole(want.ds, "ds", 0, MAX_DS))
    digits = whole(digits, "digits", 1, MAX_DIGITS)
    return Query(s, qq, digits, want, whole(path, "path", 0, PATHS - 1), whole(sheet, "sheet", 1, 2))


def whole(value: int, name: str, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not lowest <= index(value) <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest}")
    return index(value)


def check_integral(integral: Integral) -> None:
    topology(integral.name).check_count(len(integral.arguments))
    for mass in integral.arguments:
        if isinstance(mass, str):
            raise InputError(f"the mass {mass} in {integral} has no value")
        if mass.key[2] > 0:
            raise InputError(
                f"the squared mass {mass} in {integral} has a positive imaginary part. Masses are read as m^2 - i0, "
                "so an unstable particle has M^2 - i M Gamma: change the sign"
            )


def solve(integrals: Sequence[Integral], query: Query, stop_early: bool = False) -> list[Value | LoopError]:
    """With `stop_early`, an infrared divergence is raised before any work is done."""
    for integral in integrals:
        check_integral(integral)
    pattern, masses = pattern_of(integrals, query.want.ds)
    results: dict[int, Value | LoopError] = {}
    for i, atom in enumerate(pattern if query.want.order is None else ()):
        if cause := infrared_cause(atom, not query.s):
            results[i] = error = DivergentIntegral(f"{subject(integrals[i], query)} is infinite: {cause}")
            if stop_early:
                raise error
    pending, scales = [i for i in range(len(integrals)) if i not in results], span(masses, query.s)
    by_parts = [i for i in pending if goes_by_parts(integrals[i], query, scales)]
    results.update(zip(by_parts, _solve_by_parts([integrals[i] for i in by_parts], query), strict=True))
    stored = [i for i in pending if i not in results]
    known = pattern_of([integrals[i] for i in stored], query.want.ds) if results else (pattern, masses)
    for group in grouped(*known):
        members = [stored[i] for i in group]
        values = _solve_stored([integrals[i] for i in members], query, known if members == stored else None)
        results.update(zip(members, values, strict=True))
    for i in pending:
        if isinstance(results[i], PrecisionError | InputError) and has_both_solvers(integrals[i], query):
            (second,) = (_solve_stored if i in by_parts else _solve_by_parts)([integrals[i]], query)
            if isinstance(second, dict | DivergentIntegral) or isinstance(results[i], InputError):
                results[i] = second  # otherwise the first shortfall stands
    return [results[i] for i in range(len(integrals))]


def _solve_by_parts(integrals: Sequence[Integral], query: Query) -> list[Value | LoopError]:
    """A refusal is raised only if no stored equations are left to try."""
    try:
        return _by_parts(integrals, [query.s], query)[0] if integrals else []
    except (InputError, PrecisionError) as error:
        if not any(has_both_solvers(integral, query) for integral in integrals):
            raise
        return [error] if len(integrals) == 1 else [_solve_by_parts([one], query)[0] for one in integrals]


def _by_parts(integrals: Sequence[Integral], points: Sequence[Exact], query: Query) -> list[list[Value | LoopError]]:
    """By point, then by integral."""
    if not integrals or not points:
        return []
    from loopcore.general import driver as general  # slow to import

    request = general.Request(query.qq, query.want.order, query.digits, query.want.ds, query.path, query.sheet)
    rows = general.named(integrals, points, request)
    for s, row in zip(points, rows, strict=True):
        for integral, value in zip(integrals, row, strict=True):
            if isinstance(value, DivergentIntegral | PrecisionError):
                value.args = (f"{subject(integral, query)} at s = {shortened(str(s))} {value}",)
    return rows


def _solve_stored(
    integrals: Sequence[Integral], query: Query, known: InSymbols | None = None
) -> list[Value | LoopError]:
    try:
        return settle(integrals, query, known)
    except SingularSystem:
        if len(integrals) == 1 and topology(integrals[0].name).by_parts:
            return [InputError(f"the stored equations of {subject(integrals[0], query)} are singular at these masses")]
        if len(integrals) == 1:
            return [limit(integrals[0], query)]
        return [value for integral in integrals for value in _solve_stored([integral], query)]


def _raise_first(values: list[Value | LoopError]) -> list[Value]:
    for value in values:
        if isinstance(value, LoopError):
            raise value
    return [value for value in values if not isinstance(value, LoopError)]


def _labels(integrals: Sequence[Integral]) -> list[str]:
    """A list repeats few masses many times, and writing one costs as much as a tenth of a small integral."""
    distinct = {id(mass): mass for integral in integrals for mass in integral.arguments}
    texts = {key: str(mass) for key, mass in distinct.items()}
    return [
        str(Integral(one.name, tuple([texts[id(mass)] for mass in one.arguments]), one.primes)) for one in integrals
    ]


def _as_result(label: str, ball: Ball, query: Query) -> Result:
    """Built from exact binary parts, so the caller's mpmath precision plays no part."""
    return Result(label, *ball.to_mpmath(max(query.bits + 24, 53)), query.digits)
