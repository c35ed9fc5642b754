"""Write the package for a new topology.

With --lines it is complete. Without, its tests say what is still missing.
"""

import shlex
from argparse import ArgumentParser, Namespace

from loopcore.scaffold import create

EXAMPLE = """
loopcore new-plugin Fan --lines "k,q,r,k-p,r-p,k-q,q-r"
loopcore new-plugin Chain
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the topology's name: Fan gives the package loop_fan")
    parser.add_argument("--lines", metavar="MOMENTA", help="the momentum of each line, with p as the external one")
    parser.add_argument("--description", default="", metavar="TEXT", help="with --lines: a line for `loopcore list`")
    parser.add_argument("--directory", default=".", metavar="FOLDER", help="where to put it (default: here)")


def run(options: Namespace) -> int:
    root = create(options.name, options.directory, options.lines, options.description)
    print(f"Wrote {root}. Its README.md lists the steps, starting with:")
    print(f'  cd {shlex.quote(str(root))}\n  pip install -e ".[test]"\n  pytest')
    return 0
