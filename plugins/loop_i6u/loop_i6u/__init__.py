"""I6u: a bubble whose line u is in series with the two-loop U."""

from pathlib import Path

from loopcore.plugin import Topology, eps, hookimpl, integrals, symbols

t, u, w, v, y, z = symbols("t u w v y z")
B, I6u, U = integrals("B I6u U")

TOPOLOGY = Topology(
    name="I6u",
    description="three loops: u in series with U(w,v,y,z), parallel to t",
    arguments=(t, u, w, v, y, z),
    propagators=("k-p", "k", "q-k", "q", "r", "q+r"),
    loops=3,
    dimension=0,
    symmetries=[(t, u, w, v, z, y)],
    cuts=[(t, u), (t, w, v), (t, w, y, z)],
    master_integrals=[I6u(t, u, w, v, y, z)],
    counterterms=U(t, u, w, v) / eps
    + (1 / eps - 1 / eps**2) * B(t, u) / 2
    + (1 / (6 * eps**3) - 1 / (2 * eps**2) + 2 / (3 * eps)),
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
