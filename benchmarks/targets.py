"""Times prepared functions and the hardest scales, in processor time, against the limits that are set for them.

A limit is in units of one TSIL call for S and T at (3,5,7) and s = 120. TSIL is no part of loopcore: `--tsil` names a
program of your own that prints the seconds of such a call. It is run before each job, since the machine's speed drifts.
"""

from __future__ import annotations

import argparse
import subprocess
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from typing import Any

import jobs
import numpy
from numpy.typing import NDArray

import loopcore
from loopcore.prepared import Prepared
from loopcore.prepared.config import flags

SUNSET = ["S(b,c,d)", "T(b,c,d)", "T(c,b,d)", "T(d,b,c)"]
ARGUMENTS = ["s", "a", "b", "c", "d", "e"]
POINTS = 10_000
_SECONDS_PER_JOB = 1.5
_serials = count()


def points(lowest_s: float = 120, highest_s: float = 120) -> NDArray[numpy.complex128]:
    """Each mass is within a tenth of 1, 3, 5, 7 or 9."""
    random = numpy.random.default_rng(0)
    masses = numpy.array([1, 3, 5, 7, 9]) * random.uniform(0.9, 1.1, (POINTS, 5))
    return numpy.column_stack([random.uniform(lowest_s, highest_s, POINTS), masses]).astype(complex)


def in_python(integrals: Sequence[str], digits: int, *range_of_s: float) -> float:
    function, given = loopcore.prepare(integrals, ARGUMENTS, digits=digits), points(*range_of_s)
    start = process_time()
    function(*given.T)
    return (process_time() - start) / POINTS


def in_c(integrals: Sequence[str], digits: int) -> float:
    return from_c(loopcore.prepare(integrals, ARGUMENTS, digits=digits), points())


def from_c(function: Prepared, given: NDArray[numpy.complex128]) -> float:
    with TemporaryDirectory() as name:
        folder, options = Path(name), [*flags("cflags").split(), *flags("libs").split()]
        function.save(folder / "f.loop")
        given.tofile(folder / "points")
        subprocess.run(["cc", "-O2", Path(__file__).with_name("calls.c"), *options, "-o", folder / "calls"], check=True)
        return float(subprocess.check_output([folder / "calls", folder / "f.loop", folder / "points"]))


def least(job: jobs.Job) -> float:
    """Of many calls. The first also builds the plan, and a later one may pay for a collection of garbage."""
    times: list[float] = []
    while len(times) < 4 or sum(times) < _SECONDS_PER_JOB:
        start = process_time()
        job(next(_serials))
        times.append(process_time() - start)
    return min(times)


def electron_and_z(serial: int) -> dict[str, str]:
    return {"e": f"0.000511{serial + 1:05}^2", "Z": "91.1876^2"}


PREPARED: dict[str, tuple[Any, ...]] = {
    "prepared S and three T, 10 digits": (SUNSET, 10),
    "the same, s from 0 to 150": (SUNSET, 10, 0, 150),
    "prepared S and three T, 13 digits": (SUNSET, 13),
    "prepared I5b, 10 digits": (["I5b(a,b,c,d,e)"], 10),
    "prepared I5b, 13 digits": (["I5b(a,b,c,d,e)"], 13),
}
HARD_SCALES: dict[str, jobs.Job] = {
    "I5b(1e10,3,5,7,9) at s = 50": jobs.at(["I5b(a*1e10,b,c,d,e)"], 50, 15),
    "I5b(1e30,3,5,7,9) at s = 50": jobs.at(["I5b(a*1e30,b,c,d,e)"], 50, 15),
    "G(1e30,3,5,7,9)": jobs.at(["G(a*1e30,b,c,d,e)"], 0, 15),
    "I7m(e,e,Z,e,e,Z,e) at s = Z": jobs.at(["I7m(e,e,Z,e,e,Z,e)"], "Z", 15, electron_and_z),
}
TARGETS: dict[str, Callable[[], float]] = {
    **{name: partial(in_python, *arguments) for name, arguments in PREPARED.items()},
    **{f"S and three T from C, {digits} digits": partial(in_c, SUNSET, digits) for digits in (10, 13)},
    **{f"the paper's table, {digits} digits": partial(least, jobs.table(digits)) for digits in (15, 24)},
    **{name: partial(least, job) for name, job in HARD_SCALES.items()},
}
LIMITS = {
    "prepared S and three T, 10 digits": 0.01,
    "S and three T from C, 10 digits": 0.01,
    "prepared S and three T, 13 digits": 0.03,
    "S and three T from C, 13 digits": 0.03,
    "prepared I5b, 10 digits": 0.08,
    "prepared I5b, 13 digits": 0.35,
    "the paper's table, 15 digits": 0.8,
    "the paper's table, 24 digits": 1.2,
    "I5b(1e10,3,5,7,9) at s = 50": 4,
    "I5b(1e30,3,5,7,9) at s = 50": 20,
    "I7m(e,e,Z,e,e,Z,e) at s = Z": 100,
}


def thread_gain() -> float:
    given = points()[: POINTS // 2].T
    functions = [loopcore.prepare(SUNSET, ARGUMENTS, threads=threads) for threads in (1, 2)]

    def seconds(function: Callable[..., object]) -> float:
        start = perf_counter()
        function(*given)
        return perf_counter() - start

    return median(seconds(functions[0]) / seconds(functions[1]) for _ in range(5))


def list_over_members() -> float:
    """190 vacuum integrals at Standard Model masses, with their plans already built."""
    random, integrals = numpy.random.default_rng(0), set[str]()
    while len(integrals) < 190:
        name, lines = [("I", 3), ("F", 4), ("G", 5), ("H", 6)][random.integers(4)]
        integrals.add(f"{name}({','.join([random.choice(list('THZW')), *random.choice(list('0THZW'), lines - 1)])})")
    members = [jobs.at([integral], 0, 15, jobs.standard_masses) for integral in sorted(integrals)]
    return least(jobs.at(sorted(integrals), 0, 15, jobs.standard_masses)) / least(lambda n: [job(n) for job in members])


def scan_command() -> float:
    return jobs.python_process("-m", "loopcore", "scan", "I5b(1,3',5,7,9)", "--to", "150", "--points", "100000")


def report(tsil: str | None, only: str = "") -> None:
    print(f"{'job':<40}{'time':>14}{'TSIL':>12}{'units':>10}{'limit':>8}")
    for name, measure in TARGETS.items():
        if only in name:
            unit = jobs.tsil_unit(tsil)
            seconds = measure()
            beside = f"{unit * 1e3:>9.2f} ms{seconds / unit:>10.3g}" if unit else " " * 22
            print(f"{name:<40}{seconds * 1e3:>11.3f} ms{beside}{LIMITS.get(name, ''):>8}", flush=True)
    if not only:
        print(f"two threads over one, on an array: {thread_gain():.2f}, at least 1.8")
        print(f"a list of 190 vacuum integrals over its members: {list_over_members():.2f}, at most 1")
        print(f"loopcore scan of 100,000 points: {scan_command():.1f} s, at most 2")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tsil", metavar="PROGRAM", help="prints the seconds of one TSIL call")
    parser.add_argument("--only", default="", metavar="TEXT", help="the jobs with this in their names")
    report(**vars(parser.parse_args()))
