"""The two-loop U: a bubble whose line v is in series with another bubble."""

from pathlib import Path

from loopcore.plugin import Topology, eps, hookimpl, integrals, symbols

w, v, y, z = symbols("w v y z")
B, U = integrals("B U")

TOPOLOGY = Topology(
    name="U",
    description="two loops: v in series with the bubble (y,z), parallel to w",
    arguments=(w, v, y, z),
    propagators=("k-p", "k", "q", "k+q"),
    loops=2,
    dimension=0,
    symmetries=[(w, v, z, y)],
    cuts=[(w, v), (w, y, z)],
    master_integrals=[U(w, v, y, z)],
    counterterms=B(w, v) / eps + (1 / eps - 1 / eps**2) / 2,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
