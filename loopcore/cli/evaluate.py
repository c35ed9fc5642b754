"""Evaluate renormalized integrals, or whole expressions in them, at one s.

Arguments are squared masses, and a prime differentiates. Numbers are exact: 17.64,
8281/29929, (91/173)^2, 3-0.06j. Only the digits that hold are printed.
"""

from argparse import ArgumentParser, Namespace

from loopcore.api import evaluate
from loopcore.cli import mathematica, tables
from loopcore.cli import options as shared
from loopcore.cli.progress import progress

EXAMPLE = """
loopcore eval "I4(3,5,7,9)" "I5b(1,3',5,7,9)" --s 120 --digits 24
loopcore eval "I4(Z,H,T,T)" --s H --set "T=1, H=(125/173)^2, Z=(91/173)^2" --json
loopcore eval --file self_energy.m --s 120 --set x=3
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    shared.add_s(parser)
    shared.add_qq(parser)
    shared.add_digits(parser)
    shared.add_masses(parser)
    parser.add_argument("--ds", type=int, default=0, metavar="N", help="differentiate each integral N times by s")
    parser.add_argument("--path", type=int, default=0, metavar="N", help="1 takes another contour in s, as a check")
    shared.add_format(parser, tables.FORMATS)


def run(options: Namespace) -> int:
    subjects = shared.subjects(options)
    trees, symbols = shared.request(subjects, options)
    with progress():
        results = evaluate(
            trees, options.s, options.qq, options.digits, options.masses, ds=options.ds, path=options.path
        )
    if options.format == "mathematica":
        print(mathematica.rules(subjects, map(mathematica.number, results), symbols, options.ds))
    else:
        where = {"ds": options.ds} if options.ds else {}
        pairs = zip(subjects, results, strict=True)
        tables.write(
            (tables.Row(subject.label, result, where) for subject, result in pairs),
            options.format,
            tables.caption(False, symbols.s, symbols.qq),
        )
    return 0
