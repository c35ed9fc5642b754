"""Write an integral with any primes, a Loop, or an expression in integrals, exactly in terms of masters.

The result holds at the masses as they are given, equal and zero ones too.
"""

from argparse import ArgumentParser, Namespace

import loopcore
from loopcore.cli import options as shared
from loopcore.cli import rules

EXAMPLE = """
loopcore reduce "I4(w'',x,y,z)"
loopcore reduce "B(x',y)" --bold --set y=0 --format mathematica
loopcore reduce "Loop({k,1},{q,2},{k+q-p,3}, k.q*k.p)" --bold --s 7/2
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    rules.add_options(parser)


def run(options: Namespace) -> int:
    return rules.print_each(options, lambda text: loopcore.reduce(text, options.bold, options.masses, options.s))
