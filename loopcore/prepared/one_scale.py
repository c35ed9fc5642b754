"""An integral whose masses and s are multiples of one z is z^dimension times a polynomial in ln(z/Q^2).

Its coefficients are found once, at z = 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import factorial
from typing import NamedTuple

from attrs import evolve
from flint import fmpq_mat

from loopcore.errors import LoopError
from loopcore.exact.ball import Ball
from loopcore.exact.modular import as_fractions
from loopcore.expressions import outcomes
from loopcore.expressions.sizes import dimension_of
from loopcore.notation import Exact, Integral, Loop, bind_symbols
from loopcore.prepared.instructions import ONE, ZERO, Instructions, Operation, Register, Value
from loopcore.solve.choice import goes_by_parts, subtracted_name
from loopcore.solve.request import Request
from loopcore.topology.reading import Subject
from loopcore.topology.registry import topology

_FACTOR, _MASS, _QQ = range(3)
"""What `Operation.SIGN` checks its operand for."""
_STORED_DIGITS = 100
"""Stored equations give them in under a second at two loops, and more only on FLINT. At three loops half are taken."""
_SPARE_DIGITS_BY_PARTS = 20
"""Enough for `native/call.cpp` to accept that a sum is zero."""


class Unit(NamedTuple):
    """An integral at z = 1."""

    integral: Integral
    s: Exact | None
    """A vacuum integral has none."""
    ds: int
    bold: bool

    @property
    def loops(self) -> int:
        return self.integral.loops if isinstance(self.integral, Loop) else topology(self.integral.name).loops

    @property
    def is_by_parts(self) -> bool:
        return goes_by_parts(self.integral, Request(1, s=self.s or ZERO, ds=self.ds))

    @property
    def degree(self) -> int:
        """A bound on that of the renormalized integral in ln(Q^2), which only counterterms bring."""
        if isinstance(self.integral, Loop):
            return self.loops if subtracted_name(self.integral, self.ds) else 0
        owner = topology(self.integral.name)
        return self.loops if owner.counterterms.terms or owner.definition is not None else 0

    def subject(self, qq: int) -> Subject:
        point, primes = ((), ()) if self.s is None else ((self.s,), (self.ds,))
        one = self.integral
        whole = evolve(one, arguments=(*one.arguments, *point, Exact(qq)), primes=(*one.primes, *primes, 0))
        return Subject(whole, bind_symbols([], None))


Constants = Mapping[int, Value]
"""Of a bold integral by the power of eps, and of a renormalized one by that of the logarithm."""


def scaled(
    code: Instructions, integral: Integral, masses: Iterable[Value], s: Value | None, ds: int, bold: bool
) -> tuple[Unit, Value] | None:
    """The integral at z = 1, and z: its first mass, or -s if it has none. `integral` has only its masses' primes."""
    masses = list(masses)
    z = next((mass for mass in masses if mass != ZERO), s)
    if not isinstance(z, Register) or not _scales_simply(integral, bold):
        return None
    z = z if z in masses else code.product([-ONE, z])
    ratios = [ratio for value in (*masses, s or ZERO) if (ratio := code.ratio(value, z)) is not None and ratio.is_real]
    if len(ratios) <= len(masses) or any(ratio.re < 0 for ratio in ratios[:-1]):
        return None
    return Unit(evolve(integral, arguments=tuple(ratios[:-1])), None if s is None else ratios[-1], ds, bold), z


def _scales_simply(integral: Integral, bold: bool) -> bool:
    """A numerator must be real and homogeneous. A definition may hold logarithms, which do not go as z^(-loops eps)."""
    if isinstance(integral, Loop):
        return len({len(term) for term, _ in integral.numerator}) == 1 and all(c.is_real for _, c in integral.numerator)
    owner = topology(integral.name)
    return not (bold and owner.definition is not None and owner.subtracted)


def constants_of(orders: Mapping[Unit, int], digits: int) -> dict[Unit, Constants]:
    """`orders` has the last power of eps that is needed. An integral that is infinite or falls short is left out."""
    kinds: dict[Request, list[Unit]] = {}
    deepest = max(orders.values())
    for unit in orders:
        own = digits + _SPARE_DIGITS_BY_PARTS if unit.is_by_parts else _STORED_DIGITS // (1 + (unit.loops > 2))
        kinds.setdefault(Request(own, deepest if unit.bold else None), []).append(unit)
    found: dict[Unit, Constants] = {}
    for request, units in kinds.items():
        scales = {unit: range(1 if unit.bold else unit.degree + 1) for unit in units}
        results = iter(outcomes([unit.subject(2**j) for unit in units for j in scales[unit]], request))
        for unit in units:
            rows = [next(results) for _ in scales[unit]]
            series = [
                {n: Ball.from_mpmath(c.value, c.error) for n, c in row.items()}
                for row in rows
                if not isinstance(row, LoopError)
            ]
            if len(series) == len(rows) and min(series[0], default=0) >= -unit.loops:
                found[unit] = series[0] if unit.bold else _polynomial([row[0] for row in series])
    return found


def _polynomial(values: list[Ball]) -> Constants:
    """In the logarithm, from its values at -j ln(2), by Vandermonde's matrix."""
    numbers = Instructions()
    unit = numbers.power(numbers.function(Operation.LOG, Exact(Fraction(1, 2))), -1)
    inverse = as_fractions(fmpq_mat([[j**k for k in range(len(values))] for j in range(len(values))]).inv())
    terms = ([numbers.product([Exact(c), value]) for c, value in zip(row, values, strict=True) if c] for row in inverse)
    return {k: numbers.product([numbers.total(column), numbers.power(unit, k)]) for k, column in enumerate(terms)}


def value_of(code: Instructions, unit: Unit, constants: Constants, z: Value, qq: Value, power: int) -> Value:
    """The renormalized integral, or the term of the bold one with this power of eps.

    Cuts run to the right, so once z has a negative phase an s above a threshold is below its cut. The constants are
    then the conjugates.
    """
    if unit.bold:  # times (z/Q^2)^(-loops eps)
        shares = {k: Exact(Fraction((-unit.loops) ** k, factorial(k))) for k in range(power + unit.loops + 1)}
        constants = {k: code.product([share, constants.get(power - k, ZERO)]) for k, share in shares.items()}
    code.emit(Operation.SIGN, code.place(qq), _QQ)
    sign = code.emit(Operation.SIGN, code.place(z), _MASS if any(unit.integral.arguments) else _FACTOR)
    factor = code.power(z, dimension_of(unit.integral) - unit.ds)
    code.emit(Operation.SIGN, code.place(factor), _FACTOR)
    total: Value = ZERO
    for k, constant in sorted(constants.items(), reverse=True):
        terms = [constant]
        if isinstance(constant, Ball) and constant.im:
            imaginary = code.product([Exact(0, 1), code.function(Operation.IMAGINARY, constant), sign])
            terms = [code.function(Operation.REAL, constant), imaginary]
        if k < len(constants) - 1:
            ratio = code.product([code.emit(Operation.MASS, code.place(z)), code.power(qq, -1)])
            terms.append(code.product([total, code.function(Operation.LOG, ratio)]))
        total = code.total(terms)
    return code.product([factor, total])
