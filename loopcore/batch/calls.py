"""Turns rows into calls of the solver.

The last digits of a value may depend on what shares its call. So the calls depend on the file
alone: never on the number of workers, on timing, or on where a run resumes.
"""

from __future__ import annotations

import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from attrs import frozen

from loopcore.api import values_at
from loopcore.batch.table import Row
from loopcore.errors import InputError, LoopError
from loopcore.notation import Exact, Expression, Integral, Symbols, bind_symbols, bound, exact, leaves
from loopcore.notation.names import FUNCTIONS
from loopcore.notation.symbols import used_names
from loopcore.numeric.driver import Want, checked_request, renormalized_many
from loopcore.result import Result, for_programs
from loopcore.topology.reading import read
from loopcore.topology.registry import topology

OK = "ok"
FAST_DIGITS = 25
SLOW_POINTS = 256
"""The most points in a call beyond FAST_DIGITS, so that a long scan is spread, and saved as it goes."""
_MOST_WASTE = 4
_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2(\d\d){1,2}")
_BRACKETED = re.compile(r"\([\d.]+([eE][-+]?\d+)?\)")


class Outcome(NamedTuple):
    re: str
    im: str
    error: str
    status: str


@frozen
class Defaults:
    """What a row gets where it has no cell, or an empty one."""

    qq: str | None
    digits: int
    masses: Mapping[str, str]


@frozen
class Job:
    row: int
    what: Expression
    """An integral has numbers for its masses."""
    symbols: Symbols
    digits: int
    ds: int

    @property
    def s(self) -> Exact:
        return self.symbols.s


Call = list[Job]
"""Jobs with one qq, ds and precision: integrals of the same masses, or a single expression."""


def failure(error: Exception) -> Outcome:
    return Outcome("", "", "", " ".join(f"{type(error).__name__}: {error}".split()))


def job_for(index: int, row: Row, defaults: Defaults) -> Job:
    """What the row asks for, or an InputError."""
    if row.problem:
        raise InputError(row.problem)
    text, s, qq = row.fields["integral"], row.fields["s"], row.fields.get("qq") or defaults.qq
    if not text:
        raise InputError("the cell for the integral is empty")
    filled = {name: cell for name, cell in row.masses.items() if cell}
    known = {**row.masses, **defaults.masses, **filled}
    tree = read(text, known)
    integrals = [leaf for leaf in leaves(tree) if isinstance(leaf, Integral) and leaf.name not in FUNCTIONS]
    if not integrals:
        raise InputError(f"expected an integral, a name with its squared masses in brackets, not {text[:60]!r}")
    for integral in integrals:
        topology(integral.name).check_count(len(integral.arguments))
    if not s and "s" not in known and not (isinstance(tree, Integral) and not topology(tree.name).cuts):
        raise InputError("the cell for s is empty")
    used = {name: known[name] for name in used_names((text, s, qq or "", "s*qq"), known)}
    for name, cell in ("s", s), ("qq", qq or ""), *used.items():
        if not cell and name in used and not used[name]:
            raise InputError(f"the cell for the mass {name} is empty")
        _refuse_lookalike(name, cell)
    symbols = bind_symbols([tree], used, s or None, qq)
    digits, ds = _whole(row, "digits", defaults.digits), _whole(row, "ds", 0)
    checked_request(symbols.s, symbols.qq, digits, Want(None, ds))
    return Job(index, bound(tree, symbols.values) if isinstance(tree, Integral) else tree, symbols, digits, ds)


def _refuse_lookalike(name: str, cell: str) -> None:
    """Two things that spreadsheets write are valid arithmetic, with another value."""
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


def group(jobs: Iterable[Job]) -> list[Call]:
    """Calls that serve the jobs, in the order of their first rows.

    A topology at given masses is transported once for all its points and primes. Topologies of the
    same masses join it when they have the same points, so nothing costly is computed in vain.
    """
    calls: dict[object, Call] = {}
    families: dict[tuple[object, ...], Call] = {}
    for one in jobs:
        if one.ds or not isinstance(one.what, Integral):
            calls[one.row] = [one]
        else:
            masses = tuple(sorted(mass.key for mass in one.what.arguments if isinstance(mass, Exact)))
            families.setdefault((frozenset(masses), one.symbols.qq, one.digits, one.what.name, masses), []).append(one)
    for key, family in families.items():
        for part in _parts(family):
            calls.setdefault((*key[:3], frozenset(one.s for one in part)), []).extend(part)
    return sorted(calls.values(), key=lambda call: min(one.row for one in call))


def _parts(family: Call) -> Iterator[Call]:
    if len(family) == 1:
        yield family
        return
    by_integral, by_point = _by(family, "what"), _by(family, "s")
    # A call gives each of its integrals at each of its points, wanted or not.
    if len(by_integral) * len(by_point) > _MOST_WASTE * len(family):
        for part in by_integral:
            yield from _parts(part)
        return
    size = len(by_point) if family[0].digits <= FAST_DIGITS else SLOW_POINTS
    for start in range(0, len(by_point), size):
        yield list(chain(*by_point[start : start + size]))


def _by(jobs: Call, attribute: str) -> list[Call]:
    alike: dict[object, Call] = {}
    for one in jobs:
        alike.setdefault(getattr(one, attribute), []).append(one)
    return list(alike.values())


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


def _solve(call: Call) -> Sequence[Result | LoopError]:
    first = call[0]
    if len(call) == 1:
        return values_at([first.what], first.symbols, first.digits, first.ds)
    integrals = list(dict.fromkeys(one.what for one in call if isinstance(one.what, Integral)))
    points = list(dict.fromkeys(one.s for one in call))
    table = renormalized_many(integrals, points, first.symbols.qq, first.digits)
    found: dict[Exact, dict[Expression, Result | LoopError]] = {
        point: dict(zip(integrals, row, strict=True)) for point, row in zip(points, table, strict=True)
    }
    return [found[one.s][one.what] for one in call]
