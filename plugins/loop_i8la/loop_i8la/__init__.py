"""I8la, as derive.py finds it from its propagators."""

from loopcore.plugin import Topology, hookimpl, integrals, symbols

n, t, u, v, w, x, y, z = symbols("n t u v w x y z")
(I8la,) = integrals("I8la")

TOPOLOGY = Topology(
    name="I8la",
    description="three loops: the ladder",
    arguments=(n, t, u, v, w, x, y, z),
    propagators=("k", "q", "r", "k-p", "q-p", "r-p", "k-q", "q-r"),
    loops=3,
    dimension=-2,
    symmetries=[(u, t, n, x, w, v, z, y), (v, w, x, n, t, u, y, z)],
    cuts=[(n, v), (t, w), (u, x), (n, w, y), (t, v, y), (t, x, z), (u, w, z), (n, x, y, z), (u, v, y, z)],
    master_integrals=[I8la(n, t, u, v, w, x, y, z)],
    by_parts=True,
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
