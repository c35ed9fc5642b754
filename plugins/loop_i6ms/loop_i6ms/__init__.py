"""I6ms, as derive.py finds it from its propagators."""

from pathlib import Path

from loopcore.plugin import Formula, Topology, eps, hookimpl, integrals, symbols

u, v, w, x, y, z = symbols("u v w x y z")
B, I6ms, U = integrals("B I6ms U")

TOPOLOGY = Topology(
    name="I6ms",
    description="three loops: a kite with a bubble for an outer line",
    arguments=(u, v, w, x, y, z),
    propagators=("q", "k-p", "q-p", "k-q", "r", "k-r"),
    loops=3,
    dimension=0,
    symmetries=[(u, v, w, x, z, y)],
    cuts=[(u, w), (u, v, x), (v, y, z), (w, x, y, z)],
    master_integrals=[
        I6ms(u, v, w, x, y, z),
        I6ms(u, v, w, x, y, z).diff(u),
        I6ms(u, v, w, x, y, z).diff(v),
        I6ms(u, v, w, x, y, z).diff(y),
    ],
    counterterms=Formula.sum(
        [
            U(u, w, v, x) / eps,
            (-1 / (2 * eps**2) + 1 / (2 * eps)) * B(u, w),
            1 / (6 * eps**3) - 1 / (2 * eps**2) + 2 / (3 * eps),
        ]
    ),
    system=Path(__file__).with_name("equations.json"),
    special_systems=[
        ({"u": "0", "v": "0", "w": "0", "x": "0", "z": "y"}, Path(__file__).with_name("u0_v0_w0_x0_zy.json")),
        ({"v": "0", "w": "0", "x": "0", "y": "u", "z": "0"}, Path(__file__).with_name("v0_w0_x0_yu_z0.json")),
        ({"u": "0", "x": "0", "y": "0", "z": "0"}, Path(__file__).with_name("u0_x0_y0_z0.json")),
        ({"w": "v", "x": "0", "y": "u", "z": "0"}, Path(__file__).with_name("wv_x0_yu_z0.json")),
        ({"u": "0", "x": "0", "z": "y"}, Path(__file__).with_name("u0_x0_zy.json")),
        ({"v": "0", "w": "0", "x": "0"}, Path(__file__).with_name("v0_w0_x0.json")),
        ({"x": "0", "y": "u", "z": "0"}, None),
        ({"u": "0", "x": "0"}, Path(__file__).with_name("u0_x0.json")),
        ({"v": "0", "x": "w"}, Path(__file__).with_name("v0_xw.json")),
        ({"w": "v", "x": "0"}, Path(__file__).with_name("wv_x0.json")),
        ({"w": "0", "x": "v"}, Path(__file__).with_name("w0_xv.json")),
        ({"x": "0"}, Path(__file__).with_name("x0.json")),
    ],
    by_parts=True,
    contract=2,
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
