"""I7m: a bubble whose line w is in series with the two-loop kite. It is finite, and needs no counterterms."""

from pathlib import Path

from loopcore.plugin import Topology, hookimpl, integrals, symbols

t, w, x, y, z, u, v = symbols("t w x y z u v")
(I7m,) = integrals("I7m")

TOPOLOGY = Topology(
    name="I7m",
    description="three loops: w in series with the kite (x,y,z,u,v), parallel to t",
    arguments=(t, w, x, y, z, u, v),
    propagators=("k-p", "k", "q", "r", "q-k", "r-k", "q-r"),
    loops=3,
    dimension=-1,
    symmetries=[(t, w, y, x, u, z, v), (t, w, z, u, x, y, v)],
    cuts=[(t, w), (t, x, z), (t, y, u), (t, x, u, v), (t, y, z, v)],
    master_integrals=[I7m(t, w, x, y, z, u, v)],
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
