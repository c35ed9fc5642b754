"""Evaluate each row of a table, and write it as CSV with the columns re, im, error and status added.

The table needs the columns integral and s. It may have qq, digits, ds, sheet and a column for each named mass;
other columns are carried through. With --integral or --file, it needs only the numbers.
A bad row gets its cause as its status, and the exit status is then 1.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from loopcore import batch
from loopcore.batch.cluster import dask_cluster
from loopcore.batch.decimals import MARKS
from loopcore.batch.output import is_unfinished
from loopcore.batch.workers import local_processes
from loopcore.cli import options as shared
from loopcore.errors import InputError, LoopError
from loopcore.meter import progress

EXAMPLE = """\
loopcore batch points.csv
loopcore batch numbers.dat --integral "B(mt,mt)"
loopcore batch points.csv --out values.csv --jobs 8 --digits 20 --set T=1
loopcore batch points.csv --out values.csv --scheduler tcp://127.0.0.1:8786 --resume"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help="the table, or - for standard input")
    parser.add_argument("-o", "--out", metavar="FILE", help="where to write (default: standard output)")
    parser.add_argument("--resume", action="store_true", help="complete the run that was writing to --out, if any")
    subject = parser.add_mutually_exclusive_group()
    subject.add_argument("--integral", metavar="TEXT", help="one integral or expression for all rows")
    subject.add_argument("--file", type=Path, metavar="FILE", help="the same, from a result file")
    parser.add_argument("--name", help="the assignment to take from it (default: the last)")
    shared.add(parser, "--sheet", "--qq", "--digits", "--set")
    workers = parser.add_argument_group("past one core").add_mutually_exclusive_group()
    workers.add_argument("-j", "--jobs", type=int, metavar="N", help="use N local processes (default: 1)")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask scheduler: its address or scheduler file")
    reading = parser.add_argument_group("reading the table (each is detected unless given)")
    reading.add_argument("--encoding", metavar="NAME", help="such as utf-8, utf-16 or cp1251")
    reading.add_argument("--delimiter", metavar="CHAR", help="one character, tab or space")
    reading.add_argument("--columns", metavar="NAMES", help="for a table with no header: its columns, as in s,mt")
    reading.add_argument("--decimal", choices=MARKS, help="the decimal mark")


def run(options: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes as in a file, in any locale
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    out = None if options.out == "-" else options.out
    jobs = 1 if options.jobs is None else options.jobs
    workers = local_processes(jobs) if options.scheduler is None else dask_cluster(options.scheduler, _tell)
    try:
        with ExitStack() as stack:
            summary = batch.run(
                options.table,
                sys.stdout if out is None else out,
                executor=stack.enter_context(workers),
                resume=options.resume,
                qq=options.qq,
                digits=options.digits,
                masses=options.masses,
                sheet=options.sheet,
                integral=options.file or options.integral,
                name=options.name,
                encoding=options.encoding,
                delimiter={"tab": "\t", "\\t": "\t", "space": " "}.get(options.delimiter, options.delimiter),
                decimal=options.decimal,
                columns=None if options.columns is None else options.columns.split(","),
                progress=None if out is None and sys.stdout.isatty() else _bar(stack),  # the rows show it
                note=_tell,
            )
    except (LoopError, OSError, KeyboardInterrupt) as error:
        if out and not isinstance(error, InputError) and is_unfinished(out):
            _tell(f"stopped. The finished rows are saved: add --resume to complete {out}")
        raise
    if summary.failed:
        _tell(f"{summary.failed:,} of {summary.rows:,} rows failed: see the column status")
    return 1 if summary.failed else 0


def _bar(stack: ExitStack) -> Callable[[int, int], None]:
    """Opened at the first report, since only then is the number of rows known."""
    advance: Callable[[int], object] | None = None
    shown = 0

    def report(done: int, total: int) -> None:
        nonlocal advance, shown
        advance = advance or stack.enter_context(progress(total, "row"))
        advance(done - shown)
        shown = done

    return report


def _tell(text: str) -> None:
    print(f"loopcore batch: {text}", file=sys.stderr)
