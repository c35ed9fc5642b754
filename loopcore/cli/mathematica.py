"""Results as Mathematica's replacement rules."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from loopcore.cli.options import Subject
from loopcore.exact.number import decimal_digits
from loopcore.notation import Integral, Symbols, exact
from loopcore.notation.spelling import mathematica_integral, mathematica_symbol
from loopcore.result import Result, for_reading
from loopcore.topology.reading import read


def rules(subjects: Sequence[Subject], values: Iterable[str], symbols: Symbols, ds: int = 0) -> str:
    """An integral is spelled as in the exported rules, and an expression is named by a string."""
    lines = (
        f"  {'ds[' * ds}{_key(subject, symbols)}{']' * ds} -> {value}"
        for subject, value in zip(subjects, values, strict=True)
    )
    return "{\n" + ",\n".join(lines) + "\n}"


def number(result: Result | None) -> str:
    """Each part carries its precision, so that Mathematica keeps the digits that hold and claims no others."""
    if result is None:
        return "Indeterminate"
    shown = for_reading(result)
    re, im = (_with_precision(part, Decimal(shown.error)) for part in (shown.re, shown.im))
    return shown._replace(re=re, im=im).complex_text("*I")


def _with_precision(text: str, error: Decimal) -> str:
    size = Decimal(text).copy_abs()
    if size <= 2 * error:
        return "0"
    tenths = 10 * len(size.as_tuple().digits)
    if error:
        tenths = min(tenths, int(10 * (size / error).log10()))
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}`{tenths / 10:g}" + (f"*^{int(exponent)}" if exponent else "")


def _key(subject: Subject, symbols: Symbols) -> str:
    integral = read(subject.text, symbols.values)
    if not isinstance(integral, Integral) or not symbols.moves_only_s(integral):
        return json.dumps(subject.label, ensure_ascii=False)
    return mathematica_integral(integral.name, [_mass(mass, symbols) for mass in integral.arguments], integral.primes)


def _mass(mass: object, symbols: Symbols) -> str:
    if isinstance(mass, str) and mass.isalnum() and mass.isascii():
        return mathematica_symbol(mass)
    value = exact(mass, symbols.values)
    return _ratio(value.re) if value.is_real else f"Complex[{_ratio(value.re)},{_ratio(value.im)}]"


def _ratio(value: Fraction) -> str:
    return "/".join(map(decimal_digits, value.as_integer_ratio())).removesuffix("/1")
