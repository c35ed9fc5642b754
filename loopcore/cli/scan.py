"""Write renormalized integrals, or expressions in them, over a range of real s, of a mass or of Q^2.

A point with no value is left empty, its cause goes to stderr, and the exit status is 1.
"""

from argparse import ArgumentParser, Namespace
from decimal import Context, Decimal
from functools import cache, partial

import numpy
from numpy.typing import NDArray

from loopcore.cli import curves, mathematica, tables
from loopcore.cli import options as shared
from loopcore.cli.dispatch import complain
from loopcore.errors import LoopError
from loopcore.meter import progress
from loopcore.result import Decimals, Rounding, decimal_text, error_text, for_programs, for_reading
from loopcore.workers import working_with

EXAMPLE = """
loopcore scan "I4(3',5',7,9)" --from 0 --to 150 --points 16
loopcore scan "I5c(3,1,5',7,9)" --sqrt --to 15 --points 1501 --digits 20 --csv > I5c.csv
loopcore scan "t*B(t,t) + A(t)" --over t --from 1 --to 4 --s 10
"""
_MOST_COMPLAINTS = 10
_EXACT = Context(prec=40)  # holds the square of a point


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    curves.add_range(parser, points=101)
    shared.add(parser, "--digits")
    shared.add_format(parser, tables.FORMATS)


def run(options: Namespace) -> int:
    labels, subjects, points = curves.request(options)
    with progress(len(subjects) * len(points), "point") as advance, working_with(options.jobs):
        found = [curves.values(subject, points, options, options.digits, advance) for subject in subjects]
    numbers = [_decimals(one, options.digits, options.format in tables.FOR_PROGRAMS) for one in found]
    over = f"input_{options.over}" if options.over in ("integral", *Decimals._fields) else options.over
    where = {f"sqrt_{over}" if options.sqrt else over: list(map(_text, points))}
    if options.sqrt:
        where[over] = [_long_text(_EXACT.multiply(root, root)) for root in map(Decimal, map(repr, points))]
    if options.format == "mathematica":
        print(mathematica.rules(labels, subjects, (_pairs(where[over], one) for one in numbers)))
    else:
        parts = [tables.Part(label, where, one) for label, one in zip(labels, numbers, strict=True)]
        tables.write_parts(parts, options.format, tables.caption(subjects, False, options.sheet, options.over))
    failures = [(i, cause) for one in found for i, cause in one.others.items() if isinstance(cause, LoopError)]
    for i, cause in failures[:_MOST_COMPLAINTS]:
        complain(f"at {options.over} = {where[over][i]}: {cause}")
    if len(failures) > _MOST_COMPLAINTS:
        complain(f"{len(failures) - _MOST_COMPLAINTS} more points have no value")
    return 1 if failures else 0


def _text(point: float) -> str:
    return repr(point).removesuffix(".0") if 1e-4 <= abs(point) < 1e10 else _long_text(Decimal(repr(point)))


def _long_text(point: Decimal) -> str:
    number = point.normalize(_EXACT)
    return format(number, "f" if -5 <= number.adjusted() < 10 else "e")


def _decimals(found: curves.Values, digits: int, is_for_programs: bool) -> list[list[str]]:
    """What `for_reading` or `for_programs` gives for each value, with the arithmetic done on whole arrays."""
    values, errors = numpy.where(numpy.isfinite(found.values), found.values, 1), numpy.nan_to_num(found.errors)
    errors = errors + 4 * numpy.finfo(numpy.longdouble).eps * numpy.maximum(abs(values.real), abs(values.imag))
    hypot, error_digits = partial(numpy.hypot, dtype=float), 1 + is_for_programs
    rounding = Rounding(_exponents, _powers_of_ten, numpy.maximum, numpy.rint, numpy.ceil, hypot)
    *wholes, errors = rounding.value(values.real, values.imag, errors, digits + is_for_programs)
    re, im, place, *error = (
        one.astype(numpy.int64).tolist() for one in (*wholes, *rounding.error(errors, error_digits))
    )
    texts = [list(map(decimal_text, part, place)) for part in (re, im)]
    texts.append(list(map(cache(partial(error_text, digits=error_digits)), *error)))
    shown = for_programs if is_for_programs else for_reading
    for i, other in found.others.items():
        texts[0][i], texts[1][i], texts[2][i] = ("", "", "") if isinstance(other, LoopError) else shown(other)
    return texts


def _powers_of_ten(exponents: NDArray[numpy.longdouble]) -> NDArray[numpy.longdouble]:
    """Few of them differ, and a power in long doubles is slow."""
    distinct, inverse = numpy.unique(exponents.astype(float), return_inverse=True)
    powers: NDArray[numpy.longdouble] = numpy.longdouble(10) ** distinct.astype(numpy.longdouble)
    return powers[inverse]


def _exponents(sizes: NDArray[numpy.longdouble]) -> NDArray[numpy.longdouble]:
    return numpy.floor(numpy.log10(sizes))


def _pairs(points: list[str], columns: list[list[str]]) -> str:
    numbers = (Decimals(*row) if row[0] else None for row in zip(*columns, strict=True))
    pairs = (f"{{{x.replace('e', '*^')}, {mathematica.number(y)}}}" for x, y in zip(points, numbers, strict=True))
    return "{\n    " + ",\n    ".join(pairs) + "\n  }"
