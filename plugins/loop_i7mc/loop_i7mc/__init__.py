"""I7mc, as derive.py finds it from its propagators."""

from loopcore.plugin import Formula, Topology, eps, hookimpl, integrals, symbols

t, u, v, w, x, y, z = symbols("t u v w x y z")
I7mc, M = integrals("I7mc M")

TOPOLOGY = Topology(
    name="I7mc",
    description="three loops: a kite with a bubble in series with its central line",
    arguments=(t, u, v, w, x, y, z),
    propagators=("k", "q", "k-p", "q-p", "k-q", "r", "k-q-r"),
    loops=3,
    dimension=-1,
    symmetries=[(t, u, v, w, x, z, y), (u, t, w, v, x, y, z), (v, w, t, u, x, y, z)],
    cuts=[(t, v), (u, w), (t, w, x), (u, v, x), (t, w, y, z), (u, v, y, z)],
    master_integrals=[I7mc(t, u, v, w, x, y, z)],
    counterterms=Formula.sum(
        [
            M(t, u, v, w, x) / eps,
        ]
    ),
    by_parts=True,
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
