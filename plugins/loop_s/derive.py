"""Derives the equations of S in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    x, y, z = symbols("x y z")
    (S,) = integrals("S")
    return fourier_system(S(x, y, z), line(x) * line(y) * line(z))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_s" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
