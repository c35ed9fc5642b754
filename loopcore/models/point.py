"""The numbers that a model's formulas have at given parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import floor, inf, log10
from random import Random
from typing import Any, NamedTuple

from loopcore.api import evaluate
from loopcore.caches import cached
from loopcore.errors import InputError, LoopError
from loopcore.exact.ball import as_fraction
from loopcore.models.model import Model, symbol_for
from loopcore.notation import CONSTANTS, Exact, as_expression, expression_text, leaves
from loopcore.notation.calculus import replaced
from loopcore.notation.tokens import about

Parameters = Mapping[Any, Any] | None
DECIDING_DIGITS = 40
"""Where numbers serve only to tell which formulas are zero or equal."""
_SPARE_DIGITS = 10
_DEEPEST = 1000
"""The digits to which `evaluate` follows a cancellation."""


class Point(NamedTuple):
    """Formulas whose values agree to `digits` have exactly the same one, and a short fraction is exact."""

    values: Mapping[str, Exact]
    digits: int


def settings(model: Model, parameters: Parameters) -> dict[str, str]:
    """The user's values as formulas, by the symbols of their parameters."""
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must map names to values, as in {{'x': 1}}, not be a {type(parameters).__name__}")
    return {model.parameter(name): formula_of(model, value, str(name)) for name, value in (parameters or {}).items()}


def formula_of(model: Model, value: object, what: str) -> str:
    """A number, or text in the model's parameters."""
    with about(what):
        tree = as_expression(value)
    for name in re.findall(r"\w+", value) if isinstance(value, str) else ():
        if name in (*CONSTANTS, "I") and symbol_for(name) in (*model.parameters, *model.formulas):
            raise InputError(
                f"{what} has {name}, which is both a constant and a parameter of the model. "
                f"Write {symbol_for(name)} for the parameter, or a formula such as acos(-1) for a constant"
            )
    names = {leaf: symbol_for(leaf) for leaf in leaves(tree) if isinstance(leaf, str) and leaf not in CONSTANTS}
    for name, symbol in names.items():
        if symbol not in model.parameters and symbol not in model.formulas:
            raise InputError(f"{what} is given in terms of {name}, which is no parameter of the model")
    return expression_text(replaced(tree, names))


def point_at(model: Model, given: Mapping[str, str], digits: int, more: Iterable[str] = ()) -> Point:
    """Of every mass and coupling, and of `more` formulas. The model's conditions must hold there."""
    values = _with_defaults(model, given)
    if missing := [name for name in model.parameters if name not in values]:
        raise InputError(
            f"the model needs a value of {', '.join(missing)}: "
            f"as in parameters={{'{missing[0]}': 1}} or --set {missing[0]}=1"
        )
    _check_conditions(model, values)
    return _point(model, values, digits, more)


def generic_point(model: Model, given: Mapping[str, str]) -> Point:
    """Where only what holds for all values of the other parameters is zero or equal.

    They lie near their defaults, or near 1, so that the formulas stay real.
    """
    random = Random(0)
    near = {name: f"{random.randrange(1, 10**9)}e-12" for name in model.parameters}
    defaults = _with_defaults(model, given)
    _check_conditions(model, {name: f"1+{step}" for name, step in near.items()} | defaults)
    moved = {name: f"({defaults.get(name, 1)})*(1+{step})+{step}/10^6" for name, step in near.items()}
    return _point(model, moved | dict(given), DECIDING_DIGITS, ())


def refuse_at_defaults(model: Model) -> None:
    """The conditions that can be decided before any parameter is set."""
    values = _with_defaults(model, {})
    unset = model.parameters.keys() - values.keys()
    _check_conditions(model, values, unset)


def _with_defaults(model: Model, given: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in model.parameters.items() if value is not None} | dict(given)


def _check_conditions(model: Model, values: Mapping[str, str], unset: Iterable[str] = ()) -> None:
    conditions = [one for one in model.conditions if set(leaves(as_expression(one.formula))).isdisjoint(unset)]
    found = _values(model, values, [one.formula for one in conditions], _SPARE_DIGITS)
    for formula, complaint in conditions:
        if found[formula]:
            raise InputError(complaint)


def _point(model: Model, values: Mapping[str, str], digits: int, more: Iterable[str]) -> Point:
    """A long number among the formulas, as in 1 + 10^-60, adds digits, so that it is not rounded away."""
    masses = [mass for particle in model.particles.values() for mass in (particle.squared_mass, particle.mass)]
    couplings = [coupling for vertex in model.vertices for term in vertex.terms for coupling in term.couplings]
    formulas = ["0", *masses, *model.mass_matrix.values(), *couplings, *more]
    numbers = re.findall(r"\b([0-9.]+)(?:e[-+]?([0-9]+))?", " ".join([*formulas, *values.values()]))
    longest = max(len(mantissa) + int(exponent or 0) for mantissa, exponent in numbers)
    digits = max(digits, digits // 2 + min(longest, _DEEPEST))
    return Point(_values(model, values, formulas, digits), digits)


def _values(model: Model, values: Mapping[str, str], formulas: Iterable[str], digits: int) -> dict[str, Exact]:
    distinct = tuple(dict.fromkeys(formulas))
    return _evaluated(distinct, tuple({**model.formulas, **values}.items()), digits) if distinct else {}


@cached(64, lambda found: 1000 * len(found))
def _evaluated(distinct: tuple[str, ...], values: tuple[tuple[str, str], ...], digits: int) -> dict[str, Exact]:
    try:
        results = evaluate(distinct, digits=digits + _SPARE_DIGITS, masses=dict(values))
    except LoopError as error:
        raise InputError(f"the model has no value at these parameters: {error}") from None
    numbers = (Exact(as_fraction(result.value.real), as_fraction(result.value.imag)) for result in results)
    return {formula: rounded(number, digits) for formula, number in zip(distinct, numbers, strict=True)}


def decades(number: Exact) -> float:
    """About log10 of its size."""
    return max((log10(abs(x.numerator)) - log10(x.denominator) for x in (number.re, number.im) if x), default=-inf)


def rounded(number: Exact, digits: int) -> Exact:
    """To a decimal of so many digits, or to a far shorter fraction if one is as near."""
    if not number:
        return number
    scale = Fraction(10) ** floor(decades(number))
    unit = Fraction(1, 10**digits)

    def part(value: Fraction) -> Fraction:
        short = value.limit_denominator(10 ** (digits // 4))
        return short if abs(short - value) < unit else round(value / unit) * unit

    return Exact(part(number.re / scale), part(number.im / scale)) * scale
