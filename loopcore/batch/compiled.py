"""Rows that differ only in their numbers, through one prepared function."""

from __future__ import annotations

import cmath
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from mpmath import libmp, mp

from loopcore.caches import cached
from loopcore.notation import CONSTANTS, REGULATORS, Exact, Expression, Integral, Loop
from loopcore.notation.names import MOMENTUM, SCALE, ZERO
from loopcore.notation.symbols import KEYS
from loopcore.notation.tree import integrals_in
from loopcore.result import Result
from loopcore.solve.choice import stores_equations
from loopcore.topology.reading import Subject, read_request
from loopcore.topology.registry import topologies

if TYPE_CHECKING:
    from loopcore.prepared import Prepared

FEWEST_POINTS = 32
"""With fewer, preparing costs more than it saves."""
_MOST_DIGITS = 15


class Form(NamedTuple):
    """What such rows have in common."""

    tree: Expression
    names: tuple[str, ...]
    """The symbols whose numbers differ, after s and qq."""
    zeros: tuple[str, ...]


def is_worth_preparing(tree: Expression, points: int, digits: int) -> bool:
    integrals = (one for one in integrals_in(tree) if isinstance(one, Loop) or one.name in topologies())
    return points >= FEWEST_POINTS and 1 <= digits <= _MOST_DIGITS and all(map(stores_equations, integrals))


def prepared(subject: Subject, arguments: Sequence[str], digits: int, sheet: int) -> Prepared:
    from loopcore.prepared import Prepared  # loads NumPy and FLINT

    return Prepared.of([subject], arguments, min(digits + 1, _MOST_DIGITS), sheet, is_list=False)


def printable_values(function: Prepared, high: Sequence[Any], low: Sequence[Any], digits: int) -> tuple[Any, Any]:
    """NaN where the error, with that of rounding to one decimal more than `digits`, would cost one of them."""
    import numpy

    values, errors = function.at_sums(high, low)
    with numpy.errstate(all="ignore"):
        unit = 10.0 ** (numpy.floor(numpy.log10(numpy.maximum(abs(values.real), abs(values.imag)))) - digits)
        holds = 1.1 * (errors + 0.71 * unit) < abs(values) * 10.0**-digits
    return numpy.where(holds, values, numpy.nan), errors


def integral_form(integral: Integral) -> tuple[Form, list[Exact]]:
    """With the values of its names. Equal masses get one name."""
    masses = [mass for mass in dict.fromkeys(integral.arguments) if isinstance(mass, Exact) and mass]
    names: dict[Hashable, str] = {mass: f"m{i}" for i, mass in enumerate(masses)}
    tree = Integral(integral.name, tuple(names.get(mass, mass) for mass in integral.arguments), integral.primes)
    return Form(tree, tuple(names.values()), ()), masses


def expression_form(subject: Subject, symbols: frozenset[str]) -> tuple[Form, list[Exact]] | None:
    """None unless each of the expression's symbols is a plain rational number, and s and qq are no masses."""
    tree, given, _ = subject
    names = sorted(symbols & given.definitions.keys() - {*KEYS, ZERO})
    is_plain = given.is_rational and all(given.definitions[name] == key for name, key in KEYS.items())
    if not is_plain or MOMENTUM in given.reached([*names, SCALE]) or {*names} & {*REGULATORS, *CONSTANTS}:
        return None
    varied = tuple(name for name in names if given.values[name])
    return Form(tree, varied, tuple(name for name in names if name not in varied)), [
        given.values[name] for name in varied
    ]


def results(form: Form, rows: Sequence[Sequence[Exact]], digits: int, sheet: int) -> list[Result | None]:
    """Each row has s, qq and the values of the names. None where the compiled code does not serve."""
    pairs = [list(map(_as_sum, column)) for column in zip(*rows, strict=True)]
    high, low = ([[pair[part] for pair in column] for column in pairs] for part in (0, 1))
    values, errors = printable_values(_function(form, digits, sheet), high, low, digits)
    return [_result(value, error, digits) for value, error in zip(values.tolist(), errors.tolist(), strict=True)]


@cached(64)
def _function(form: Form, digits: int, sheet: int) -> Prepared:
    arguments = (*KEYS, *form.names)
    (subject,) = read_request([form.tree], dict.fromkeys(form.zeros, 0), varied=arguments)
    return prepared(subject, arguments, digits, sheet)


def _as_sum(number: Exact) -> tuple[complex, complex]:
    high = complex(number)
    return high, complex(
        float(number.re - Fraction(high.real)), float(number.im - Fraction(high.imag)) if number.im else 0
    )


def _result(value: complex, error: float, digits: int) -> Result | None:
    if cmath.isnan(value):
        return None
    exact = mp.make_mpc((libmp.from_float(value.real), libmp.from_float(value.imag)))
    return Result("", exact, mp.make_mpf(libmp.from_float(error)), digits)
