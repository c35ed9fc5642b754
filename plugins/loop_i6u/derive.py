"""Derives the equations of I6u in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, in_series, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    t, u, w, v, y, z = symbols("t u w v y z")
    G, I2, I5b, I6u = integrals("G I I5b I6u")
    inner = line(w) * in_series(v, line(y) * line(z), vacuum=I2(v, y, z))
    diagram = line(t) * in_series(u, inner, vacuum=G(v, u, w, y, z))
    return fourier_system(I6u(t, u, w, v, y, z), diagram, sources=[I5b(v, t, w, y, z)])


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i6u" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
