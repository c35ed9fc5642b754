"""Prepare renormalized integrals, or expressions in them, as a function of the given arguments, and save it.

loopcore.load opens the file in Python, and loopcore_open in C and Fortran. Each expression is one of its values.
"""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from loopcore.batch.workers import local_processes
from loopcore.cli import options as shared
from loopcore.errors import InputError
from loopcore.meter import progress
from loopcore.notation.tokens import plain_name
from loopcore.prepared import prepare

EXAMPLE = """
loopcore prepare "I5b(t,z,t,h,t) + s*S(t,h,z)" --arguments s,h,z --set t=1 --digits 10 --out f.loop
loopcore prepare "I8la(t,t,t,t,h,t,t,h)" --range s=0.4:0.6 --range h=0.45:0.6 --set t=1 --digits 8 --jobs 2 -o g.loop
"""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    parser.add_argument(
        "--arguments", metavar="NAMES", help="s, qq or symbols, in order, as in s,h,z (default: those of --range)"
    )
    parser.add_argument(
        "--range",
        dest="ranges",
        action=shared.Assignments,
        metavar="NAME=LOW:HIGH",
        pattern="[^:]+:[^:]+",
        example="s=0.4:0.6",
        help="with one for each argument, any expression is compiled, as a series that holds inside them",
    )
    parser.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="sample in N processes (default: 1)")
    parser.add_argument("-o", "--out", required=True, metavar="FILE", help="such as f.loop")
    parser.add_argument(
        "--digits", type=int, default=13, metavar="N", help="relative to |value|, up to 15 (default: 13)"
    )
    shared.add(parser, "--s", "--qq", "--set", "--sheet")


def run(options: Namespace) -> int:
    ranges = {name: ends.split(":") for name, ends in options.ranges.items()}
    if options.arguments is None and not ranges:
        raise InputError("name the arguments with --arguments, as in s,h,z, or give each a --range")
    given = ranges if options.arguments is None else options.arguments.replace(",", " ").split()
    names = list(map(plain_name, given))
    shared.protect(options.file, options.out)
    entries = [item.entry for item in shared.items(options, varied=names)]
    what = entries if len(entries) > 1 else entries[0]
    if not Path(options.out).parent.is_dir():  # before a long build
        raise InputError(f"cannot write {options.out}: its folder does not exist")
    clock = nullcontext() if ranges else progress()  # samples are counted by a bar of their own
    with local_processes(options.jobs) as executor, clock:
        point = {"s": options.s, "sheet": options.sheet, "ranges": ranges or None, "executor": executor}
        function = prepare(what, names, options.masses, options.qq, options.digits, **point)
    function.save(options.out)
    return 0
