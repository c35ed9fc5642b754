"""The three-loop integral with four propagators, I4, with its master J4 and its vacuum values E, F and Fbar."""

from itertools import combinations
from pathlib import Path

from loopcore.plugin import Formula, Topology, at_zero, eps, hookimpl, integrals, s, symbols

MASSES = w, x, y, z = symbols("w x y z")
A, F, I2, I4, J4 = integrals("A F I I4 J4")
PAIRS = list(combinations(MASSES, 2))
TOTAL = w + x + y + z

DIVERGENCE = (
    Formula.sum(A(a) * A(b) for a, b in PAIRS) / eps
    + Formula.sum(((1 / eps**2 - 1 / eps) * (TOTAL - a) / 2 + (s + a) / (4 * eps)) * A(a) for a in MASSES)
    + s**2 / (36 * eps)
    + (1 / (6 * eps**2) - 1 / (8 * eps)) * s * TOTAL
    + (1 / (6 * eps**2) - 3 / (8 * eps)) * Formula.sum(a**2 for a in MASSES)
    + (1 / eps**3 - 2 / eps**2 + 1 / eps) * Formula.sum(a * b for a, b in PAIRS) / 3
)

BANANA = Topology(
    name="I4",
    description="three loops, four parallel lines",
    arguments=MASSES,
    propagators=("k", "q", "r", "k+q+r-p"),
    loops=3,
    dimension=2,
    symmetries=[(x, w, y, z), (x, y, z, w)],
    cuts=[MASSES],
    master_integrals=[
        J4(*MASSES),
        *(I4(a, *(m for m in MASSES if m != a)).diff(a) for a in MASSES),
        *(I4(a, b, *(m for m in MASSES if m not in (a, b))).diff(a).diff(b) for a, b in PAIRS),
    ],
    counterterms=DIVERGENCE,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)

# The paper's operator D_w = w d^2/dw^2 + eps d/dw acts on I4 as the Laplacian in p does, a form
# that is symmetric and holds at w = 0. The counterterms give J4 = w I4(w'') + A(w)/4 - 13 w/12.
LAPLACIAN = Topology(
    name="J4",
    description="(w d^2/dw^2 + eps d/dw) I4(w,x,y,z), symmetric in its masses",
    arguments=MASSES,
    loops=3,
    dimension=1,
    symmetries=BANANA.symmetries,
    cuts=[MASSES],
    definition=s * I4(*MASSES).diff(s, 2) + (2 - eps) * I4(*MASSES).diff(s),
    counterterms=(1 / eps - 1) * Formula.sum(map(A, MASSES)) / 2
    + (1 / (6 * eps) - Formula.of(1) / 8) * s
    + (1 / eps**2 - 2 / eps + 1) * TOTAL / 3,
)

VACUUM = Topology(
    name="E",
    description="three-loop vacuum: I4 at s = 0",
    arguments=MASSES,
    propagators=("k", "q", "r", "k+q+r"),
    loops=3,
    dimension=2,
    symmetries=BANANA.symmetries,
    definition=at_zero(I4(*MASSES)),
    counterterms=at_zero(DIVERGENCE),
    rules=Path(__file__).with_name("rules.json"),
)

DOTTED = Topology(
    name="F",
    description="E with its first propagator squared",
    arguments=MASSES,
    loops=3,
    dimension=1,
    symmetries=[(w, y, x, z), (w, x, z, y)],
    master_integrals=[F(a, *(m for m in MASSES if m != a)) for a in MASSES],
    definition=-at_zero(I4(*MASSES)).diff(w),
    counterterms=-VACUUM.counterterms.diff(w),
)

# These tend to ln(w/Q^2) and I(x,y,z). Written in bold integrals, the terms of their product in
# w^-eps cancel against those of F, so the formula for Fbar holds at w = 0 as it stands.
LOGARITHM = A(w).diff(w) + 1 / eps
FINITE_I = I2(x, y, z) - (A(x) + A(y) + A(z)) / eps - (1 / eps**2 - 1 / eps) * (x + y + z) / 2

INFRARED_SAFE = Topology(
    name="Fbar",
    description="F(w,x,y,z) + I(x,y,z) ln(w/Q^2), finite at w = 0",
    arguments=MASSES,
    loops=3,
    dimension=1,
    symmetries=DOTTED.symmetries,
    definition=F(*MASSES) + A(w).diff(w) * I2(x, y, z),
    subtracted=[w],
    counterterms=DOTTED.counterterms + A(w).diff(w) * I2(x, y, z) - LOGARITHM * FINITE_I,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [BANANA, LAPLACIAN, VACUUM, DOTTED, INFRARED_SAFE]
