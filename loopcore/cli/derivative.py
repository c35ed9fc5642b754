"""Differentiate an integral or an expression exactly, and write the result in terms of masters."""

from argparse import ArgumentParser, Namespace

import loopcore
from loopcore.cli import options as shared
from loopcore.cli import rules
from loopcore.errors import InputError

EXAMPLE = """
loopcore derivative "I5c(v,w,x,y,z)" s
loopcore derivative "S(x,y,z)" qq --format form
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    parser.add_argument("variable", metavar="VARIABLE", help="s, qq, or the symbol of a squared mass")
    rules.add_options(parser)


def run(options: Namespace) -> int:
    if not options.subjects and not options.file:
        raise InputError('give an integral and then s, qq or a mass, as in: loopcore derivative "B(x,y)" s')
    return rules.print_each(
        options, lambda text: loopcore.derivative(text, options.variable, options.bold, options.masses, options.s)
    )
