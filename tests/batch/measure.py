"""Throughput of `loopcore batch` with one job and with two; with the argument `memory`, its peak memory."""

import filecmp
import os
import sys
import tempfile
import time
from pathlib import Path


def write_table(path, integral, rows):
    with path.open("w") as file:
        file.write("integral,s,x\n")
        file.writelines(f'"{integral}",{row % 89 - 20}.5,{1 + row}/64\n' for row in range(rows))


def run(source, out, jobs):
    """Wall seconds, and the resources that the command and its workers used."""
    command = [sys.executable, "-m", "loopcore", "batch", source, "--out", out, "--jobs", str(jobs)]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, command), 0)
    if status:
        sys.exit("the run failed")
    return time.perf_counter() - start, usage


def throughput(folder):
    for integral in ("I5b(x,3,5,7,9)", "S(x,2,3)", "B(x,2)"):
        write_table(folder / "points.csv", integral, 10_000)
        seconds = {}
        for jobs in (1, 2):
            seconds[jobs], usage = run(folder / "points.csv", folder / f"{jobs}.csv", jobs)
            cpu = usage.ru_utime + usage.ru_stime
            print(f"10,000 rows of {integral}, --jobs {jobs}: {seconds[jobs]:.1f} s ({cpu:.1f} s of CPU)", flush=True)
        if not filecmp.cmp(folder / "1.csv", folder / "2.csv", shallow=False):
            sys.exit("the outputs differ")
        print(f"  {seconds[1] / seconds[2]:.2f} times the throughput, and the same output", flush=True)


def memory(folder):
    peaks = []
    for rows in (10_000, 100_000):
        write_table(folder / "points.csv", "B(x,2)", rows)
        peaks.append(run(folder / "points.csv", folder / "values.csv", 2)[1].ru_maxrss / 1024)
        print(f"{rows:,} rows of B(x,2), --jobs 2: {peaks[-1]:.1f} MiB in the largest process", flush=True)
    print(f"  {peaks[1] / peaks[0]:.2f} times the memory")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        (memory if sys.argv[1:] == ["memory"] else throughput)(Path(name))
