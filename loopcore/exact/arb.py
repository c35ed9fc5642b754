"""FLINT's floating-point types, with the precision as an argument.

python-flint keeps one precision for the whole process, and any thread may set it between two bytecodes. So it is set,
used and put back within a single bytecode, where no other thread runs. Other threads neither see nor disturb it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import starmap
from math import ceil, inf
from operator import add, call, mul, sub, truediv
from typing import Any, TypeVar

from flint import acb, arb, ctx

from loopcore.exact.ball import Ball, UnresolvedDenominator, log_sum

Value = TypeVar("Value")


class Precision:
    """Arithmetic on `acb`, `acb_mat` and `acb_poly` with this many bits."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        scope: Any = ctx.workprec(bits)
        self._enter = (scope.__enter__,)
        self._leave: Any = (scope.__exit__, None, None, None)

    def call(self, *function_and_arguments: Any) -> Any:
        """The function, and any iterator among the arguments, must be compiled code: no lambda, no generator."""
        try:
            _, value, _ = starmap(call, (self._enter, function_and_arguments, self._leave))
        except Exception:
            call(*self._leave)
            raise
        return value

    def add(self, a: Value, b: Any) -> Value:
        return self.call(add, a, b)  # type: ignore[no-any-return]

    def subtract(self, a: Value, b: Any) -> Value:
        return self.call(sub, a, b)  # type: ignore[no-any-return]

    def multiply(self, a: Value, b: Any) -> Value:
        return self.call(mul, a, b)  # type: ignore[no-any-return]

    def divide(self, a: Value, b: Any) -> Value:
        return self.call(truediv, a, b)  # type: ignore[no-any-return]

    def add_products(self, start: Value, pairs: Sequence[tuple[Any, Any]]) -> Value:
        return self.call(sum, starmap(mul, pairs), start)  # type: ignore[no-any-return]

    def dot(self, pairs: Sequence[tuple[Any, Any]]) -> Any:
        """The sum of one product or more."""
        return self.call(reduce, add, starmap(mul, pairs))

    def apply(self, function: Callable[..., acb], *arguments: Any) -> Ball:
        """A function of FLINT on balls, with its error: `Precision(100).apply(acb.polylog, ball, 2)`.

        Raises UnresolvedDenominator if the arguments' balls contain a pole.
        """
        given = (to_acb(argument) if isinstance(argument, Ball) else argument for argument in arguments)
        value = self.call(function, *given)
        if not value.is_finite():
            raise UnresolvedDenominator
        middle = middle_of(value, self.bits)
        radii = (_real(part.rad()).size + 2.0**-20 for part in (value.real, value.imag))
        exact = all(
            _real(part).exponent >= middle.exponent or part.mid().is_zero() for part in (value.real, value.imag)
        )
        return middle._replace(error=log_sum(*radii, -inf if exact else middle.exponent + 1))


def to_acb(ball: Ball) -> acb:
    """A real ball stays real, so that it may lie on a cut."""
    radius = 0 if ball.error == -inf else (1, ceil(ball.error))
    return acb(arb((ball.re, ball.exponent), radius), arb((ball.im, ball.exponent), radius if ball.im else 0))


def middle_of(number: acb, bits: int) -> Ball:
    """To a little more than `bits` bits, and taken as exact."""
    re, im = _real(number.real), _real(number.imag)
    size = max(re.size, im.size)
    exponent = int(size) - bits - 8 if size > -inf else 0
    return Ball(re.at(exponent)[0], im.at(exponent)[0], exponent)


def _real(number: arb) -> Ball:
    mantissa, exponent = number.mid().man_exp()
    return Ball(int(mantissa), 0, int(exponent))
