"""I5a: two bubbles in series, parallel to the line v."""

from pathlib import Path

from loopcore.plugin import Topology, eps, hookimpl, integrals, s, symbols

v, w, x, y, z = symbols("v w x y z")
A, S, I5a = integrals("A S I5a")

TOPOLOGY = Topology(
    name="I5a",
    description="three loops: the bubbles (w,x) and (y,z) in series, parallel to v",
    arguments=(v, w, x, y, z),
    propagators=("k", "q", "k+q-p", "r", "k+r-p"),
    loops=3,
    dimension=1,
    symmetries=[(v, x, w, y, z), (v, y, z, w, x)],
    cuts=[(v, w, x), (v, y, z)],
    master_integrals=[
        I5a(v, w, x, y, z),
        I5a(v, w, x, y, z).diff(v),
        I5a(v, w, x, y, z).diff(w),
        I5a(v, x, w, y, z).diff(x),
        I5a(v, y, z, w, x).diff(y),
        I5a(v, z, y, w, x).diff(z),
    ],
    counterterms=(S(v, w, x) + S(v, y, z)) / eps
    - A(v) / eps**2
    + (1 / eps - 1 / eps**2) * (A(w) + A(x) + A(y) + A(z)) / 2
    + (-1 / (6 * eps**2) + 1 / (12 * eps)) * s
    + (-1 / (6 * eps**3) + 1 / (2 * eps**2) - 2 / (3 * eps)) * (w + x + y + z)
    + (-1 / eps**3 + 1 / eps**2 + 1 / eps) * v / 3,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
