"""I8no, as derive.py finds it from its propagators."""

from loopcore.plugin import Topology, hookimpl, integrals, symbols

n, t, u, v, w, x, y, z = symbols("n t u v w x y z")
(I8no,) = integrals("I8no")

TOPOLOGY = Topology(
    name="I8no",
    description="three loops: the non-planar diagram",
    arguments=(n, t, u, v, w, x, y, z),
    propagators=("k", "q", "k-p", "q-p", "r", "k-r", "q-r", "k+q-r-p"),
    loops=3,
    dimension=-2,
    symmetries=[(n, v, u, t, x, w, z, y), (t, n, v, u, w, y, x, z)],
    cuts=[
        (n, u),
        (t, v),
        (n, y, z),
        (t, x, z),
        (u, w, x),
        (v, w, y),
        (n, t, w, z),
        (n, v, x, y),
        (t, u, x, y),
        (u, v, w, z),
        (w, x, y, z),
    ],
    master_integrals=[
        I8no(n, t, u, v, w, x, y, z),
        I8no(n, t, u, v, w, x, y, z).diff(n),
        I8no(n, t, u, v, w, x, y, z).diff(t),
    ],
    by_parts=True,
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
