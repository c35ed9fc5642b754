"""Times the ten largest topologies and some numerators, in processor time, against the limits that are set for them.

The unit is as in targets.py. Every call has new masses, and s is above all thresholds.
"""

from __future__ import annotations

import argparse
from itertools import islice, product
from pathlib import Path
from random import Random
from time import process_time

import jobs

import loopcore

LIMITS = {6: 10, 7: 100, 8: 1000}
TOPOLOGIES = ["I6uu", "I6ms", "I6mc", "I7ms", "I7mc", "I7fa", "I7bu", "I8la", "I8be", "I8no"]
NUMERATORS = {"I5b": 20, "I6mc": 30, "I7fa": 300, "I8la": 3000}
GENERIC, SPECIAL = "mnotuvwx", "mm0m0mm0"
S = 150
_FEW_SECONDS = 4
QED = Path(__file__).parents[1] / "examples" / "qed" / "vacuum_polarization.py"
_draw = Random(0)


def seconds(texts: list[str], digits: int = 15, bold: bool = False) -> float:
    wholes = zip(GENERIC, (1, 3, 5, 7, 9, 2, 4, 6), strict=True)
    masses = {name: f"{whole}.{_draw.randrange(1000):04}" for name, whole in wholes}
    start = process_time()
    if bold:
        loopcore.laurent(texts, s=S, digits=digits, masses=masses)
    else:
        loopcore.evaluate(texts, s=S, digits=digits, masses=masses)
    return process_time() - start


def first_and_warm(texts: list[str], bold: bool = False) -> tuple[float, float]:
    """The first call also builds the equations of its pattern."""
    first = seconds(texts, bold=bold)
    return first, min(seconds(texts, bold=bold) for _ in range(3 if first < _FEW_SECONDS else 1))


def named(name: str, masses: str) -> str:
    return f"{name}({','.join(masses[: len(loopcore.topology(name).arguments)])})"


def loop(name: str, numerator: str, dotted: tuple[int, ...] = ()) -> str:
    lines = zip(loopcore.topology(name).propagators, GENERIC, strict=False)
    braces = (f"{{{momentum},{mass},{1 + dotted.count(i)}}}" for i, (momentum, mass) in enumerate(lines))
    return f"Loop({','.join(braces)},{numerator})"


def family() -> list[str]:
    """1,000 integrals of I5b's family. The last is among the hardest."""
    products = [f"{a}.{b}" for a, b in product("kqr", "kqrp") if "kqrp".index(a) <= "kqrp".index(b)]
    numerators = [f"{a}*{b}" for i, a in enumerate(products) for b in products[: i + 1]]
    dots = [(), *((i,) for i in range(5)), *((i, j) for i in range(5) for j in range(i + 1))]
    integrals = (loop("I5b", numerator, dotted) for dotted in [*dots, (0, 1, 2), (1, 2, 3)] for numerator in numerators)
    return list(islice(integrals, 1000))


def report(tsil: str | None, only: str = "", thirty_digits: bool = False) -> None:
    def row(title: str, first: float | None, time: float, limit: int) -> None:
        unit = jobs.tsil_unit(tsil)
        beside = f"{unit * 1e3:>9.2f} ms{time / unit:>10,.0f}" if unit else " " * 22
        print(f"{title:<30}{f'{first:.2f} s' if first else '':>10}{time:>12.3f} s{beside}{limit:>8}", flush=True)

    seconds([named("I6uu", GENERIC), loop("S", "k.p")], bold=True)  # the imports
    print(f"{'job':<30}{'first call':>10}{'warm':>14}{'TSIL':>12}{'units':>10}{'limit':>8}")
    for name in (name for name in TOPOLOGIES if only in name):
        limit, (first, generic) = LIMITS[len(loopcore.topology(name).arguments)], first_and_warm([named(name, GENERIC)])
        row(name, first, generic, limit)
        _, special = first_and_warm([named(name, SPECIAL)])
        print(f"    {named(name, SPECIAL)} over that: {special / generic:.2f}, at most 3")
        if thirty_digits:
            row(f"{name}, 30 digits", None, seconds([named(name, GENERIC)], 30), 5 * limit)
    for name, limit in NUMERATORS.items():
        if only in name:
            row(f"{name} with k.p q.r", *first_and_warm([loop(name, "k.p*q.r")], bold=True), limit)
    if only in "I5b":
        (_, together), (_, alone) = (first_and_warm(texts, bold=True) for texts in (family(), family()[-1:]))
        print(f"1,000 integrals of one family over the hardest: {together / alone:.1f}, at most 10")
    if only in "QED":
        print(f"the QED example, as a process: {jobs.python_process(str(QED)):.0f} s, at most 120")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tsil", metavar="PROGRAM", help="prints the seconds of one TSIL call")
    parser.add_argument("--only", default="", metavar="TEXT", help="the jobs with this in their names")
    parser.add_argument("--thirty-digits", action="store_true")
    report(**vars(parser.parse_args()))
