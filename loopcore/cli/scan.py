"""Write renormalized integrals, or expressions in them, over a range of real s, of a mass or of Q^2.

A point with no value is left empty, its cause goes to stderr, and the exit status is 1.
"""

from argparse import ArgumentParser, Namespace
from decimal import Context, Decimal
from functools import cache

import numpy
from numpy.typing import NDArray

from loopcore.cli import curves, mathematica, tables
from loopcore.cli import options as shared
from loopcore.cli.dispatch import complain
from loopcore.cli.progress import progress
from loopcore.errors import LoopError
from loopcore.result import Decimals, decimal_text, for_programs, for_reading

EXAMPLE = """
loopcore scan "I4(3',5',7,9)" --from 0 --to 150 --points 16
loopcore scan "I5c(3,1,5',7,9)" --sqrt --to 15 --points 1501 --digits 20 --csv > I5c.csv
loopcore scan "t*B(t,t) + A(t)" --over t --from 1 --to 4 --s 10
"""
_MOST_COMPLAINTS = 10
_EXACT = Context(prec=40)  # holds the square of a point
_POWERS = 10 ** numpy.arange(19, dtype=numpy.int64)


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    curves.add_range(parser, points=101)
    shared.add_digits(parser)
    shared.add_format(parser, tables.FORMATS)


def run(options: Namespace) -> int:
    labels, subjects, points = curves.request(options)
    with progress(len(subjects) * len(points), "point") as advance:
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
    error_digits = 1 + is_for_programs
    size = numpy.maximum(abs(values.real), abs(values.imag))
    errors = errors + 4 * numpy.finfo(numpy.longdouble).eps * size
    with numpy.errstate(divide="ignore"):
        place = numpy.floor(numpy.maximum(numpy.log10(size) - digits - is_for_programs + 1, numpy.log10(errors)))
    unit = _powers_of_ten(place)
    parts = values.real / unit, values.imag / unit
    re, im = map(numpy.rint, parts)
    errors = (errors + numpy.hypot(parts[0] - re, parts[1] - im, dtype=float) * unit) * (1 + 2.0**-40)
    error_place = numpy.floor(numpy.log10(errors)) - error_digits + 1
    error = numpy.ceil(errors / _powers_of_ten(error_place)), error_place

    @cache
    def error_text(whole: int, place: int) -> str:
        carry = whole == 10**error_digits
        return format(Decimal(f"{whole // 10**carry}e{place + carry}"), "e")

    texts = [_texts(part.astype(numpy.int64), place.astype(numpy.int64)) for part in (re, im)]
    texts.append(list(map(error_text, *(column.astype(numpy.int64).tolist() for column in error))))
    shown = for_programs if is_for_programs else for_reading
    for i, other in found.others.items():
        texts[0][i], texts[1][i], texts[2][i] = ("", "", "") if isinstance(other, LoopError) else shown(other)
    return texts


def _powers_of_ten(exponents: NDArray[numpy.longdouble]) -> NDArray[numpy.longdouble]:
    """Few of them differ, and a power in long doubles is slow."""
    distinct, inverse = numpy.unique(exponents.astype(float), return_inverse=True)
    powers: NDArray[numpy.longdouble] = numpy.longdouble(10) ** distinct.astype(numpy.longdouble)
    return powers[inverse]


def _texts(wholes: NDArray[numpy.int64], places: NDArray[numpy.int64]) -> list[str]:
    """`decimal_text` of each. Those of one sign, length and place are its text for a row of ones, with other digits."""
    sizes, texts = abs(wholes), numpy.full(len(wholes), "0", dtype=object)
    lengths = numpy.searchsorted(_POWERS, sizes, "right")
    shapes = (places * (len(_POWERS) + 1) + lengths) * 2 + (wholes < 0)
    order = numpy.argsort(shapes, kind="stable")
    for members in numpy.split(order, numpy.flatnonzero(numpy.diff(shapes[order])) + 1):
        if length := int(lengths[first := members[0]]):
            model = decimal_text(int("1" * length) * int(numpy.sign(wholes[first])), int(places[first]))
            letters = numpy.tile(numpy.array(list(map(ord, model)), dtype=numpy.uint32), (len(members), 1))
            digits = sizes[members, None] // _POWERS[length - 1 :: -1] % 10
            letters[:, numpy.flatnonzero(letters[0] == ord("1"))[:length]] = digits + ord("0")
            texts[members] = letters.view(f"U{len(model)}").ravel()
    return list(texts)


def _pairs(points: list[str], columns: list[list[str]]) -> str:
    numbers = (Decimals(*row) if row[0] else None for row in zip(*columns, strict=True))
    pairs = (f"{{{x.replace('e', '*^')}, {mathematica.number(y)}}}" for x, y in zip(points, numbers, strict=True))
    return "{\n    " + ",\n    ".join(pairs) + "\n  }"
