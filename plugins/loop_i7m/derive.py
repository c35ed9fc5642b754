"""Derives the equations of I7m in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, in_series, kite, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    t, w, x, y, z, u, v = symbols("t w x y z u v")
    H, I6m, I7m = integrals("H I6m I7m")
    insertion = kite(x, y, z, u, v, vacuum=integrals("I E G"))
    diagram = line(t) * in_series(w, insertion, vacuum=H(x, z, v, w, u, y))
    return fourier_system(I7m(t, w, x, y, z, u, v), diagram, sources=[I6m(t, x, y, z, u, v)])


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i7m" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
