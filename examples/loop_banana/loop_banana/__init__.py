"""The four-loop banana: five lines between two vertices."""

from functools import reduce
from itertools import combinations, permutations
from math import prod
from pathlib import Path

from loopcore.plugin import Formula, Topology, eps, eps_polynomial, hookimpl, integrals, s, symbols

MASSES = v, w, x, y, z = symbols("v w x y z")
A, Banana = integrals("A Banana")
HERE = Path(__file__).parent
Lines = tuple[Formula, ...]


def others(lines: Lines) -> Lines:
    return tuple(mass for mass in MASSES if mass not in lines)


def dotted(lines: Lines) -> Formula:
    """The banana with a prime on each of these lines."""
    return reduce(Formula.diff, lines, Banana(*lines, *others(lines)))


def pole_part(lines: Lines, left: Lines) -> Formula:
    """The overall counterterm of some lines, averaged over the momenta of the tadpoles that are left."""
    kk = s + Formula.sum(left)  # the mean of -k^2, for the momentum k through the lines
    total, pairs = symmetric(lines, 1), symmetric(lines, 1, 1)
    if len(lines) == 2:
        return 1 / eps
    if len(lines) == 3:
        return (1 / eps**2 - 1 / eps) * total / 2 + kk / (4 * eps)
    if len(lines) == 4:
        return (
            (kk**2 + 2 * s * left[0] / eps_polynomial(2, -1)) / (36 * eps)
            + (1 / (6 * eps**2) - 1 / (8 * eps)) * kk * total
            + (1 / (6 * eps**2) - 3 / (8 * eps)) * symmetric(lines, 2)
            + (1 / eps**3 - 2 / eps**2 + 1 / eps) * pairs / 3
        )
    return (
        s**3 / (576 * eps)
        + (1 / (48 * eps**2) - 11 / (864 * eps)) * s**2 * total
        + (1 / (16 * eps**2) - 35 / (288 * eps)) * s * symmetric(lines, 2)
        + (1 / (8 * eps**3) - 3 / (16 * eps**2) + 7 / (96 * eps)) * s * pairs
        + (1 / (48 * eps**2) - 53 / (864 * eps)) * symmetric(lines, 3)
        + (1 / (8 * eps**3) - 3 / (8 * eps**2) + 5 / (48 * eps)) * symmetric(lines, 2, 1)
        + (1 / eps**4 - 3 / eps**3 + 3 / eps**2 - 1 / eps) * symmetric(lines, 1, 1, 1) / 4
    )


def symmetric(masses: Lines, *powers: int) -> Formula:
    """The sum of the distinct products of masses with these powers."""
    choices = permutations(masses, len(powers))
    return Formula.sum({prod(map(pow, choice, powers), start=Formula.of(1)) for choice in choices})


TOPOLOGY = Topology(
    name="Banana",
    description="four loops, five parallel lines",
    arguments=MASSES,
    propagators=("k", "q", "r", "l", "k+q+r+l-p"),
    loops=4,
    dimension=3,
    symmetries=[(w, v, x, y, z), (w, x, y, z, v)],
    cuts=[MASSES],
    master_integrals=[dotted(lines) for count in range(4) for lines in combinations(MASSES, count)],
    counterterms=Formula.sum(
        prod(map(A, left), start=pole_part(others(left), left))
        for count in range(4)
        for left in combinations(MASSES, count)
    ),
    system=HERE / "equations.json",
    rules=HERE / "rules.json",
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
