"""Derives the equations of I5c in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, in_series, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    v, w, x, y, z = symbols("v w x y z")
    E, I4, I5c = integrals("E I4 I5c")
    diagram = line(v) * in_series(w, line(x) * line(y) * line(z), vacuum=E(w, x, y, z))
    return fourier_system(I5c(v, w, x, y, z), diagram, sources=[I4(v, x, y, z)])


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i5c" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
