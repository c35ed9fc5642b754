"""Derives the equations of B in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    x, y = symbols("x y")
    (B,) = integrals("B")
    return fourier_system(B(x, y), line(x) * line(y))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_b" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
