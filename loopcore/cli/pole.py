"""Find a zero in s of an expression, on the second sheet: a squared pole mass M^2 - i M Gamma.

The search starts at --start. If there is no zero nearby, the exit status is 1.
"""

from argparse import ArgumentParser, Namespace

from loopcore.cli import mathematica, tables
from loopcore.cli import options as shared
from loopcore.expressions import zero_near
from loopcore.meter import progress
from loopcore.workers import working_with

EXAMPLE = """
loopcore pole "s - 30 + B(1,1)/2" --start 30
loopcore pole --file self_energy.m --name inverse --start m2 --set m2=10 --qq 10 --digits 20
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    parser.add_argument("--start", required=True, metavar="S", help="an s near the zero, such as the squared mass")
    shared.add(parser, "--qq", "--digits", "--set", "--families", "--jobs")
    shared.add_format(parser, tables.FORMATS)


def run(options: Namespace) -> int:
    labels, subjects = shared.request(options, varied=["s"])
    with progress(), working_with(options.jobs):
        zeros = [zero_near(subject, options.start, options.digits) for subject in subjects]
    if options.format == "mathematica":
        print(mathematica.rules(labels, subjects, (f"{{s -> {mathematica.number(zero)}}}" for zero in zeros)))
    else:
        caption = f"the zero in s; {tables.caption(subjects, sheet=2, varied='s')}"
        tables.write(map(tables.Row, labels, zeros), options.format, caption)
    return 0
