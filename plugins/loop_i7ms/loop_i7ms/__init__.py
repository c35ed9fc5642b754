"""I7ms, as derive.py finds it from its propagators."""

from loopcore.plugin import Formula, Topology, eps, hookimpl, integrals, symbols

t, u, v, w, x, y, z = symbols("t u v w x y z")
I7ms, M = integrals("I7ms M")

TOPOLOGY = Topology(
    name="I7ms",
    description="three loops: a kite with a bubble in series with an outer line",
    arguments=(t, u, v, w, x, y, z),
    propagators=("k", "q", "k-p", "q-p", "k-q", "r", "k-r"),
    loops=3,
    dimension=-1,
    symmetries=[(t, u, v, w, x, z, y)],
    cuts=[(t, v), (u, w), (t, w, x), (u, v, x), (v, y, z), (w, x, y, z)],
    master_integrals=[I7ms(t, u, v, w, x, y, z)],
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
