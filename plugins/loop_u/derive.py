"""Derives the equations of U in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, in_series, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    w, v, y, z = symbols("w v y z")
    I2, S, U = integrals("I S U")
    diagram = line(w) * in_series(v, line(y) * line(z), vacuum=I2(v, y, z))
    return fourier_system(U(w, v, y, z), diagram, sources=[S(w, y, z)])


if __name__ == "__main__":
    (Path(__file__).parent / "loop_u" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
