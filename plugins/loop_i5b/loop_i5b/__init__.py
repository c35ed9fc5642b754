"""I5b: a sunset whose line v is in series with a bubble. At s = 0 it is the vacuum integral G."""

from pathlib import Path

from loopcore.plugin import Topology, at_zero, eps, hookimpl, integrals, s, symbols

v, w, x, y, z = symbols("v w x y z")
A, G, I2, I5b, S = integrals("A G I I5b S")

TOPOLOGY = Topology(
    name="I5b",
    description="three loops: v in series with the bubble (y,z), parallel to w and x",
    arguments=(v, w, x, y, z),
    propagators=("k", "q", "k+q-p", "r", "k+r"),
    loops=3,
    dimension=1,
    symmetries=[(v, x, w, y, z), (v, w, x, z, y)],
    cuts=[(v, w, x), (w, x, y, z)],
    master_integrals=[
        I5b(v, w, x, y, z),
        I5b(v, w, x, y, z).diff(v),
        I5b(v, w, x, y, z).diff(w),
        I5b(v, x, w, y, z).diff(x),
    ],
    counterterms=(S(v, w, x) + I2(v, y, z)) / eps
    - A(v) / eps**2
    + (1 / eps - 1 / eps**2) * (A(w) + A(x) + A(y) + A(z)) / 2
    + (-1 / (12 * eps**2) + 5 / (24 * eps)) * s
    + (-1 / (6 * eps**3) + 1 / (2 * eps**2) - 2 / (3 * eps)) * (w + x + y + z)
    + (-1 / eps**3 + 1 / eps**2 + 1 / eps) * v / 3,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)

VACUUM = Topology(
    name="G",
    description="three-loop vacuum: I5a and I5b at s = 0",
    arguments=(v, w, x, y, z),
    propagators=("k", "q", "k+q", "r", "k+r"),
    loops=3,
    dimension=1,
    symmetries=[(v, x, w, y, z), (v, y, z, w, x)],
    master_integrals=[G(v, w, x, y, z)],
    definition=at_zero(I5b(v, w, x, y, z)),
    counterterms=at_zero(TOPOLOGY.counterterms),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY, VACUUM]
