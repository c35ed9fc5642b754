"""One loop: the tadpole A and the bubble B."""

from pathlib import Path

from loopcore.plugin import Topology, eps, gamma, hookimpl, integrals, scale, symbols

x, y = symbols("x y")
A, B = integrals("A B")

TADPOLE = Topology(
    name="A",
    description="one-loop vacuum",
    arguments=(x,),
    propagators=("k",),
    loops=1,
    dimension=1,
    master_integrals=[A(x)],
    definition=x * scale(x) * gamma(-1, 1),
    counterterms=-x / eps,
    rules=Path(__file__).with_name("rules.json"),
)

BUBBLE = Topology(
    name="B",
    description="one-loop bubble",
    arguments=(x, y),
    propagators=("k", "k-p"),
    loops=1,
    dimension=0,
    symmetries=[(y, x)],
    cuts=[(x, y)],
    master_integrals=[B(x, y)],
    counterterms=1 / eps,
    system=Path(__file__).with_name("equations.json"),
    rules=Path(__file__).with_name("rules.json"),
)


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TADPOLE, BUBBLE]
