"""I8be, as derive.py finds it from its propagators."""

from loopcore.plugin import Topology, hookimpl, integrals, symbols

n, t, u, v, w, x, y, z = symbols("n t u v w x y z")
(I8be,) = integrals("I8be")

TOPOLOGY = Topology(
    name="I8be",
    description="three loops: the Benz diagram",
    arguments=(n, t, u, v, w, x, y, z),
    propagators=("k", "q", "k-p", "q-p", "k-q", "r", "k-r", "q-r"),
    loops=3,
    dimension=-2,
    symmetries=[(t, n, v, u, w, x, z, y)],
    cuts=[
        (n, u),
        (t, v),
        (n, v, w),
        (t, u, w),
        (u, x, y),
        (v, x, z),
        (n, v, y, z),
        (t, u, y, z),
        (u, w, x, z),
        (v, w, x, y),
    ],
    master_integrals=[I8be(n, t, u, v, w, x, y, z)],
    by_parts=True,
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
