"""Derives the equations of M in s and their boundary values. Run it to rewrite the equation files."""

from pathlib import Path

from loopcore.derive import kite, kite_systems
from loopcore.plugin import System, integrals, symbols


def derive() -> dict[str, System]:
    x, y, z, u, v = symbols("x y z u v")
    B, M, S, U = integrals("B M S U")
    without_one_line = [U(y, u, z, v), U(x, z, u, v), U(u, y, x, v), U(z, x, y, v)]
    without_two = [S(x, u, v), S(y, z, v), B(x, z), B(y, u)]
    diagram = kite(x, y, z, u, v, vacuum=integrals("I E G"))
    return kite_systems(M(x, y, z, u, v), diagram, sources=without_one_line + without_two)


if __name__ == "__main__":
    for name, system in derive().items():
        (Path(__file__).parent / "loop_kite" / f"{name}.json").write_text(system.dumps(), encoding="utf-8")
