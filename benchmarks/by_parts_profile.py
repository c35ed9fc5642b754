"""Where the time of a call by parts goes, and the floor that the products in its steps imply.

A job is a topology, as in by_parts.py, or the later call of one of calculations.py.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any
from unittest.mock import patch

import by_parts
import calculations
import jobs

from loopcore.solve.by_parts import _kernel, origin
from loopcore.solve.by_parts.chart import Chart
from loopcore.solve.by_parts.local import Local
from loopcore.solve.by_parts.values import Values
from loopcore.solve.by_parts.walk import Walk

PARTS = ("steps", "series at 0", "boundary values")
_SHORT_PRODUCT, _LONG_PRODUCT = 2, 13
"""AVX-512 operations in a product of four complex numbers, of one double and of two."""
_TRIAL_TERMS = 12
"""A series with no more terms only measures rounding."""


class Profile:
    def __init__(self) -> None:
        self.totals = defaultdict[str, float](float)
        self._open: list[str] = []

    def timing(self, part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Its time goes to this part, and no longer to the one that called it. Boundary values keep all of theirs."""

        def timed(*arguments: Any) -> Any:
            if "boundary values" in self._open:
                return function(*arguments)
            self._open.append(part)
            start = process_time()
            try:
                return function(*arguments)
            finally:
                spent = process_time() - start
                self.totals[self._open.pop()] += spent
                for caller in self._open[-1:]:
                    self.totals[caller] -= spent

        return timed

    def counting(self, expand: Callable[..., Local]) -> Callable[..., Local]:
        """Only sectors that p flows through count, since the series of the others end early."""

        def counted(walk: Walk, chart: Chart, terms: int, bits: float, last_bits: float) -> Local:
            if terms > _TRIAL_TERMS and "boundary values" not in self._open:
                carries = walk.flow.family.spans.carries_external
                sweep = sum(products for sector, _, _, products in walk.flow.system.blocks if carries(sector))
                long = sum(bits - (bits - last_bits) * n / terms > _kernel.bits_in(1) for n in range(terms))
                self.totals["count"] += 1
                self.totals["products"] += sweep * terms
                self.totals["operations"] += sweep * (_LONG_PRODUCT * long + _SHORT_PRODUCT * (terms - long))
            return expand(walk, chart, terms, bits, last_bits)

        return counted


def measure(name: str, digits: int) -> tuple[float, dict[str, float]]:
    profile = Profile()
    job: Callable[[], object]
    if name in by_parts.TOPOLOGIES:
        texts = [by_parts.named(name, by_parts.GENERIC)]
        by_parts.seconds(texts, 1)  # finds the equations
        job = partial(by_parts.seconds, texts, digits)
    else:
        calculations.JOBS[name](0)
        job = partial(calculations.JOBS[name], 1)
    with (
        patch.object(Walk, "_expand", profile.timing("steps", profile.counting(Walk._expand))),
        patch.object(origin, "start", profile.timing("series at 0", origin.start)),
        patch.object(Values, "_leading", profile.timing("boundary values", Values._leading)),
    ):
        return calculations.seconds(job), profile.totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=[*by_parts.TOPOLOGIES[3:], "three scalars", "two loops, one point"])
    parser.add_argument("--digits", type=int, default=15, help="of a topology")
    parser.add_argument("--peak", type=float, default=5.2e9, help="vector operations in a second")
    parser.add_argument("--tsil", metavar="PROGRAM", help="prints the seconds of one TSIL call")
    options = parser.parse_args()
    for name in options.jobs:
        time, totals = measure(name, options.digits)
        shares = ", ".join(f"{part} {totals[part] / time:.0%}" for part in PARTS)
        floor, unit = totals["operations"] / options.peak, jobs.tsil_unit(options.tsil)
        print(
            f"{name}: {time:.3g} s; {shares}; {totals['count']:.0f} steps with {totals['products'] / 1e6:.3g} million "
            f"products; floor {floor:.2g} s" + (f", or {floor / unit:.0f} of {time / unit:.0f} units" if unit else "")
        )


if __name__ == "__main__":
    main()
