"""Turns rows into calls of the solver.

The last digits of a value may depend on what shares its call. So the calls depend on the file
alone: never on the number of workers, on timing, or on where a run resumes.
"""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from inspect import unwrap
from itertools import chain
from typing import NamedTuple

from attrs import evolve, frozen
from more_itertools import chunked, map_reduce

from loopcore import expressions
from loopcore.api import values_of
from loopcore.batch.compiled import Form, expression_form, integral_form, is_worth_preparing, results
from loopcore.batch.table import Row
from loopcore.caches import cached
from loopcore.errors import InputError, LoopError
from loopcore.notation import Exact, Integral, Loop, exact
from loopcore.notation.definitions import Entry
from loopcore.notation.symbols import NO_QQ, NO_S
from loopcore.notation.tree import integrals_in
from loopcore.result import Result, for_programs
from loopcore.solve import driver
from loopcore.solve.request import Request
from loopcore.topology.reading import (
    Subject,
    one_entry,
    plain_integral,
    read_request,
    shape_of,
    symbols_of,
    used_names,
    vocabulary,
)
from loopcore.topology.registry import topology
from loopcore.topology.unused import takes_s

OK = "ok"
FAST_DIGITS = 25
SLOW_POINTS = 256
"""The most points in a call beyond FAST_DIGITS, so that a long scan is spread, and saved as it goes."""
_MOST_WASTE = 4
_CACHED_LENGTH = 400
_ROWS_OF_AN_EXPRESSION = 32
_COMPILED_ROWS = 64
_FEWEST_TO_SHARE = 4
_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2(\d\d){1,2}")
_BRACKETED = re.compile(r"\([\d.]+([eE][-+]?\d+)?\)")


class Outcome(NamedTuple):
    re: str
    im: str
    error: str
    status: str


@frozen
class Expression:
    """The one that every row of a table of numbers has."""

    entry: Entry
    symbols: frozenset[str]
    needs_s: bool

    @classmethod
    def of(cls, entry: Entry) -> Expression:
        integrals, symbols = integrals_in(entry.tree), symbols_of(entry)
        for one in (one for one in integrals if not isinstance(one, Loop)):
            if (shape := shape_of(one.name)) is None or len(one.arguments) not in (shape.masses, shape.longest):
                topology(one.name).check_count(len(one.arguments))
        has_cut = any(takes_s(one, vocabulary()) for one in integrals)
        return cls(entry, symbols, (has_cut or "s" in symbols) and "s" not in entry.settings)


@frozen
class Defaults:
    """What a row gets where it has no cell, or an empty one."""

    qq: str | None
    digits: int
    masses: Mapping[str, str]
    sheet: int = 1
    expression: Expression | None = None


@frozen
class Job:
    row: int
    text: str
    """Its cell for the integral, if it has one."""
    subject: Subject
    what: Integral | None
    """With numbers for its masses, if the subject is a single integral."""
    request: Request
    form: tuple[Form, list[Exact]] | None
    """With the values of its names, if a prepared function could serve."""
    is_compiled: bool = False

    @property
    def s(self) -> Exact:
        return self.subject.symbols.s


Call = list[Job]
"""Jobs with one request: integrals of the same masses and qq, or rows of one expression."""


def failure(error: Exception) -> Outcome:
    return Outcome("", "", "", " ".join(f"{type(error).__name__}: {error}".split()))


def job_for(index: int, row: Row, defaults: Defaults) -> Job:
    """What the row asks for, or an InputError."""
    if row.problem:
        raise InputError(row.problem)
    s, qq = row.fields.get("s"), row.fields.get("qq") or defaults.qq
    known = {**row.masses, **defaults.masses, **{name: cell for name, cell in row.masses.items() if cell}}
    expression = defaults.expression or _expression(row.fields["integral"], known)
    if not s and "s" not in known and expression.needs_s:
        raise InputError("the cell for s is empty")
    used = {name: known[name] for name in used_names((s or "", qq or ""), known, {*expression.symbols, "s", "qq"})}
    for name, cell in used.items():
        if not cell:
            raise InputError(f"the cell for the mass {name} is empty")
    for name, cell in ("s", s or ""), ("qq", qq or ""), *used.items():
        _refuse_lookalike(name, cell)
    (subject,) = read_request([expression.entry], used, s or NO_S, qq or NO_QQ)
    options = {"digits": defaults.digits, "ds": 0, "sheet": defaults.sheet}
    digits, ds, sheet = (_whole(row, name, default) for name, default in options.items())
    request = Request(digits, ds=ds, sheet=sheet).checked()
    integral = plain_integral(subject)
    form = None if ds else integral_form(integral) if integral else expression_form(subject, expression.symbols)
    return Job(index, row.fields.get("integral", ""), subject, integral, request, form)


def _expression(text: str, known: Mapping[str, str]) -> Expression:
    if not text:
        raise InputError("the cell for the integral is empty")
    return (_read_cell if len(text) <= _CACHED_LENGTH else unwrap(_read_cell))(text, frozenset(known))


@cached(1024)
def _read_cell(text: str, names: frozenset[str]) -> Expression:
    entry = one_entry(text, varied=names)
    if not integrals_in(entry.tree):
        raise InputError(f"expected an integral, a name with its squared masses in brackets, not {text[:60]!r}")
    return Expression.of(entry)


def _refuse_lookalike(name: str, cell: str) -> None:
    """Two things that spreadsheets write are valid arithmetic, with another value."""
    if cell.startswith("="):
        raise InputError(
            f"{name}: the formula {cell:.60} was never calculated: recalculate it in a spreadsheet, and save"
        )
    if _DATE.fullmatch(cell):
        raise InputError(f"{name}: {cell} looks like a date, which a spreadsheet makes of a fraction such as 1/3")
    if _BRACKETED.fullmatch(cell):
        raise InputError(
            f"{name}: {cell} is ambiguous, since a spreadsheet may write -{cell[1:-1]} so. Drop the brackets"
        )


def _whole(row: Row, name: str, default: int) -> int:
    if not (text := row.fields.get(name)):
        return default
    number = exact(text, what=name)
    if number.im or number.re.denominator != 1:
        raise InputError(f"{name} must be a whole number, not {text}")
    return number.re.numerator


def group(jobs: Sequence[Job]) -> list[Call]:
    """Calls that serve the jobs, in the order of their first rows.

    A topology at given masses is transported once for all its points and primes. Topologies of the
    same masses join it when they have the same points, so nothing costly is computed in vain.
    """
    calls: dict[object, Call] = {}
    families: dict[tuple[object, ...], Call] = {}
    expressions: dict[object, list[Call]] = {}
    compiled = list(_compiled(jobs))
    taken = {one.row for one in chain(*compiled)}
    for one in (one for one in jobs if one.row not in taken):
        if one.what is None:
            alike = expressions.setdefault((one.text, one.request), [[]])
            if len(alike[-1]) == _ROWS_OF_AN_EXPRESSION:
                alike.append([])
            alike[-1].append(one)
            calls[alike[-1][0].row] = alike[-1]
        else:
            masses = tuple(sorted(mass.key for mass in one.what.arguments if isinstance(mass, Exact)))
            family = frozenset(masses), one.subject.symbols.qq, one.request, one.what.name, masses
            families.setdefault(family, []).append(one)
    for key, members in families.items():
        for part in _parts(members):
            calls.setdefault((*key[:3], frozenset(one.s for one in part)), []).extend(part)
    return sorted([*calls.values(), *compiled], key=lambda call: min(one.row for one in call))


def _compiled(jobs: Sequence[Job]) -> Iterator[Call]:
    """Rows that differ only in their numbers, and could share no transport, go to one prepared function."""
    forms: dict[object, dict[object, Call]] = {}
    for one in jobs:
        if one.form:
            form, numbers = one.form
            shape = form if one.what else (one.text, form.names, form.zeros)
            alike = forms.setdefault((shape, one.request), {})
            alike.setdefault((one.subject.symbols.qq, *numbers), []).append(one)
    for alike in forms.values():
        lone = [one for same in alike.values() if len(same) < _FEWEST_TO_SHARE for one in same]
        if lone and is_worth_preparing(lone[0].subject.tree, len(lone), lone[0].request.digits):
            yield from chunked((evolve(one, is_compiled=True) for one in lone), _COMPILED_ROWS)


def _parts(family: Call) -> Iterator[Call]:
    if len(family) == 1:
        yield family
        return
    by_integral, by_point = map_reduce(family, lambda one: one.what), map_reduce(family, lambda one: one.s)
    # A call gives each of its integrals at each of its points, wanted or not.
    if len(by_integral) * len(by_point) > _MOST_WASTE * len(family):
        for part in by_integral.values():
            yield from _parts(part)
        return
    size = len(by_point) if family[0].request.digits <= FAST_DIGITS else SLOW_POINTS
    yield from (list(chain(*points)) for points in chunked(by_point.values(), size))


class Done(NamedTuple):
    outcomes: dict[int, Outcome]
    """By row."""
    calls: int
    seconds: float


def compute(calls: Sequence[Call], seconds: float = 0) -> Done:
    """What a worker runs. It begins no further call after `seconds`, so that finished rows are soon saved."""
    start = time.perf_counter()
    outcomes: dict[int, Outcome] = {}
    count = 0
    for count, call in enumerate(calls, 1):
        outcomes |= _outcomes(call)
        if time.perf_counter() - start > seconds:
            break
    return Done(outcomes, count, time.perf_counter() - start)


def _outcomes(call: Call) -> dict[int, Outcome]:
    try:
        results = _solve(call)
    except (MemoryError, OSError):  # faults of the machine, which a resumed run may not meet
        raise
    except Exception as error:  # noqa: BLE001 - whatever one row raises, the others are still computed
        if len(call) == 1:
            return {call[0].row: failure(error)}
        return _outcomes(call[: len(call) // 2]) | _outcomes(call[len(call) // 2 :])
    return {
        one.row: Outcome(*for_programs(result), OK) if isinstance(result, Result) else failure(result)
        for one, result in zip(call, results, strict=True)
    }


def _exactly(job: Job) -> Result | LoopError:
    try:
        return values_of([job.subject], job.request)[0][0]
    except LoopError as error:
        return error


def _solve(call: Call) -> Sequence[Result | LoopError]:
    first = call[0]
    if first.is_compiled and first.form:
        rows = [(one.s, one.subject.symbols.qq, *one.form[1]) for one in call if one.form]
        fast = results(first.form[0], rows, first.request.digits, first.request.sheet)
        return [_exactly(one) if result is None else result for one, result in zip(call, fast, strict=True)]
    if len(call) == 1:
        return [_exactly(first)]
    if first.what is None:
        values = expressions.outcomes([one.subject for one in call], first.request)
        return [one if isinstance(one, LoopError) else one[0] for one in values]
    integrals = list(dict.fromkeys(one.what for one in call if one.what))
    points = list(dict.fromkeys(one.s for one in call))
    table = driver.table(integrals, points, first.request._replace(qq=first.subject.symbols.qq))
    found = {point: dict(zip(integrals, row, strict=True)) for point, row in zip(points, table, strict=True)}
    return [found[one.s][one.what] for one in call if one.what]
