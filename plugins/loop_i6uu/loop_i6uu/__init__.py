"""I6uu, as derive.py finds it from its propagators."""

from pathlib import Path

from loopcore.plugin import Formula, Topology, eps, hookimpl, integrals, symbols

u, v, w, x, y, z = symbols("u v w x y z")
B, I6uu, U = integrals("B I6uu U")

TOPOLOGY = Topology(
    name="I6uu",
    description="three loops: a bubble with a bubble in series in each line",
    arguments=(u, v, w, x, y, z),
    propagators=("k", "k-p", "q", "k+q", "r", "k+r-p"),
    loops=3,
    dimension=0,
    symmetries=[(u, v, w, x, z, y), (u, v, x, w, y, z), (v, u, y, z, w, x)],
    cuts=[(u, v), (u, y, z), (v, w, x), (w, x, y, z)],
    master_integrals=[I6uu(u, v, w, x, y, z)],
    counterterms=Formula.sum(
        [
            U(u, v, y, z) / eps,
            U(v, u, w, x) / eps,
            (-1 / eps**2) * B(u, v),
            1 / (3 * eps**3) - 1 / (3 * eps**2) - 1 / (3 * eps),
        ]
    ),
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
