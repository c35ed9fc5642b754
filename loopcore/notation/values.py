"""Masses, s and qq, from text or from the numbers of Python, NumPy, mpmath and SymPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral as WholeNumber
from typing import Any

from loopcore.errors import InputError
from loopcore.notation import limits
from loopcore.notation.floats import is_complex, is_numpy, shortest_decimal
from loopcore.notation.from_sympy import SympyReader, is_sympy
from loopcore.notation.integral import Integral
from loopcore.notation.number import Exact
from loopcore.notation.parser import parse_expression
from loopcore.notation.tree import Builder, Expression, Power, Product, Sum, as_argument, leaves


def exact(value: object, masses: Mapping[str, object] | None = None, what: str = "s") -> Exact:
    """The value as an exact number. Its symbols come from `masses`; `what` names it in an error."""
    try:
        found = _read_value(value)
        if not isinstance(found, Exact):
            known = parse_masses(masses)
            found = _work_out(found, lambda name: _look_up(name, known), Builder())
        return limits.check_value(found)
    except InputError as error:
        error.args = (f"{what}: {error}",)
        raise


def argument(value: object) -> Exact | str:
    """The argument of an integral: a number, a symbol, or the text of arithmetic in symbols."""
    return as_argument(_read_value(value))


def as_expression(value: object) -> Expression:
    """The tree of text, of a SymPy expression or of a number. A tree is returned as it is."""
    if isinstance(value, str):
        return parse_expression(value)
    if isinstance(value, Exact | Integral | Sum | Product | Power):
        return value
    return SympyReader().read(value) if is_sympy(value) else _number(value)


def parse_masses(masses: Mapping[Any, object] | None) -> dict[str, Exact]:
    """The value of each named mass. One may be given in terms of others, in any order."""
    if masses is None:
        return {}
    if not isinstance(masses, Mapping):
        raise InputError(f"masses must map names to values, as in {{'T': 1}}, not be a {type(masses).__name__}")
    known: dict[str, Exact] = {}
    waiting: dict[str, Expression] = {}
    name = ""
    try:
        for key, value in masses.items():
            name = _mass_name(key)
            if name in known or name in waiting:
                raise InputError("it is given twice")
            found = _read_value(value)
            if isinstance(found, Exact):
                known[name] = limits.check_value(found)
            else:
                waiting[name] = found
            name = ""
        build = Builder()
        while waiting:
            ready = [key for key, tree in waiting.items() if not any(leaf in waiting for leaf in leaves(tree))]
            if not ready:
                name = ""
                raise InputError(f"the masses {', '.join(waiting)} are given in terms of themselves: give a number")
            for name in ready:
                number = _work_out(waiting.pop(name), lambda symbol: _look_up(symbol, known), build)
                known[name] = limits.check_value(number)
    except InputError as error:
        error.args = (f"the mass {name}: {error}",) if name else error.args
        raise
    return known


def unset_symbol(name: str, masses: Mapping[str, object]) -> InputError:
    given = f" Given: {', '.join(list(masses)[:20])}." if masses else ""
    return InputError(f"the symbol {name} has no value: set it, as in masses={{'{name}': 1}} or --set {name}=1.{given}")


def _mass_name(key: object) -> str:
    try:
        name = _read_value(key)
    except InputError:
        name = Exact()
    if not isinstance(name, str) or name == "eps":
        raise InputError(
            f"{key!r} cannot name a mass: use a letter followed by letters, digits and _, "
            "other than I (the imaginary unit) and eps"
        )
    return name


def _look_up(name: str, masses: Mapping[str, Exact]) -> Exact:
    if name not in masses:
        raise unset_symbol(name, masses)
    return masses[name]


def _work_out(tree: Expression, value_of: Callable[[str], Exact], build: Builder) -> Exact:
    result: Expression
    match tree:
        case str():
            result = value_of(tree)
        case Sum(terms):
            result = build.add([_work_out(term, value_of, build) for term in terms])
        case Product(factors):
            result = build.multiply([_work_out(factor, value_of, build) for factor in factors])
        case Power(base, exponent):
            result = build.power(_work_out(base, value_of, build), exponent)
        case _:
            result = tree
    if not isinstance(result, Exact):
        raise InputError(f"expected a number, in rational arithmetic, not {result}")
    return result


def _read_value(value: object) -> Expression:
    if type(value) is int or type(value) is Fraction:
        return Exact(value)
    if isinstance(value, str) and len(value) > limits.MAX_VALUE_LENGTH:
        raise InputError(f"a value may have at most {limits.MAX_VALUE_LENGTH:,} characters")
    return as_expression(value)


def _number(value: Any) -> Exact:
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
