"""Times each job against Runge-Kutta in mpmath, in one run. `--growth` adds the growth with digits, s and masses."""

from __future__ import annotations

import argparse
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count
from multiprocessing import get_context
from statistics import median
from time import perf_counter

import by_parts
import jobs
import pole_masses
import series

import loopcore

BASELINES = {
    "S and T at s = 120, 14 digits": (["S(3,5,7)", "T(3,5,7)", "T(5,3,7)", "T(7,3,5)"], 14),
    "I4 at s = 120, 10 digits": (["I4(3,5,7,9)"], 10),
}
_SECONDS_PER_JOB = 1.5
_serials = count()


def best_time(job: jobs.Job) -> float:
    """The least of many calls, since noise only adds. The first call also builds the plan."""
    times: list[float] = []
    while sum(times) < _SECONDS_PER_JOB or (len(times) < 2 and times[0] < 3 * _SECONDS_PER_JOB):
        start = perf_counter()
        job(next(_serials))
        times.append(perf_counter() - start)
    return min(times)


def measure(name: str) -> tuple[float, float]:
    return best_time(jobs.JOBS[name]()), jobs.peak_megabytes()


def in_new_process(name: str) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, name).result()


def whole_process() -> tuple[float, float]:
    """Runs first, while this process and so its child's inherited peak are still small."""
    command = [sys.executable, "-m", "loopcore", "eval", "I5b(1,3,5,7,9)", "--s", "120"]
    seconds = best_time(lambda _: subprocess.run(command, check=True, capture_output=True))
    return seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e6


def runge_kutta(name: str) -> float:
    """Prints the two methods on one job, and returns the baseline's time."""
    import baseline

    integrals, digits = BASELINES[name]
    integrate = baseline.prepare(integrals, 120, digits)
    start = perf_counter()
    values = integrate()
    seconds = perf_counter() - start
    exact = loopcore.evaluate(integrals, s=120, digits=digits + 5)
    distance = max(abs(value / result.value - 1) for value, result in zip(values, exact, strict=True))
    if distance > 10.0 ** (3 - digits):
        sys.exit(f"the baseline is off by {float(distance):.0e} on {name}")
    symbolic = [integral.translate(str.maketrans("3579", "bcde")) for integral in integrals]
    own = best_time(jobs.at(symbolic, 120, digits))
    print(f"{name:<40}{seconds:>12.1f} s{own * 1e3:>10.2f} ms{seconds / own:>10,.0f}x{float(distance):>14.0e}")
    return seconds


def thread_gain(job: jobs.Job) -> float:
    """The median over runs side by side, since the machine's speed drifts between one run and a later one."""

    def seconds(threads: int) -> float:
        start = perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(job, [next(_serials) for _ in range(16)]))
        return perf_counter() - start

    return median(seconds(1) / seconds(2) for _ in range(15))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--growth", action="store_true")
    parser.add_argument("--tsil", metavar="PROGRAM", help="as in targets.py")
    options = parser.parse_args()
    process = whole_process()
    print(
        f"{'the same system by two methods':<40}{'Runge-Kutta':>14}{'loopcore':>13}{'faster':>11}{'they differ by':>16}"
    )
    unit, *_ = [runge_kutta(name) for name in BASELINES]
    print(f"\nThe baseline is Runge-Kutta on {next(iter(BASELINES))}: {unit:.1f} s.")
    print(f"{'job':<40}{'time':>14}{'baseline / job':>17}{'peak memory':>14}")
    for name in [*jobs.JOBS, "loopcore eval of I5b, whole process"]:
        seconds, megabytes = in_new_process(name) if name in jobs.JOBS else process
        print(f"{name:<40}{seconds * 1e3:>11.2f} ms{unit / seconds:>17,.1f}{megabytes:>11.0f} MB", flush=True)
    for name in ("S and T at s = 120, 14 digits", "the paper's table, 24 digits", "I6m at s = 120, 15 digits"):
        print(f"two threads over one, {name}: {thread_gain(jobs.JOBS[name]()):.2f}")
    import calculations
    import ranges
    import side_by_side
    import targets  # the other jobs' memory is measured without NumPy

    print()
    targets.report(options.tsil)
    print()
    side_by_side.report()
    print()
    ranges.report()
    print()
    by_parts.report(options.tsil)
    print()
    calculations.report()
    calculations.report_cores()
    print()
    series.report()
    print()
    pole_masses.report()
    for title, cases in jobs.GROWTH.items() if options.growth else ():
        print(f"\ngrowth with {title}")
        for label, job in cases.items():
            print(f"{label:>10}{best_time(job) * 1e3:>12.1f} ms", flush=True)


if __name__ == "__main__":
    main()
