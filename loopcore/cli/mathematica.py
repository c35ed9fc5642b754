"""Results as Mathematica's replacement rules."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from loopcore.exact.number import decimal_digits
from loopcore.notation import Exact, Integral
from loopcore.notation.calculus import argument_trees
from loopcore.notation.spelling import mathematica_integral, mathematica_symbol
from loopcore.result import Decimals, Result, for_reading
from loopcore.topology.reading import Subject, plain_integral


def rules(labels: Sequence[str], subjects: Sequence[Subject], values: Iterable[str], ds: int = 0) -> str:
    """An integral is spelled as in the exported rules, and an expression is named by a string."""
    lines = (
        f"  {'ds[' * ds}{_key(label, subject)}{']' * ds} -> {value}"
        for label, subject, value in zip(labels, subjects, values, strict=True)
    )
    return "{\n" + ",\n".join(lines) + "\n}"


def number(result: Result | Decimals | None) -> str:
    """Each part carries its precision, so that Mathematica keeps the digits that hold and claims no others."""
    if result is None:
        return "Indeterminate"
    shown = for_reading(result) if isinstance(result, Result) else result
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


def _key(label: str, subject: Subject) -> str:
    written, integral = subject.tree, plain_integral(subject)
    if not (integral and isinstance(written, Integral)) or any(map(subject.symbols.is_varied, argument_trees(written))):
        return json.dumps(label, ensure_ascii=False)
    return mathematica_integral(integral.name, list(map(_mass, written.arguments, integral.arguments)), integral.primes)


def _mass(written: Exact | str, value: Exact | str) -> str:
    if isinstance(written, str) and written.isalnum() and written.isascii():
        return mathematica_symbol(written)
    assert isinstance(value, Exact)
    return _ratio(value.re) if value.is_real else f"Complex[{_ratio(value.re)},{_ratio(value.im)}]"


def _ratio(value: Fraction) -> str:
    return "/".join(map(decimal_digits, value.as_integer_ratio())).removesuffix("/1")
