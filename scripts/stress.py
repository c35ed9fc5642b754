"""Draws points aimed at special masses and momenta, and computes each in several ways.

    python scripts/stress.py --jobs 2
    python scripts/stress.py --part solvers --points 100

The part `solvers` holds stored equations against the solver by parts. The others compare two precisions and two
paths: `paths` and `requests` for the topologies with stored equations, and `large` for those without.

Point n depends only on n, the part, the seed and the topologies, so `--first n --points 1` repeats it. The exit status
is 1 if a result lies outside its reported error, or a call ends in any error but a true divergence.
"""

from __future__ import annotations

import argparse
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.metadata import distribution
from itertools import combinations
from random import Random
from typing import Any, NamedTuple

import mpmath
import solvers
from points import Point, draw, draw_request

import loopcore
from loopcore.exact.offsets import BETWEEN_CUTS
from loopcore.plugin import Topology
from loopcore.result import Result
from loopcore.topology.graph import is_by_parts
from loopcore.topology.registry import GROUP, topology

LEAST_POINTS = 2
"""Of each topology, however rarely it is drawn. These come first."""
MORE_DIGITS = 12
APART = ("on a cut of the second sheet", "beyond one solver", "a Loop between close cuts", "past the limit on cost")
SOUND = ("agree", "divergent", *APART)
ALWAYS_COUNTED = (*SOUND, "outside its error", "unnamed exception")

Run = dict[int, Result] | None
"""By power of eps. None if the integral diverges."""


class TooSlow(BaseException):
    """Not an Exception, so that no handler in the library takes it."""


def give_up(*_: object) -> None:
    raise TooSlow


def compute(point: Point, what: Any = None, path: int = 0) -> Run:
    what = (point.loop or point.integral) if what is None else what
    try:
        if point.order is None:
            return {0: loopcore.evaluate(what, path=path, **point.options)}
        series: dict[int, Result] = loopcore.laurent(what, **point.options)
        return series
    except loopcore.DivergentIntegral:
        return None


def on_two_paths(point: Point) -> list[Run]:
    """`laurent` has only one."""
    other = [compute(point, path=1)] if point.order is None else []
    return [compute(point), *other, compute(point._replace(digits=point.digits + MORE_DIGITS))]


def by_both_solvers(point: Point) -> list[Run]:
    """A numerator reaches stored equations through its exact reduction to named integrals."""
    with solvers.only("by parts"):
        by_parts = compute(point)
    named = None
    if point.loop:
        exact = partial(loopcore.derivative, variable="s") if point.ds else loopcore.reduce
        named, point = exact(point.loop, bold=True, s=str(point.s)), point._replace(ds=0)
    with solvers.only("stored"):
        return [compute(point, named), by_parts]


def judge(point: Point, runs: Sequence[Run]) -> tuple[str, str]:
    """The verdict, and what led to it."""
    found = [run for run in runs if run is not None]
    if not found:
        return ("divergent", "") if point.may_diverge else ("falsely divergent", "no zero mass and no threshold")
    if len(found) < len(runs):
        return "falsely divergent", f"only in some runs: {runs}"
    return fault_in(found, point.real) or ("agree", "")


def fault_in(runs: Sequence[dict[int, Result]], is_real: bool = False) -> tuple[str, str] | None:
    """Among values of one integral. A power of eps that a run leaves out is zero."""
    results = [result for run in runs for result in run.values()]
    with mpmath.workdps(max((result.digits for result in results), default=0) + 20):
        for power in sorted({power for run in runs for power in run}):
            balls = [(run[power].value, run[power].error) if power in run else (0, 0) for run in runs]
            for (a, a_error), (b, b_error) in combinations(balls, 2):
                if not abs(a - b) <= a_error + b_error:
                    return "outside its error", f"at eps^{power}, " + " against ".join(str(r.get(power)) for r in runs)
        for result in results:
            if not result.error <= (abs(result.value) or 1) / mpmath.mpf(10) ** result.digits:
                return "short of its digits", str(result)
            if is_real and result.value.imag:
                return "not real below threshold", str(result)
    return None


def bundled() -> list[str]:
    """Another installed plugin would change every draw."""
    return sorted(distribution("loopcore").entry_points.select(group=GROUP).names)


class Part(NamedTuple):
    points: int
    runs: Callable[[Point], list[Run]]
    weights: dict[int, float]
    """Of a topology, by the number of its masses plus its loops. The dear ones are drawn less often."""
    has_equations: bool = True
    draw: Callable[[Random, Topology], Point] = draw_request
    most_digits: int = 24
    seconds: float = 900
    """Of processor time, for one point."""
    unanswered: float = 0
    """The share of its points that may take longer. They are listed."""

    def weight(self, chosen: Topology) -> float:
        """A vacuum integral has no s to vary."""
        return (3 if chosen.cuts else 1) * self.weights.get(len(chosen.arguments) + chosen.loops, 1)


_SOLVER_WEIGHTS = {5: 2 / 3, 6: 1 / 2, 7: 1 / 12, 8: 1 / 24, 9: 1 / 150, 10: 1 / 300}
PARTS = {
    "solvers": Part(2300, by_both_solvers, _SOLVER_WEIGHTS, seconds=60, unanswered=1 / 100),
    "paths": Part(10_000, on_two_paths, {9: 1 / 30, 10: 1 / 30}, draw=draw),
    "requests": Part(600, on_two_paths, {9: 1 / 30, 10: 1 / 30}, draw=partial(draw_request, with_loops=False)),
    "large": Part(70, on_two_paths, {}, has_equations=False, most_digits=8, seconds=200, unanswered=1 / 10),
}


def point_of(name: str, number: int, seed: int = 0, names: Sequence[str] = ()) -> Point:
    part, rng = PARTS[name], Random(f"{seed}:{name}:{number}")
    candidates = [topology(one) for one in names or bundled() if is_by_parts(one) != part.has_equations]
    chosen = rng.choices(candidates, list(map(part.weight, candidates)))[0]
    if number < LEAST_POINTS * len(candidates) or not part.has_equations:
        chosen = candidates[number % len(candidates)]
    while True:
        point = part.draw(rng, chosen)
        if part.runs is not by_both_solvers or solvers.has_stored_equations(point.integral, point.ds):
            return point._replace(digits=min(point.digits, part.most_digits))


def verdict_of(name: str, point: Point) -> tuple[str, str]:
    try:
        return judge(point, PARTS[name].runs(point))
    except loopcore.LoopError as error:
        if isinstance(error, loopcore.PrecisionError) and point.is_on_second_cut:
            return "on a cut of the second sheet", ""
        if BETWEEN_CUTS in str(error) and point.loop and point.is_just_under_a_cut:
            return "a Loop between close cuts", ""
        if "scales are too far apart" in str(error) and name == "requests" and (point.ds or point.order is not None):
            return "past the limit on cost", ""
        if isinstance(error, loopcore.PrecisionError) and PARTS[name].runs is by_both_solvers:
            verdict, detail = verdict_of("paths", point)  # left to itself, loopcore must answer with the other
            return ("beyond one solver" if verdict in SOUND else verdict), detail
        return type(error).__name__, str(error)
    except (Exception, solvers.WrongSolver) as error:  # noqa: BLE001  # these are what the script looks for
        return "unnamed exception", repr(error)[:200]


def run(options: argparse.Namespace, name: str, number: int) -> tuple[Point, str, str, float]:
    point = point_of(name, number, options.seed, options.topology)
    start, seconds = time.process_time(), options.seconds or PARTS[name].seconds
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        verdict, detail = verdict_of(name, point)
    except TooSlow:
        verdict, detail = "too slow", f"no answer in {seconds} s"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return point, verdict, detail, time.process_time() - start


def holds(options: argparse.Namespace, name: str) -> bool:
    """Runs one part, and prints what it found."""
    numbers = range(options.first, options.first + (options.points or PARTS[name].points))
    verdicts = Counter(dict.fromkeys(ALWAYS_COUNTED, 0))
    drawn: Counter[str] = Counter()
    spent: dict[str, float] = {}
    slowest = (0.0, "")
    with ProcessPoolExecutor(options.jobs) as pool:
        outcomes = (pool.map if options.jobs > 1 else map)(partial(run, options, name), numbers)
        for number, (point, verdict, detail, seconds) in zip(numbers, outcomes, strict=True):
            verdicts[verdict] += 1
            drawn.update(point.kinds)
            spent |= {kind: spent.get(kind, 0) + seconds for kind in point.kinds}
            slowest = max(slowest, (seconds, str(point)))
            if verdict not in SOUND:
                print(f"{name}, point {number}, {verdict}: {point}: {detail}", flush=True)
    for kind, count in sorted(drawn.items()):
        print(f"{kind:28} {count:6} points {spent[kind] / count:8.3f} s each")
    print(f"slowest, {slowest[0]:.1f} s: {slowest[1]}")
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
    print(f"{name}, {len(numbers)} points: {counts}", flush=True)
    allowed = {"too slow": PARTS[name].unanswered * len(numbers)}
    return all(count <= allowed.get(verdict, 0) for verdict, count in verdicts.items() if verdict not in SOUND)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--part", action="append", choices=PARTS, help="may be repeated; by default, all")
    parser.add_argument("--points", type=int, help="how many to draw in each part")
    parser.add_argument("--first", type=int, default=0, help="the number of the first point")
    parser.add_argument("--seed", type=int, default=0, help="another seed draws other points")
    parser.add_argument("--topology", action="append", help="may be repeated; by default, all that loopcore bundles")
    parser.add_argument("--seconds", type=float, help="processor time for one point; by default, that of its part")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    options = parser.parse_args()
    options.topology = options.topology or bundled()
    kinds = {not is_by_parts(name) for name in options.topology}
    names = [name for name in options.part or PARTS if PARTS[name].has_equations in kinds]
    if not names:
        parser.error("these parts draw none of these topologies")
    outcomes = [holds(options, name) for name in names]
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
