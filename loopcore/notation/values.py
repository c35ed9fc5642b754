"""Masses, s and qq, from text or from the numbers of Python, NumPy, mpmath and SymPy."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral as WholeNumber
from typing import Any

from loopcore.caches import cached
from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation import limits
from loopcore.notation.calls import NO_NAMES, Shape, Vocabulary
from loopcore.notation.floats import is_complex, is_numpy, shortest_decimal
from loopcore.notation.from_sympy import SympyReader, is_sympy
from loopcore.notation.names import CONSTANTS, MOMENTUM, REGULATORS, SCALE, ZERO
from loopcore.notation.parser import parse_expression
from loopcore.notation.tree import (
    Builder,
    Call,
    Expression,
    Integral,
    Power,
    Product,
    Sum,
    as_argument,
    expression_text,
    leaves,
    nodes,
)

_POINT_NAMES = {MOMENTUM: "s", SCALE: "qq"}


def exact(value: object, masses: Mapping[str, object] | None = None, what: str = "s") -> Exact:
    """The value as an exact number. Its symbols come from `masses`; `what` names it in an error."""
    tree = read_value(value, what)
    return _value(tree, {} if isinstance(tree, Exact) else parse_masses(masses), what)


def bound(integral: Integral, values: Mapping[str, Exact]) -> Integral:
    """The integral with a number for every argument."""
    if str not in map(type, integral.arguments):
        return integral

    def number(mass: Exact | str) -> Exact:
        if isinstance(mass, Exact):
            return mass
        return values[mass] if mass in values else _value(parse_expression(mass), values, f"an argument of {integral}")

    return Integral(integral.name, tuple(map(number, integral.arguments)), integral.primes)


def argument(value: object) -> Exact | str:
    """The argument of an integral: a number, a symbol, or the text of arithmetic in symbols."""
    return as_argument(_read_value(value))


def as_expression(value: object, vocabulary: Vocabulary = NO_NAMES) -> Expression:
    """The tree of text, of a SymPy expression or of a number. A tree is returned as it is."""
    if isinstance(value, str):
        return parse_expression(value, vocabulary)
    if isinstance(value, Exact | Integral | Call | Sum | Product | Power):
        return value
    return SympyReader(vocabulary).read(value) if is_sympy(value) else _number(value)


def read_value(value: object, what: str, vocabulary: Vocabulary = NO_NAMES) -> Expression:
    try:
        return _read_value(value, vocabulary)
    except InputError as error:
        error.args = (f"{what}: {error}",)
        raise


def parse_masses(masses: Mapping[Any, object] | None) -> dict[str, Exact]:
    """The value of each named mass. One may be given in terms of others, in any order."""
    return solve_definitions(mass_definitions(masses))


def mass_definitions(
    masses: Mapping[Any, object] | None, shape: Callable[[str], Shape | None] = NO_NAMES.shape
) -> dict[str, Expression]:
    if masses is None:
        return {}
    if not isinstance(masses, Mapping):
        raise InputError(f"masses must map names to values, as in {{'T': 1}}, not be a {type(masses).__name__}")
    given = {}
    for key, value in masses.items():
        if (name := _plain_name(key) if type(key) is str else _mass_name(key)) in given:
            raise InputError(f"the mass {name} is given twice")
        given[name] = value
    vocabulary = Vocabulary(shape, frozenset(given))
    return {
        name: value if type(value) is Exact else read_value(value, f"the mass {name}", vocabulary)
        for name, value in given.items()
    }


def solve_definitions(definitions: Mapping[str, Expression], formulas: bool = False) -> dict[str, Exact]:
    """The values. With `formulas`, one that has a function or a constant in it is left out, and is no error."""
    known: dict[str, Exact] = {}
    left_out: set[str] = set()
    waiting = definitions
    build = Builder()
    while waiting:
        left = {}
        for name, tree in waiting.items():
            if type(tree) is Exact:
                known[name] = tree if tree.bits < limits.MAX_EXPONENT else _value(tree, known, _described(name))
            elif type(tree) is str and tree in known:
                known[name] = known[tree]
            elif not all(leaf in known or leaf in left_out or leaf not in waiting for leaf in leaves(tree)):
                left[name] = tree
            elif formulas and _is_formula(tree, known, left_out):
                left_out.add(name)
            else:
                known[name] = _value(tree, known, _described(name), build)
        if len(left) == len(waiting):
            names = ", ".join(dict.fromkeys(_POINT_NAMES.get(name, name) for name in waiting))
            raise InputError(f"the values of {names} are given in terms of themselves: give a number")
        waiting = left
    return known


def _described(name: str) -> str:
    return _POINT_NAMES.get(name) or f"the mass {name}"


def _is_formula(tree: Expression, known: Mapping[str, Exact], formulas: set[str]) -> bool:
    if any(isinstance(leaf, Integral) for leaf in leaves(tree)):
        return False
    names = {leaf for leaf in leaves(tree) if isinstance(leaf, str) and leaf not in known}
    euler = (node for node in nodes(tree) if isinstance(node, Power) and node.base == "E" and "E" in names)
    return (
        any(euler)
        or any(isinstance(node, Call) for node in nodes(tree))
        or not names.isdisjoint({*formulas, *CONSTANTS})
    )


def _value(tree: Expression, known: Mapping[str, Exact], what: str, build: Builder | None = None) -> Exact:
    try:
        return limits.check_value(tree if type(tree) is Exact else _work_out(tree, known, build or Builder()))
    except InputError as error:
        error.args = (f"{what}: {error}",)
        raise


def unset_symbol(name: str, known: Iterable[str]) -> InputError:
    if name in REGULATORS:
        fortran = " For a power of ten, write 2e-4 or 2.0d-4" * (name in "dD")
        return InputError(
            f"{name} stands for the dimension or its regulator, and a value cannot depend on it.{fortran}"
        )
    if name in CONSTANTS:
        return InputError(f"{name} is not rational, as it must be here: give a decimal")
    if name in ("s", "qq"):
        return InputError(f"{name} stays a symbol here, so no mass can be given in terms of it")
    if name == "E":
        return InputError("the symbol E has no value. If it is a mass, give it one; Euler's number is exp(1)")
    names = [one for one in known if one not in ("s", "qq", MOMENTUM, SCALE, ZERO)]
    given = f" Given: {', '.join(names[:20])}." if names else ""
    return InputError(f"the symbol {name} has no value: set it, as in masses={{'{name}': 1}} or --set {name}=1.{given}")


def _mass_name(key: object) -> str:
    try:
        name = _read_value(key)
    except InputError:
        name = Exact()
    if not isinstance(name, str) or name in ("eps", MOMENTUM, SCALE, ZERO):
        raise InputError(
            f"{key!r} cannot name a mass: use a letter followed by letters, digits and _, "
            "other than I (the imaginary unit) and eps"
        )
    return name


_plain_name = cached(1024)(_mass_name)


def _work_out(tree: Expression, known: Mapping[str, Exact], build: Builder) -> Exact:
    if isinstance(tree, str) and tree not in known:
        raise unset_symbol(tree, known)
    result: Expression = known[tree] if isinstance(tree, str) else tree
    if isinstance(tree, Sum | Product | Power):
        result = build.rebuilt(tree, lambda part: _work_out(part, known, build))
    if not isinstance(result, Exact):
        raise InputError(f"expected a number, in rational arithmetic, not {expression_text(result):.200}")
    return result


def _read_value(value: object, vocabulary: Vocabulary = NO_NAMES) -> Expression:
    if type(value) is int or type(value) is Fraction:
        return Exact(value)
    if isinstance(value, str) and len(value) > limits.MAX_VALUE_LENGTH:
        raise InputError(f"a value may have at most {limits.MAX_VALUE_LENGTH:,} characters")
    return as_expression(value, vocabulary)


def _number(value: Any) -> Exact:
    if hasattr(value, "_mpmath_"):  # a Result
        value = value._mpmath_(None, None)
    if is_numpy(value, "ndarray") and value.ndim == 0:
        value = value[()]
    return Exact(_real(value.real), _real(value.imag)) if is_complex(value) else Exact(_real(value))


def _real(value: Any) -> Fraction:
    decimal = value if isinstance(value, Decimal) else shortest_decimal(value)
    if decimal is not None:
        if not decimal.is_finite():
            raise InputError(limits.NOT_FINITE)
        if decimal and abs(decimal.adjusted()) > limits.MAX_NUMBER_DIGITS:
            raise InputError(limits.OUT_OF_RANGE)
        if not isinstance(value, float) and len(decimal.as_tuple().digits) > limits.MAX_NUMBER_DIGITS:
            raise InputError(limits.TOO_MANY_DIGITS)
        return Fraction(decimal) if decimal else Fraction(0)
    if not isinstance(value, bool) and not is_numpy(value, "timedelta64"):
        if isinstance(value, WholeNumber):
            return Fraction(int(value))
        if hasattr(value, "numerator") and hasattr(value, "denominator"):  # also FLINT's and GMP's
            return Fraction(int(value.numerator), int(value.denominator))
    several = isinstance(value, list | tuple | range) or is_numpy(value, "ndarray")
    hint = "; scan takes many values of s" if several else ""
    raise InputError(f"expected a number or its text, not {type(value).__name__}{hint}")
