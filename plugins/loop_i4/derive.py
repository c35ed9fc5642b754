"""Derives the equations of I4 in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    w, x, y, z = symbols("w x y z")
    (I4,) = integrals("I4")
    return fourier_system(I4(w, x, y, z), line(w) * line(x) * line(y) * line(z))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i4" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
