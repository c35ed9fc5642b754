"""Write the package for a new topology. It installs at once, and its tests say what is still missing."""

import shlex
from argparse import ArgumentParser, Namespace

from loopcore.scaffold import create

EXAMPLE = """
loopcore new-plugin V
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the topology's name: V gives the package loop_v")
    parser.add_argument("--directory", default=".", metavar="FOLDER", help="where to put it (default: here)")


def run(options: Namespace) -> int:
    root = create(options.name, options.directory)
    print(f"Wrote {root}. Its README.md lists the steps, starting with:")
    print(f'  cd {shlex.quote(str(root))}\n  pip install -e ".[test]"\n  pytest')
    return 0
