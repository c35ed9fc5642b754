"""Derives the equations of I5a in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import bubble_pair, fourier_system, line
from loopcore.plugin import System, integrals, s, symbols


def derive() -> System:
    v, w, x, y, z = symbols("v w x y z")
    E, I5a, S = integrals("E I5a S")
    diagram = line(v) * bubble_pair(w, x, y, z, vacuum=E(w, x, y, z))
    return fourier_system(I5a(v, w, x, y, z), diagram, sources=[S(v, w, x), S(v, y, z)], singularities=[s - v])


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i5a" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
