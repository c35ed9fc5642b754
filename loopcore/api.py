"""The public functions that return numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, overload

from loopcore.errors import InputError
from loopcore.notation import Exact, Integral, NotAnIntegral, exact, parse_integral, parse_masses, warn_inexact
from loopcore.numeric import driver
from loopcore.numeric.plan import Want
from loopcore.result import Result

if TYPE_CHECKING:
    import numpy
    from numpy.typing import ArrayLike, NDArray
    from sympy import Expr

Masses = Mapping[Any, Any] | None


# Lists come first: a type checker takes SymPy's untyped Expr for anything.
@overload
def evaluate(
    what: list[Any] | tuple[Any, ...] | Iterator[Any],
    s: Any = 0,
    qq: Any = 1,
    digits: int = 15,
    masses: Masses = None,
    *,
    ds: int = 0,
    path: int = 0,
) -> list[Result]: ...
@overload
def evaluate(
    what: str | Integral | Expr,
    s: Any = 0,
    qq: Any = 1,
    digits: int = 15,
    masses: Masses = None,
    *,
    ds: int = 0,
    path: int = 0,
) -> Result: ...
def evaluate(
    what: Any, s: Any = 0, qq: Any = 1, digits: int = 15, masses: Masses = None, *, ds: int = 0, path: int = 0
) -> Result | list[Result]:
    """The renormalized value of an integral such as "I4(3',5,7,9)", or of an expression in integrals.

    A list gives a list of results, from one coupled integration. Real s means s + i0, `qq` is Q^2, and
    `masses` gives values to symbols. `digits` is relative to |value|. `ds` differentiates an integral by s.
    `path=1` takes another contour, as a check.
    """
    values, point, scale = _point(s, qq, digits, masses, Want(None, ds), path)
    items = _items(what, values)
    integrals, expressions = _by_kind(items)
    if expressions and (ds or path):
        raise InputError("ds and path apply to single integrals; for an expression, use loopcore.derivative")
    computed = iter(driver.renormalized(integrals, point, scale, digits, ds, path))
    sums = iter(_sums().evaluate_all(expressions, point, scale, digits, values) if expressions else ())
    results = [next(computed if isinstance(item, Integral) else sums) for item in items]
    return results if _is_list(what) else results[0]


@overload
def laurent(
    what: list[Any] | tuple[Any, ...] | Iterator[Any],
    s: Any = 0,
    order: int = 0,
    qq: Any = 1,
    digits: int = 15,
    masses: Masses = None,
) -> list[dict[int, Result]]: ...
@overload
def laurent(
    what: str | Integral | Expr, s: Any = 0, order: int = 0, qq: Any = 1, digits: int = 15, masses: Masses = None
) -> dict[int, Result]: ...
def laurent(
    what: Any, s: Any = 0, order: int = 0, qq: Any = 1, digits: int = 15, masses: Masses = None
) -> dict[int, Result] | list[dict[int, Result]]:
    """The expansion of a bold integral or expression, by power of eps, from its deepest pole to eps^order."""
    values, point, scale = _point(s, qq, digits, masses, Want(order))
    items = _items(what, values)
    integrals, expressions = _by_kind(items)
    computed = iter(driver.bold(integrals, point, scale, order, digits))
    sums = iter(_sums().laurent_all(expressions, point, scale, order, digits, values) if expressions else ())
    results = [next(computed if isinstance(item, Integral) else sums) for item in items]
    return results if _is_list(what) else results[0]


def scan(integral: str | Integral, s: ArrayLike, qq: Any = 1, masses: Masses = None) -> NDArray[numpy.complex128]:
    """The renormalized integral at each s, to 13 digits or more, in an array of the same shape.

    The points may be in any order, repeated, complex or on thresholds.
    """
    from loopcore.numeric.scan import scan_array

    values = parse_masses(masses)
    items = _items(integral, values)
    if _is_list(integral) or not isinstance(items[0], Integral):
        raise InputError("scan takes one integral, not a list or an expression")
    return scan_array(items[0], s, exact(qq, values, what="qq"), values)


def _point(
    s: Any, qq: Any, digits: int, masses: Masses, want: Want, path: int = 0
) -> tuple[dict[str, Exact], Exact, Exact]:
    values = parse_masses(masses)
    request = driver.checked_request(exact(s, values), exact(qq, values, what="qq"), digits, want, path)
    warn_inexact([s, qq, masses or {}], request.digits)
    return values, request.s, request.qq


def _is_list(what: object) -> bool:
    return isinstance(what, Iterable) and not isinstance(what, str | bytes)


def _items(what: Any, masses: Mapping[str, Exact]) -> list[Any]:
    """Each as an integral with numbers for its masses, or else as an expression."""
    items = []
    for item in what if _is_list(what) else [what]:
        if isinstance(item, str):
            try:
                item = parse_integral(item)
            except NotAnIntegral as whole:
                item = whole.expression
        items.append(item.bind(masses) if isinstance(item, Integral) else item)
    return items


def _by_kind(items: list[Any]) -> tuple[list[Integral], list[Any]]:
    integrals = [item for item in items if isinstance(item, Integral)]
    return integrals, [item for item in items if not isinstance(item, Integral)]


def _sums() -> Any:
    from loopcore import sums

    return sums
