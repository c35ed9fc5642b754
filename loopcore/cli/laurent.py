"""Expand bold integrals, or whole expressions in them, in eps = (4 - d)/2.

The expansion runs from the deepest pole, ultraviolet or infrared, to eps^ORDER.
An expression may have eps or d in its coefficients.
"""

from argparse import ArgumentParser, Namespace

from loopcore.api import values_of
from loopcore.cli import mathematica, tables
from loopcore.cli import options as shared
from loopcore.families import MEASURES
from loopcore.meter import progress
from loopcore.result import Result
from loopcore.solve.request import Request
from loopcore.workers import working_with

EXAMPLE = """
loopcore laurent "I4(3,5,7,9)" --s 120 --order 2 --digits 20
loopcore laurent "(d-3)/(d-4) * S(x,x,0)" --s 120 --set x=3
loopcore laurent "Loop({k,1},{q,2,2},{k+q-p,3}, k.q*k.p)" --s 120
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    shared.add(parser, "--s")
    parser.add_argument("--order", type=int, default=0, help="the last power of eps (default: 0)")
    shared.add(parser, "--qq", "--digits", "--set", "--families", "--jobs")
    parser.add_argument(
        "--measure", choices=MEASURES, default="paper", help="plain leaves out (e^gamma Q^2)^eps for each loop"
    )
    shared.add(parser, "--ds", "--sheet")
    shared.add_format(parser, tables.FORMATS)


def run(options: Namespace) -> int:
    labels, subjects = shared.request(options, bold=True)
    with progress(), working_with(options.jobs):
        expansions = values_of(subjects, Request(options.digits, options.order, ds=options.ds, sheet=options.sheet))
    if options.format == "mathematica":
        print(mathematica.rules(labels, subjects, (_series(terms, options.order) for terms in expansions), options.ds))
    else:
        where = {"ds": options.ds} if options.ds else {}
        rows = (
            tables.Row(label, result, where | {"power": power})
            for label, terms in zip(labels, expansions, strict=True)
            for power, result in terms.items()
        )
        tables.write(
            rows,
            options.format,
            tables.caption(subjects, True, options.sheet) + ", in the plain measure" * (options.measure == "plain"),
        )
    return 0


def _series(terms: dict[int, Result], order: int) -> str:
    coefficients = ", ".join(map(mathematica.number, terms.values()))
    return f"SeriesData[eps, 0, {{{coefficients}}}, {min(terms, default=order + 1)}, {order + 1}, 1]"
