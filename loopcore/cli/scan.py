"""Write renormalized integrals, or expressions in them, over a range of real s.

A point with no value is left empty, its cause goes to stderr, and the exit status is 1.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from decimal import Decimal, localcontext

from loopcore.cli import curves, mathematica, tables
from loopcore.cli import options as shared
from loopcore.cli.dispatch import complain
from loopcore.cli.progress import progress
from loopcore.errors import LoopError
from loopcore.notation import Expression

EXAMPLE = """
loopcore scan "I4(3',5',7,9)" --from 0 --to 150 --points 16
loopcore scan "I5c(3,1,5',7,9)" --sqrt --to 15 --points 1501 --digits 20 --csv > I5c.csv
"""
_MOST_COMPLAINTS = 10


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    curves.add_range(parser, points=101)
    shared.add_digits(parser)
    shared.add_format(parser, tables.FORMATS)


def run(options: Namespace) -> int:
    subjects, points = shared.subjects(options), curves.grid(options)
    trees, symbols = shared.request(subjects, options, varied=["s"])
    failures: list[str] = []

    def rows(subject: shared.Subject, tree: Expression, advance: Callable[[int], None]) -> Iterator[tables.Row]:
        for point, value in zip(
            points, curves.values(tree, symbols, points, options, options.digits, advance), strict=True
        ):
            where = {"sqrt_s": _text(point), "s": _text(point, 2)} if options.sqrt else {"s": _text(point)}
            if isinstance(value, LoopError):
                failures.append(f"at s = {where['s']}: {value}")
            yield tables.Row(subject.label, None if isinstance(value, LoopError) else value, where)

    with progress(len(subjects) * len(points), "point") as advance:
        table = [list(rows(subject, tree, advance)) for subject, tree in zip(subjects, trees, strict=True)]
    if options.format == "mathematica":
        print(mathematica.rules(subjects, map(_pairs, table), symbols))
    else:
        tables.write(
            (row for part in table for row in part), options.format, tables.caption(False, None, symbols.scale_text())
        )
    for failure in failures[:_MOST_COMPLAINTS]:
        complain(failure)
    if len(failures) > _MOST_COMPLAINTS:
        complain(f"{len(failures) - _MOST_COMPLAINTS} more points have no value")
    return 1 if failures else 0


def _text(point: float, power: int = 1) -> str:
    with localcontext(prec=40):  # holds the square exactly
        number = (Decimal(repr(point)) ** power).normalize()
    return format(number, "f" if -5 <= number.adjusted() < 10 else "e")


def _pairs(rows: list[tables.Row]) -> str:
    pairs = (f"{{{str(row.where['s']).replace('e', '*^')}, {mathematica.number(row.result)}}}" for row in rows)
    return "{\n    " + ",\n    ".join(pairs) + "\n  }"
