"""I5c: a bubble whose line w is in series with a sunset."""

from pathlib import Path

from loopcore.plugin import Topology, eps, hookimpl, integrals, s, symbols

v, w, x, y, z = symbols("v w x y z")
A, B, I5c = integrals("A B I5c")

TOPOLOGY = Topology(
    name="I5c",
    description="three loops: w in series with the sunset (x,y,z), parallel to v",
    arguments=(v, w, x, y, z),
    propagators=("k", "k-p", "q", "r", "k+q+r-p"),
    loops=3,
    dimension=1,
    symmetries=[(v, w, y, x, z), (v, w, x, z, y)],
    cuts=[(v, w), (v, x, y, z)],
    master_integrals=[
        I5c(v, w, x, y, z),
        I5c(v, w, x, y, z).diff(x),
        I5c(v, w, y, x, z).diff(y),
        I5c(v, w, z, x, y).diff(z),
    ],
    counterterms=B(v, w) * (A(x) + A(y) + A(z)) / eps
    - A(v) / (4 * eps)
    + (1 / eps - 1 / eps**2) * (A(x) + A(y) + A(z)) / 2
    + ((1 / eps**2 - 1 / eps) * (x + y + z) / 2 + w / (4 * eps)) * B(v, w)
    - s / (12 * eps)
    + (-1 / (6 * eps**2) + 3 / (8 * eps)) * (v + w)
    + (-1 / eps**3 + 2 / eps**2 - 1 / eps) * (x + y + z) / 3,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
