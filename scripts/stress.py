"""Draws points aimed at special masses and momenta, and compares each at two precisions and on two paths.

    python scripts/stress.py --points 10000 --jobs 2

Point n depends only on n, the seed and the topologies, so `--first n --points 1` repeats it. The exit status is 1
if a result lies outside its reported error, or a call ends in any error but a true divergence.
"""

from __future__ import annotations

import argparse
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from importlib.metadata import distribution
from itertools import combinations, product
from operator import mul
from random import Random
from typing import NamedTuple

import mpmath

import loopcore
from loopcore.notation import Exact, Integral
from loopcore.plugin import Topology
from loopcore.result import Result
from loopcore.topology.graph import is_by_parts
from loopcore.topology.registry import GROUP, topology

STANDARD_MODEL = [Exact(Fraction(mass, 173)) for mass in (0, 0, 80, 91, 125, 173, 173)]
LEAST_POINTS = 2
"""Of each topology, however rarely it is drawn. These come first."""
SOUND = ("agree", "divergent")
ALWAYS_COUNTED = (*SOUND, "outside its error", "unnamed exception")

# Masses are drawn as their square roots, which makes every threshold an exact number.
Roots = list[Exact]


def generic(rng: Random) -> Exact:
    return Exact(Fraction(rng.randint(1, 60), rng.choice([1, 2, 3, 7, 10, 10, 10])))


def some(rng: Random, roots: Roots, least: int = 1) -> list[int]:
    """Random places among the masses."""
    return rng.sample(range(len(roots)), rng.randint(min(least, len(roots)), len(roots)))


def changing(change: Callable[[Random, Exact], Exact]) -> Callable[[Random, Roots], None]:
    def apply(rng: Random, roots: Roots) -> None:
        for i in some(rng, roots):
            roots[i] = change(rng, roots[i])

    return apply


def equal(rng: Random, roots: Roots, gap: Fraction = Fraction(0)) -> None:
    first, *others = some(rng, roots, 2)
    for n, i in enumerate(others, 1):
        roots[i] = roots[first] * (1 + gap * rng.choice([n, -n, 1]))


def nearly_equal(rng: Random, roots: Roots) -> None:
    equal(rng, roots, Fraction(1, 10 ** rng.choice([4, 8, 12, 16, 30, 30])))


def summing(count: int, excess: int = 0) -> Callable[[Random, Roots], None]:
    """One root is the sum of `count` others: Delta vanishes for two and Psi for three. An excess makes it decay."""

    def apply(rng: Random, roots: Roots) -> None:
        first, *others = rng.sample(range(len(roots)), min(count + 1, len(roots)))
        signs = [1] * count if excess else [rng.choice([1, 1, -1]) for _ in others]
        total = sum((roots[i] * sign for i, sign in zip(others, signs, strict=False)), excess * generic(rng))
        roots[first] = total if total.re >= 0 else -total

    return apply


MASS_KINDS: dict[str, Callable[[Random, Roots], None]] = {
    "generic": lambda rng, roots: None,
    "equal": equal,
    "nearly equal": nearly_equal,
    "zero": changing(lambda rng, root: Exact(0)),
    "Delta = 0": summing(2),
    "Psi = 0": summing(3),
    "heavy line": summing(3, excess=1),
    "hierarchy": changing(lambda rng, root: root / 10 ** rng.choice([1, 2, 4, 8, 15])),
    "complex": changing(lambda rng, root: root * Exact(1, -Fraction(1, rng.choice([2, 30, 1000, 10**40])))),
    "negative": changing(lambda rng, root: root * Exact(0, -1)),
    "Standard Model": changing(lambda rng, root: rng.choice(STANDARD_MODEL)),
}


def signed_square(rng: Random, roots: Roots, signs: tuple[int, ...]) -> Exact:
    return sum((root * rng.choice(signs) for root in roots), Exact(0)) ** 2


def draw_s(rng: Random, kind: str, cut: Roots, roots: Roots) -> Exact:
    threshold, pseudo = signed_square(rng, cut, (1,)), signed_square(rng, cut, (1, -1))
    size = Exact(abs(threshold.re) + abs(threshold.im) or 1)
    anywhere = size * Fraction(rng.randint(-300, 600), 200)
    side = rng.choice([1, -1])
    gap = Fraction(side, 10 ** rng.choice([3, 6, 7, 9, 12, 30]))  # about 1e-6, the solver changes how it finds it
    choices: dict[str, Exact] = {
        "generic": anywhere,
        "zero": Exact(0),
        "tiny": size * side / 10 ** rng.choice([6, 15, 30]),
        "huge": size * side * 10 ** rng.choice([4, 12, 30]),
        "threshold": threshold,
        "near threshold": threshold + size * gap,
        "pseudo-threshold": pseudo,
        "near pseudo-threshold": pseudo + size * gap,
        "other denominator": signed_square(rng, [roots[i] for i in some(rng, roots)], (1, -1)),
        "complex": anywhere + size * Exact(0, Fraction(side * rng.randint(1, 200), 100)),
        "beside the cut": rng.choice([anywhere, threshold, pseudo]) + size * Exact(0, gap),
    }
    return choices[kind]


S_KINDS = [
    *("generic", "zero", "tiny", "huge", "threshold", "near threshold", "pseudo-threshold", "near pseudo-threshold"),
    *("other denominator", "complex", "beside the cut"),
]


class Point(NamedTuple):
    kinds: tuple[str, ...]
    integral: Integral
    s: Exact
    qq: Exact
    digits: int
    real: bool
    """The masses are real and not negative, and s is real and below every threshold."""
    may_diverge: bool

    def __str__(self) -> str:
        return f'evaluate("{self.integral}", s="{self.s}", qq="{self.qq}", digits={self.digits})'


def singular_under_cuts(cuts: list[Roots]) -> set[Exact]:
    """With negative or complex masses, a pseudo-threshold can be singular too."""
    if all(root.is_real for cut in cuts for root in cut):
        return set()
    signed = (map(mul, cut, signs) for cut in cuts for signs in product((1, -1), repeat=len(cut)))
    return {sum(roots, Exact(0)) ** 2 for roots in signed}


def draw(rng: Random, chosen: Topology) -> Point:
    roots = [generic(rng) for _ in chosen.arguments]
    mass_kinds = sorted(rng.sample(list(MASS_KINDS), rng.choice([1, 1, 2])), key=list(MASS_KINDS).index, reverse=True)
    for kind in mass_kinds:
        MASS_KINDS[kind](rng, roots)
    roots = [root.conjugate() if (root * root).im > 0 else root for root in roots]
    unit = Fraction(10) ** rng.choice([0] * 8 + [20, -20])
    roots = [root * unit for root in roots]
    mass_kinds += ["other units"] * (unit != 1)
    cuts = [[roots[chosen.arguments.index(name)] for name in cut] for cut in chosen.cuts]
    s_kind = rng.choice(S_KINDS) if cuts else "vacuum"
    s = draw_s(rng, s_kind, rng.choice(cuts), roots) if cuts else Exact(0)
    primes = [0] * len(roots)
    for _ in range(rng.choice([0, 0, 0, 1, 1, 1, 2, 2, 3])):
        primes[rng.randrange(len(roots))] += 1
    thresholds = [sum(cut, Exact(0)) ** 2 for cut in cuts]
    return Point(
        (*(f"masses: {kind}" for kind in mass_kinds), f"s: {s_kind}", f"topology: {chosen.name}"),
        Integral(chosen.name, tuple(root * root for root in roots), tuple(primes)),
        s,
        rng.choice([Exact(1), generic(rng)]) * unit**2,
        rng.choice([8, 15, 15, 20, 24, 24]),
        real=all(number.is_real for number in (s, *roots)) and all(s.re < threshold.re for threshold in thresholds),
        may_diverge=not all(roots) or s in thresholds or s in singular_under_cuts(cuts),
    )


class TooSlow(BaseException):
    """Not an Exception, so that no handler in the library takes it."""


def give_up(*_: object) -> None:
    raise TooSlow


def compute(point: Point, digits: int, path: int) -> Result | None:
    """None if the integral diverges."""
    try:
        return loopcore.evaluate(point.integral, s=point.s, qq=point.qq, digits=digits, path=path)
    except loopcore.DivergentIntegral:
        return None


def judge(point: Point, more_digits: int) -> tuple[str, str]:
    """The verdict, and what led to it."""
    runs = [compute(point, point.digits, 0), compute(point, point.digits, 1)]
    runs.append(compute(point, point.digits + more_digits, 0))
    results = [result for result in runs if result is not None]
    if not results:
        return ("divergent", "") if point.may_diverge else ("falsely divergent", "no zero mass and no threshold")
    if len(results) < len(runs):
        return "falsely divergent", f"only in some runs: {runs}"
    with mpmath.workdps(point.digits + more_digits + 20):
        for a, b in combinations(results, 2):
            if not abs(a.value - b.value) <= a.error + b.error:
                return "outside its error", f"{a} against {b}"
        for result in results:
            if not result.error <= (abs(result.value) or 1) / mpmath.mpf(10) ** result.digits:
                return "short of its digits", str(result)
            if point.real and result.value.imag:
                return "not real below threshold", str(result)
    return "agree", ""


def bundled() -> list[str]:
    """Another installed plugin would change every draw."""
    return sorted(distribution("loopcore").entry_points.select(group=GROUP).names)


def weight(chosen: Topology) -> float:
    """A vacuum integral has no s to vary. The topologies that cost far more are drawn less often."""
    return (3 if chosen.cuts else 1) / (300 if is_by_parts(chosen.name) else 1 if len(chosen.arguments) < 6 else 30)


def run(options: argparse.Namespace, number: int) -> tuple[Point, str, str, float]:
    rng = Random(f"{options.seed}:{number}")
    candidates = list(map(topology, options.topology))
    chosen = rng.choices(candidates, list(map(weight, candidates)))[0]
    point = draw(rng, candidates[number // LEAST_POINTS] if number < LEAST_POINTS * len(candidates) else chosen)
    start = time.process_time()
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, options.seconds)
    try:
        verdict, detail = judge(point, options.more_digits)
    except TooSlow:
        verdict, detail = "too slow", f"no answer in {options.seconds} s"
    except loopcore.LoopError as error:
        verdict, detail = type(error).__name__, str(error)
    except Exception as error:  # noqa: BLE001  # these are what the script looks for
        verdict, detail = "unnamed exception", repr(error)[:200]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return point, verdict, detail, time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--points", type=int, default=10_000, help="how many to draw")
    parser.add_argument("--first", type=int, default=0, help="the number of the first point")
    parser.add_argument("--seed", type=int, default=0, help="another seed draws other points")
    parser.add_argument("--topology", action="append", help="may be repeated; by default, all that loopcore bundles")
    parser.add_argument("--more-digits", type=int, default=12, help="what the second precision adds")
    parser.add_argument("--seconds", type=float, default=300, help="processor time allowed for one point")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    options = parser.parse_args()
    options.topology = options.topology or bundled()
    numbers = range(options.first, options.first + options.points)
    verdicts = Counter(dict.fromkeys(ALWAYS_COUNTED, 0))
    drawn: Counter[str] = Counter()
    spent: dict[str, float] = {}
    slowest = (0.0, "")
    with ProcessPoolExecutor(options.jobs) as pool:
        outcomes = (pool.map if options.jobs > 1 else map)(partial(run, options), numbers)
        for number, (point, verdict, detail, seconds) in zip(numbers, outcomes, strict=True):
            verdicts[verdict] += 1
            drawn.update(point.kinds)
            spent |= {kind: spent.get(kind, 0) + seconds for kind in point.kinds}
            slowest = max(slowest, (seconds, str(point)))
            if verdict not in SOUND:
                print(f"point {number}, {verdict}: {point}: {detail}", flush=True)
    for kind, count in sorted(drawn.items()):
        print(f"{kind:28} {count:6} points {spent[kind] / count:8.3f} s each")
    print(f"slowest, {slowest[0]:.1f} s: {slowest[1]}")
    print(f"{options.points} points: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    return int(any(count for verdict, count in verdicts.items() if verdict not in SOUND))


if __name__ == "__main__":
    sys.exit(main())
