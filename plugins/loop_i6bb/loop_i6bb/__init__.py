"""I6bb: a bubble whose line v is in series with two more bubbles."""

from pathlib import Path

from loopcore.plugin import Topology, eps, hookimpl, integrals, symbols

u, v, w, x, y, z = symbols("u v w x y z")
B, I6bb, U = integrals("B I6bb U")

TOPOLOGY = Topology(
    name="I6bb",
    description="three loops: v in series with the bubbles (w,x) and (y,z), parallel to u",
    arguments=(u, v, w, x, y, z),
    propagators=("k-p", "k", "q", "k+q", "r", "k+r"),
    loops=3,
    dimension=0,
    symmetries=[(u, v, x, w, y, z), (u, v, y, z, w, x)],
    cuts=[(u, v), (u, w, x), (u, y, z)],
    master_integrals=[I6bb(u, v, w, x, y, z)],
    counterterms=(U(u, v, w, x) + U(u, v, y, z)) / eps - B(u, v) / eps**2 + (1 / eps**3 - 1 / eps**2 - 1 / eps) / 3,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
