"""I7bu, as derive.py finds it from its propagators."""

from loopcore.plugin import Topology, hookimpl, integrals, symbols

t, u, v, w, x, y, z = symbols("t u v w x y z")
(I7bu,) = integrals("I7bu")

TOPOLOGY = Topology(
    name="I7bu",
    description="three loops: the Benz diagram less one outer line",
    arguments=(t, u, v, w, x, y, z),
    propagators=("q", "k-p", "q-p", "k-q", "r", "k-r", "q-r"),
    loops=3,
    dimension=-1,
    symmetries=[(v, x, t, z, u, y, w)],
    cuts=[(t, v), (t, u, w), (u, x, y), (v, x, z), (t, u, y, z), (u, w, x, z), (v, w, x, y)],
    master_integrals=[
        I7bu(t, u, v, w, x, y, z),
        I7bu(t, u, v, w, x, y, z).diff(t),
        I7bu(t, u, v, w, x, y, z).diff(u),
        I7bu(t, u, v, w, x, y, z).diff(v),
        I7bu(t, u, v, w, x, y, z).diff(w),
    ],
    by_parts=True,
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
