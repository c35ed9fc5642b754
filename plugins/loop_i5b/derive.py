"""Derives the equations of I5b in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, in_series, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    v, w, x, y, z = symbols("v w x y z")
    I2, I4, I5b = integrals("I I4 I5b")
    diagram = line(w) * line(x) * in_series(v, line(y) * line(z), vacuum=I2(v, y, z))
    return fourier_system(I5b(v, w, x, y, z), diagram, sources=[I4(w, x, y, z)])


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i5b" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
