"""What an evaluation returns, and how it is written."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, log10
from typing import Any, NamedTuple

from attrs import frozen
from mpmath import mpc, mpf


@frozen(repr=False)
class Result:
    """A value with its absolute error. It prints with only the digits that hold."""

    integral: str
    """What was evaluated, in the paper's notation."""
    value: mpc
    error: mpf
    digits: int
    """The digits asked for: `error` is at most |value| / 10^digits, unless the value is zero."""

    def __complex__(self) -> complex:
        return complex(self.value)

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
    return _decimals(result, result.digits, error_digits=1)


def for_programs(result: Result) -> Decimals:
    """One digit more, so that rounding costs less than |value| / 10^digits."""
    return _decimals(result, result.digits + 1, error_digits=2)


def shortened(text: str, width: int = 72) -> str:
    line = " ".join(text.split())
    return line if len(line) <= width else line[: width - 3] + "..."


def _decimals(result: Result, digits: int, error_digits: int) -> Decimals:
    re, im, error = map(_fraction, (result.value.real, result.value.imag, result.error))
    size = max(abs(re), abs(im))
    if not size:
        return Decimals("0", "0", _error_text(error, error_digits))
    leading = _exponent(size)
    place = max(leading - digits + 1, _exponent(error)) if error else leading - digits + 1
    unit = Fraction(10) ** place
    whole_re, whole_im = round(re / unit), round(im / unit)
    rounding = abs(complex(re / unit - whole_re, im / unit - whole_im)) * (1 + 2**-40)
    error += Fraction(rounding) * unit
    return Decimals(_text(whole_re, place), _text(whole_im, place), _error_text(error, error_digits))


def _fraction(number: mpf) -> Fraction:
    """Exact, whatever mpmath's precision is."""
    sign, mantissa, exponent, _ = map(int, number._mpf_)
    top = -mantissa if sign else mantissa
    return Fraction(top << exponent) if exponent >= 0 else Fraction(top, 1 << -exponent)


def _exponent(size: Fraction) -> int:
    """The decimal place of the first digit."""
    logarithm = log10(size.numerator) - log10(size.denominator)
    nearest = round(logarithm)
    if abs(logarithm - nearest) > 1e-6:
        return floor(logarithm)
    return nearest if size >= Fraction(10) ** nearest else nearest - 1


def _text(whole: int, place: int) -> str:
    """whole * 10^place, with no zero that is not significant."""
    if not whole:
        return "0"
    number = Decimal((whole < 0, Decimal(whole).as_tuple().digits, place))
    return format(number, "f" if place <= 0 and number.adjusted() >= -5 else "e")


def _error_text(error: Fraction, digits: int) -> str:
    if not error:
        return "0"
    place = _exponent(error) - digits + 1
    whole = ceil(error / Fraction(10) ** place)
    if whole == 10**digits:
        whole, place = whole // 10, place + 1
    return format(Decimal(f"{whole}e{place}"), "e")
