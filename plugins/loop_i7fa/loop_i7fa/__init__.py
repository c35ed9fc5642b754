"""I7fa, as derive.py finds it from its propagators."""

from loopcore.plugin import Topology, hookimpl, integrals, symbols

t, u, v, w, x, y, z = symbols("t u v w x y z")
(I7fa,) = integrals("I7fa")

TOPOLOGY = Topology(
    name="I7fa",
    description="three loops: the fan, a ladder less one middle rail",
    arguments=(t, u, v, w, x, y, z),
    propagators=("k", "q", "r", "k-p", "r-p", "k-q", "q-r"),
    loops=3,
    dimension=-1,
    symmetries=[(v, u, t, x, w, z, y)],
    cuts=[(t, w), (v, x), (u, w, y), (u, x, z), (t, x, y, z), (v, w, y, z)],
    master_integrals=[
        I7fa(t, u, v, w, x, y, z),
        I7fa(t, u, v, w, x, y, z).diff(t),
        I7fa(t, u, v, w, x, y, z).diff(u),
        I7fa(t, u, v, w, x, y, z).diff(v),
        I7fa(t, u, v, w, x, y, z).diff(w),
    ],
    by_parts=True,
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
