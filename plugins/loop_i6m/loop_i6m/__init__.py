"""I6m: the two-loop kite, parallel to the line t. At s = 0 it is the vacuum tetrahedron H."""

from pathlib import Path

from loopcore.plugin import Topology, at_zero, eps, hookimpl, integrals, symbols, zeta

t, u, v, w, x, y, z = symbols("t u v w x y z")
H, I6m = integrals("H I6m")
HERE = Path(__file__).parent

TOPOLOGY = Topology(
    name="I6m",
    description="three loops: the kite (x,y,z,u,v), parallel to t",
    arguments=(t, x, y, z, u, v),
    propagators=("k-p", "q", "r", "q-k", "r-k", "q-r"),
    loops=3,
    dimension=0,
    symmetries=[(t, y, x, u, z, v), (t, z, u, x, y, v)],
    cuts=[(t, x, z), (t, y, u), (t, x, u, v), (t, y, z, v)],
    # A basis with all the symmetries would need two primes, and would make the rules far longer.
    master_integrals=[I6m(t, x, y, z, u, v), *(I6m(t, x, y, z, u, v).diff(mass) for mass in (t, x, y))],
    counterterms=2 * zeta(3) / eps,
    system=HERE / "equations.json",
    special_systems=[
        ({"v": "0", "y": "x", "u": "z"}, HERE / "reducible.json"),
        ({"v": "0", "y": "0", "x": "0"}, HERE / "reducible.json"),
        ({"v": "0", "y": "x"}, HERE / "constant.json"),
        ({"v": "0"}, HERE / "linear.json"),
    ],
    rules=HERE / "rules.json",
)

# The order of the arguments is that of Martin and Robertson's 3VIL. Opposite edges are (u,y), (v,z) and (w,x).
VACUUM = Topology(
    name="H",
    description="three-loop vacuum tetrahedron: I6m at s = 0",
    arguments=(u, v, w, x, y, z),
    propagators=("k", "q", "r", "k-q", "q-r", "r-k"),
    loops=3,
    dimension=0,
    symmetries=[(v, u, w, x, z, y), (v, w, u, y, z, x), (u, x, z, v, y, w)],
    master_integrals=[H(u, v, w, x, y, z)],
    definition=at_zero(I6m(x, u, z, v, y, w)),
    counterterms=TOPOLOGY.counterterms,
    rules=HERE / "rules.json",
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY, VACUUM]
