"""Prepare renormalized integrals, or expressions in them, as a function of the given arguments, and save it.

loopcore.load opens the file in Python, and loopcore_open in C and Fortran. Each expression is one of its values.
"""

from argparse import ArgumentParser, Namespace

from loopcore.cli import options as shared
from loopcore.cli.progress import progress
from loopcore.notation.tokens import plain_name
from loopcore.prepared import prepare

EXAMPLE = """
loopcore prepare "I5b(t,z,t,h,t) + s*S(t,h,z)" --arguments s,h,z --set t=1 --digits 10 --out f.loop
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    parser.add_argument("--arguments", required=True, metavar="NAMES", help="s, qq or symbols, in order, as in s,h,z")
    parser.add_argument("-o", "--out", required=True, metavar="FILE", help="such as f.loop")
    parser.add_argument(
        "--digits", type=int, default=13, metavar="N", help="relative to |value|, up to 15 (default: 13)"
    )
    shared.add_s(parser)
    shared.add_qq(parser)
    shared.add_masses(parser)
    shared.add_sheet(parser)


def run(options: Namespace) -> int:
    names = list(map(plain_name, options.arguments.replace(",", " ").split()))
    shared.protect(options.file, options.out)
    entries = [item.entry for item in shared.items(options, varied=names)]
    what = entries if len(entries) > 1 else entries[0]
    with progress():
        function = prepare(what, names, options.masses, options.qq, options.digits, s=options.s, sheet=options.sheet)
    function.save(options.out)
    return 0
