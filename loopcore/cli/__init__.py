"""The command line. A command is a module with `EXAMPLE`, `configure(parser)` and `run(options)`."""

from loopcore.cli.dispatch import main

__all__ = ["main"]
