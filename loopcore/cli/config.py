"""Print what a C, C++ or Fortran program needs to use prepared functions.

Use it as in: cc main.c $(loopcore config --cflags --libs)
"""

from argparse import ArgumentParser, Namespace

from loopcore.errors import InputError
from loopcore.prepared.config import flags

EXAMPLE = """
loopcore config --cflags --libs
loopcore config --fortran
loopcore config --cmake-dir
"""
_KINDS = {
    "cflags": "the compiler's flags",
    "libs": "the linker's flags",
    "cmake-dir": "the folder for find_package(loopcore)",
    "fortran": "the source of the Fortran module",
}


def configure(parser: ArgumentParser) -> None:
    for kind, meaning in _KINDS.items():
        parser.add_argument(f"--{kind}", dest="kinds", action="append_const", const=kind, help=meaning)


def run(options: Namespace) -> int:
    if not options.kinds:
        raise InputError(f"choose among {', '.join(f'--{kind}' for kind in _KINDS)}")
    print(" ".join(map(flags, options.kinds)))
    return 0
