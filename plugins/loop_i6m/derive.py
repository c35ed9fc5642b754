"""Derives the equations of I6m in s and their boundary values. Run it to rewrite the equation files."""

from pathlib import Path

from loopcore.derive import kite, kite_systems
from loopcore.plugin import System, integrals, symbols


def derive() -> dict[str, System]:
    t, x, y, z, u, v = symbols("t x y z u v")
    I4, I5a, I5b, I6m, S = integrals("I4 I5a I5b I6m S")
    sources = [
        *(I5b(u, t, y, z, v), I5b(z, t, x, u, v), I5b(y, t, u, x, v), I5b(x, t, z, y, v), I5a(t, x, z, y, u)),
        *(I4(t, x, u, v), I4(t, y, z, v), S(t, x, z), S(t, y, u)),
    ]
    diagram = kite(x, y, z, u, v, vacuum=integrals("I E G"))
    return kite_systems(I6m(t, x, y, z, u, v), diagram, sources, beside=t)


if __name__ == "__main__":
    for name, system in derive().items():
        (Path(__file__).parent / "loop_i6m" / f"{name}.json").write_text(system.dumps(), encoding="utf-8")
