"""What an evaluation returns, and how it is written."""

from __future__ import annotations

import numbers
import operator
import re
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from math import ceil, floor, hypot, inf, isqrt, log10
from typing import Any, NamedTuple

from attrs import astuple, frozen
from mpmath import libmp, mpc, mpf

from loopcore.errors import PrecisionError
from loopcore.exact.ball import Ball, UnresolvedDenominator, as_fraction, log_sum
from loopcore.exact.number import decimal_digits
from loopcore.notation import Exact, as_expression

_SPARE_DIGITS = 30
_FLOAT_DIGITS = 15
_FORMAT = re.compile(
    r"(?P<padding>(?:.?[<>^])?)(?P<sign>[-+ ]?)(?P<width>[0-9]*)(?P<number>,?\.(?P<places>[0-9]+)[efgEFG]?)"
)


def _arithmetic(sign: str) -> tuple[Callable[[Result, Any], Result], Callable[[Result, Any], Result]]:
    """An operator's method, and its reflected one."""
    return lambda self, other: _combined(self, sign, other), lambda self, other: _combined(other, sign, self)


def _comparison(relation: Callable[[Any, Any], Any]) -> Callable[[Result, Any], Any]:
    return lambda self, other: relation(self._as_real(), other._as_real() if isinstance(other, Result) else other)


@frozen(repr=False, eq=False)
class Result:
    """A value with its absolute error. It prints with only the digits that hold.

    It acts as a number. Arithmetic gives another result, with the errors carried along and the digits that then hold.
    """

    integral: str
    """What was evaluated, in the paper's notation."""
    value: mpc
    error: mpf
    digits: int
    """The digits asked for: `error` is at most |value| / 10^digits, unless the value is zero."""

    def __complex__(self) -> complex:
        return complex(self.value)

    def __float__(self) -> float:
        return float(self._as_real())

    def __int__(self) -> int:
        return int(self._as_real())

    def __bool__(self) -> bool:
        return bool(self.value)

    def __round__(self, places: int | None = None) -> Any:
        exact = as_fraction(self._as_real())
        return round(exact) if places is None else float(round(exact, places))

    def _as_real(self) -> mpf:
        if self.value.imag:
            raise TypeError(f"{self!r} is complex: take its .real, .imag or abs()")
        return self.value.real

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy

        return numpy.array(complex(self) if self.value.imag else float(self), dtype=dtype)

    def _mpmath_(self, precision: object, rounding: object) -> Any:
        return self.value if self.value.imag else self.value.real

    @property
    def _ball(self) -> Ball:
        return Ball.from_mpmath(self.value, self.error)

    @property
    def real(self) -> Result:
        return _derived(f"re({self.integral})", self._ball._replace(im=0), self.digits)

    @property
    def imag(self) -> Result:
        return _derived(f"im({self.integral})", self._ball._replace(re=self._ball.im, im=0), self.digits)

    def conjugate(self) -> Result:
        return _derived(f"conjugate({self.integral})", self._ball.conjugate(), self.digits)

    def __abs__(self) -> Result:
        re, im, exponent, error = self._ball
        shift = libmp.dps_to_prec(self.digits + _SPARE_DIGITS)
        error = log_sum(error, exponent - shift) if re and im else error
        size = Ball(isqrt(re * re + im * im << 2 * shift), 0, exponent - shift, error)
        return _derived(f"Abs({self.integral})", size, self.digits)

    def __neg__(self) -> Result:
        return _derived(f"-({self.integral})", -self._ball, self.digits)

    def __pos__(self) -> Result:
        return self

    __add__, __radd__ = _arithmetic("+")
    __sub__, __rsub__ = _arithmetic("-")
    __mul__, __rmul__ = _arithmetic("*")
    __truediv__, __rtruediv__ = _arithmetic("/")
    __pow__, __rpow__ = _arithmetic("^")
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def __eq__(self, other: object) -> bool:
        """Two results are equal if all their attributes are. A number is compared with the value."""
        if isinstance(other, Result):
            return astuple(self) == astuple(other)
        return bool(self.value == other) if isinstance(other, numbers.Number) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.value)

    def __format__(self, specification: str) -> str:
        """As a float or a complex would be, but from all its digits."""
        if not specification:
            return str(self)
        if not (parts := _FORMAT.fullmatch(specification)):
            return format(complex(self) if self.value.imag else float(self), specification)
        text = _formatted(self.value.real, parts["sign"] + parts["number"], int(parts["places"]))
        if self.value.imag:
            text += _formatted(self.value.imag, "+" + parts["number"], int(parts["places"])) + "j"
        return format(text, (parts["padding"] or ">") + parts["width"])

    def __str__(self) -> str:
        shown = for_reading(self)
        return f"{shown.complex_text('j')} +/- {shown.error}"

    def __repr__(self) -> str:
        return f"<Result {shortened(self.integral)} = {self}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"{shortened(self.integral)} = {self}")

    def _repr_html_(self) -> str:
        """HTML, since LaTeX would not wrap a thousand digits."""
        from html import escape

        name = escape(shortened(self.integral), quote=False).replace("'", "&prime;")
        shown = for_reading(self)
        value = shown.complex_text("&thinsp;<i>i</i>").replace("-", "&minus;")
        error = f'<span style="opacity:0.6">&plusmn; {shown.error.replace("-", "&minus;")}</span>'
        return f'<span style="overflow-wrap:anywhere">{name} = {value} {error}</span>'


numbers.Complex.register(Result)


def _derived(label: str, ball: Ball, digits: int) -> Result:
    if ball.size <= ball.error:
        ball = Ball(error=log_sum(ball.size, ball.error))
    value, error = ball.to_mpmath(libmp.dps_to_prec(digits + _SPARE_DIGITS))
    held = (ball.size - ball.error) * log10(2) - 1e-3 if ball.size > -inf else inf
    return Result(shortened(label, 200), value, error, int(max(min(digits, held), 0)))


def _power(base: Ball, exponent: Ball, bits: int) -> Ball:
    from flint import acb

    from loopcore.exact.arb import Precision

    return Precision(bits).apply(acb.pow, base, exponent)


_OPERATIONS: dict[str, Callable[[Ball, Ball], Ball]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


def _combined(first: Any, sign: str, second: Any) -> Result:
    """A float counts as the decimal that it prints as, as in all input."""
    if not all(isinstance(one, numbers.Number) for one in (first, second)):
        return NotImplemented  # type: ignore[no-any-return]
    digits = min(one.digits for one in (first, second) if isinstance(one, Result))
    bits = libmp.dps_to_prec(digits + _SPARE_DIGITS)
    (a, left), (b, right) = _operand(first, bits), _operand(second, bits)
    if sign == "/":
        if b.is_zero:
            raise ZeroDivisionError("division by zero")
        a = a._replace(error=max(a.error, a.size - bits))
    try:
        ball = _power(a, b, bits) if sign == "^" else _OPERATIONS[sign](a, b)
    except UnresolvedDenominator:
        raise PrecisionError(f"{right if sign == '/' else left} cannot be told from zero") from None
    return _derived(f"{left}{sign}{right}", ball, digits)


def _operand(number: Any, bits: int) -> tuple[Ball, str]:
    if isinstance(number, Result):
        is_single = re.fullmatch(r"\w+\([^()]*\)", number.integral)
        return number._ball, number.integral if is_single else f"({number.integral})"
    exact = as_expression(int(number) if isinstance(number, bool) else number)
    assert isinstance(exact, Exact)
    is_whole = exact == exact.re.numerator
    return Ball(exact.re.numerator) if is_whole else Ball.of(exact, bits), str(
        exact
    ) if is_whole and exact.re >= 0 else f"({exact})"


def _formatted(part: mpf, specification: str, places: int) -> str:
    size = as_fraction(part)
    shown = places + (int(_exponent(abs(size))) + 1 if size and specification[-1] in "fF" else 0)
    if not size or (shown < _FLOAT_DIGITS and 1e-300 < abs(size) < 1e300):
        return format(float(size), specification)
    with localcontext(prec=max(shown, 0) + _SPARE_DIGITS):
        text = format(Decimal(size.numerator) / size.denominator, specification)
    return re.sub(r"(?<=[eE][-+])([0-9])$", r"0\1", text)


class Decimals(NamedTuple):
    """A result as text. `error` also covers the rounding of `re` and `im`."""

    re: str
    im: str
    error: str

    def complex_text(self, unit: str) -> str:
        if self.im == "0":
            return self.re
        return f"{self.re} {'-' if self.im.startswith('-') else '+'} {self.im.lstrip('-')}{unit}"


def for_reading(result: Result) -> Decimals:
    """The digits asked for, counted from the first digit of the larger part."""
    return _decimals(result, max(result.digits, 1), error_digits=1)


def for_programs(result: Result) -> Decimals:
    """One digit more, so that rounding costs less than |value| / 10^digits."""
    return _decimals(result, result.digits + 1, error_digits=2)


def shortened(text: str, width: int = 72) -> str:
    line = " ".join(text.split())
    return line if len(line) <= width else line[: width - 3] + "..."


class Rounding(NamedTuple):
    """How a value and its error become decimals. The fields are the arithmetic, of fractions or of whole arrays."""

    exponent: Callable[[Any], Any]
    power_of_ten: Callable[[Any], Any]
    larger: Callable[[Any, Any], Any]
    nearest: Callable[[Any], Any]
    ceiling: Callable[[Any], Any]
    hypot: Callable[[Any, Any], Any]

    def value(self, re: Any, im: Any, error: Any, digits: int) -> tuple[Any, Any, Any, Any]:
        """The two parts in units of the last place, that place, and the error with that of the rounding."""
        place = self.larger(self.exponent(self.larger(abs(re), abs(im))) - digits + 1, self.exponent(error))
        unit = self.power_of_ten(place)
        whole_re, whole_im = self.nearest(re := re / unit), self.nearest(im := im / unit)
        return whole_re, whole_im, place, error + self.hypot(re - whole_re, im - whole_im) * unit * (2**40 + 1) / 2**40

    def error(self, error: Any, digits: int) -> tuple[Any, Any]:
        """Upwards: a whole number, and its place."""
        place = self.exponent(error) - digits + 1
        return self.ceiling(error / self.power_of_ten(place)), place


def _decimals(result: Result, digits: int, error_digits: int) -> Decimals:
    re, im, error = map(as_fraction, (result.value.real, result.value.imag, result.error))
    rounding = Rounding(_exponent, Fraction(10).__pow__, max, round, ceil, lambda a, b: Fraction(hypot(a, b)))
    whole_re, whole_im, place, error = rounding.value(re, im, error, digits) if re or im else (0, 0, 0, error)
    shown = error_text(*rounding.error(error, error_digits), error_digits) if error else "0"
    return Decimals(decimal_text(whole_re, place), decimal_text(whole_im, place), shown)


def _exponent(size: Fraction) -> float:
    """The decimal place of the first digit."""
    if not size:
        return -inf
    logarithm = log10(size.numerator) - log10(size.denominator)
    nearest = round(logarithm)
    if abs(logarithm - nearest) > 1e-6:
        return floor(logarithm)
    return nearest if size >= Fraction(10) ** nearest else nearest - 1


def decimal_text(whole: int, place: int) -> str:
    """whole * 10^place, with no zero that is not significant."""
    if not whole:
        return "0"
    digits = str(abs(whole)) if whole.bit_length() < 2000 else decimal_digits(abs(whole))
    sign, point = "-" * (whole < 0), len(digits) + place
    if place > 0 or point < -4:
        return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{point - 1:+}"
    return (
        f"{sign}{digits[:point]}{'.' * (place < 0)}{digits[point:]}" if point > 0 else f"{sign}0.{'0' * -point}{digits}"
    )


def error_text(whole: int, place: int, digits: int) -> str:
    carry = whole == 10**digits
    return format(Decimal(f"{whole // 10**carry}e{place + carry}"), "e")
