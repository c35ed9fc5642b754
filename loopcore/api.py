"""The public functions that return numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from loopcore.errors import DivergentIntegral, InputError, PrecisionError, raised
from loopcore.families import in_measure, translate
from loopcore.notation import Integral, warn_inexact
from loopcore.notation.coincidences import Floats, each_mass
from loopcore.notation.encoding import contents
from loopcore.notation.symbols import NO_QQ, NO_S
from loopcore.notation.values import read_value
from loopcore.result import Result, shortened
from loopcore.solve import driver
from loopcore.solve.request import Request
from loopcore.topology.reading import Masses, Names, Subject, each_name, plain_integral, read_request
from loopcore.workers import working_with

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import numpy
    from numpy.typing import ArrayLike, NDArray
    from sympy import Expr

_SCAN_DIGITS = 14
_SCAN_CHUNK = 2_000  # points that share a transport


class _Options(TypedDict, total=False):
    """The keywords that all overloads of `evaluate` and `laurent` share."""

    ds: int
    sheet: int
    families: Any
    jobs: int
    executor: Executor | None


# Lists come first: a type checker takes SymPy's untyped Expr for anything.
@overload
def evaluate(
    what: list[Any] | tuple[Any, ...] | Iterator[Any],
    s: Any = ...,
    qq: Any = ...,
    digits: int = ...,
    masses: Masses = ...,
    *,
    name: Names = ...,
    path: int = ...,
    **options: Unpack[_Options],
) -> list[Result]: ...
@overload
def evaluate(
    what: str | PathLike[str],
    s: Any = ...,
    qq: Any = ...,
    digits: int = ...,
    masses: Masses = ...,
    *,
    name: list[str] | tuple[str, ...],
    path: int = ...,
    **options: Unpack[_Options],
) -> list[Result]: ...
@overload
def evaluate(
    what: str | PathLike[str] | Integral | Expr,
    s: Any = ...,
    qq: Any = ...,
    digits: int = ...,
    masses: Masses = ...,
    *,
    name: str | None = ...,
    path: int = ...,
    **options: Unpack[_Options],
) -> Result: ...
def evaluate(
    what: Any,
    s: Any = NO_S,
    qq: Any = NO_QQ,
    digits: int = 15,
    masses: Masses = None,
    *,
    ds: int = 0,
    path: int = 0,
    sheet: int = 1,
    name: Names = None,
    families: Any = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Result | list[Result]:
    """The renormalized value of an integral such as "I4(3',5,7,9)", of an expression, or of a result file.

    A list gives a list of results, from one coupled integration. Real s means s + i0, `qq` is Q^2, and
    `masses` gives values to symbols. `digits` is relative to |value|. `ds` differentiates by s. `sheet=2` continues
    from Re s + i0 straight down to s. `name` picks an assignment of a result file, or a list of them.
    `path=1` takes another contour. The families of diagrams are solved on `jobs` cores, or on an `executor`.
    """
    subjects = _read(what, masses, s, qq, name, families)
    with working_with(jobs, executor):
        results = [terms[0] for terms in values_of(subjects, Request(digits, ds=ds, sheet=sheet, path=path))]
    warn_inexact([s, qq, masses or {}], digits)
    return results if _is_list(what) or _is_list(name) else results[0]


@overload
def laurent(
    what: list[Any] | tuple[Any, ...] | Iterator[Any],
    s: Any = ...,
    order: int = ...,
    qq: Any = ...,
    digits: int = ...,
    masses: Masses = ...,
    *,
    name: Names = ...,
    measure: str = ...,
    **options: Unpack[_Options],
) -> list[dict[int, Result]]: ...
@overload
def laurent(
    what: str | PathLike[str],
    s: Any = ...,
    order: int = ...,
    qq: Any = ...,
    digits: int = ...,
    masses: Masses = ...,
    *,
    name: list[str] | tuple[str, ...],
    measure: str = ...,
    **options: Unpack[_Options],
) -> list[dict[int, Result]]: ...
@overload
def laurent(
    what: str | PathLike[str] | Integral | Expr,
    s: Any = ...,
    order: int = ...,
    qq: Any = ...,
    digits: int = ...,
    masses: Masses = ...,
    *,
    name: str | None = ...,
    measure: str = ...,
    **options: Unpack[_Options],
) -> dict[int, Result]: ...
def laurent(
    what: Any,
    s: Any = NO_S,
    order: int = 0,
    qq: Any = NO_QQ,
    digits: int = 15,
    masses: Masses = None,
    *,
    ds: int = 0,
    sheet: int = 1,
    name: Names = None,
    families: Any = None,
    measure: str = "paper",
    jobs: int = 1,
    executor: Executor | None = None,
) -> dict[int, Result] | list[dict[int, Result]]:
    """The expansion of a bold integral or expression, by power of eps, from its deepest pole to eps^order.

    `families` is the path of another program's definitions. `measure="plain"` leaves out (e^gamma Q^2)^eps for each loop.
    """
    if order is None:
        raise InputError("order must be a whole number")
    subjects = _read(what, masses, s, qq, name, families, bold=True, measure=measure)
    with working_with(jobs, executor):
        results = values_of(subjects, Request(digits, order, ds=ds, sheet=sheet))
    warn_inexact([s, qq, masses or {}], digits)
    return results if _is_list(what) or _is_list(name) else results[0]


def values_of(subjects: Sequence[Subject], request: Request) -> list[dict[int, Result]]:
    """Single integrals at one rational point go straight to the solver."""
    found: dict[int, dict[int, Result]] = {}
    plain = {
        i: one
        for i, subject in enumerate(subjects)
        if subject.symbols is subjects[0].symbols and (one := plain_integral(subject))
    }
    if plain:
        point = request._replace(s=subjects[0].symbols.s, qq=subjects[0].symbols.qq)
        found.update(zip(plain, driver.results(list(plain.values()), point), strict=True))
    if len(plain) < len(subjects) or not subjects:
        from loopcore.expressions import outcomes

        rest = [i for i in range(len(subjects)) if i not in plain]
        found.update(zip(rest, map(raised, outcomes([subjects[i] for i in rest], request)), strict=True))
    return [found[i] for i in range(len(subjects))]


def pole(
    expression: Any,
    start: Any,
    qq: Any = NO_QQ,
    digits: int = 15,
    masses: Masses = None,
    *,
    name: str | None = None,
    families: Any = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Result:
    """A zero in s of the expression on the second sheet, found from `start`, such as a squared pole mass M^2 - i M Gamma.

    Raises PoleNotFound if there is none nearby.
    """
    from loopcore.expressions import zero_near

    if _is_list(expression) or _is_list(name):
        raise InputError("pole takes one expression, not a list")
    expression = contents(expression)
    (subject,) = _read(expression, masses, NO_S, qq, name, families, varied=["s"])
    with working_with(jobs, executor):
        found = zero_near(subject, Floats([expression], masses, qq).read(start), digits)
    warn_inexact([qq, masses or {}], digits)
    return found


def scan(
    integral: Any,
    s: ArrayLike,
    qq: Any = NO_QQ,
    masses: Masses = None,
    *,
    sheet: int = 1,
    name: Names = None,
    families: Any = None,
    divergent: Literal["raise", "nan"] = "raise",
    jobs: int = 1,
    executor: Executor | None = None,
) -> NDArray[numpy.complex128]:
    """A renormalized integral or expression at each s, to 13 digits or more, in an array of the same shape.

    The points may be in any order, repeated, complex or on thresholds. A list of expressions adds a last axis.
    With `divergent="nan"`, a point where the value is infinite gives NaN.
    """
    import numpy

    if divergent not in ("raise", "nan"):
        raise InputError(f"divergent must be 'raise' or 'nan', not {divergent!r}")
    given = list(map(contents, integral if _is_list(integral) else [integral]))
    subjects = _read(given, masses, NO_S, qq, name, families, varied=["s"])
    if not subjects:
        raise InputError("scan needs an integral or an expression")
    points = list(s) if isinstance(s, Iterator) else s
    floats = Floats(given, masses, qq)
    with working_with(jobs, executor):
        columns = [_scanned(subject, points, floats, sheet, divergent == "nan") for subject in subjects]
    return numpy.stack(columns, axis=-1) if _is_list(integral) or _is_list(name) else columns[0]


def _scanned(subject: Subject, s: Any, floats: Floats, sheet: int, allows_nan: bool) -> NDArray[numpy.complex128]:
    import numpy

    from loopcore.expressions import outcomes
    from loopcore.solve.scan import scan_array

    symbols = subject.symbols
    is_numbers = isinstance(s, numpy.ndarray) and s.dtype != object
    given = s if is_numbers else numpy.array(s, dtype=object)
    is_text = not is_numbers and any(isinstance(point, str) for point in given.flat)
    if not is_text and symbols.moves_only_s(subject.tree) and (integral := plain_integral(subject)):
        return scan_array(integral, s, symbols.qq, sheet, allows_nan, floats.read)
    points = [read_value(floats.read(point), "s") for point in given.flat]
    values = numpy.full(len(points), complex(numpy.nan, numpy.nan))
    for first in range(0, len(points), _SCAN_CHUNK):
        chunk = [subject.at({"s": point}) for point in points[first : first + _SCAN_CHUNK]]
        for i, outcome in enumerate(outcomes(chunk, Request(_SCAN_DIGITS, sheet=sheet)), first):
            if not (allows_nan and isinstance(outcome, DivergentIntegral)):
                result = raised(outcome)[0]
                values[i] = value = complex(result)
                if result.value and not numpy.finfo(float).tiny < abs(value) < numpy.inf:
                    raise PrecisionError(f"{result!r} is outside the range of doubles: use evaluate")
    return values.reshape(given.shape)


def _is_list(what: object) -> bool:
    return isinstance(what, Iterable) and not isinstance(what, str | bytes)


def _read(
    what: Any,
    masses: Masses,
    s: Any,
    qq: Any,
    name: Names,
    families: Any,
    *,
    bold: bool = False,
    measure: str = "paper",
    varied: Sequence[str] = (),
) -> list[Subject]:
    """`families` defines the integrals of other programs. Those keep the caller's text as their label."""
    given = list(what) if _is_list(what) else [what]
    items = list(map(contents, given))
    floats = Floats(items, masses, s, qq)
    items = list(map(floats.read, items))
    masses, s, qq = each_mass(floats.read, masses), floats.read(s), floats.read(qq)
    items, s, masses = translate(items, families, s, masses, own_measure=measure == "paper", varied=varied)
    names = each_name(name)
    subjects = read_request(items, masses, s, qq, bold=bold, varied=varied, several=names)
    given, items = ([item for item in column for _ in names] for column in (given, items))
    for i, (old, new, (tree, symbols, label)) in enumerate(zip(given, items, subjects, strict=True)):
        measured = in_measure(tree, measure)
        if measured is not tree or (isinstance(old, str) and new is not old):
            subjects[i] = Subject(measured, symbols, label or shortened(str(old), 200))
    return subjects
