"""Evaluate renormalized integrals, or whole expressions in them, at one s.

Arguments are squared masses, and a prime differentiates. Numbers are exact: 17.64,
8281/29929, (91/173)^2, 3-0.06j. Only the digits that hold are printed.
"""

from argparse import ArgumentParser, Namespace

from loopcore.api import values_of
from loopcore.cli import mathematica, tables
from loopcore.cli import options as shared
from loopcore.meter import progress
from loopcore.solve.request import Request
from loopcore.workers import working_with

EXAMPLE = """
loopcore eval "I4(3,5,7,9)" "I5b(1,3',5,7,9)" --s 120 --digits 24
loopcore eval "I4(Z,H,T,T)" --s H --set "T=1, H=(125/173)^2, Z=(91/173)^2" --json
loopcore eval --file self_energy.m --s 120 --set x=3
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    shared.add(parser, "--s", "--qq", "--digits", "--set", "--families", "--jobs", "--ds", "--sheet")
    parser.add_argument("--path", type=int, default=0, metavar="N", help="1 takes another contour in s, as a check")
    shared.add_format(parser, tables.FORMATS)


def run(options: Namespace) -> int:
    labels, subjects = shared.request(options)
    with progress(), working_with(options.jobs):
        request = Request(options.digits, ds=options.ds, sheet=options.sheet, path=options.path)
        results = [one[0] for one in values_of(subjects, request)]
    if options.format == "mathematica":
        print(mathematica.rules(labels, subjects, map(mathematica.number, results), options.ds))
    else:
        where = {"ds": options.ds} if options.ds else {}
        rows = (tables.Row(label, result, where) for label, result in zip(labels, results, strict=True))
        tables.write(rows, options.format, tables.caption(subjects, sheet=options.sheet))
    return 0
