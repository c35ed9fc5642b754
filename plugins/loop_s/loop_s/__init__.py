"""The two-loop sunset S, with T, Tbar and the vacuum integral I."""

from pathlib import Path

from loopcore.plugin import Topology, at_zero, eps, hookimpl, integrals, s, symbols

x, y, z = symbols("x y z")
A, B, I2, S, T = integrals("A B I S T")

DIVERGENCE = (A(x) + A(y) + A(z)) / eps + (x + y + z) / (2 * eps**2) + (s / 2 - x - y - z) / (2 * eps)

SUNSET = Topology(
    name="S",
    description="two-loop sunset",
    arguments=(x, y, z),
    propagators=("k", "q", "k+q-p"),
    loops=2,
    dimension=1,
    symmetries=[(y, x, z), (x, z, y)],
    cuts=[(x, y, z)],
    master_integrals=[S(x, y, z), T(x, y, z), T(y, x, z), T(z, x, y)],
    counterterms=DIVERGENCE,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)

DOTTED = Topology(
    name="T",
    description="sunset with its first propagator squared",
    arguments=(x, y, z),
    loops=2,
    dimension=0,
    symmetries=[(x, z, y)],
    cuts=[(x, y, z)],
    definition=-S(x, y, z).diff(x),
    counterterms=-DIVERGENCE.diff(x),
)

# The two factors tend to ln(x/Q^2) and B(y,z). Written in bold integrals, the terms in x^-eps
# cancel against those of T, so the formula holds at x = 0 as it stands.
INFRARED_SAFE = Topology(
    name="Tbar",
    description="T(x,y,z) + B(y,z) ln(x/Q^2), finite at x = 0",
    arguments=(x, y, z),
    loops=2,
    dimension=0,
    symmetries=[(x, z, y)],
    cuts=[(x, y, z), (y, z)],
    definition=T(x, y, z) + A(x).diff(x) * B(y, z),
    subtracted=[x],
    counterterms=DOTTED.counterterms + A(x).diff(x) * B(y, z) - (A(x).diff(x) + 1 / eps) * (B(y, z) - 1 / eps),
)

VACUUM = Topology(
    name="I",
    description="two-loop vacuum: S at s = 0",
    arguments=(x, y, z),
    propagators=("k", "q", "k+q"),
    loops=2,
    dimension=1,
    symmetries=SUNSET.symmetries,
    master_integrals=[I2(x, y, z)],
    definition=at_zero(S(x, y, z)),
    counterterms=at_zero(DIVERGENCE),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [SUNSET, DOTTED, INFRARED_SAFE, VACUUM]
