"""The public functions that return numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, overload

from loopcore.errors import InputError
from loopcore.notation import Expression, Integral, Symbols, bound, warn_inexact
from loopcore.notation.symbols import NO_QQ, NO_S
from loopcore.numeric import driver
from loopcore.numeric.driver import Want
from loopcore.result import Result
from loopcore.topology.reading import read_request

if TYPE_CHECKING:
    import numpy
    from numpy.typing import ArrayLike, NDArray
    from sympy import Expr

Masses = Mapping[Any, Any] | None


# Lists come first: a type checker takes SymPy's untyped Expr for anything.
@overload
def evaluate(
    what: list[Any] | tuple[Any, ...] | Iterator[Any],
    s: Any = NO_S,
    qq: Any = NO_QQ,
    digits: int = 15,
    masses: Masses = None,
    *,
    ds: int = 0,
    path: int = 0,
) -> list[Result]: ...
@overload
def evaluate(
    what: str | Integral | Expr,
    s: Any = NO_S,
    qq: Any = NO_QQ,
    digits: int = 15,
    masses: Masses = None,
    *,
    ds: int = 0,
    path: int = 0,
) -> Result: ...
def evaluate(
    what: Any, s: Any = NO_S, qq: Any = NO_QQ, digits: int = 15, masses: Masses = None, *, ds: int = 0, path: int = 0
) -> Result | list[Result]:
    """The renormalized value of an integral such as "I4(3',5,7,9)", or of an expression in integrals.

    A list gives a list of results, from one coupled integration. Real s means s + i0, `qq` is Q^2, and
    `masses` gives values to symbols. `digits` is relative to |value|. `ds` differentiates an integral by s.
    `path=1` takes another contour, as a check.
    """
    items, symbols = _read(what, s, qq, digits, masses, Want(None, ds), path)
    results = values_at(items, symbols, digits, ds, path)
    return results if _is_list(what) else results[0]


def values_at(items: list[Expression], symbols: Symbols, digits: int, ds: int = 0, path: int = 0) -> list[Result]:
    integrals, expressions = _by_kind(items, symbols)
    if expressions and (ds or path):
        raise InputError("ds and path apply to single integrals; for an expression, use loopcore.derivative")
    computed = iter(driver.renormalized(integrals, symbols.s, symbols.qq, digits, ds, path))
    sums = iter(_sums().evaluate_all(expressions, symbols, digits) if expressions else ())
    return [next(computed if isinstance(item, Integral) else sums) for item in items]


@overload
def laurent(
    what: list[Any] | tuple[Any, ...] | Iterator[Any],
    s: Any = NO_S,
    order: int = 0,
    qq: Any = NO_QQ,
    digits: int = 15,
    masses: Masses = None,
) -> list[dict[int, Result]]: ...
@overload
def laurent(
    what: str | Integral | Expr, s: Any = NO_S, order: int = 0, qq: Any = NO_QQ, digits: int = 15, masses: Masses = None
) -> dict[int, Result]: ...
def laurent(
    what: Any, s: Any = NO_S, order: int = 0, qq: Any = NO_QQ, digits: int = 15, masses: Masses = None
) -> dict[int, Result] | list[dict[int, Result]]:
    """The expansion of a bold integral or expression, by power of eps, from its deepest pole to eps^order."""
    items, symbols = _read(what, s, qq, digits, masses, Want(order))
    integrals, expressions = _by_kind(items, symbols)
    computed = iter(driver.bold(integrals, symbols.s, symbols.qq, order, digits))
    sums = iter(_sums().laurent_all(expressions, symbols, order, digits) if expressions else ())
    results = [next(computed if isinstance(item, Integral) else sums) for item in items]
    return results if _is_list(what) else results[0]


def scan(integral: str | Integral, s: ArrayLike, qq: Any = NO_QQ, masses: Masses = None) -> NDArray[numpy.complex128]:
    """The renormalized integral at each s, to 13 digits or more, in an array of the same shape.

    The points may be in any order, repeated, complex or on thresholds.
    """
    from loopcore.numeric.scan import scan_array

    (tree,), symbols = read_request(["0" if _is_list(integral) else integral], masses, qq=qq, varied=["s"])
    if _is_list(integral) or not isinstance(tree, Integral) or not symbols.moves_only_s(tree):
        raise InputError("scan takes one integral whose masses and qq do not depend on s, not a list or an expression")
    return scan_array(bound(tree, symbols.values), s, symbols.qq, {n: v for n, v in symbols.values.items() if n != "s"})


def _read(
    what: Any, s: Any, qq: Any, digits: int, masses: Masses, want: Want, path: int = 0
) -> tuple[list[Expression], Symbols]:
    trees, symbols = read_request(what if _is_list(what) else [what], masses, s, qq, bold=want.order is not None)
    warn_inexact([s, qq, masses or {}], driver.checked_request(symbols.s, symbols.qq, digits, want, path).digits)
    return trees, symbols


def _is_list(what: object) -> bool:
    return isinstance(what, Iterable) and not isinstance(what, str | bytes)


def _by_kind(items: list[Expression], symbols: Symbols) -> tuple[list[Integral], list[Expression]]:
    integrals = [bound(item, symbols.values) for item in items if isinstance(item, Integral)]
    return integrals, [item for item in items if not isinstance(item, Integral)]


def _sums() -> Any:
    from loopcore import sums

    return sums
