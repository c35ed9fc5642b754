"""Times the prepared kite at Standard Model masses, or any job of the stored equations, beside another installation.

Both stay running and take turns, since the machine's speed drifts. A figure is the least processor time of a call.
`--tsil` names a program of your own. It reads s and the five squared masses of M from a line of stdin, and prints the
seconds of one call of TSIL_SetParameters and TSIL_Evaluate.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from statistics import geometric_mean
from tempfile import gettempdir
from time import process_time

import jobs
import numpy
import targets

import loopcore

SQUARES = {"t": 172.5**2, "h": 125.2**2, "Z": 91.19**2, "W": 80.37**2}
KITES = [
    *("tttth:h", "ttttZ:Z", "tttt0:h", "WWWWZ:h", "WWWWh:h", "WWWW0:h", "ZZZZh:h", "hhhhh:h", "ZZhhZ:h", "t0t0W:h"),
    *("hZZhZ:Z", "hZhZZ:Z", "t0t0W:Z", "WWWWh:Z", "0000Z:W", "WhWWW:W", "WZWWW:W", "tW0Zt:W", "t00tZ:W", "W0Zt0:W"),
    *("thttt:t", "htthh:t", "tZZtt:t", "hWt0t:t", "0tWZ0:t"),
]
"""The masses of M, and s."""
POINTS, ROUNDS, SECONDS_PER_ROUND = 20, 3, 0.02

Maker = Callable[[], tuple[jobs.Job, int]]
"""Gives a job, and the number of points in a call of it."""


def kite(pattern: str, digits: int, with_subdiagrams: bool = False) -> tuple[jobs.Job, int]:
    """Each mass is an argument, within a hundredth of its value. The subdiagrams are those that TSIL gives with M."""
    x, y, z, u, v, _, s = tuple(pattern)
    integrals = [f"M({x},{y},{z},{u},{v})"]
    if with_subdiagrams:
        integrals += [f"U({a},{b},{c},{v})" for a, b, c in ((z, x, y), (u, y, x), (x, z, u), (y, u, z))]
        for cut in (v + y + z, v + x + u):
            integrals += [
                f"S({','.join(cut)})",
                *(f"T({','.join(cut[n:] + cut[:n])})" for n in range(3) if cut[n] != "0"),
            ]
    function = loopcore.prepare(list(dict.fromkeys(integrals)), ["s", *SQUARES], qq=SQUARES["t"], digits=digits)
    random = numpy.random.default_rng(0)
    masses = {name: square * random.uniform(0.99, 1.01, POINTS) for name, square in SQUARES.items()}
    return lambda _: function(masses[s], *masses.values()), POINTS


def prepared(integrals: Sequence[str], digits: int, *range_of_s: float) -> tuple[jobs.Job, int]:
    function, given = loopcore.prepare(integrals, targets.ARGUMENTS, digits=digits), targets.points(*range_of_s)[:100]
    return lambda _: function(*given.T), len(given)


def single(make: Callable[[], jobs.Job]) -> Maker:
    return lambda: (make(), 1)


def given(job: jobs.Job) -> Maker:
    return lambda: (job, 1)


SETS: dict[str, dict[str, Maker]] = {
    **{f"kites{n}": {f"M {one}, {n} digits": partial(kite, one, n) for one in KITES} for n in (10, 13)},
    "subdiagrams": {f"M, U, S, T {one}": partial(kite, one, 13, True) for one in KITES},
    "jobs": {name: single(make) for name, make in jobs.JOBS.items()},
    "targets": {
        **{name: partial(prepared, *arguments) for name, arguments in targets.PREPARED.items()},
        **{name: given(job) for name, job in targets.HARD_SCALES.items()},
    },
    "growth": {f"{title}: {at}": given(job) for title, cases in jobs.GROWTH.items() for at, job in cases.items()},
}
MAKERS = {name: make for one in SETS.values() for name, make in one.items()}


def serve() -> None:
    """For each name on stdin, prints the least time of a point in one round."""
    made: dict[str, tuple[jobs.Job, int]] = {}
    serials = count()
    for name in map(str.strip, sys.stdin):
        if name not in made:
            made = {name: MAKERS[name]()}
        (job, points), times = made[name], list[float]()
        while sum(times) < SECONDS_PER_ROUND:
            start = process_time()
            job(next(serials))
            times.append(process_time() - start)
        print(min(times) / points, flush=True)


def ask(server: subprocess.Popen[str], name: str) -> float:
    assert server.stdin and server.stdout
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def tsil_seconds(program: str, pattern: str) -> float:
    line = " ".join(str(SQUARES.get(name, 0)) for name in pattern[-1] + pattern[:5])
    return float(subprocess.check_output([program], input=line, text=True).split()[-1])


def report(sets: Sequence[str] = (), against: str | None = None, tsil: str | None = None, only: str = "") -> None:
    with ExitStack() as stack:
        start = partial(subprocess.Popen, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=gettempdir())
        pythons = filter(None, (sys.executable, against))
        servers = [stack.enter_context(start([python, __file__, "--serve"])) for python in pythons]
        for title in sets or ("kites10", "kites13", "subdiagrams"):
            print(f"{title:<44}{'time':>13}" + f"{'the other':>13}{'ratio':>8}" * bool(against))
            rows = []
            for name in (name for name in SETS[title] if only in name):
                rounds = [[ask(server, name) for server in servers] for _ in range(ROUNDS)]
                rows.append([min(times) for times in zip(*rounds, strict=True)])
                theirs = tsil_seconds(tsil, name.split()[-1]) if tsil and title == "subdiagrams" else 0
                beside = f"    TSIL {theirs * 1e3:.2f} ms, {theirs / rows[-1][0]:.1f} times" * bool(theirs)
                print(row(name, rows[-1]) + beside, flush=True)
            if rows:
                print(row("geometric mean", [geometric_mean(times) for times in zip(*rows, strict=True)]))


def row(name: str, times: Sequence[float]) -> str:
    ratios = "".join(f"{other / times[0]:>8.2f}" for other in times[1:])
    return f"{name:<44}" + "".join(f"{seconds * 1e3:>10.3f} ms" for seconds in times) + ratios


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(SETS)}; by default the first three")
    parser.add_argument("--against", metavar="PYTHON", help="the interpreter of another installation")
    parser.add_argument("--tsil", metavar="PROGRAM", help="prints the seconds of TSIL's call at a point")
    parser.add_argument("--only", default="", metavar="TEXT", help="the jobs with this in their names")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = vars(parser.parse_args())
    if unknown := set(options["sets"]) - set(SETS):
        parser.error(f"no such set: {', '.join(sorted(unknown))}")
    serve() if options.pop("serve") else report(**options)
