"""QED's vacuum polarization with one massive fermion loop, through three loops, from the output of diagrams.frm.

The photon's inverse propagator is (p^2 delta - p p) (1 + Pi), and Pi is a series in a = alpha/pi. The fermion's pole
mass is the unit, and Pi(0) = 0.
"""

from __future__ import annotations

import re
from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import mpmath

import loopcore

Series = Mapping[int, Any]
"""A Laurent series, by the power of eps."""

DIGITS = 12
WARD_DIGITS = 20
_GUARD_DIGITS = 2


@cache
def diagrams() -> dict[str, list[str]]:
    """The sums of each name."""
    text = "".join(Path(__file__).with_name("diagrams.out").read_text(encoding="ascii").split())
    found = defaultdict(list)
    for name, terms in re.findall(r"(\w+)=([^;]+);", text):
        found[name].append(terms)
    return found


def names(quantity: str, loops: int) -> list[str]:
    """All that contribute through this order. A mass counterterm counts as a loop."""
    return [f"{quantity}{own}{'z' * count}" for own in range(1, loops + 1) for count in range(loops + 1 - own)]


def expand(texts: Sequence[str], s: Any, order: int, digits: int, mass: int = 1) -> list[Series]:
    expansions = loopcore.laurent(list(texts), s=s, order=order, digits=digits, masses={"x": mass})
    return [{power: result.value for power, result in series.items()} for series in expansions]


def product(a: Series, b: Series) -> Series:
    return total({i + j: c * d} for i, c in a.items() for j, d in b.items())


def total(parts: Iterable[Series]) -> Series:
    found: dict[int, Any] = defaultdict(int)
    for power, c in (term for part in parts for term in part.items()):
        found[power] += c
    return found


def bare(quantity: str, divisor: str, s: Any, loops: int, digits: int) -> dict[str, Series]:
    """Each sum is expanded as far as the poles of the counterterms that multiply it need."""
    found: dict[str, Series] = {}
    for own in range(1, loops + 1):
        chosen = [name for name in names(quantity, loops) if name.startswith(f"{quantity}{own}")]
        texts = [f"({diagrams()[name][0]})/({divisor})" for name in chosen]
        found |= zip(chosen, expand(texts, s, loops - own, digits), strict=True)
    return found


@cache
def mass_counterterms(loops: int, digits: int) -> tuple[Series, Series]:
    """z at one and two loops, from the fermion's self-energy on shell."""
    (one,) = expand(diagrams()["mass1"], 1, 2, digits)
    if loops < 3:
        return one, {}
    two, inserted = expand([*diagrams()["mass2"], *diagrams()["mass1z"]], 1, 1, digits)
    return one, total([two, product(one, inserted)])


def with_counterterms(quantity: str, divisor: str, s: Any, loops: int, digits: int) -> list[Series]:
    """The coefficient of each power of alpha/(4 pi)."""
    found = bare(quantity, divisor, s, loops, digits)
    one, two = mass_counterterms(loops, digits)
    factors: dict[str, list[tuple[int, Series]]] = {"": [(0, {0: 1})], "z": [(1, one), (2, two)]}
    factors["zz"] = [(2, product(one, one))]
    orders = defaultdict(list)
    for name, series in found.items():
        own, marks = int(name[len(quantity)]), name[len(quantity) + 1 :]
        for more, factor in factors[marks]:
            orders[own + more].append(product(factor, series))
    return [total(orders[n]) for n in range(1, loops + 1)]


@cache
def at_origin(loops: int, digits: int) -> list[Series]:
    return with_counterterms("origin", "d*(d-1)", 0, loops, digits)


def polarization(s: Any, loops: int = 3, digits: int = DIGITS) -> list[Any]:
    """The coefficients of a, a^2, ... in the renormalized Pi(s)."""
    working = digits + _GUARD_DIGITS
    with mpmath.workdps(working + 10):
        pairs = zip(with_counterterms("trace", "-s*(d-1)", s, loops, working), at_origin(loops, working), strict=True)
        found = []
        for n, (series, origin) in enumerate(pairs, 1):
            difference = total([series, product({0: -1}, origin)])
            size = max(map(abs, origin.values()))
            if any(abs(c) > size / 10**digits for power, c in difference.items() if power < 0):
                raise ArithmeticError(f"a pole is left at {n} loops")
            found.append(difference[0] / 4**n)
        return found


def ward_identity(s: Any, loops: int = 3) -> dict[str, dict[int, tuple[Any, Any]]]:
    """For each power of eps, the largest diagram's p_mu p_nu Pi^munu, and the sum of all."""
    groups = {name: diagrams()[name] for name in names("ward", loops) if len(diagrams()[name]) > 1}
    with mpmath.workdps(WARD_DIGITS + 10):
        values = iter(expand([text for texts in groups.values() for text in texts], s, 0, WARD_DIGITS + _GUARD_DIGITS))
        found = {}
        for name, texts in groups.items():
            parts = [next(values) for _ in texts]
            sums = sorted(total(parts).items())
            found[name] = {power: (max(abs(part.get(power, 0)) for part in parts), abs(c)) for power, c in sums}
        return found


def adler_function(loops: int = 3) -> list[Any]:
    """-3/a p^2 dPi/dp^2 at zero mass, by powers of a. At n loops, Pi is a constant times (p^2)^(-n eps)."""
    texts = [f"({diagrams()[f'trace{n}'][0]})/(d-1)" for n in range(1, loops + 1)]
    return [3 * n * series[-1].real / 4**n for n, series in enumerate(expand(texts, -1, -1, DIGITS, mass=0), 1)]


def plot(path: Path, loops: int, count: int) -> None:
    from matplotlib.figure import Figure

    # Closer together near the threshold s = 4, where the third order is infinite.
    distances = [f"{4 * ((n + 1) / (count // 2 + 0.5)) ** 2:.3f}" for n in range(count // 2)]
    sides = [[f"4-{x}" for x in reversed(distances)], [f"4+2*{x}" for x in distances]]
    figure = Figure(figsize=(3.6 * loops, 3.2), layout="constrained")
    panels = figure.subplots(1, loops, squeeze=False)[0]
    for side in sides:
        points = [complex(loopcore.evaluate(s)).real for s in side]
        values = [polarization(s, loops, digits=3) for s in side]
        for n, axes in enumerate(panels):
            for part, colour in (("real", "C0"), ("imag", "C1")):
                curve = [float(getattr(mpmath.mpc(value[n]), part)) for value in values]
                axes.plot(points, curve, ".-", color=colour, label=part[:2].title() if side is sides[0] else None)
    for n, axes in enumerate(panels, 1):
        axes.axvline(4, color="grey", linewidth=0.5)
        axes.set(xlabel="$s/m^2$", title=rf"coefficient of $(\alpha/\pi)^{n}$ in $\Pi(s)$")
    panels[0].legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--s", default="10", help="in units of the squared mass; the threshold is 4 (default: 10)")
    parser.add_argument("--loops", type=int, choices=(2, 3), default=3)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw Pi(s) across the threshold")
    parser.add_argument("--points", type=int, default=16, help="of the plot (default: 16)")
    options = parser.parse_args()

    print(f"Ward identity at s = {options.s}\ndiagrams  eps^  largest    sum")
    for name, powers in ward_identity(options.s, options.loops).items():
        for power, (largest, rest) in powers.items():
            print(f"{name:9} {power:4}  {float(largest):.3e}  {float(rest):.0e}")
    print("\nAdler function at zero mass")
    for n, (found, known) in enumerate(zip(adler_function(options.loops), ("1", "3/4", "-3/32"), strict=False)):
        print(f"a^{n}  {float(found):15.12f}  known: {known}")
    print(f"\nRenormalized Pi at s = {options.s}")
    for n, value in enumerate(polarization(options.s, options.loops), 1):
        print(f"a^{n}  {mpmath.nstr(value, DIGITS)}")
    if options.plot:
        plot(options.plot, options.loops, options.points)


if __name__ == "__main__":
    main()
