"""Write a topology's rules for a reduction code: the derivatives of its masters by each mass, by s and by Q^2.

An integral with masses gives the rules at just those masses, those of its subtopologies included.
"""

import sys
from argparse import ArgumentParser, Namespace

from loopcore.cli import options as shared
from loopcore.cli.rules import EXPORT_FORMATS
from loopcore.meter import progress

EXAMPLE = """
loopcore export I5c > I5c.m
loopcore export S --bold --format form > S.h
loopcore export "I4(x,x,0,y)" > special.m
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="TOPOLOGY", help='such as I5c, or "I5c(t,t,0,h,t)"')
    shared.add(parser, "--bold")
    shared.add_format(parser, EXPORT_FORMATS)


def run(options: Namespace) -> int:
    from loopcore.algebra.export import export

    name = options.name if shared.has_call(options.name) else shared.topology_name(options.name)
    with progress():
        text = export(name, options.format, options.bold)
    sys.stdout.write(text)
    return 0
